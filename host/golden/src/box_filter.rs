//! The mean over an upright box, by area.

use glam::{DVec2, DVec4};
use texwarp_core::requests::BlurPlan;
use texwarp_core::{ComponentType, PixelView, Pixels, Result, VerifyTally, Wrap};

use crate::estimate::Estimate;
use crate::judge::{self, Judge};
use crate::picture::{Coding, Picture, index, wrapped};

/// What `f64` loses in the differences of a whole table's sums, in units of a peak.
const TABLE_ERROR: f64 = 1.0 / (1u64 << 30) as f64;

/// A box of `f32` is summed texel by texel if it could be out by more: in units of a peak, a constant
/// and a share of its mean.
const MOST_ERROR: [f64; 2] = [8.0, 0.25];

const WIDEST: f64 = (1 << 30) as f64;

/// Keeps the running sums along each row, so that a box costs its height and not its area.
pub struct Boxes<'a> {
    picture: Picture<'a>,
    /// Of values and of magnitudes, before each texel.
    rows: Vec<Vec<[DVec4; 2]>>,
    magnitude: DVec4,
}

/// Texels from `start` up to `end`, each covered `weight` times.
struct Interval {
    start: u32,
    end: u32,
    weight: f64,
}

impl<'a> Boxes<'a> {
    pub fn new(picture: Picture<'a>) -> Self {
        let row = |y: u32| {
            let mut sums = vec![[DVec4::ZERO; 2]];
            for x in 0..picture.view.width() {
                let value = finite_texel(&picture, x, y);
                let [values, magnitudes] = sums[x as usize];
                sums.push([values + value, magnitudes + value.abs()]);
            }
            sums
        };
        let rows: Vec<_> = (0..picture.view.height()).map(row).collect();
        Self {
            picture,
            magnitude: rows.iter().map(|row| row[row.len() - 1][1]).sum(),
            rows,
        }
    }

    pub fn mean(&self, center: DVec2, size: DVec2) -> Estimate {
        let size = size.clamp(DVec2::ONE, DVec2::splat(WIDEST));
        let [columns, rows] = [0, 1].map(|axis| {
            let wrap = self.picture.outside.wrap[axis];
            let side = self.picture.view.shape.size[axis];
            let (mut center, half) = (center[axis], size[axis] / 2.0);
            if let Some(period) = wrap.period(side) {
                center = center.rem_euclid(period.into());
            }
            intervals(wrap, side, center - half, center + half)
        });
        let (mut value, mut magnitude, mut covered) = (DVec4::ZERO, DVec4::ZERO, 0.0);
        for (rows, columns) in rows
            .iter()
            .flat_map(|rows| columns.iter().map(move |columns| (rows, columns)))
        {
            let weight = rows.weight * columns.weight;
            for y in rows.start..rows.end {
                let [values, magnitudes] = self.along_row(y, columns);
                value += weight * values;
                magnitude += weight * magnitudes;
                covered += weight * f64::from(columns.end - columns.start);
            }
        }
        let (area, border) = (size.element_product(), self.picture.border());
        // A border of NaN is no part of a box that lies within the image.
        let overhangs = |axis: usize| {
            let (side, half) = (self.picture.view.shape.size[axis], size[axis] / 2.0);
            let is_within = center[axis] >= half && center[axis] + half <= side.into();
            self.picture.outside.wrap[axis] == Wrap::Border && !is_within
        };
        if overhangs(0) || overhangs(1) {
            value += (area - covered) * border.value;
            magnitude += (area - covered).abs() * border.peak + area * TABLE_ERROR * border.peak;
        }
        // An entry's rounding counts as often as a box beyond the edge repeats its texels.
        let repeats = |all: &[Interval]| all.iter().map(|own| own.weight).fold(1.0, f64::max);
        let mut table_error = self.magnitude * TABLE_ERROR * repeats(&columns) * repeats(&rows);
        if self.picture.coding.0.component() == ComponentType::F32 {
            table_error = table_error.min(MOST_ERROR[0] * area + MOST_ERROR[1] * magnitude);
        }
        Estimate {
            value: value / area,
            peak: (magnitude + table_error) / area,
        }
    }

    /// The sums of an interval's values and of their magnitudes.
    fn along_row(&self, y: u32, interval: &Interval) -> [DVec4; 2] {
        let [before, after] =
            [interval.start, interval.end].map(|x| self.rows[y as usize][x as usize]);
        if (before[1] * TABLE_ERROR).cmple(after[1] - before[1]).all() {
            return [after[0] - before[0], after[1] - before[1]];
        }
        // What came before has swamped the interval.
        let texels = (interval.start..interval.end).map(|x| finite_texel(&self.picture, x, y));
        texels.fold([DVec4::ZERO; 2], |[values, magnitudes], value| {
            [values + value, magnitudes + value.abs()]
        })
    }
}

fn finite_texel(picture: &Picture, x: u32, y: u32) -> DVec4 {
    let value = picture.texel(x.into(), y.into()).value;
    value.map(|number| if number.is_finite() { number } else { 0.0 })
}

/// The texels from `low` to `high`, without the border.
fn intervals(wrap: Wrap, size: u32, low: f64, high: f64) -> Vec<Interval> {
    let overlap = u32::from(wrap == Wrap::Reflect101 && size > 1);
    let (mut intervals, side) = (Vec::new(), i64::from(size - overlap));
    // Indices from `start` up to `end`, which lie within one copy of the image or stand for one texel.
    let mut cover = |start: i64, end: i64, weight: f64| {
        let ends = [start, end - 1].map(|index| wrapped(wrap, index, size));
        if let [Some(first), Some(last)] = ends
            && start < end
        {
            let repeats = if first == last { end - start } else { 1 };
            intervals.push(Interval {
                start: first.min(last),
                end: first.max(last) + 1,
                weight: weight * repeats as f64,
            });
        }
    };
    let (mut start, end) = (index(low.ceil()), index(high));
    cover(start - 1, start, low.ceil() - low);
    cover(end, end + 1, high - high.floor());
    if wrap.period(size).is_some() {
        let pairs = (end - start) / (2 * side);
        cover(0, side, pairs as f64);
        cover(side, 2 * side, pairs as f64);
        start += 2 * pairs * side;
    }
    while start < end {
        let next = match wrap.period(size) {
            None if start < -side => -side,
            None if start >= side => end,
            _ => (start.div_euclid(side) + 1) * side,
        };
        cover(start, next.min(end), 1.0);
        start = next;
    }
    intervals
}

/// The model of a blur.
pub fn blur<'a>(plan: &'a BlurPlan, source: PixelView<'a>) -> impl Fn(u32, u32) -> Estimate + Sync {
    let boxes = Boxes::new(Picture {
        view: source,
        coding: Coding(source.shape),
        outside: plan.outside,
    });
    move |x, y| {
        let factor = plan.map.as_ref().map(|map| map.view().numbers(x, y)[0]);
        // The radius is defined as this product in `f32`.
        let radius = plan.radius * factor.unwrap_or(1.0) as f32;
        let side = 2.0 * f64::from(radius).max(0.0) + 1.0;
        boxes.mean(DVec2::new(x.into(), y.into()) + 0.5, DVec2::splat(side))
    }
}

pub fn check_blur(
    judge: &Judge,
    plan: &BlurPlan,
    source: PixelView,
    output: &Pixels,
) -> Result<VerifyTally> {
    judge::check_shape(output.shape, source.shape)?;
    let model = blur(plan, source);
    judge.exactly(output.view(), Coding(source.shape), model)
}
