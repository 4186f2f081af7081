//! The mean over an upright box, by area.

use glam::{DVec2, DVec4};

use super::picture::{Coding, Picture, wrapped};
use super::{Estimate, judge};
use texwarp_core::Workers;
use texwarp_core::requests::BlurPlan;
use texwarp_core::{ComponentType, PixelView, Pixels, Result, VerifyTally, Wrap};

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
struct Run {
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
        let reduced = |axis: usize| {
            let period = self.picture.outside.wrap[axis].period(self.picture.view.shape.size[axis]);
            period.map_or(center[axis], |period| {
                center[axis].rem_euclid(period.into())
            })
        };
        let center = DVec2::new(reduced(0), reduced(1));
        let (low, high) = (center - size / 2.0, center + size / 2.0);
        let [columns, rows] = [0, 1].map(|axis| {
            runs(
                self.picture.outside.wrap[axis],
                self.picture.view.shape.size[axis],
                low[axis],
                high[axis],
            )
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
        if self.picture.outside.wrap.contains(&Wrap::Border) {
            value += (area - covered) * border.value;
            magnitude += (area - covered).abs() * border.peak + area * TABLE_ERROR * border.peak;
        }
        let mut table_error = self.magnitude * TABLE_ERROR;
        if self.picture.coding.0.component() == ComponentType::F32 {
            table_error = table_error.min(MOST_ERROR[0] * area + MOST_ERROR[1] * magnitude);
        }
        Estimate {
            value: value / area,
            peak: (magnitude + table_error) / area,
        }
    }

    /// The sums of a run's values and of their magnitudes.
    fn along_row(&self, y: u32, run: &Run) -> [DVec4; 2] {
        let [before, after] = [run.start, run.end].map(|x| self.rows[y as usize][x as usize]);
        if (before[1] * TABLE_ERROR).cmple(after[1] - before[1]).all() {
            return [after[0] - before[0], after[1] - before[1]];
        }
        // What came before has swamped the run.
        let texels = (run.start..run.end).map(|x| finite_texel(&self.picture, x, y));
        texels.fold([DVec4::ZERO; 2], |[values, magnitudes], value| {
            [values + value, magnitudes + value.abs()]
        })
    }
}

fn finite_texel(picture: &Picture, x: u32, y: u32) -> DVec4 {
    let value = picture.texel(x.into(), y.into()).value;
    value.map(|number| if number.is_finite() { number } else { 0.0 })
}

/// The texels that an interval covers, without the border.
fn runs(wrap: Wrap, size: u32, low: f64, high: f64) -> Vec<Run> {
    let overlap = u32::from(wrap == Wrap::Reflect101 && size > 1);
    let (mut runs, side) = (Vec::new(), i64::from(size - overlap));
    // Indices from `start` up to `end`, which lie within one copy of the image or stand for one texel.
    let mut cover = |start: i64, end: i64, weight: f64| {
        if let (Some(first), Some(last), true) = (
            wrapped(wrap, start, size),
            wrapped(wrap, end - 1, size),
            start < end,
        ) {
            let (start, repeats) = (
                first.min(last),
                if first == last {
                    (end - start) as f64
                } else {
                    1.0
                },
            );
            runs.push(Run {
                start,
                end: first.max(last) + 1,
                weight: weight * repeats,
            });
        }
    };
    let far = (1u64 << 60) as f64;
    let (mut start, end) = (
        low.ceil().clamp(-far, far) as i64,
        high.floor().clamp(-far, far) as i64,
    );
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
    runs
}

/// The model of a blur.
pub fn blur<'a>(plan: &'a BlurPlan, source: PixelView<'a>) -> impl Fn(u32, u32) -> Estimate + Sync {
    let boxes = Boxes::new(Picture {
        view: source,
        coding: Coding::of(&source.shape),
        outside: plan.outside,
    });
    move |x, y| {
        // The radius is defined as this product in `f32`.
        let radius = plan.radius
            * plan
                .map
                .as_ref()
                .map_or(1.0, |map| map.view().numbers(x, y)[0] as f32);
        let side = 2.0 * f64::from(radius).max(0.0) + 1.0;
        boxes.mean(DVec2::new(x.into(), y.into()) + 0.5, DVec2::splat(side))
    }
}

pub fn check_blur(
    workers: &Workers,
    plan: &BlurPlan,
    source: PixelView,
    output: &Pixels,
) -> Result<VerifyTally> {
    judge::check_shape(output.shape, source.shape)?;
    judge::check_image(
        workers,
        output.view(),
        Coding::of(&source.shape),
        blur(plan, source),
        |_, _| Vec::new(),
    )
}
