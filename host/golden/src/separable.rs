//! Separable filters.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use glam::DVec4;
use texwarp_core::requests::Window;
use texwarp_core::{Band, ComponentType, Outside, Workers};

use crate::estimate::Estimate;
use crate::exact::Exact;
use crate::picture::{Coding, wrapped};
use crate::ringing;

#[cfg(test)]
mod tests;

/// Where the outputs lie along one axis: output position x is at (start + x step) / unit texels.
/// Without a crop these are whole numbers or halves, and dividing last keeps ties exact.
#[derive(Clone, Copy)]
pub struct Grid {
    pub outputs: u32,
    pub start: f64,
    pub step: f64,
    pub unit: f64,
}

impl Grid {
    pub fn is_cropped(&self) -> bool {
        self.start != 0.0
    }

    pub fn position(&self, output: f64) -> f64 {
        (self.start + output * self.step) / self.unit
    }
}

pub struct Separable {
    pub grids: [Grid; 2],
    /// The rows that it makes, and what it is given of the source.
    pub band: Band,
    pub window: Window,
    /// Texels outside the image are left out of each mean.
    pub drops_outside: bool,
    pub outside: Outside,
    pub coding: Coding,
}

/// The texels within this many outputs of an output's centre, or within one texel, are central to it.
const CENTRAL_OUTPUTS: f64 = 0.8;
const CENTRAL_MARGIN: f64 = PI / 4096.0;

/// What one output reads along an axis. `None` is the border.
struct Taps {
    /// Each texel once, with its weight.
    weighted: Vec<(f64, Option<u32>)>,
    /// Empty unless the filter has a floor.
    central: Vec<Option<u32>>,
}

impl Separable {
    /// Takes a whole image to another size.
    pub fn of_whole(
        source: [u32; 2],
        size: [u32; 2],
        window: Window,
        outside: Outside,
        coding: Coding,
    ) -> Self {
        let grids = [0, 1].map(|axis| Grid {
            outputs: size[axis],
            start: 0.0,
            step: source[axis].into(),
            unit: size[axis].into(),
        });
        Self {
            grids,
            band: Band::whole(source, size),
            window,
            drops_outside: false,
            outside,
            coding,
        }
    }

    pub fn apply(&self, workers: &Workers, source: &Exact) -> Exact<'static> {
        let (border, [width, height]) = (self.coding.decode(self.outside.border), source.size());
        let across: Vec<_> = (0..self.grids[0].outputs)
            .map(|x| self.taps(0, x, [0.0; 2]))
            .collect();
        let row = |y| {
            let down = self.taps(1, y, [0.0; 2]);
            let columns: Vec<_> = (0..width)
                .map(|x| self.mean(&down, border, |y| source.texel(x, y)))
                .collect();
            across
                .iter()
                .map(|taps| self.mean(taps, border, |x| columns[x as usize]))
                .collect()
        };
        let texels = width as usize * height as usize;
        Exact::from_rows(workers, self.band.rows, texels, row)
    }

    /// What each texel of the source gets, row by row, where each output hands it its weight's share of a gradient.
    pub fn adjoint(&self, gradient: impl Fn(u32, u32) -> Estimate) -> Vec<Estimate> {
        let ([width, height], [across, down]) = (
            self.band.source_size.map(|side| side as usize),
            self.grids.map(|grid| grid.outputs),
        );
        let weights = |axis: usize, output: u32| {
            let taps = self.taps(axis, output, [0.0; 2]).weighted;
            let total: f64 = taps.iter().map(|tap| tap.0).sum();
            Vec::from_iter(
                taps.into_iter()
                    .filter_map(|(weight, texel)| Some((weight / total, texel? as usize))),
            )
        };
        let (columns, mut texels) = (
            Vec::from_iter((0..across).map(|x| weights(0, x))),
            vec![Estimate::default(); width * height],
        );
        // A plain sum rounds at each term, which passes the usual allowance where a texel has hundreds.
        let terms = self
            .grids
            .map(|grid| 2.0 * radius(self.window) * grid.unit / grid.step);
        let allowance = DVec4::splat((terms[0].max(terms[1]) / 64.0).max(1.0));
        for y in 0..down {
            let mut row = vec![Estimate::default(); width];
            for (x, taps) in (0..).zip(&columns) {
                let mut own = gradient(x, y);
                own.peak *= allowance;
                taps.iter()
                    .for_each(|&(weight, column)| row[column].add(weight, own));
            }
            for (weight, y) in weights(1, y) {
                (texels[y * width..].iter_mut().zip(&row))
                    .for_each(|(texel, &own)| texel.add(weight, own));
            }
        }
        Estimate::with_traces(texels)
    }

    /// One output, with both of its ends along each axis nudged.
    pub fn pixel(&self, source: &Exact, at: [u32; 2], nudges: [[f64; 2]; 2]) -> Estimate {
        let border = self.coding.decode(self.outside.border);
        let [across, down] = [0, 1].map(|axis| self.taps(axis, at[axis], nudges[axis]));
        self.mean(&across, border, |x| {
            self.mean(&down, border, |y| source.texel(x, y))
        })
    }

    fn taps(&self, axis: usize, output: u32, nudges: [f64; 2]) -> Taps {
        let (wrap, size) = (self.outside.wrap[axis], self.band.source_size[axis]);
        let grid = self.grids[axis];
        let (output, held) = (output + [0, self.band.first_row][axis], self.band.region);
        // A texel that the band lacks reads as another, so that the result disagrees.
        let place = |index| {
            wrapped(wrap, index, size).map(|texel| {
                ((texel as i32 - held.start[axis]).rem_euclid(size as i32) as u32)
                    .min(held.size[axis] - 1)
            })
        };
        let center = grid.position(f64::from(output) + 0.5);
        let reach = (CENTRAL_OUTPUTS * grid.step / grid.unit).max(1.0) - CENTRAL_MARGIN;
        let has_floor = self.coding.0.is_light() && radius(self.window) > 1.0;
        let (mut totals, mut central) = (BTreeMap::new(), Vec::new());
        for (weight, i) in weights(self.window, grid, output, nudges) {
            if self.drops_outside && !(0..size.into()).contains(&i) {
                continue;
            }
            let texel = wrapped(wrap, i, size).zip(place(i));
            *totals.entry(texel).or_default() += weight;
            if has_floor && (i as f64 + 0.5 - center).abs() <= reach {
                central.push(place(i));
            }
        }
        let tap = |(texel, weight): (Option<(u32, u32)>, f64)| (weight, texel.unzip().1);
        let weighted = totals.into_iter().map(tap).collect();
        Taps { weighted, central }
    }

    fn mean(&self, taps: &Taps, border: Estimate, texel: impl Fn(u32) -> Estimate) -> Estimate {
        let read = |index: &Option<u32>| index.map_or(border, &texel);
        let terms = || (taps.weighted.iter()).map(|(weight, index)| (*weight, read(index)));
        let mut mean = Estimate::mean(terms());
        let darkest = || taps.central.iter().map(read);
        if darkest().next().is_some() {
            mean = ringing::raised(mean, ringing::KEPT, darkest(), terms());
        }
        Estimate {
            value: mean.value.map(|value| ComponentType::F32.saturate(value)),
            // A sum of n terms in two levels rounds 2 sqrt(n) times, which passes the usual allowance here.
            peak: mean.peak * (taps.weighted.len() as f64 / 4096.0).sqrt().max(1.0),
        }
    }
}

