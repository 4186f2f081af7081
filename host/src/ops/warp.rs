//! Affine and perspective warps.

use std::ops::Range;

use glam::{DMat3, DVec2, DVec3};
use texwarp_core::requests::{Pattern, Session, WarpPlan, WarpSpec};
use texwarp_core::{
    Band, Edges, Filter, Layout, Region, Result, Sampler, Shape, Transform, VerifyTally, Wrap,
    check_size,
};
use texwarp_kernels::catalog::Method;
use texwarp_kernels::filter::footprint::SURELY_UNSHRUNK2;
use texwarp_kernels::filter::warp::TILE_SIDE;

use super::filtering::{self, Lookups};
use super::plan::{Builder, Evidence, Plan, Planned, Work, nodata_setter, require_flat};
use super::resident::Resident;

/// An affine or perspective warp. By default the image is surrounded by the border colour, but for
/// an axis along which the whole output lies within it.
///
/// ```
/// use texwarp::{Engine, Image, Transform, Warp};
///
/// let row = Image::from_vec(2, 1, 1, vec![10u8, 20])?;
/// let column = Engine::new()?.run(&row, &Warp::new(Transform::rotation(90.0)?))?;
/// assert_eq!((column.height(), column.as_bytes()), (2, &[20, 10][..]));
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Warp {
    transform: Transform,
    size: Option<[u32; 2]>,
    sampler: Sampler,
    nodata: Option<f64>,
}

impl Warp {
    /// A warp with the default [`Sampler`], at the size that the transform implies.
    pub fn new(transform: impl Into<Transform>) -> Self {
        Self {
            transform: transform.into(),
            size: None,
            sampler: Sampler::new(),
            nodata: None,
        }
    }

    /// Sets the output's size.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self {
            size: Some([width, height]),
            ..self
        }
    }

    /// Sets the filter and what lies outside the image.
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { sampler, ..self }
    }

    nodata_setter!();

    fn spec(&self, source: &Shape) -> Result<WarpSpec> {
        Ok(WarpSpec {
            transform: self.transform,
            size: self.size,
            sampler: self
                .sampler
                .resolve(source, Layout::flat(source.size), Wrap::Border)?,
            is_wrap_open: self.sampler.edges.wrap.is_none(),
        })
    }
}

impl Builder for Warp {
    type Plan = WarpPlan;

    fn plan(&self, source: Shape, layout: Layout) -> Result<WarpPlan> {
        require_flat(layout)?;
        let size = self
            .size
            .unwrap_or_else(|| self.transform.natural_size(source.size));
        check_size(size)?;
        let spec = self.spec(&source)?;
        let mut sampler = spec.sampler;
        let ends = sampler.outside.wrap.map(|wrap| wrap == Wrap::Border);
        let to_source = self.transform.output_to_source(source.size, size, ends)?;
        for (axis, wrap) in sampler.outside.wrap.iter_mut().enumerate() {
            if spec.is_wrap_open && stays_within(to_source, size, axis, source.size[axis]) {
                // The border would show only as a dark rim, under the filter's edge.
                *wrap = Wrap::Clamp;
            }
        }
        if keeps_lattice(to_source) && sampler.lod_bias <= 0.0 && sampler.lod_range[0] == 0.0 {
            // There is nothing to filter, and a copy is exact.
            (sampler.filter, sampler.magnification) = (Filter::Nearest, None);
        }
        let lod = coarsest_lod(to_source, size);
        if sampler.method() == Method::Aniso && (2.0 * lod).exp2() < SURELY_UNSHRUNK2.into() {
            sampler.filter = Filter::Bilinear;
        }
        let top_level = sampler.top_level(lod);
        Ok(WarpPlan {
            spec,
            output: source.resized(size)?,
            first_row: 0,
            to_source,
            sampler,
            top_level,
        })
    }

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        let (source, result) = (evidence.source.shape(), &evidence.results[0]);
        let band = (evidence.band).unwrap_or(Band::whole(source.size, result.shape.size));
        texwarp_golden::check_warp(
            evidence.workers,
            &self.spec(&source)?,
            evidence.source,
            band,
            result,
        )
    }

    fn edges(&mut self) -> Option<&mut Edges> {
        Some(&mut self.sampler.edges)
    }

    fn nodata_mut(&mut self) -> Option<&mut Option<f64>> {
        Some(&mut self.nodata)
    }

    fn copies(&self) -> bool {
        self.sampler.copies()
    }
}

impl Plan for WarpPlan {
    const CAN_EXPORT: bool = true;

    fn results(&self) -> Vec<Shape> {
        vec![self.output]
    }

    fn bytes(&self, source: &Shape) -> usize {
        self.output.bytes() + self.sampler.derived_bytes(source)
    }

