//! Lookups at a list of points.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use texwarp_kernels::filter::lookups::Detail;

use super::filtering::{self, Lookups};
use super::{Delivers, Outline, Planned, Resident, Stages, Work};
use crate::{
    ArrayView, Comparison, Error, Filter, NumberType, Pixels, Result, Sampler, Samples,
    TextureKind, VerifyTally, Wrap, golden,
};
use texwarp_core::requests::{Export, Extent, Pattern, Rows, SamplePlan, Session, Values};
use texwarp_core::{Edges, Layout, Shape, Strided, Workers, require};
use texwarp_golden::HostCopy;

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
    values: Values<'a>,
    columns: usize,
    sampler: Sampler,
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

impl<'a> Stages for Sample<'a> {
    type Plan = SamplePlan<'a>;
    type Output = Samples;

    fn plan(&self, source: Shape) -> Result<SamplePlan<'a>> {
        self.plan_texture(source, Layout::flat(source.size))
    }

    fn plan_texture(&self, source: Shape, layout: Layout) -> Result<SamplePlan<'a>> {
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

    fn filter(plan: &SamplePlan) -> Option<Filter> {
        Some(plan.sampler.filter)
    }

    fn device_operand(&self) -> Option<Strided> {
        match self.values {
            Values::OnDevice(points) => Some(points),
            _ => None,
        }
    }

    fn bytes(plan: &SamplePlan, source: &Shape) -> usize {
        4 * plan.count() * (plan.columns + plan.channels) + plan.sampler.derived_bytes(source)
    }

    fn work(plan: &SamplePlan, source: &Shape) -> Work {
        // Scattered lookups miss the caches.
        let lookups = plan.count() * if plan.coherent { 1 } else { 4 };
        let top_level = plan.sampler.top_level(f64::INFINITY);
        Work::new(
            plan.sampler.nanoseconds(source, lookups, top_level),
            4 * plan.count() * (plan.columns + plan.channels),
        )
    }

    fn execute(
        session: &mut dyn Session,
        sources: &mut [Resident],
        all: &[Planned<SamplePlan>],
    ) -> Result<Vec<Samples>> {
        let outputs = look_up(session, sources, all)?;
        let mut buffers = session.download_rows(outputs)?.into_iter();
        let samples = all.iter().map(|job| {
            let buffer = (job.plan.count() > 0).then(|| buffers.next()).flatten();
            // SAFETY: a step writes all of its output.
            let values = buffer.map(|buffer| unsafe { buffer.into_vec() });
            Samples {
                values: values.unwrap_or_default(),
                channels: job.plan.channels,
            }
        });
        Ok(samples.collect())
    }

    fn verify(
        &self,
        workers: &Workers,
        source: &HostCopy,
        layout: Layout,
        output: &Samples,
    ) -> Result<VerifyTally> {
        if output.values.is_empty() {
            return Ok(VerifyTally::default());
        }
        golden::check_samples(
            workers,
            &self.plan_texture(source.shape(), layout)?,
            source,
            &Pixels::filled(
                Shape::of_array(
                    [(output.values.len() / output.channels) as u32, 1],
                    output.channels,
                    NumberType::F32,
                ),
                |bytes| Ok(bytes.copy_from_slice(output.as_bytes())),
            )?,
        )
    }
}

/// A row of results for each job that has points.
fn look_up(
    session: &mut dyn Session,
    sources: &mut [Resident],
    all: &[Planned<SamplePlan>],
) -> Result<Vec<Rows<'static>>> {
    let jobs: Vec<_> = all.iter().filter(|job| job.plan.count() > 0).collect();
    let extent = |job: &&Planned<SamplePlan>| Extent {
        row_bytes: 4 * job.plan.count() * job.plan.channels,
        height: 1,
        alignment: 4,
    };
    let outputs = session.allocate_rows(&jobs.iter().map(extent).collect::<Vec<_>>())?;
    let addresses = jobs.iter().map(|job| address_of_points(session, job.plan));
    let addresses = addresses.collect::<Result<Vec<_>>>()?;
    let lookups = jobs
        .iter()
        .zip(addresses)
        .zip(&outputs)
        .map(|((job, address), output)| Lookups {
            source: job.source,
            sampler: &job.plan.sampler,
            top_level: job
                .plan
                .sampler
                .top_level(if job.plan.detail == Detail::Nothing {
                    0.0
                } else {
                    f64::INFINITY
                }),
            pattern: Pattern::Points {
                plan: job.plan,
                address,
            },
            output,
        });
    filtering::run(session, sources, lookups.collect())?;
    Ok(outputs)
}

fn address_of_points(session: &mut dyn Session, plan: &SamplePlan) -> Result<u64> {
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

impl Delivers for Sample<'_> {
    fn outlines(plan: &SamplePlan) -> Vec<Outline> {
        vec![Outline {
            size: [plan.count() as u32, 1],
            channels: plan.channels,
            number: NumberType::F32,
            is_picture: false,
        }]
    }

    unsafe fn deliver(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<SamplePlan>],
        exports: &[Export],
    ) -> Result<()> {
        let outputs = look_up(session, sources, jobs)?;
        let exports: Vec<_> = exports
            .iter()
            .filter(|export| !export.to.is_empty())
            .copied()
            .collect();
        // SAFETY: the same contract.
        unsafe { session.export(outputs.iter().map(|rows| (rows, NumberType::F32)), &exports) }
    }

    fn results(output: &Samples) -> Vec<&[u8]> {
        vec![output.as_bytes()]
    }

    fn edges(&mut self) -> Option<&mut Edges> {
        Some(&mut self.sampler.edges)
    }

    fn joins_channels(&self) -> Option<&'static str> {
        self.comparison.map(|_| "a depth test")
    }

    fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        let Some(points) = self.device_operand() else {
            return Ok(self.clone());
        };
        // SAFETY: as in `address_of_points`, and a download writes all of its buffer.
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
