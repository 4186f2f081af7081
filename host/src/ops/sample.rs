//! Lookups at a list of points.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use glam::DVec2;
use texwarp_core::requests::{Pattern, SamplePlan, Session, Values};
use texwarp_core::{
    Comparison, Edges, Error, Few, Filter, Layout, NumberType, Region, Result, Sampler, Shape,
    Strided, TextureKind, VerifyTally, Wrap, require,
};
use texwarp_kernels::filter::lookups::Detail;

use super::filtering::{self, Lookups};
use super::plan::{Builder, Evidence, Plan, Planned, Work};
use super::resident::Resident;
use crate::data::ArrayView;

/// Filters a texture at many points. By default the edge texels continue outwards.
///
/// Each point is a row of numbers:
///
/// 1. Its coordinates, which run from 0 to 1 across the texture: s (1D); s, t (2D); s, t and a layer
///    (array); s, t, r (3D); or a direction x, y, z (cube).
/// 2. q, if the points are [projective](Sample::projective).
/// 3. The reference, if there is a [depth test](Sample::compare).
/// 4. Nothing, for level 0; or a level of detail; or the derivatives of each coordinate but the
///    layer, first by x and then by y.
///
/// A point that is NaN, infinite or more than 2^29 texels away gives the border colour.
#[derive(Clone)]
#[must_use]
pub struct Sample<'a> {
    pub(super) values: Values<'a>,
    columns: usize,
    pub(super) sampler: Sampler,
    projective: bool,
    comparison: Option<Comparison>,
    coherent: bool,
}

impl<'a> Sample<'a> {
    /// Borrows rows of `columns` numbers.
    pub fn new(points: &'a [f32], columns: usize) -> Self {
        Self::of(Values::Borrowed(points), columns)
    }

    /// Reads the rows from an N x columns .npy array.
    ///
    /// # Errors
    /// `Io` if the file cannot be read, and `Format` if it is damaged or not supported.
    /// `InvalidInput` for an array of more than two axes.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (points, columns) = texwarp_io::read_rows(path.as_ref())?;
        Ok(Self::of(Values::Shared(Arc::new(points)), columns))
    }

    /// Borrows points on a GPU, of any strides and float type: one image of one channel, with a row for
    /// each point. Only [`Engine::run_into`](crate::Engine::run_into) takes the result.
    ///
    /// # Errors
    /// `InvalidInput` unless they are such an image.
    pub fn on_device(points: ArrayView<'a>) -> Result<Self> {
        let points = points.operand("the array of points")?;
        let Shape { size, channels, .. } = points.shape;
        require!(
            channels == 1,
            "an array of points has 1 channel, not {channels}"
        );
        Ok(Self::of(Values::OnDevice(points), size[0] as usize))
    }

    fn of(values: Values<'a>, columns: usize) -> Self {
        Self {
            values,
            columns,
            sampler: Sampler::new(),
            projective: false,
            comparison: None,
            coherent: false,
        }
    }

    /// Sets the filter and what lies outside the texture.
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { sampler, ..self }
    }

    /// Divides the coordinates and the reference by q. Derivatives are those of the quotients.
    pub fn projective(self, projective: bool) -> Self {
        Self { projective, ..self }
    }

    /// Tests each texel's first channel before it is filtered, which gives the share that passes.
    pub fn compare(self, comparison: Comparison) -> Self {
        Self {
            comparison: Some(comparison),
            ..self
        }
    }

    /// Says that neighbouring points have similar footprints, as a picture's pixels do, so that a
    /// GPU need not sort them. The results are the same.
    pub fn coherent(self, coherent: bool) -> Self {
        Self { coherent, ..self }
    }
}

impl fmt::Debug for Sample<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut this = formatter.debug_struct("Sample");
        this.field("columns", &self.columns)
            .field("sampler", &self.sampler);
        this.field("projective", &self.projective)
            .field("comparison", &self.comparison)
            .finish_non_exhaustive()
    }
}

impl<'a> Builder for Sample<'a> {
    type Plan = SamplePlan<'a>;

    fn plan(&self, source: Shape, layout: Layout) -> Result<SamplePlan<'a>> {
        let (kind, columns) = (layout.kind, self.columns);
        let (coordinates, axes) = match kind {
            TextureKind::D1 => (1, 1),
            TextureKind::D2 => (2, 2),
            TextureKind::Array => (3, 2),
            _ => (3, 3),
        };
        require!(
            !self.projective || !matches!(kind, TextureKind::Array | TextureKind::Cube),
            "a texture of kind {kind} has no projective lookups"
        );
        let bare =
            coordinates + usize::from(self.projective) + usize::from(self.comparison.is_some());
        let detail = match columns.checked_sub(bare) {
            Some(0) => Detail::Nothing,
            Some(1) => Detail::Level,
            Some(rest) if rest == 2 * axes => Detail::Derivatives,
            _ => {
                return Err(Error::invalid(format_args!(
                    "a point of this {kind} texture has {bare} numbers, {} with a level or {} with derivatives, not {columns}",
                    bare + 1,
                    bare + 2 * axes
                )));
            }
        };

