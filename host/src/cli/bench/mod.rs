//! `texwarp bench`.

mod baseline;
mod break_even;
mod output;
mod timing;

use std::path::PathBuf;
use std::time::Instant;

use baseline::Baseline;
pub use output::Results;
use timing::Measurement;

use super::options::EngineArgs;
use super::supervisor::{Program, Supervisor};
use super::terminal::{Stop, print, say};
use super::worker::{Device, WorkerArgs};
use super::workloads::Pixel;
use crate::jobs::args::values;

/// The name by which the filter chooses the comparison of the GPU with the CPU.
const BREAK_EVEN: &str = "break-even";

const SIDES: std::ops::RangeInclusive<i64> = 256..=16384;

/// A kernel that seems slower than its baseline is timed again in fresh processes, since whatever else the
/// machine does only ever adds time. It gets at least so many.
const LEAST_RETIMINGS: usize = 3;

/// A shared machine can be slow for many seconds, so that goes on for so many times a kernel's own time,
/// unless the kernel is further beyond its noise than a busy neighbour takes it.
const PATIENCE: f64 = 200.0;
const MOST_DRIFT: f64 = 1.0;

#[derive(clap::Args)]
pub struct BenchArgs {
    #[command(flatten)]
    plan: Plan,
    /// Hold each kernel against an earlier run's JSON, and exit with 1 if one is slower by more than the noise of both
    #[arg(long, value_name = "FILE")]
    baseline: Option<PathBuf>,
    /// Print JSON and not a table
    #[arg(long)]
    json: bool,
    /// Print CSV and not a table
    #[arg(long, conflicts_with = "json")]
    csv: bool,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    worker: WorkerArgs,
    /// A worker runs only the steps with these numbers.
    #[arg(long, hide = true, value_delimiter = ',')]
    worker_steps: Vec<u64>,
}

/// What is timed.
#[derive(Clone, Default, clap::Args)]
pub struct Plan {
    /// Run only the kernels whose names contain this
    #[arg(default_value = "", hide_default_value = true)]
    pub filter: String,
    /// The sides of the test images [default: the baseline's; else 2048, and 256 on the emulator]
    #[arg(long, value_name = "N,...", value_delimiter = ',', value_parser = clap::value_parser!(u32).range(SIDES))]
    pub side: Vec<u32>,
    /// Their pixel types: r, rg, rgb or rgba, and then 8, 16, 16f or 32f [default: the baseline's, or rgba8]
    #[arg(long, value_name = "TYPE,...", value_delimiter = ',')]
    pub pixel: Vec<Pixel>,
    /// How long each kernel is repeated for, after a warm-up
    #[arg(long, default_value_t = 0.3, value_parser = values::positive)]
    pub seconds: f64,
    /// Empty a GPU's L2 cache before each run [default: as in the baseline]
    #[arg(long)]
    pub cold: bool,
}

impl Plan {
    /// With no side or type left open, and none twice.
    fn for_device(&self, device: &Device) -> Self {
        fn distinct<T: PartialEq>(given: impl Iterator<Item = T>, default: T) -> Vec<T> {
            let mut all = Vec::new();
            given.for_each(|own| all.extend((!all.contains(&own)).then_some(own)));
            all.extend(all.is_empty().then_some(default));
            all
        }
        let sides = self.side.iter().map(|side| side.next_multiple_of(256));
        Self {
            side: distinct(sides, if device.is_emulated { 256 } else { 2048 }),
            pixel: distinct(self.pixel.iter().copied(), Pixel::RGBA8),
            ..self.clone()
        }
    }

    /// What it leaves open is as in the baseline.
    fn like(mut self, baseline: &Baseline) -> Self {
        let (mut sides, pixels) = baseline.images();
        sides.retain(|&side| SIDES.contains(&side.into()));
        self.side = if self.side.is_empty() {
            sides
        } else {
            self.side
        };
        self.pixel = if self.pixel.is_empty() {
            pixels
        } else {
            self.pixel
        };
        self.cold |= baseline.cold;
        self
    }

    /// The command and its arguments, but for its time.
    fn repeating_words(&self) -> Vec<String> {
        let mut words = vec!["bench".into(), self.filter.clone()];
        words.extend(
            self.side
                .iter()
                .flat_map(|side| ["--side".into(), side.to_string()]),
        );
        words.extend(
            self.pixel
                .iter()
                .flat_map(|pixel| ["--pixel".into(), pixel.to_string()]),
        );
        words.extend(self.cold.then(|| "--cold".into()));
        words
    }

    /// Times the `steps`, or else all. `take` is given each one's number and its measurement.
    fn measure(
        &self,
        supervisor: &mut Supervisor,
        steps: &[u64],
        mut take: impl FnMut(&Device, u64, Measurement),
    ) -> Result<(), Stop> {
        let mut words = self.repeating_words();
        words.push(format!("--seconds={}", self.seconds));
        words.extend(steps.iter().map(|step| format!("--worker-steps={step}")));
        supervisor.run(
            0,
            true,
            || words.clone(),
            |device, step, own| take(device, step.number, own),
        )
    }

    /// With the number of each row's step. `shows_table` prints each row as it comes.
    pub fn gather(
        &self,
        supervisor: &mut Supervisor,
        shows_table: bool,
    ) -> Result<(Results, Vec<u64>), Stop> {
        let (mut results, mut steps) = (Results::default(), Vec::new());
        self.measure(
            supervisor,
            &[],
            |device, step, measurement| match measurement {
                Measurement::BreakEven(found) => results.break_even = Some(found),
                Measurement::Kernel(row) => {
                    results.rows.push(row);
                    if shows_table {
                        print(format_args!(
                            "{}",
                            results.lines(steps.len(), device, self.cold).join("\n")
                        ));
                    }
                    steps.push(step);
                }
            },
        )?;
        Ok((results, steps))
    }

