//! What `texwarp bench` and the criterion benchmarks time.

mod gradients;
mod micro;
mod pixel;
mod plane;

use std::cell::OnceCell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use fastrand::Rng;
pub use pixel::Pixel;
pub use plane::Errors;
use texwarp_core::encoding::Encoding;
use texwarp_core::requests::UnitTexture;
use texwarp_core::{BlockCoding, BlockLevels, Layout, PixelLevels, Pixels, Shape, SumType};
use texwarp_kernels::launch::micro::Micro;
use texwarp_kernels::launch::texture_unit::UnitFilter;

use crate::{
    Alpha, Backend, Blur, Color, CompressedData, Engine, Filter, Image, MipFilter, Mips, Operation,
    Remap, Render, Resize, Result, Sample, Sampler, Sat, Texture, Transform, Warp, Wrap,
};

const BALLS: &str = "light = [{ direction = [1, -1, -1], shadow_size = 256 }]
object = [{ shape = 'sphere', subdivide = 2 }, { shape = 'sphere', scale = 0.4, translate = [-0.9, 0.9, 0.9] }]";

/// Our filters that the texture unit has too.
const UNIT_FILTERS: [(Filter, UnitFilter); 3] = [
    (Filter::Bilinear, UnitFilter::Bilinear),
    (Filter::Trilinear, UnitFilter::Trilinear),
    (Filter::Aniso, UnitFilter::Aniso),
];

/// One kernel, or one variant of it, on data that stays with the engine from its first run on.
pub struct Workload<'a> {
    /// The kernel, and after a slash its variant.
    pub name: String,
    /// Of its input and its output, each counted once.
    pub bytes: usize,
    /// About those and the levels or the table that it reads.
    pub working_set_bytes: usize,
    /// It asks of the texture unit what the CUDA programming guide does not define.
    pub is_undefined_fetch: bool,
    engine: &'a Engine,
    run: Box<dyn Fn() -> Result<()> + 'a>,
    errors: Option<Box<dyn Fn() -> Result<Errors> + 'a>>,
}

impl Workload<'_> {
    /// Runs it once. On a GPU the time is that of the kernels alone, between CUDA events.
    pub fn time(&self) -> Result<Duration> {
        let (processor, start) = (self.engine.home(), Instant::now());
        processor.take_kernel_time();
        (self.run)()?;
        Ok(processor
            .take_kernel_time()
            .unwrap_or_else(|| start.elapsed()))
    }

    /// As [`Workload::time`], but a GPU's first kernel finds none of its data in L2.
    pub fn time_cold(&self) -> Result<Duration> {
        (self.engine.home().instruments().iter()).for_each(|gpu| gpu.evict_cache());
        self.time()
    }

    /// Against the golden model, for the warps that the texture unit has too.
    pub fn errors(&self) -> Result<Option<Errors>> {
        self.errors.as_ref().map(|errors| errors()).transpose()
    }
}

/// The inputs of all workloads. Each is made when it is first needed, so that one that fails costs no other.
pub struct Scene {
    engine: Engine,
    /// Of the noise.
    shape: Shape,
    pixel: Pixel,
    noise: OnceCell<Image>,
    floats: OnceCell<Image>,
    textures: [OnceCell<Texture>; 5],
    /// Those of the data texture.
    levels: OnceCell<PixelLevels>,
    balls: OnceCell<crate::Scene>,
    map: OnceCell<Image>,
    points: OnceCell<Vec<f32>>,
}

/// The noise as each of these.
#[derive(Clone, Copy, PartialEq)]
enum Input {
    Data,
    /// With straight alpha, if it has any.
    Srgb,
    Grey,
    Bc1,
    /// Data in `f32`, whatever the pixel's type.
    Floats,
}

fn made<T>(cell: &OnceCell<T>, make: impl FnOnce() -> Result<T>) -> Result<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

impl Scene {
    /// On RGBA8 noise of this side, rounded up to a multiple of 256.
    pub fn new(engine: &Engine, side: u32) -> Result<Self> {
        Self::of(engine, side, Pixel::RGBA8)
    }

    /// As [`Scene::new`], with other pixels.
    pub fn of(engine: &Engine, side: u32, pixel: Pixel) -> Result<Self> {
        Ok(Self {
            engine: engine.clone(),
            shape: Shape::new(
                [side.next_multiple_of(256); 2],
                pixel.channels,
                pixel.component,
            )?,
            pixel,
            noise: OnceCell::new(),
            floats: OnceCell::new(),
            textures: Default::default(),
            levels: OnceCell::new(),
            balls: OnceCell::new(),
            map: OnceCell::new(),
            points: OnceCell::new(),
        })
    }