        require!(
            !self.sampler.votes(),
            "the majority filter is for the labels of a resize, a warp or a remap: sample them by nearest"
        );
        let mut sampler = self.sampler.resolve(&source, layout, Wrap::Clamp)?;
        (sampler.comparison, sampler.stores_texels) = (self.comparison, false);
        require!(
            self.comparison.is_none() || !matches!(sampler.filter, Filter::Sat | Filter::Rip),
            "the {} filter has no depth test",
            sampler.filter
        );
        if detail != Detail::Derivatives {
            sampler.forgo_footprints();
        }
        match kind {
            TextureKind::D1 => sampler.outside.wrap[1] = Wrap::Clamp,
            TextureKind::Cube => sampler.outside.wrap = [Wrap::Clamp; 2],
            _ => {}
        }
        let plan = SamplePlan {
            values: self.values.clone(),
            columns,
            coordinates,
            axes,
            projective: self.projective,
            detail,
            coherent: self.coherent,
            channels: if self.comparison.is_some() {
                1
            } else {
                source.channels
            },
            sampler,
        };
        let numbers = plan.values().len();
        require!(
            numbers.is_multiple_of(columns),
            "{numbers} numbers do not make rows of {columns}"
        );
        require!(
            plan.count() <= 1 << 30,
            "one call takes at most 2^30 points, not {}",
            plan.count()
        );
        Ok(plan)
    }

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        let plan = self.plan(evidence.source.shape(), evidence.layout)?;
        texwarp_golden::check_samples(evidence.judge, &plan, evidence.source, &evidence.results[0])
    }

    fn edges(&mut self) -> Option<&mut Edges> {
        Some(&mut self.sampler.edges)
    }

    fn makes_pictures(&self) -> bool {
        false
    }

    fn joins_channels(&self) -> Option<&'static str> {
        self.comparison.map(|_| "a depth test")
    }

    fn device_operand(&self) -> Option<Strided> {
        match self.values {
            Values::OnDevice(points) => Some(points),
            _ => None,
        }
    }

    fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        let Some(points) = self.device_operand() else {
            return Ok(self.clone());
        };
        // SAFETY: the operation borrows the points, which are on this GPU, and a download writes all of its buffer.
        let values = unsafe {
            let rows = session.pack(points, NumberType::F32)?;
            session.download_rows(vec![rows])?.remove(0).into_vec()
        };
        Ok(Self {
            values: Values::Shared(Arc::new(values)),
            ..self.clone()
        })
    }
}

impl Plan for SamplePlan<'_> {
    /// One row.
    fn results(&self) -> Few<Shape> {
        Few::One(Shape::of_array(
            [self.count() as u32, 1],
            self.channels,
            NumberType::F32,
        ))
    }

    fn bytes(&self, source: &Shape) -> usize {
        4 * self.count() * (self.columns + self.channels) + self.sampler.derived_bytes(source)
    }

    fn work(&self, source: &Shape) -> Work {
        // Scattered lookups miss the caches.
        let lookups = self.count() * if self.coherent { 1 } else { 4 };
        let top_level = self.sampler.top_level(f64::INFINITY);
        Work::new(
            self.sampler.nanoseconds(source, lookups, top_level),
            4 * self.count() * (self.columns + self.channels),
        )
    }

    fn lookups(&self) -> Option<(Filter, u32)> {
        Some((self.sampler.filter, top_level(self)))
    }

    fn reads(&self, source: &Shape) -> Region {
        if self.projective || self.sampler.layout.kind != TextureKind::D2 {
            return Region::whole(source.size);
        }
        let (points, size) = (
            self.values().chunks(self.columns),
            DVec2::from(source.size.map(f64::from)),
        );
        let lod = |point: &[f32]| match (self.detail, point) {
            (Detail::Level, &[.., level]) => level.into(),
            (Detail::Derivatives, &[.., a, b, c, d]) => {
                (f64::from(a.abs() + b.abs() + c.abs() + d.abs()) * size.max_element()).log2()
            }
            _ => 0.0,
        };
        let positions = points
            .clone()
            .map(|point| DVec2::new(point[0].into(), point[1].into()) * size);
        let coarsest = points.map(lod).fold(0.0, |most: f64, lod| {
            if lod.is_nan() {
                f64::INFINITY
            } else {
                most.max(lod)
            }
        });
        filtering::region(&self.sampler, filtering::bounds(positions), coarsest)
    }

    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self>],
    ) -> Result<()> {
        let addresses = jobs.iter().map(|job| address_of_points(session, job.plan));
        let addresses = addresses.collect::<Result<Vec<_>>>()?;
        let lookups = jobs.iter().zip(addresses).map(|(job, address)| Lookups {
            source: job.source,
            sampler: &job.plan.sampler,
            top_level: top_level(job.plan),
            pattern: Pattern::Points {
                plan: job.plan,
                address,
            },
            output: &job.outputs[0],
        });
        filtering::run(session, sources, lookups.collect())
    }
}

fn top_level(plan: &SamplePlan) -> u32 {
    let has_levels = plan.detail != Detail::Nothing;
    plan.sampler
        .top_level(if has_levels { f64::INFINITY } else { 0.0 })
}

pub(super) fn address_of_points(session: &mut dyn Session, plan: &SamplePlan) -> Result<u64> {
    let Values::OnDevice(points) = plan.values else {
        return session.upload_numbers(plan.values());
    };
    if points.number == NumberType::F32 && points.pitch() == Some(points.row_bytes() as u32) {
        return Ok(points.address);
    }
    // SAFETY: the plan borrows the points, and the engine gives them to their GPU alone, whose session
    // keeps what it allocates.
    Ok(unsafe { session.pack(points, NumberType::F32) }?
        .surface
        .address)
}
