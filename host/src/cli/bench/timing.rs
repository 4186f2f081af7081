//! Times the kernels, in a worker.

use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::break_even::BreakEven;
use super::{BREAK_EVEN, BenchArgs, Plan};
use crate::cli::terminal::Stop;
use crate::cli::worker::{Step, Worker};
use crate::cli::workloads::{Errors, Scene, Workload};
use crate::{Backend, Result};

/// Of a kernel's time, this share more is spent before any run counts, for clocks and caches to settle.
const WARM_UP: f64 = 0.2;

/// Quartiles need a few runs, however long each takes.
const LEAST_RUNS: usize = 5;

#[derive(Serialize, Deserialize)]
pub enum Measurement {
    Kernel(Row),
    BreakEven(BreakEven),
}

/// One kernel, on one size and type of pixels.
#[derive(Clone, Serialize, Deserialize)]
pub struct Row {
    pub name: String,
    pub side: u32,
    pub pixel: String,
    pub bytes: usize,
    pub working_set_bytes: usize,
    /// The emulator has none.
    pub times: Option<Times>,
    pub errors: Option<Errors>,
    /// Its errors come from the emulator's guess at what a texture unit does.
    pub is_not_the_hardwares: bool,
}

/// In milliseconds.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Times {
    pub best: f64,
    pub median: f64,
    /// From the first quartile to the third, as a share of the median.
    pub spread: f64,
    pub runs: usize,
}

impl Times {
    /// Of what `run` gives, for about `seconds` after a warm-up.
    pub fn of(seconds: f64, run: impl Fn() -> Result<Duration>) -> Result<Self> {
        let repeated = |seconds: f64, least: usize| {
            let (start, mut times) = (Instant::now(), Vec::new());
            while times.len() < least || start.elapsed().as_secs_f64() < seconds {
                times.push(run()?.as_secs_f64() * 1e3);
            }
            Result::Ok(times)
        };
        repeated(WARM_UP * seconds, 0)?;
        repeated(seconds, if seconds > 0.0 { LEAST_RUNS } else { 1 }).map(Self::of_runs)
    }

    fn of_runs(mut times: Vec<f64>) -> Self {
        times.sort_by(f64::total_cmp);
        let quantile = |share: f64| {
            let place = share * (times.len() - 1) as f64;
            let [before, after] = [place.floor(), place.ceil()].map(|index| times[index as usize]);
            before + (after - before) * place.fract()
        };
        let median = quantile(0.5);
        Self {
            best: times[0],
            median,
            spread: (quantile(0.75) - quantile(0.25)) / median.max(f64::MIN_POSITIVE),
            runs: times.len(),
        }
    }
}

/// Step 0 is the break-even, which has to come first since it times a GPU's first job. The kernels follow.
pub fn work(args: &BenchArgs, first: u64) -> Result<(), Stop> {
    let start = Instant::now();
    let mut worker = Worker::start(&args.engine, args.engine.builder(), false);
    let (opening, engine, is_emulated) = (
        start.elapsed(),
        worker.engine.clone(),
        worker.device.is_emulated,
    );
    let (plan, is_gpu) = (
        args.plan.for_device(&worker.device),
        engine.backend() == Backend::Cuda,
    );
    if plan.cold && !is_gpu {
        return Worker::refuse(format!(
            "--cold empties a GPU's cache, and the back end is {}",
            engine.backend()
        ));
    }
    let is_wanted = |number| {
        number >= first && (args.worker_steps.is_empty() || args.worker_steps.contains(&number))
    };
    let step = |number, name: &str, alone: Plan| Step {
        number,
        name: name.into(),
        repeat: Plan {
            filter: name.into(),
            ..alone
        }
        .repeating_words(),
    };
    let weighs = is_gpu && BREAK_EVEN.contains(&plan.filter);
    if weighs && is_wanted(0) {
        let side = plan.side.iter().copied().max().unwrap_or_default();
        let (cpu, seconds) = (
            args.engine.builder().backend(Backend::Cpu),
            plan.seconds * f64::from(!is_emulated),
        );
        worker.step(
            step(
                0,
                BREAK_EVEN,
                Plan {
                    side: vec![side],
                    ..plan.clone()
                },
            ),
            || BreakEven::measure(&engine, opening, cpu, side, seconds).map(Measurement::BreakEven),
        );
    }

    let (mut numbers, mut has_any) = (1.., weighs);
    for (&side, &pixel) in plan
        .side
        .iter()
        .flat_map(|side| plan.pixel.iter().map(move |pixel| (side, pixel)))
    {
        let scene = Scene::of(&engine, side, pixel)?;
        let mut workloads = scene.workloads();
        let is_chosen = |workload: &Workload| workload.name.contains(&plan.filter);
        if !(weighs || workloads.iter().any(is_chosen)) {
            continue;
        }
        has_any = true;
        workloads.retain(|workload| workload.name == "copy" || is_chosen(workload));
        let alone = Plan {
            side: vec![side],
            pixel: vec![pixel],
            ..plan.clone()
        };
        // Each goes once it has run, with whatever it alone holds on the device.
        for (workload, number) in workloads
            .into_iter()
            .zip(&mut numbers)
            .filter(|own| is_wanted(own.1))
        {
            worker.step(step(number, &workload.name, alone.clone()), || {
                let run = || {
                    if plan.cold {
                        workload.time_cold()
                    } else {
                        workload.time()
                    }
                };
                // The first run compiles the kernel, and builds what it reads.
                run()?;
                Ok(Measurement::Kernel(Row {
                    name: workload.name.clone(),
                    side,
                    pixel: pixel.to_string(),
                    bytes: workload.bytes,
                    working_set_bytes: workload.working_set_bytes,
                    times: (!is_emulated)
                        .then(|| Times::of(plan.seconds, run))
                        .transpose()?,
                    errors: workload.errors()?,
                    is_not_the_hardwares: is_emulated && workload.is_undefined_fetch,
                }))
            });
        }
    }
    match has_any {
        true => Ok(()),
        false => Worker::refuse(format!("no kernel's name contains {:?}", plan.filter)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_few_slow_runs_move_neither_the_median_nor_the_spread() {
        let times = Times::of_runs(vec![900.0, 11.0, 8.0, 10.0, 9.0]);
        assert_eq!(
            (times.best, times.median, times.spread, times.runs),
            (8.0, 10.0, 0.2, 5)
        );
    }
}
