//! A resize that gives Pillow's bytes: its weights, and its two passes.
//!
//! Where a weight or a position lies on a tie, the order of these operations decides it, so that order is Pillow's.

use std::f64::consts::PI;

use texwarp_kernels::filter::fixed_point::FRACTION_BITS;
use texwarp_kernels::filter::level::Surface;

use super::{Axis, Plane, ResampleRequest, Session, Window};
use crate::{Result, Shape, Wrap, named_enum};

named_enum! {
    /// Another library, whose bytes a resize is to give.
    Match as "library to match" {
        /// Pillow 13, which filters the columns first where the height shrinks by over twice as many pixels as the width.
        Pillow = "pillow",
        /// Pillow up to 12.1, which always filters the rows first.
        Pillow11 = "pillow-11",
    }
}

impl Match {
    fn filters_down_first(self, axes: &[Axis; 2]) -> bool {
        let [across, down] =
            axes.map(|axis| i64::from(axis.all_sources) - i64::from(axis.all_outputs));
        self == Self::Pillow && down > 0 && down > 2 * across
    }
}

/// The taps of an axis's outputs, one after another.
pub struct Taps<'a> {
    axis: &'a Axis,
    output: u32,
    step: f64,
    /// Of the next output, for `nearest`, which adds up its steps with all their rounding.
    position: f64,
}

impl<'a> Taps<'a> {
    pub fn new(axis: &'a Axis) -> Self {
        let step = axis.step();
        Self {
            axis,
            output: axis.first_output,
            step,
            position: (0..axis.first_output).fold(axis.origin + step * 0.5, |at, _| at + step),
        }
    }

    /// Gives the next output's first texel, and its weights. They are multiples of the fixed point's unit.
    pub fn next(&mut self, weights: &mut Vec<f64>) -> i32 {
        let (axis, last) = (self.axis, self.axis.all_sources as i32 - 1);
        let center = axis.origin + (f64::from(self.output) + 0.5) * self.step;
        let nearest = (self.position as i32).clamp(0, last);
        (self.output, self.position) = (self.output + 1, self.position + self.step);
        weights.clear();
        if axis.window == Window::Nearest {
            weights.push(1.0);
            return nearest;
        }
        let (reach, per_stretch) = (axis.window.radius() * axis.stretch(), 1.0 / axis.stretch());
        let first = ((center - reach + 0.5) as i32).clamp(0, last);
        let end = ((center + reach + 0.5) as i32).clamp(first + 1, last + 1);
        let distance = |texel: i32| (f64::from(texel) - center + 0.5) * per_stretch;
        weights.extend((first..end).map(|texel| weight(axis.window, distance(texel))));
        let (total, unit) = (weights.iter().sum::<f64>(), f64::from(1 << FRACTION_BITS));
        for weight in weights.iter_mut().filter(|_| total != 0.0) {
            let units = *weight / total * unit;
            *weight = f64::from((units + 0.5f64.copysign(units)) as i32) / unit;
        }
        first
    }
}

fn weight(window: Window, distance: f64) -> f64 {
    let sinc = |x: f64| libm::sin(x * PI) / (x * PI);
    let x = distance.abs();
    match window {
        Window::Box => f64::from(distance > -0.5 && distance <= 0.5),
        _ if x == 0.0 => 1.0,
        _ if x >= window.radius() => 0.0,
        // Pillow has these two constants in single precision.
        Window::Hamming => sinc(x) * (f64::from(0.54f32) + f64::from(0.46f32) * libm::cos(x * PI)),
        Window::CatmullRom if x < 1.0 => (1.5 * x - 2.5) * x * x + 1.0,
        Window::CatmullRom => (((x - 5.0) * x + 8.0) * x - 4.0) * -0.5,
        Window::Lanczos3 => sinc(x) * sinc(x / 3.0),
        _ => 1.0 - x,
    }
}

/// A filter along one axis, from bytes to bytes.
pub struct Pass<'a> {
    /// It has the output's channels, and as many lines along the other axis.
    pub source: Surface,
    pub output: Plane<'a>,
    pub axis: Axis,
    pub is_down: bool,
    pub premultiplies: bool,
    pub unpremultiplies: bool,
}

impl<'a> ResampleRequest<'a> {
    /// Whether it takes two [passes](Pass). Pillow's `nearest` needs only other weights.
    pub fn is_fixed_point(&self) -> bool {
        self.axes[0].matching.is_some() && self.axes[0].window != Window::Nearest
    }

    /// The first passes of such jobs, and the second ones, which read what the first hold.
    pub fn passes(jobs: &[&Self], session: &mut dyn Session) -> Result<[Vec<Pass<'a>>; 2]> {
        let between: Vec<_> = jobs.iter().map(|job| job.order().2).collect();
        let (mut firsts, mut seconds) = (Vec::new(), Vec::new());
        for (job, between) in jobs.iter().zip(session.allocate(&between)?) {
            let (is_down, second, _) = job.order();
            let (whole, has_alpha) = (job.source.surface, job.meaning.has_straight_alpha());
            let skipped =
                (second.first_source - job.axes[usize::from(!is_down)].first_source) as u32;
            let [x, y] = if is_down { [skipped, 0] } else { [0, skipped] };
            seconds.push(Pass {
                source: between.surface,
                output: job.output.expect("a resize has an output").clone(),
                axis: second,
                is_down: !is_down,
                premultiplies: false,
                unpremultiplies: has_alpha,
            });
            firsts.push(Pass {
                source: Surface::new(
                    whole.address_of(x, y, job.meaning.channels as u32),
                    whole.pitch,
                    0,
                ),
                output: between,
                axis: job.axes[usize::from(is_down)],
                is_down,
                premultiplies: has_alpha,
                unpremultiplies: false,
            });
        }
        Ok([firsts, seconds])
    }

    /// Whether the first pass is down; the second's axis, with only the lines that it reads; and what lies between them.
    fn order(&self) -> (bool, Axis, Shape) {
        let is_down =
            (self.axes[0].matching).is_some_and(|library| library.filters_down_first(&self.axes));
        let (first, second) = (
            self.axes[usize::from(is_down)],
            self.axes[usize::from(!is_down)],
        );
        let second = second.part(0..second.outputs, Wrap::Clamp);
        let between = self.meaning.with_size([first.outputs, second.sources]);
        (
            is_down,
            second,
            if is_down {
                between.transposed()
            } else {
                between
            },
        )
    }
}
