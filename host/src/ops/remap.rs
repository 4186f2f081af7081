//! Warps by a map of source positions.

use std::path::Path;
use std::sync::Arc;

use super::filtering::{self, Lookups};
use super::{
    Delivers, Draws, Maskable, Planned, Resident, Stages, Work, delivers_by_drawing, nodata_setter,
};
use crate::{
    ArrayView, Centers, ComponentType, Filter, ImageView, Pixels, Result, Sampler, VerifyTally,
    Wrap, golden,
};
use texwarp_core::requests::{Map, Pattern, Plane, Session};
use texwarp_core::{Edges, Layout, ResolvedSampler, Shape, Strided, Workers, require};
use texwarp_golden::HostCopy;

/// Gives each output pixel the source position that a map holds for it. By default the image is
/// surrounded by the border colour.
///
/// Footprints come from the differences between neighbours in the map, and do not smear across its
/// seams. A position that is NaN, infinite or more than 2^29 pixels away gives the border colour.
///
/// ```
/// use texwarp::{Engine, Image, Remap};
///
/// let image = Image::from_vec(2, 1, 1, vec![10u8, 20])?;
/// let mirror = Image::from_vec(2, 1, 2, vec![1.5f32, 0.5, 0.5, 0.5])?;
/// assert_eq!(Engine::new()?.run(&image, &Remap::new(&mirror)?)?.as_bytes(), [20, 10]);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Remap<'a> {
    pub(crate) map: Map<'a>,
    centers: Centers,
    sampler: Sampler,
    nodata: Option<f64>,
}

impl<'a> Remap<'a> {
    /// `map` has the output's size, and two channels of `f32`: x and y, in source pixels.
    ///
    /// # Errors
    /// `InvalidInput` for a map of other channels or another type.
    pub fn new(map: impl Into<ImageView<'a>>) -> Result<Self> {
        Self::of(Map::Borrowed(map.into().0))
    }

    /// Reads the map from a file, such as an H x W x 2 .npy array.
    ///
    /// # Errors
    /// `Io` if the file cannot be read, and `Format` if it is damaged or not supported. Else as
    /// [`Remap::new`].
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::of(Map::Shared(Arc::new(texwarp_io::read_map(path)?)))
            .map_err(|error| error.in_file(path))
    }

    /// As [`Remap::new`], for a map on a GPU, of any strides and float type. Only
    /// [`Engine::run_into`](crate::Engine::run_into) takes the result.
    ///
    /// # Errors
    /// `InvalidInput` unless the map is one image of two channels, on a GPU.
    pub fn on_device(map: ArrayView<'a>) -> Result<Self> {
        let map = map.operand("the map")?;
        let Shape { size, channels, .. } = map.shape;
        require!(channels == 2, "a map has 2 channels, not {channels}");
        Self::of(Map::OnDevice(
            map,
            Shape::new(size, channels, ComponentType::F32)?,
        ))
    }

    fn of(map: Map<'a>) -> Result<Self> {
        let this = Self {
            map,
            centers: Centers::default(),
            sampler: Sampler::new(),
            nodata: None,
        };
        let Shape { channels, .. } = this.map.shape();
        let component = this.map.shape().component();
        require!(
            (channels, component) == (2, ComponentType::F32),
            "a map has 2 channels of f32, not {channels} of {component}"
        );
        Ok(this)
    }

    /// Sets the convention of the map's positions.
    pub fn centers(self, centers: Centers) -> Self {
        Self { centers, ..self }
    }

    /// Sets the filter and what lies outside the image.
    pub fn sampler(self, sampler: Sampler) -> Self {
        Self { sampler, ..self }
    }

    nodata_setter!();

    fn shift(&self) -> f32 {
        if self.centers == Centers::Integer {
            0.5
        } else {
            0.0
        }
    }
}

pub(crate) struct RemapPlan<'a> {
    remap: Remap<'a>,
    output: Shape,
    sampler: ResolvedSampler,
}

impl<'a> Stages for Remap<'a> {
    type Plan = RemapPlan<'a>;
    type Output = Pixels;

    fn plan(&self, source: Shape) -> Result<RemapPlan<'a>> {
        Ok(RemapPlan {
            remap: self.clone(),
            output: source.resized(self.map.shape().size)?,
            sampler: self
                .sampler
                .resolve(&source, Layout::flat(source.size), Wrap::Border)?,
        })
    }

    fn filter(plan: &RemapPlan) -> Option<Filter> {
        Some(plan.sampler.filter)
    }

    fn device_operand(&self) -> Option<Strided> {
        self.map.on_device()
    }

    fn bytes(plan: &RemapPlan, source: &Shape) -> usize {
        plan.output.bytes() + plan.remap.map.shape().bytes() + plan.sampler.derived_bytes(source)
    }

    fn work(plan: &RemapPlan, source: &Shape) -> Work {
        let top_level = plan.sampler.top_level(f64::INFINITY);
        Work::new(
            plan.sampler
                .nanoseconds(source, plan.output.texels(), top_level),
            plan.output.bytes() + plan.remap.map.shape().bytes(),
        )
    }

    fn execute(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<RemapPlan<'a>>],
    ) -> Result<Vec<Pixels>> {
        let outputs = Self::draw(session, sources, jobs)?;
        session.download(outputs)
    }

    fn verify(
        &self,
        workers: &Workers,
        source: &HostCopy,
        layout: Layout,
        output: &Pixels,
    ) -> Result<VerifyTally> {
        let sampler = self
            .sampler
            .resolve(&source.shape(), layout, Wrap::Border)?;
        golden::check_remap(
            workers,
            &sampler,
            self.map.view(),
            self.centers,
            source,
            output,
        )
    }
}

impl<'a> Draws for Remap<'a> {
    fn output(plan: &RemapPlan<'a>) -> Shape {
        plan.output
    }

    fn draw_into(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<RemapPlan<'a>>],
        outputs: &[Plane],
    ) -> Result<()> {
        let maps = Map::planes(session, jobs.iter().map(|job| &job.plan.remap.map))?;
        let lookups = jobs
            .iter()
            .zip(&maps)
            .zip(outputs)
            .map(|((job, map), output)| Lookups {
                source: job.source,
                sampler: &job.plan.sampler,
                top_level: job.plan.sampler.top_level(f64::INFINITY),
                pattern: Pattern::Map {
                    map,
                    shift: job.plan.remap.shift(),
                },
                output,
            });
        filtering::run(session, sources, lookups.collect())
    }
}

impl Maskable for Remap<'_> {
    fn nodata(&self) -> Option<f64> {
        self.nodata
    }
}

impl Delivers for Remap<'_> {
    delivers_by_drawing!();

    fn edges(&mut self) -> Option<&mut Edges> {
        Some(&mut self.sampler.edges)
    }

    fn copies(&self) -> bool {
        self.sampler.copies()
    }

    fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        Ok(Self {
            map: self.map.on_host(session)?,
            ..self.clone()
        })
    }
}
