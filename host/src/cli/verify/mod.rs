//! `texwarp verify`: seeded random jobs of every operation, judged by the golden model.

mod suite;

use std::collections::BTreeMap;
use std::fmt;
use std::time::Instant;

use serde::Serialize;
use suite::{JOBS_OF_A_ROUND, Outcome};

use super::options::EngineArgs;
use super::supervisor::{Program, Supervisor};
use super::terminal::{Stop, print};
use super::worker::{WorkerArgs, system};
use crate::jobs::args::values;

const FAILURES_SHOWN: usize = 5;

#[derive(clap::Args)]
pub struct VerifyArgs {
    /// Start no more rounds after this long
    #[arg(long, default_value_t = 50.0, value_parser = values::positive)]
    seconds: f64,
    /// The number of the first round, which decides its jobs
    #[arg(long, default_value_t = 0)]
    seed: u32,
    /// Run only the job with this number, of that round
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(..JOBS_OF_A_ROUND))]
    job: Option<u64>,
    #[command(flatten)]
    engine: EngineArgs,
    #[command(flatten)]
    worker: WorkerArgs,
}

#[derive(Serialize)]
pub struct Findings {
    /// The first and the last.
    rounds: [u64; 2],
    operations: BTreeMap<String, Counts>,
    /// The first few that are no faults.
    failures: Vec<Failure>,
}

/// A row of the report.
#[derive(Default, Serialize)]
struct Counts {
    jobs: usize,
    failed: usize,
    pixels: u64,
    unjudged: u64,
}

#[derive(Serialize)]
struct Failure {
    job: String,
    error: String,
    repeat: String,
}

pub fn run(args: &VerifyArgs, program: &Program) -> Result<(), Stop> {
    if let Some(first) = args.worker.worker_from {
        return suite::work(args, first);
    }
    let mut supervisor = Supervisor::new(program, &args.engine);
    let findings = Findings::gather(&mut supervisor, args.seconds, args.seed, args.job)?;
    let Some(device) = &supervisor.device else {
        return Err(Stop::failed(supervisor.abandoned.unwrap_or_default()));
    };
    let (version, system) = (env!("CARGO_PKG_VERSION"), system());
    print(format_args!(
        "texwarp {version} on {system}, {} ({})\n{findings}",
        device.backend, device.name
    ));
    if !supervisor.faults.is_empty() {
        print(format_args!("\n{}", supervisor.account().join("\n")));
    }
    match (findings.failed(), &supervisor.abandoned) {
        (0, None) => Ok(()),
        (0, Some(cause)) => Err(Stop::failed(cause)),
        (failed, _) => Err(Stop::failed(format_args!(
            "{failed} jobs failed: please paste this report into a bug"
        ))),
    }
}

impl Findings {
    pub fn gather(
        supervisor: &mut Supervisor,
        seconds: f64,
        seed: u32,
        job: Option<u64>,
    ) -> Result<Self, Stop> {
        let (start, earlier_faults) = (Instant::now(), supervisor.faults.len());
        let words = || {
            let left = (seconds - start.elapsed().as_secs_f64()).max(1e-9);
            let job = job.map(|job| format!("--job={job}"));
            let words = [
                "verify".into(),
                format!("--seconds={left}"),
                format!("--seed={seed}"),
            ];
            words.into_iter().chain(job).collect()
        };
        let (mut operations, mut failures) = (BTreeMap::<_, Counts>::new(), Vec::new());
        let first = u64::from(seed) * JOBS_OF_A_ROUND;
        let mut last = first;
        supervisor.run(first, job.is_some(), words, |_, step, outcome: Outcome| {
            let counts = operations.entry(step.name.clone()).or_default();
            counts.jobs += 1;
            counts.failed += usize::from(outcome.failure.is_some());
            counts.pixels += outcome.pixels;
            counts.unjudged += outcome.unjudged;
            failures.extend(
                outcome
                    .failure
                    .filter(|_| failures.len() < FAILURES_SHOWN)
                    .map(|error| (step.clone(), error)),
            );
            last = step.number;
        })?;
        for (fault, number) in supervisor.faults[earlier_faults..]
            .iter()
            .filter_map(|own| Some((own, own.number?)))
        {
            let counts = operations.entry(fault.step.clone()).or_default();
            (counts.jobs, counts.failed, last) =
                (counts.jobs + 1, counts.failed + 1, last.max(number));
        }
        let failures = failures.into_iter().map(|(step, error)| Failure {
            job: format!("round {}, {}", step.number / JOBS_OF_A_ROUND, step.name),
            repeat: supervisor.command(&step.repeat),
            error,
        });
        Ok(Self {
            rounds: [first, last].map(|number| number / JOBS_OF_A_ROUND),
            operations,
            failures: failures.collect(),
        })
    }

    pub fn jobs(&self) -> usize {
        self.operations.values().map(|counts| counts.jobs).sum()
    }

    pub fn failed(&self) -> usize {
        self.operations.values().map(|counts| counts.failed).sum()
    }
}

/// As Markdown.
impl fmt::Display for Findings {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let [first, last] = self.rounds;
        write!(
            formatter,
            "rounds {first} to {last}\n\n| operation | jobs | failed | pixels unjudged |\n| --- | --- | --- | --- |"
        )?;
        for (
            name,
            Counts {
                jobs,
                failed,
                pixels,
                unjudged,
            },
        ) in &self.operations
        {
            write!(
                formatter,
                "\n| {name} | {jobs} | {failed} | {unjudged} of {pixels} |"
            )?;
        }
        for Failure { job, error, repeat } in &self.failures {
            write!(
                formatter,
                "\n\n```text\n{job}: {error}\nrepeat it with: {repeat}\n```"
            )?;
        }
        Ok(())
    }
}
