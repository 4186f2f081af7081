//! The seeded random jobs of `texwarp verify`, which a worker runs.

mod gradients;
mod pillow_and_labels;

use std::fmt::Debug;
use std::time::Instant;

use fastrand::Rng;
use texwarp_core::Shape;

use serde::{Deserialize, Serialize};

use super::VerifyArgs;
use crate::cli::terminal::Stop;
use crate::cli::worker::{Step, Worker};
use crate::{
    Alpha, Backend, BlockFormat, Blur, Color, ComponentType, CompressedData, Engine, ErrorKind,
    Filter, Image, MipFilter, Mips, Operation, Remap, Render, Resize, ResizeFilter, Result, Sample,
    Sampler, Sat, Scene, Shading, Simd, Texture, TextureData, TextureKind, Transform, Warp, Wrap,
};

/// A job's step is its number in its round, plus so many for each round before. No round has as many.
pub const JOBS_OF_A_ROUND: u64 = 100;

const SCENE: &str = "light = [{ direction = [1, -2, -1], shadow_size = 48 }]
material.glass = { color = [0.2, 0.5, 0.9, 0.6], specular = 0.5 }
object = [{ shape = 'plane', scale = 30, casts_shadow = false }, { shape = 'cylinder', scale = 0.5, material = 'glass' }]";

/// Of a job that has not faulted.
#[derive(Serialize, Deserialize)]
pub struct Outcome {
    pub failure: Option<String>,
    pub pixels: u64,
    pub unjudged: u64,
}

struct Suite {
    worker: Worker,
    /// The one under test, and the portable CPU code, whose bytes it must have.
    engines: [Engine; 2],
    /// The number of the next job's step, and those of the jobs to run.
    next: u64,
    wanted: std::ops::Range<u64>,
}

/// The round of the `first` step is always finished.
pub fn work(args: &VerifyArgs, first: u64) -> Result<(), Stop> {
    let start = Instant::now();
    let worker = Worker::start(
        &args.engine,
        args.engine.builder().verify(true),
        args.worker.worker_waits,
    );
    let portable = Engine::builder().backend(Backend::Cpu).simd(Simd::Portable);
    let only = args
        .job
        .map(|job| u64::from(args.seed) * JOBS_OF_A_ROUND + job);
    let mut suite = Suite {
        engines: [worker.engine.clone(), portable.build()?],
        worker,
        next: 0,
        wanted: only.map_or(first..u64::MAX, |only| first.max(only)..only + 1),
    };
    for round in first / JOBS_OF_A_ROUND.. {
        suite.next = round * JOBS_OF_A_ROUND;
        suite.run_round(&mut Rng::with_seed(round))?;
        if only.is_some() || start.elapsed().as_secs_f64() >= args.seconds {
            break;
        }
    }
    match only.filter(|&only| only >= suite.next) {
        Some(_) => Worker::refuse(format!(
            "round {} has only {} jobs",
            args.seed,
            suite.next % JOBS_OF_A_ROUND
        )),
        None => Ok(()),
    }
}

fn any<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

fn any_image(rng: &mut Rng, size: [u32; 2]) -> Result<Image> {
    let component = if rng.bool() {
        ComponentType::U8
    } else {
        any(rng, ComponentType::ALL)
    };
    let shape = Shape {
        color: any(rng, Color::ALL),
        alpha: any(rng, Alpha::ALL),
        ..Shape::new(size, rng.usize(1..=4), component)?
    };
    texwarp_core::Pixels::from_rows(shape, |_, row| {
        row.chunks_exact_mut(component.bytes()).for_each(|bytes| {
            component.write(
                (rng.f64() * 1.4 - 0.2).clamp(0.0, 1.0) * component.white(),
                bytes,
            )
        });
    })
    .map(Image)
}

fn any_sampler(rng: &mut Rng, filter: Filter) -> Sampler {
    let sampler = Sampler::new()
        .filter(filter)
        .wrap_axes(any(rng, Wrap::ALL), any(rng, Wrap::ALL));
    sampler
        .border([(); 4].map(|()| rng.f32()))
        .max_anisotropy(any(rng, &[4, 16, 64]))
}