    fn work(&self, source: &Shape) -> Work {
        let nanoseconds = (self.sampler).nanoseconds(source, self.output.texels(), self.top_level);
        Work::new(nanoseconds, self.output.bytes())
    }

    fn lookups(&self) -> Option<(Filter, u32)> {
        Some((self.sampler.filter, self.top_level))
    }

    /// A pyramid depends on the size of its base, so each band has the whole source.
    fn band(&self, rows: Range<u32>, source: &Shape) -> Option<(Self, Region)> {
        let size = [self.output.size[0], rows.len() as u32];
        let band = Self {
            output: Shape {
                size,
                ..self.output
            },
            first_row: rows.start,
            ..*self
        };
        (rows.start.is_multiple_of(TILE_SIDE)).then_some((band, Region::whole(source.size)))
    }

    fn reads(&self, source: &Shape) -> Region {
        let [width, height] = [self.output.size[0], self.first_row + self.output.size[1]];
        // A pixel wider all round, for the parts of the footprints that leave the output.
        let (right, bottom) = (f64::from(width) + 1.0, f64::from(height) + 1.0);
        let corners = [(-1.0, -1.0), (right, -1.0), (-1.0, bottom), (right, bottom)];
        let corners = corners.map(|(x, y)| self.to_source * DVec3::new(x, y, 1.0));
        let positions = corners.map(|corner| corner.truncate() / corner.z);
        if !(corners.iter().zip(positions)).all(|(corner, at)| corner.z > 0.0 && at.is_finite()) {
            return Region::whole(source.size);
        }
        let lod = coarsest_lod(self.to_source, [width, height]);
        filtering::region(&self.sampler, filtering::bounds(positions.into_iter()), lod)
    }

    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self>],
    ) -> Result<()> {
        let lookups = jobs.iter().map(|job| Lookups {
            source: job.source,
            sampler: &job.plan.sampler,
            top_level: job.plan.top_level,
            pattern: Pattern::Warp(job.plan),
            output: &job.outputs[0],
        });
        filtering::run(session, sources, lookups.collect())
    }
}

/// Whether the whole output shows positions from 0 to `length`, along an axis of the source.
fn stays_within(to_source: DMat3, [width, height]: [u32; 2], axis: usize, length: u32) -> bool {
    // In texels: what a matrix of a few digits may be out by, and no number that anyone types.
    const SLACK: f64 = std::f64::consts::PI / 400.0;
    let corners = [(0, 0), (width, 0), (0, height), (width, height)];
    corners.into_iter().all(|(x, y)| {
        let at = to_source * DVec3::new(x.into(), y.into(), 1.0);
        at.z > 0.0 && (-SLACK..f64::from(length) + SLACK).contains(&(at[axis] / at.z))
    })
}

/// Whether pixel centres land on texel centres, a texel apart: whole shifts, flips and right angles.
fn keeps_lattice(to_source: DMat3) -> bool {
    if to_source.row(2).truncate() != DVec2::ZERO || to_source.z_axis.z <= 0.0 {
        return false;
    }
    let [x, y, shift] =
        [0, 1, 2].map(|column| to_source.col(column).truncate() / to_source.z_axis.z);
    let near_whole = |vector: DVec2, slack: f64| vector.abs_diff_eq(vector.round(), slack);
    let is_axis = |step: DVec2| near_whole(step, 1e-15) && step.round().length_squared() == 1.0;
    is_axis(x) && is_axis(y) && near_whole(shift, 1e-9)
}

/// A bound on the level of detail anywhere in the output.
fn coarsest_lod(to_source: DMat3, [width, height]: [u32; 2]) -> f64 {
    // The Jacobian is N / w^2. N and w are linear, so both have their extremes at corners.
    let (mut longest, mut least_w) = (0.0f64, f64::INFINITY);
    for (x, y) in [
        (0, 0),
        (width - 1, 0),
        (0, height - 1),
        (width - 1, height - 1),
    ] {
        let at = to_source * DVec3::new(f64::from(x) + 0.5, f64::from(y) + 0.5, 1.0);
        let [a, b] =
            [to_source.x_axis, to_source.y_axis].map(|step| (step * at.z - at * step.z).truncate());
        let largest_singular_value = ((a + b.perp()).length() + (a - b.perp()).length()) / 2.0;
        longest = longest.max(largest_singular_value);
        least_w = least_w.min(at.z);
    }
    // A rotation that rounding makes a hair too long needs no pyramid.
    let level = (longest / (least_w * least_w)).log2() - 1e-9;
    if least_w > 0.0 && !level.is_nan() {
        level
    } else {
        f64::INFINITY
    }
}
