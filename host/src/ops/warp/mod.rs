//! Affine and perspective warps.

mod device_matrix;

use std::ops::Range;

use glam::{DMat3, DVec3};
use texwarp_core::requests::{Pattern, Session, Slopes, WarpPlan, WarpSpec};
use texwarp_core::{
    Band, Edges, Few, Filter, Layout, NumberType, Region, ResolvedSampler, Result, Sampler, Shape,
    Strided, Transform, VerifyTally, Wrap, check_size,
};
use texwarp_kernels::catalog::Method;
use texwarp_kernels::filter::footprint::SURELY_UNSHRUNK2;
use texwarp_kernels::filter::matrices::{keeps_lattice, stays_within};
use texwarp_kernels::filter::warp::TILE_SIDE;

pub(super) use self::device_matrix::plan_of_copy;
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
    pub(super) transform: Transform,
    /// Stands in for the transform's matrix.
    device_matrix: Option<Strided>,
    pub(super) size: Option<[u32; 2]>,
    pub(super) sampler: Sampler,
    nodata: Option<f64>,
    pub(super) is_differentiated: bool,
}

impl Warp {
    /// A warp with the default [`Sampler`], at the size that the transform implies.
    pub fn new(transform: impl Into<Transform>) -> Self {
        Self {
            transform: transform.into(),
            device_matrix: None,
            size: None,
            sampler: Sampler::new(),
            nodata: None,
            is_differentiated: false,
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
            is_differentiated: self.is_differentiated,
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
        if let Some(matrix) = &self.device_matrix {
            return device_matrix::plan(spec, matrix, &source, size);
        }
        let mut sampler = spec.sampler;
        let ends = sampler.outside.wrap.map(|wrap| wrap == Wrap::Border);
        let to_source = self.transform.output_to_source(source.size, size, ends)?;
        let within = stays_within(
            to_source,
            [source.size, size].map(|size| size.map(f64::from).into()),
        );
        for (wrap, is_within) in sampler.outside.wrap.iter_mut().zip(within) {
            if spec.is_wrap_open && is_within {
                // The border would show only as a dark rim, under the filter's edge.
                *wrap = Wrap::Clamp;
            }
        }
        if keeps_lattice(to_source) && !spec.is_differentiated {
            sampler = copying(sampler).unwrap_or(sampler);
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
            on_device: None,
            sampler,
            top_level,
        })
    }

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        let (source, result) = (evidence.source.shape(), &evidence.results[0]);
        let band = (evidence.band).unwrap_or(Band::whole(source.size, result.shape.size));
        texwarp_golden::check_warp(
            evidence.judge,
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

    fn votes(&self) -> bool {
        self.sampler.votes()
    }

    fn admit(&mut self, number: NumberType, _: bool) -> Result<()> {
        self.sampler.admit(number, self.nodata)
    }

    fn device_operand(&self) -> Option<Strided> {
        self.device_matrix
    }

    fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        match self.device_matrix {
            Some(matrix) => self.with_downloaded(matrix, session),
            None => Ok(self.clone()),
        }
    }
}

impl Plan for WarpPlan {
    fn can_export(&self) -> bool {
        self.sampler.filter != Filter::Majority
    }

    fn results(&self) -> Few<Shape> {
        Few::One(self.output)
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
        let is_bounded =
            (corners.iter().zip(positions)).all(|(corner, at)| corner.z > 0.0 && at.is_finite());
        if !is_bounded || self.on_device.is_some() {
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
        let copies: Vec<_> = jobs
            .iter()
            .filter_map(|job| Some((job, plan_of_copy(job.plan)?)))
            .collect();
        let plans = (jobs.iter().map(|job| (job, job.plan)))
            .chain(copies.iter().map(|(job, plan)| (*job, plan)));
        let lookups = plans.map(|(job, plan)| Lookups {
            source: job.source,
            sampler: &plan.sampler,
            top_level: plan.top_level,
            pattern: Pattern::Warp(plan),
            output: &job.outputs[0],
        });
        filtering::run(session, sources, lookups.collect())
    }
}

/// The sampler for a warp that keeps the lattice, where there is nothing to filter and a copy is exact. `None` if
/// this one copies already, or asks for a blur.
fn copying(sampler: ResolvedSampler) -> Option<ResolvedSampler> {
    let is_copy = sampler.filter == Filter::Nearest && sampler.magnification.is_none();
    (!is_copy && sampler.lod_bias <= 0.0 && sampler.lod_range[0] == 0.0).then_some(
        ResolvedSampler {
            filter: Filter::Nearest,
            magnification: None,
            ..sampler
        },
    )
}

/// A bound on the level of detail anywhere in the output.
fn coarsest_lod(to_source: DMat3, size: [u32; 2]) -> f64 {
    // A rotation that rounding makes a hair too long needs no pyramid.
    let level = Slopes::new(to_source, size).map(|slopes| slopes.major().log2() - 1e-9);
    level
        .filter(|level| !level.is_nan())
        .unwrap_or(f64::INFINITY)
}
