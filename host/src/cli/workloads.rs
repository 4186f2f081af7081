//! What `texwarp bench` and the criterion benchmarks time.

use std::time::{Duration, Instant};

use fastrand::Rng;
use texwarp_core::encoding::Encoding;
use texwarp_core::{BlockLevels, Layout, Pixels};
use texwarp_kernels::launch::micro::{BLOCK_WORDS, COUNTERS, Micro, ROUNDS};

use crate::{
    Alpha, Backend, BlockFormat, Blur, Color, CompressedData, Engine, Error, ErrorKind, Filter,
    Image, MipFilter, Mips, Operation, Remap, Render, Resize, Result, Sample, Sampler, Sat,
    Texture, Transform, Warp, Wrap,
};

const BALLS: &str = "light = [{ direction = [1, -1, -1], shadow_size = 256 }]
object = [{ shape = 'sphere', subdivide = 2 }, { shape = 'sphere', scale = 0.4, translate = [-0.9, 0.9, 0.9] }]";

/// One kernel, or one variant of it, on data that is already with the engine.
pub struct Workload<'a> {
    /// The kernel, and after a slash its variant.
    pub name: String,
    /// Of its input and its output, each counted once.
    pub bytes: usize,
    engine: &'a Engine,
    run: Box<dyn Fn() -> Result<()> + 'a>,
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
}

/// The least of the times that `run` gives, at least twice and for about `seconds`.
pub(super) fn best_seconds(seconds: f64, run: impl Fn() -> Result<Duration>) -> Result<f64> {
    let (start, mut best, mut runs) = (Instant::now(), f64::INFINITY, 0);
    while runs < 2 || start.elapsed().as_secs_f64() < seconds {
        (best, runs) = (best.min(run()?.as_secs_f64()), runs + 1);
    }
    Ok(best)
}

/// The inputs of all workloads.
pub struct Scene {
    engine: Engine,
    side: u32,
    noise: Image,
    /// As data, as sRGB with straight alpha, and one channel.
    textures: [Texture; 3],
    compressed: Texture,
    balls: crate::Scene,
    map: Image,
    points: Vec<f32>,
}

impl Scene {
    /// On RGBA8 noise of this side, rounded up to a multiple of 256.
    pub fn new(engine: &Engine, side: u32) -> Result<Self> {
        let (side, rng) = (side.next_multiple_of(256), &mut Rng::with_seed(1));
        let texels = side as usize * side as usize;
        let mut noise = |channels: usize| {
            Image::from_vec(
                side,
                side,
                channels,
                (0..channels * texels).map(|_| rng.u8(..)).collect(),
            )
        };
        let (noise, grey) = (noise(4)?, noise(1)?);
        let textures = [
            Texture::new(
                engine,
                noise
                    .view()
                    .with_color(Color::Data)
                    .with_alpha(Alpha::Separate),
            )?,
            Texture::new(engine, &noise)?,
            Texture::new(engine, &grey)?,
        ];
        let ripple = |i: usize| {
            [i % side as usize, i / side as usize]
                .map(|at| at as f32 + 60.0 * (at as f32 / 50.0).sin())
        };
        let scattered = |_| {
            let (minor, anisotropy, (sine, cosine)) = (
                (rng.f32() * 4.0 - 1.0).exp2() / side as f32,
                1.0 + 15.0 * rng.f32(),
                (rng.f32() * 7.0).sin_cos(),
            );
            [
                rng.f32(),
                rng.f32(),
                minor * anisotropy * cosine,
                minor * anisotropy * sine,
                -minor * sine,
                minor * cosine,
            ]
        };
        let points = (0..texels / 16).flat_map(scattered).collect();
        // Any bytes are valid blocks.
        let (format, layout) = (BlockFormat::Bc1, Layout::flat([side; 2]));
        let blocks = |level| {
            (0..Encoding::Blocks(format).level_bytes(layout.level(level)))
                .map(|_| rng.u8(..))
                .collect()
        };
        let blocks = CompressedData(BlockLevels {
            format,
            layout,
            shape: noise.0.shape,
            levels: (0..layout.most_levels()).map(blocks).collect(),
        });
        Ok(Self {
            compressed: Texture::from_compressed(engine, &blocks)?,
            balls: crate::Scene::reader().parse(engine, BALLS, "")?,
            engine: engine.clone(),
            side,
            map: Image::from_vec(side, side, 2, (0..texels).flat_map(ripple).collect())?,
            noise,
            textures,
            points,
        })
    }

    /// The first is a copy, which the others are measured against.
    pub fn workloads(&self) -> Vec<Workload<'_>> {
        let (side, bytes, [data, srgb, grey]) = (
            f64::from(self.side),
            self.noise.as_bytes().len(),
            &self.textures,
        );
        let mut all = Vec::new();
        if self.engine.backend() == Backend::Cuda {
            all.push(self.workload("copy".into(), 2 * bytes, || self.micro(Micro::Copy)));
            for (name, kernel) in [
                ("sum/shuffle", Micro::SumByShuffles),
                ("sum/shared", Micro::SumInSharedMemory),
                ("count/aggregated", Micro::CountAggregated),
                ("count/plain", Micro::CountPlain),
            ] {
                all.push(self.workload(name.into(), bytes, move || self.micro(kernel)));
            }
        } else {
            all.push(self.workload("copy".into(), 2 * bytes, || self.copy_on_host()));
        }