/// Allows for the sRGB table's error under a window that has negative lobes.
pub fn with_table_error(window: Window, coding: Coding, estimate: Estimate) -> Estimate {
    match radius(window) > 1.0 {
        true => coding.with_negative_weights(estimate),
        false => estimate,
    }
}

/// In texels, or in outputs if it widens and those are larger.
fn radius(window: Window) -> f64 {
    match window {
        Window::Nearest | Window::Box | Window::Area | Window::Bins => 0.5,
        Window::Tent | Window::Linear | Window::Hamming => 1.0,
        Window::CatmullRom | Window::Mitchell | Window::Cubic => 2.0,
        Window::Lanczos3 | Window::Kaiser => 3.0,
    }
}

/// The weight and the index of each texel around an output.
fn weights(window: Window, grid: Grid, output: u32, [early, late]: [f64; 2]) -> Vec<(f64, i64)> {
    let [low, center, high] = [(0.0, early), (0.5, early), (1.0, late)]
        .map(|(offset, nudge)| grid.position(f64::from(output) + offset) + nudge);
    let stretch = match window {
        Window::Linear | Window::Cubic => 1.0,
        _ => (grid.step / grid.unit).max(1.0),
    };
    if window == Window::Nearest || (window == Window::Box && stretch == 1.0) {
        return vec![(1.0, center.floor() as i64)];
    }
    let reach = radius(window) * stretch + 1.0;
    let tap = |texel: i64| {
        let middle = texel as f64 + 0.5;
        let x = ((middle - center) / stretch).abs();
        let weight = match window {
            Window::Box | Window::Nearest => (low < middle && middle <= high).then_some(1.0)?,
            Window::Area => Some(high.min(middle + 0.5) - low.max(middle - 0.5))
                .filter(|&shared| shared > 0.0)?,
            Window::Bins => (low < middle + 0.5 && middle - 0.5 < high).then_some(1.0)?,
            _ if x > radius(window) => return None,
            Window::Tent | Window::Linear => 1.0 - x,
            Window::Hamming => sinc(x) * (0.54 + 0.46 * (PI * x).cos()),
            Window::Cubic if x < 1.0 => 1.0 - x * x * (2.25 - 1.25 * x),
            Window::Cubic => -0.75 * (x - 1.0) * (2.0 - x).powi(2),
            Window::CatmullRom => catmull_rom(x),
            Window::Mitchell => (2.0 * catmull_rom(x) + b_spline(x)) / 3.0,
            Window::Lanczos3 => sinc(x) * sinc(x / 3.0),
            Window::Kaiser => sinc(x) * bessel_i0(4.0 * (1.0 - x * x / 9.0).sqrt()),
        };
        Some((weight, texel))
    };
    ((center - reach) as i64 - 1..=(center + reach) as i64)
        .filter_map(tap)
        .collect()
}

pub fn catmull_rom(x: f64) -> f64 {
    if x < 1.0 {
        1.0 - x * x * (2.5 - 1.5 * x)
    } else {
        -0.5 * (x - 1.0) * (2.0 - x).powi(2)
    }
}

fn b_spline(x: f64) -> f64 {
    ((2.0 - x).powi(3) - 4.0 * (1.0 - x).max(0.0).powi(3)) / 6.0
}

/// Exactly zero at the other whole numbers.
pub fn sinc(x: f64) -> f64 {
    if x.fract() == 0.0 {
        f64::from(x == 0.0)
    } else {
        (PI * x).sin() / (PI * x)
    }
}

/// By its integral, for which the midpoint rule converges exponentially.
fn bessel_i0(z: f64) -> f64 {
    const STEPS: u32 = 12;
    (0..STEPS)
        .map(|step| (z * (PI * (f64::from(step) + 0.5) / f64::from(STEPS)).cos()).exp())
        .sum::<f64>()
        / f64::from(STEPS)
}