    /// The first is a copy, which the others are measured against. Those that have one pixel type come with RGBA8.
    pub fn workloads(&self) -> Vec<Workload<'_>> {
        let (side, texels, bytes) = (self.side(), self.shape.texels(), self.shape.bytes());
        let (is_gpu, is_rgba8) = (
            self.engine.backend() == Backend::Cuda,
            self.pixel == Pixel::RGBA8,
        );
        let micro = |kernel| move || micro::run(&self.engine, &self.noise()?.0, kernel);
        let mut all = vec![match is_gpu {
            true => self.workload("copy", 2 * bytes, micro(Micro::Copy)),
            false => self.workload("copy", 2 * bytes, || {
                micro::copy_on_host(&self.engine, &self.noise()?.0)
            }),
        }];
        for (name, kernel) in [
            ("sum/shuffle", Micro::SumByShuffles),
            ("sum/shared", Micro::SumInSharedMemory),
            ("count/aggregated", Micro::CountAggregated),
            ("count/plain", Micro::CountPlain),
        ] {
            all.extend((is_gpu && is_rgba8).then(|| self.workload(name, bytes, micro(kernel))));
        }

        for (color, input) in [("data", Input::Data), ("srgb", Input::Srgb)] {
            let kaiser = Mips::new().filter(MipFilter::Kaiser);
            all.extend([
                self.operation(
                    &format!("mips-box/{color}"),
                    bytes * 4 / 3,
                    input,
                    Mips::new(),
                ),
                self.operation(
                    &format!("mips-kaiser/{color}"),
                    bytes * 4 / 3,
                    input,
                    kaiser,
                ),
                self.operation(
                    &format!("resize/{color}"),
                    bytes * 17 / 16,
                    input,
                    Resize::scale(0.25),
                ),
            ]);
            for filter in [
                Filter::Nearest,
                Filter::Bilinear,
                Filter::Bicubic,
                Filter::Trilinear,
                Filter::Aniso,
                Filter::Ewa,
                Filter::Rip,
                Filter::Sat,
            ] {
                all.extend(self.warps(color, input, filter));
            }
        }
        let repeating = Sampler::new().wrap(Wrap::Repeat);
        if is_rgba8 {
            all.push(self.operation(
                "warp-aniso/bc1",
                bytes / 8 * 9,
                Input::Bc1,
                self.warp(Filter::Aniso),
            ));
        }
        all.extend(Transform::rotation(60.0).map(|turn| {
            let warp = Warp::new(turn)
                .size(side, side)
                .sampler(plane::sampler(Filter::Bilinear));
            self.operation("warp-bilinear/turned", 2 * bytes, Input::Srgb, warp)
        }));
        if is_rgba8 {
            all.push(self.workload("render", bytes, move || {
                let balls = made(&self.balls, || {
                    crate::Scene::reader().parse(&self.engine, BALLS, "")
                })?;
                balls
                    .render_to_texture(&Render::new().size(side, side))
                    .map(drop)
            }));
        }
        let grey = self.shape.with_channels(1);
        let table = SumType::of(&grey).table_of(&grey);
        all.push(self.operation("sat", grey.bytes() + table.bytes(), Input::Grey, Sat::new()));
        all.push(self.operation("blur", 2 * grey.bytes(), Input::Grey, Blur::new(7.5)));
        all.push(self.workload("remap", 2 * bytes + 8 * texels, || {
            (self
                .engine
                .run(self.texture(Input::Srgb)?, &Remap::new(self.map()?)?))
            .map(drop)
        }));
        let variants: &[_] = match is_gpu {
            true => &[("sample/queued", false), ("sample/direct", true)],
            false => &[("sample", false)],
        };
        for &(name, coherent) in variants {
            let (point_bytes, sampler) = (4 * (6 + self.pixel.channels), repeating.clone());
            all.push(
                self.workload(name, bytes + texels / 16 * point_bytes, move || {
                    let sample = Sample::new(self.points(), 6).sampler(sampler.clone());
                    (self
                        .texture(Input::Srgb)?
                        .sample(&sample.coherent(coherent)))
                    .map(drop)
                }),
            );
        }
        all.extend(self.gradients());
        all
    }

    /// Ours, and on a GPU the texture unit's. That has no texels of three channels, and does not premultiply.
    fn warps(&self, color: &str, input: Input, filter: Filter) -> Vec<Workload<'_>> {
        let (bytes, flat) = (2 * self.shape.bytes(), Layout::flat(self.shape.size));
        let derived = plane::sampler(filter).resolve(&self.shape, flat, Wrap::Repeat);
        let working_set_bytes = bytes + derived.map_or(0, |own| own.derived_bytes(&self.shape));
        let mut ours = Workload {
            working_set_bytes,
            ..self.operation(
                &format!("warp-{filter}/{color}"),
                bytes,
                input,
                self.warp(filter),
            )
        };
        let in_unit = UNIT_FILTERS
            .iter()
            .find(|own| own.0 == filter && input == Input::Data);
        let Some((gpu, &(_, in_unit))) = self.engine.home().instruments().zip(in_unit) else {
            return vec![ours];
        };
        let errors_of = move |result: Pixels| plane::errors(self.levels()?, filter, &result);
        ours.errors = Some(Box::new(move || {
            errors_of(self.texture(input)?.warp(&self.warp(filter))?.0)
        }));
        if self.pixel.channels == 3 {
            return vec![ours];
        }
        let texture = Rc::new(OnceCell::<Box<dyn UnitTexture>>::new());
        let fetch = move || {
            let bind = || {
                gpu.bind(&Vec::from_iter(
                    self.levels()?.levels.iter().map(Pixels::view),
                ))
            };
            made(&texture, bind)?.warp(in_unit, plane::to_source(self.side()))
        };
        let timed = fetch.clone();
        let theirs = Workload {
            working_set_bytes,
            is_undefined_fetch: in_unit != UnitFilter::Bilinear,
            errors: Some(Box::new(move || errors_of(fetch()?))),
            ..self.workload(&format!("warp-{filter}/texture-unit"), bytes, move || {
                timed().map(drop)
            })
        };
        vec![ours, theirs]
    }

    fn warp(&self, filter: Filter) -> Warp {
        Warp::new(Transform::from(plane::to_source(self.side())).inverse())
            .sampler(plane::sampler(filter))
    }

    fn workload<'a>(
        &'a self,
        name: &str,
        bytes: usize,
        run: impl Fn() -> Result<()> + 'a,
    ) -> Workload<'a> {
        Workload {
            name: name.into(),
            bytes,
            working_set_bytes: bytes,
            is_undefined_fetch: false,
            engine: &self.engine,
            run: Box::new(run),
            errors: None,
        }
    }

    fn operation<'a>(
        &'a self,
        name: &str,
        bytes: usize,
        input: Input,
        operation: impl Operation + 'a,
    ) -> Workload<'a> {
        self.workload(name, bytes, move || {
            self.engine.run(self.texture(input)?, &operation).map(drop)
        })
    }

    fn side(&self) -> u32 {
        self.shape.size[0]
    }

    fn noise(&self) -> Result<&Image> {
        made(&self.noise, || self.pixel.noise(self.side()))
    }

    fn texture(&self, input: Input) -> Result<&Texture> {
        let engine = &self.engine;
        made(&self.textures[input as usize], || match input {
            Input::Data => Texture::new(
                engine,
                self.noise()?
                    .view()
                    .with_color(Color::Data)
                    .with_alpha(Alpha::Separate),
            ),
            Input::Srgb => Texture::new(
                engine,
                self.noise()?
                    .view()
                    .with_color(Color::Srgb)
                    .with_alpha(Alpha::Straight),
            ),
            Input::Grey => Texture::new(
                engine,
                &Pixel {
                    channels: 1,
                    ..self.pixel
                }
                .noise(self.side())?,
            ),
            Input::Floats => Texture::new(engine, self.floats()?),
            Input::Bc1 => {
                // Any bytes are valid blocks.
                let (coding, layout, mut rng) = (
                    BlockCoding::Bc1,
                    Layout::flat(self.shape.size),
                    Rng::with_seed(1),
                );
                let blocks = |level| {
                    let mut bytes =
                        vec![0; Encoding::Blocks(coding).level_bytes(layout.level(level)) as usize];
                    rng.fill(&mut bytes);
                    bytes
                };
                let levels = (0..layout.most_levels()).map(blocks).collect();
                let shape = self.shape;
                Texture::from_compressed(
                    engine,
                    &CompressedData(BlockLevels {
                        coding,
                        layout,
                        shape,
                        levels,
                    }),
                )
            }
        })
    }

    fn levels(&self) -> Result<&PixelLevels> {
        made(&self.levels, || Ok(self.texture(Input::Data)?.to_data()?.0))
    }

    fn map(&self) -> Result<&Image> {
        let side = self.side();
        let ripple = |i: usize| {
            [i % side as usize, i / side as usize]
                .map(|at| at as f32 + 60.0 * (at as f32 / 50.0).sin())
        };
        made(&self.map, || {
            Image::from_vec(
                side,
                side,
                2,
                (0..self.shape.texels()).flat_map(ripple).collect(),
            )
        })
    }

    /// Scattered, with footprints of any direction and up to 16 times as long as wide.
    fn points(&self) -> &[f32] {
        let mut rng = Rng::with_seed(1);
        let point = |_| {
            let minor = (rng.f32() * 4.0 - 1.0).exp2() / self.side() as f32;
            let (major, (sine, cosine)) = (
                minor * (1.0 + 15.0 * rng.f32()),
                (rng.f32() * 7.0).sin_cos(),
            );
            [
                rng.f32(),
                rng.f32(),
                major * cosine,
                major * sine,
                -minor * sine,
                minor * cosine,
            ]
        };
        (self.points).get_or_init(|| (0..self.shape.texels() / 16).flat_map(point).collect())
    }
}