    /// Keeps the best run of each kernel that seems slower than the baseline.
    fn retime(
        &self,
        supervisor: &mut Supervisor,
        baseline: &Baseline,
        results: &mut Results,
        steps: &[u64],
    ) -> Result<(), Stop> {
        let (start, earlier_faults) = (Instant::now(), supervisor.faults.len());
        for round in 0.. {
            let is_patient = start.elapsed().as_secs_f64() < PATIENCE * self.seconds;
            let is_suspect = |index: &usize| {
                baseline.change(&results.rows[*index]).is_some_and(|own| {
                    own.is_slower()
                        && (round < LEAST_RETIMINGS
                            || (is_patient && own.change < own.noise + MOST_DRIFT))
                })
            };
            let suspects = Vec::from_iter(
                (0..steps.len())
                    .filter(is_suspect)
                    .map(|index| steps[index]),
            );
            if suspects.is_empty() || supervisor.faults.len() > earlier_faults {
                break;
            }
            if round == LEAST_RETIMINGS {
                say(format_args!(
                    "note: {} of the kernels seem slower, and are timed again for up to {:.0} seconds",
                    suspects.len(),
                    PATIENCE * self.seconds
                ));
            }
            self.measure(supervisor, &suspects, |_, step, measurement| {
                if let (Measurement::Kernel(new), Some(index)) =
                    (measurement, steps.iter().position(|&own| own == step))
                    && new.times.map(|own| own.best) < results.rows[index].times.map(|own| own.best)
                {
                    results.rows[index] = new;
                }
            })?;
        }
        Ok(())
    }
}

pub fn run(args: &BenchArgs, program: &Program) -> Result<(), Stop> {
    if let Some(first) = args.worker.worker_from {
        return timing::work(args, first);
    }
    let baseline = args.baseline.as_deref().map(Baseline::open).transpose()?;
    let plan = baseline.iter().fold(args.plan.clone(), Plan::like);
    let engine = args
        .engine
        .or_backend(baseline.as_ref().and_then(|own| own.backend.as_deref()));
    let (mut supervisor, shows_table) =
        (Supervisor::new(program, &engine), !args.json && !args.csv);
    let (mut results, steps) = plan.gather(&mut supervisor, shows_table)?;
    if let Some(baseline) = &baseline {
        plan.retime(&mut supervisor, baseline, &mut results, &steps)?;
    }

    let (device, baseline) = (supervisor.device.as_ref(), baseline.as_ref());
    if args.json {
        print(format_args!(
            "{:#}",
            results.to_json(&plan, device, &supervisor.faults, baseline)
        ));
    } else if args.csv {
        print(format_args!(
            "{}",
            results.to_csv(device, baseline).map_err(Stop::failed)?
        ));
    } else if let Some(device) = device {
        let changes = baseline.map(|baseline| results.changes(baseline).join("\n"));
        (results.break_even_text(device).into_iter().chain(changes))
            .for_each(|text| print(format_args!("\n{text}")));
    }
    let Some(device) = device else {
        return Err(Stop::failed(supervisor.abandoned.unwrap_or_default()));
    };
    (supervisor.account().iter()).for_each(|line| say(format_args!("{line}")));
    let verdict = baseline.map(|baseline| verdict(baseline, &results, &plan, device));
    match supervisor.faults.len() {
        0 => verdict.unwrap_or(Ok(())),
        faults => Err(Stop::failed(format_args!(
            "{faults} of the benchmarks faulted"
        ))),
    }
}

/// It says whatever makes the two runs unlike.
fn verdict(
    baseline: &Baseline,
    results: &Results,
    plan: &Plan,
    device: &Device,
) -> Result<(), Stop> {
    if let Some(other) = baseline
        .device
        .as_ref()
        .filter(|&other| *other != device.name)
    {
        say(format_args!(
            "note: the baseline is of another device: {other}, and not {}",
            device.name
        ));
    }
    if plan.cold != baseline.cold {
        say(format_args!("note: the baseline's cache was left warm"));
    }
    let missing = baseline.count_missing(&results.rows, &plan.filter);
    if missing > 0 {
        say(format_args!(
            "note: {missing} of the baseline's kernels did not run"
        ));
    }
    let changes = Vec::from_iter(
        results
            .rows
            .iter()
            .filter_map(|row| Some((row, baseline.change(row)?))),
    );
    let slower = changes.iter().filter(|(_, change)| change.is_slower());
    match &Vec::from_iter(
        slower.map(|(row, _)| format!("{} at {} {}", row.name, row.side, row.pixel)),
    )[..]
    {
        _ if device.is_emulated => {
            say(format_args!(
                "note: the emulator has no times, so nothing was held against the baseline"
            ));
            Ok(())
        }
        _ if !changes
            .iter()
            .any(|(row, _)| row.name.contains(&plan.filter)) =>
        {
            Err(Stop(
                "the baseline has a time for none of these kernels, at these sides and pixel types"
                    .into(),
                2,
            ))
        }
        [] => Ok(()),
        slower => Err(Stop::failed(format_args!(
            "slower than the baseline: {}",
            slower.join(", ")
        ))),
    }
}
