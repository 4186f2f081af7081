//! Warps by a map of source positions.

use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, Vec2};
use texwarp_core::requests::{Map, Pattern, Session};
use texwarp_core::{
    Centers, ComponentType, Edges, Few, Filter, Layout, NumberType, Region, ResolvedSampler,
    Result, Sampler, Shape, Strided, VerifyTally, Wrap, require,
};
use texwarp_kernels::filter::lookups::MapUnits;

use super::filtering::{self, Lookups};
use super::plan::{Builder, Evidence, Plan, Planned, Work, nodata_setter, require_flat};
use super::resident::Resident;
use crate::data::{ArrayView, ImageView};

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
    pub(super) map: Map<'a>,
    pub(super) centers: Centers,
    /// The map runs from -1 to 1 over so many texels along each axis, as a grid of torch's does.
    pub(crate) grid: Option<[u32; 2]>,
    pub(super) sampler: Sampler,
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
            grid: None,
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
}

pub(crate) struct RemapPlan<'a> {
    pub map: Map<'a>,
    pub units: MapUnits,
    output: Shape,
    pub sampler: ResolvedSampler,
    top_level: u32,
}

impl<'a> Builder for Remap<'a> {
    type Plan = RemapPlan<'a>;

    fn plan(&self, source: Shape, layout: Layout) -> Result<RemapPlan<'a>> {
        require_flat(layout)?;
        let output = source.resized(self.map.shape().size)?;
        let sampler = (self.sampler).resolve(&source, Layout::flat(source.size), Wrap::Border)?;
        let halves = self
            .grid
            .map(|lengths| lengths.map(|length| length as f32 * 0.5));
        Ok(RemapPlan {
            map: self.map.clone(),
            units: MapUnits {
                scale: halves.unwrap_or([1.0; 2]),
                offset: halves.unwrap_or_default(),
                shift: if self.centers == Centers::Integer {
                    0.5
                } else {
                    0.0
                },
            },
            output,
            sampler,
            top_level: sampler.top_level(f64::INFINITY),
        })
    }

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        let Evidence {
            judge,
            source,
            layout,
            results,
            ..
        } = *evidence;
        let sampler = self
            .sampler
            .resolve(&source.shape(), layout, Wrap::Border)?;
        texwarp_golden::check_remap(
            judge,
            &sampler,
            self.map.view(),
            (self.centers, self.grid),
            source,
            &results[0],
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
        self.map.on_device()
    }

    fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        Ok(Self {
            map: self.map.on_host(session)?,
            ..self.clone()
        })
    }
}

impl Plan for RemapPlan<'_> {
    fn can_export(&self) -> bool {
        self.sampler.filter != Filter::Majority
    }

    fn results(&self) -> Few<Shape> {
        Few::One(self.output)
    }

    fn bytes(&self, source: &Shape) -> usize {
        self.output.bytes() + self.map.shape().bytes() + self.sampler.derived_bytes(source)
    }

    fn work(&self, source: &Shape) -> Work {
        let nanoseconds = (self.sampler).nanoseconds(source, self.output.texels(), self.top_level);
        Work::new(nanoseconds, self.output.bytes() + self.map.shape().bytes())
    }

    fn lookups(&self) -> Option<(Filter, u32)> {
        Some((self.sampler.filter, self.top_level))
    }

    fn reads(&self, source: &Shape) -> Region {
        // Going through a large map would cost more than it saves.
        if self.map.on_device().is_some() || 4 * self.output.texels() > source.texels() {
            return Region::whole(source.size);
        }
        let (map, [width, height]) = (self.map.view(), self.output.size);
        let [scale, offset] =
            [self.units.scale, self.units.offset].map(|own| Vec2::from(own).as_dvec2());
        let at = |x: u32, y: u32| {
            let numbers = Vec2::from(bytemuck::cast_slice::<u8, [f32; 2]>(map.row(y))[x as usize]);
            numbers.as_dvec2() * scale + offset
        };
        // Nine pixels show that most maps read too much for a region to pay.
        let few = [0, height / 2, height - 1].map(|y| [0, width / 2, width - 1].map(|x| at(x, y)));
        let least = filtering::region(
            &self.sampler,
            filtering::bounds(few.into_iter().flatten()),
            0.0,
        );
        if 2 * least.texels() >= source.texels() {
            return Region::whole(source.size);
        }
        let pixels = || (0..height).flat_map(|y| (0..width).map(move |x| (x, y)));
        let steps = pixels().flat_map(|(x, y)| {
            [at(x.saturating_sub(1), y), at(x, y.saturating_sub(1))]
                .map(|before| (at(x, y) - before).abs())
        });
        let longest = filtering::bounds(steps)[1].max(DVec2::ZERO).element_sum();
        let bounds = filtering::bounds(pixels().map(|(x, y)| at(x, y)));
        filtering::region(&self.sampler, bounds, (2.0 * longest).log2())
    }

    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self>],
    ) -> Result<()> {
        let maps = Map::planes(session, jobs.iter().map(|job| &job.plan.map))?;
        let lookups = jobs.iter().zip(&maps).map(|(job, map)| Lookups {
            source: job.source,
            sampler: &job.plan.sampler,
            top_level: job.plan.top_level,
            pattern: Pattern::Map {
                map,
                units: job.plan.units,
            },
            output: &job.outputs[0],
        });
        filtering::run(session, sources, lookups.collect())
    }
}