impl Suite {
    fn run_round(&mut self, rng: &mut Rng) -> Result<()> {
        let size = [rng.u32(1..300), rng.u32(1..200)];
        let image = any_image(rng, size)?;
        let signed = |rng: &mut Rng, limit: f64| limit * (2.0 * rng.f64() - 1.0);
        for &filter in Filter::ALL {
            let scale = (rng.f64() * 6.0 - 2.0).exp2();
            let mut matrix = [scale, scale, 60.0, scale, scale, 60.0, 0.02, 0.02, 0.0]
                .map(|limit| signed(rng, limit));
            matrix[8] = 1.0;
            let warp = Warp::new(Transform::from_rows(&matrix)?.inverse())
                .size(rng.u32(1..70), rng.u32(1..50));
            self.check(
                &format!("warp {filter}"),
                &image,
                &warp.sampler(any_sampler(rng, filter)),
            );
        }
        let resize =
            Resize::new(rng.u32(1..300), rng.u32(1..100)).filter(any(rng, ResizeFilter::ALL));
        self.check("resize", &image, &resize.wrap(any(rng, Wrap::ALL)));
        self.check(
            "mips",
            &image,
            &Mips::new()
                .filter(any(rng, MipFilter::ALL))
                .wrap(any(rng, Wrap::ALL)),
        );
        self.check("sat", &image, &Sat::new());
        self.check(
            "blur",
            &image,
            &Blur::new(30.0 * rng.f32()).wrap(any(rng, Wrap::ALL)),
        );
        let (step, filter) = (6.0 * rng.f32(), any(rng, Filter::ALL));
        let map = Image::from_vec(
            40,
            30,
            2,
            (0..1200)
                .flat_map(|i| [(i % 40) as f32 * step % 97.3, (i as f32 / 90.0).powi(2)])
                .collect(),
        )?;
        self.check(
            "remap",
            &image,
            &Remap::new(&map)?.sampler(any_sampler(rng, filter)),
        );

        let kinds = [
            (TextureKind::D2, 1, 2, 4),
            (TextureKind::Array, 3, 3, 4),
            (TextureKind::D3, 5, 3, 6),
            (TextureKind::Cube, 6, 3, 6),
        ];
        for (kind, slices, coordinates, derivatives) in kinds {
            let side = rng.u32(1..60);
            let data =
                TextureData::new(kind, slices, vec![any_image(rng, [side, side * slices])?])?;
            let limits = (0..300).flat_map(|row| {
                (0..coordinates + derivatives).map(move |column| {
                    if column < coordinates {
                        1.5
                    } else {
                        0.5f64.powi(row % 8)
                    }
                })
            });
            let points: Vec<_> = limits.map(|limit| signed(rng, limit) as f32).collect();
            let filter = any(
                rng,
                &[
                    Filter::Aniso,
                    Filter::Aniso,
                    Filter::Ewa,
                    Filter::Trilinear,
                    Filter::Bicubic,
                ],
            );
            let sample =
                Sample::new(&points, coordinates + derivatives).sampler(any_sampler(rng, filter));
            self.judge(&format!("sample {kind}"), (&data, &sample), |engine| {
                Texture::from_data(engine, &data)?.sample(&sample)
            });
            let whole = Texture::from_data(&self.engines[1], &data)?.to_data()?;
            if let Ok(blocks) =
                CompressedData::encode(&self.engines[1], &whole, any(rng, BlockFormat::EVERY))
            {
                self.judge("sample blocks", (&blocks, &sample), |engine| {
                    Texture::from_compressed(engine, &blocks)?.sample(&sample)
                });
            }
        }
        let camera = [0.5, 2.0, 0.5].map(|middle| middle + signed(rng, 1.9));
        let render = Render::new()
            .size(rng.u32(1..70), rng.u32(1..50))
            .shading(any(rng, Shading::ALL))
            .camera(camera, [0.0; 3]);
        self.judge("render", &render, |engine| {
            Scene::reader().parse(engine, SCENE, "")?.render(&render)
        });
        self.run_gradients(rng)?;
        self.run_pillow_and_labels(rng)
    }

    fn check<O: Operation<Output: PartialEq> + Debug>(
        &mut self,
        name: &str,
        image: &Image,
        operation: &O,
    ) {
        self.judge(name, (image, operation), |engine| {
            engine.run(image, operation)
        });
    }

    fn judge<T: PartialEq>(
        &mut self,
        name: &str,
        job: impl Debug,
        run: impl Fn(&Engine) -> Result<T>,
    ) {
        let ([tested, portable], number) = (&self.engines, self.next);
        self.next += 1;
        if !self.wanted.contains(&number) {
            return;
        }
        let [round, index] =
            [number / JOBS_OF_A_ROUND, number % JOBS_OF_A_ROUND].map(|own| own.to_string());
        let step = Step {
            number,
            name: name.into(),
            repeat: ["verify", "--seed", &round, "--job", &index]
                .map(String::from)
                .into(),
        };
        self.worker.step(step, || {
            let before = tested.verify_tally();
            let is_same =
                |result| Ok(tested.backend() == Backend::Golden || result == run(portable)?);
            let failure = match run(tested).and_then(is_same) {
                Ok(true) => None,
                Ok(false) => Some("its bytes differ from those of the portable CPU code".into()),
                Err(error) if error.kind() == ErrorKind::Backend => return Err(error),
                Err(error) => Some(error.to_string()),
            };
            let after = tested.verify_tally();
            Ok(Outcome {
                failure: failure.map(|failure: String| format!("{failure}\n{job:?}")),
                pixels: after.pixels - before.pixels,
                unjudged: after.unjudged - before.unjudged,
            })
        });
    }
}
