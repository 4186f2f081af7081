//! Measures where a GPU begins to beat the CPU, from an image on the host to a result there.

use std::fmt;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use serde_json::json;

use super::timing::Times;
use crate::cli::workloads::Pixel;
use crate::{
    Blur, Engine, EngineBuilder, Filter, GpuCosts, Image, Operation, Resize, Result, Sampler,
    Texture, Transform, Warp,
};

const SMALLEST_SIDE: u32 = 64;
const RGB8: Pixel = Pixel {
    channels: 3,
    ..Pixel::RGBA8
};

#[derive(Serialize, Deserialize)]
pub struct BreakEven {
    /// As [`GpuCosts`] prints them.
    costs: String,
    /// Of the largest image.
    side: u32,
    rows: Vec<Verdict>,
}

#[derive(Serialize, Deserialize)]
struct Verdict {
    name: String,
    /// A running GPU was faster at this side, and at all larger ones.
    wins_from: Option<u32>,
    /// This many of the largest images repay its start.
    repaid_by: Option<u64>,
}

struct Contest<'a> {
    gpu: &'a Engine,
    cpu: Engine,
    /// Square, from the smallest up.
    images: Vec<Image>,
    seconds: f64,
}

fn best_seconds(seconds: f64, run: impl Fn() -> Result<Duration>) -> Result<f64> {
    Times::of(seconds, run).map(|times| times.best / 1e3)
}

fn elapsed<T>(run: impl FnOnce() -> Result<T>) -> Result<Duration> {
    let start = Instant::now();
    run().map(|_| start.elapsed())
}

impl BreakEven {
    /// `gpu` took `opening` to build, and has run nothing. Each timing lasts about `seconds`.
    pub fn measure(
        gpu: &Engine,
        opening: Duration,
        cpu: EngineBuilder,
        side: u32,
        seconds: f64,
    ) -> Result<Self> {
        let smaller = (0..).map(|doublings| SMALLEST_SIDE << doublings);
        let sides = smaller.take_while(|&smaller| smaller < side).chain([side]);
        let contest = Contest {
            gpu,
            cpu: cpu.build()?,
            images: sides.map(|side| RGB8.noise(side)).collect::<Result<_>>()?,
            seconds,
        };
        let (largest, turn) = (
            &contest.images[contest.images.len() - 1],
            Transform::rotation(17.0)?,
        );
        let one_texel = Warp::new(turn)
            .size(1, 1)
            .sampler(Sampler::new().filter(Filter::Nearest));
        let startup =
            (opening + elapsed(|| gpu.run(&contest.images[0], &one_texel))?).as_secs_f64();
        let rows = vec![
            contest.row("resize to a quarter", startup, &Resize::scale(0.25))?,
            contest.row("rotate", startup, &Warp::new(turn))?,
            contest.row("blur", startup, &Blur::new(7.5))?,
        ];

        let batch = contest.time(gpu, &contest.images[0], &one_texel)?;
        let upload = contest.time(gpu, largest, &one_texel)? - batch;
        let on_one_core = contest.time(&cpu.threads(1).build()?, largest, &Warp::new(turn))?;
        // Timing kernels makes every later launch wait, so it comes last.
        let texture = Texture::new(gpu, largest)?;
        let in_kernels = best_seconds(seconds, || {
            gpu.home().take_kernel_time();
            gpu.run_to_texture(&texture, &Warp::new(turn))?;
            Ok(gpu.home().take_kernel_time().unwrap_or_default())
        })?;
        let costs = GpuCosts {
            startup,
            batch,
            bus: largest.as_bytes().len() as f64 / upload.max(1e-6),
            speedup: on_one_core / in_kernels.max(1e-6),
        };
        Ok(Self {
            costs: costs.to_string(),
            side,
            rows,
        })
    }

    pub fn to_json(&self) -> serde_json::Value {
        let row = |row: &Verdict| json!({"name": row.name, "wins_from_side": row.wins_from, "images_to_repay_startup": row.repaid_by});
        json!({"costs": self.costs, "operations": self.rows.iter().map(row).collect::<Vec<_>>()})
    }
}

impl Contest<'_> {
    fn time(&self, engine: &Engine, image: &Image, operation: &impl Operation) -> Result<f64> {
        best_seconds(self.seconds, || elapsed(|| engine.run(image, operation)))
    }

    fn row(&self, name: &'static str, startup: f64, operation: &impl Operation) -> Result<Verdict> {
        let mut row = Verdict {
            name: name.into(),
            wins_from: None,
            repaid_by: None,
        };
        for image in self.images.iter().rev() {
            let saving =
                self.time(&self.cpu, image, operation)? - self.time(self.gpu, image, operation)?;
            if saving <= 0.0 {
                break;
            }
            row.wins_from = Some(image.width());
            row.repaid_by
                .get_or_insert((startup / saving).ceil() as u64);
        }
        Ok(row)
    }
}

impl fmt::Display for BreakEven {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let largest = self.side;
        writeln!(
            formatter,
            "Break-even with the CPU, on RGB8 images, copies included:"
        )?;
        for row in &self.rows {
            match row.wins_from.zip(row.repaid_by) {
                Some((side, images)) => writeln!(
                    formatter,
                    "{:<22}the GPU wins from {side}x{side}; {images} of {largest}x{largest} repay its start",
                    row.name
                ),
                None => writeln!(
                    formatter,
                    "{:<22}the CPU wins at {largest}x{largest}",
                    row.name
                ),
            }?;
        }
        write!(
            formatter,
            "For auto to use these costs, set {}={}",
            GpuCosts::VARIABLE,
            self.costs
        )
    }
}