        let plane = Transform::from(glam::DMat3::from_cols_array(&[
            3.0,
            0.0,
            0.0,
            0.0,
            9.0,
            2.0 / side,
            -1.5 * side,
            0.0,
            1.0,
        ]))
        .inverse();
        let repeating = Sampler::new().wrap(Wrap::Repeat);
        for (color, texture) in [("data", data), ("srgb", srgb)] {
            all.push(self.operation(
                format!("mips-box/{color}"),
                bytes * 4 / 3,
                texture,
                Mips::new(),
            ));
            all.push(self.operation(
                format!("mips-kaiser/{color}"),
                bytes * 4 / 3,
                texture,
                Mips::new().filter(MipFilter::Kaiser),
            ));
            all.push(self.operation(
                format!("resize/{color}"),
                bytes * 17 / 16,
                texture,
                Resize::scale(0.25),
            ));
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
                all.push(self.operation(
                    format!("warp-{filter}/{color}"),
                    2 * bytes,
                    texture,
                    Warp::new(plane).sampler(repeating.clone().filter(filter)),
                ));
            }
        }
        all.push(self.operation(
            "warp-aniso/bc1".into(),
            bytes / 8 * 9,
            &self.compressed,
            Warp::new(plane).sampler(repeating.clone()),
        ));
        all.extend(Transform::rotation(60.0).map(|turn| {
            self.operation(
                "warp-bilinear/turned".into(),
                2 * bytes,
                srgb,
                Warp::new(turn)
                    .size(self.side, self.side)
                    .sampler(repeating.clone().filter(Filter::Bilinear)),
            )
        }));
        let render = Render::new().size(self.side, self.side);
        all.push(self.workload("render".into(), bytes, move || {
            self.balls.render_to_texture(&render).map(drop)
        }));
        all.push(self.operation("sat".into(), bytes / 4 * 5, grey, Sat::new()));
        all.push(self.operation("blur".into(), bytes / 4 * 9, grey, Blur::new(7.5)));
        all.extend(
            Remap::new(&self.map)
                .map(|remap| self.operation("remap".into(), 4 * bytes, srgb, remap)),
        );
        let variants: &[_] = if self.engine.backend() == Backend::Cuda {
            &[("/queued", false), ("/direct", true)]
        } else {
            &[("", false)]
        };
        for &(variant, coherent) in variants {
            let sample = Sample::new(&self.points, 6)
                .sampler(repeating.clone())
                .coherent(coherent);
            all.push(self.operation(
                format!("sample{variant}"),
                bytes + self.points.len() / 6 * 40,
                srgb,
                sample,
            ));
        }
        all
    }

    fn workload<'a>(
        &'a self,
        name: String,
        bytes: usize,
        run: impl Fn() -> Result<()> + 'a,
    ) -> Workload<'a> {
        Workload {
            name,
            bytes,
            engine: &self.engine,
            run: Box::new(run),
        }
    }

    fn operation<'a>(
        &'a self,
        name: String,
        bytes: usize,
        texture: &'a Texture,
        operation: impl Operation + 'a,
    ) -> Workload<'a> {
        self.workload(name, bytes, move || {
            self.engine.run(texture, &operation).map(drop)
        })
    }

    fn copy_on_host(&self) -> Result<()> {
        const BAND_ROWS: usize = 64;
        let (output, band) = (
            Pixels::allocate(&self.noise.0.shape)?,
            BAND_ROWS * self.noise.0.shape.row_bytes(),
        );
        self.engine
            .shared
            .workers
            .for_each(self.side as usize / BAND_ROWS, usize::MAX, &|index| {
                // SAFETY: the output is as large as the source, and each band is copied by one thread.
                unsafe {
                    output.start().add(index * band).copy_from_nonoverlapping(
                        self.noise.as_bytes()[index * band..].as_ptr(),
                        band,
                    )
                }
            });
        std::hint::black_box(output.start());
        Ok(())
    }

    /// A wrong answer is an error, since its time would mean nothing.
    fn micro(&self, kernel: Micro) -> Result<()> {
        let (mut session, zeros) = (
            self.engine.home().open()?,
            Pixels::filled(self.noise.0.shape, |_| Ok(()))?,
        );
        let mut planes = session.upload(&[self.noise.0.view(), zeros.view()])?;
        session.micro(kernel, &planes[0], &planes[1])?;
        let words = |image: &Pixels| bytemuck::pod_collect_to_vec::<u8, u32>(image.as_bytes());
        let (source, output) = (
            words(&self.noise.0),
            words(&session.download(planes.split_off(1))?[0]),
        );
        let expected = match kernel {
            Micro::SumByShuffles | Micro::SumInSharedMemory => source
                .chunks((BLOCK_WORDS / ROUNDS) as usize)
                .map(|run| run.iter().fold(0u32, |sum, &word| sum.wrapping_add(word)))
                .collect(),
            Micro::CountAggregated | Micro::CountPlain => (0..COUNTERS)
                .map(|class| {
                    source
                        .iter()
                        .filter(|&word| word % COUNTERS == class)
                        .count() as u32
                })
                .collect(),
            Micro::Copy => source,
        };
        output.starts_with(&expected).then_some(()).ok_or_else(|| {
            Error::new(
                ErrorKind::Verification,
                format_args!("{kernel:?} gave a wrong answer"),
            )
        })
    }
}
