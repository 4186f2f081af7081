//! Runs a command's jobs, with its report, its progress and its signals.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use texwarp_core::lock;
use texwarp_core::requests::Processor;

use super::options::RunArgs;
use super::progress::Progress;
use super::report::Report;
use super::terminal::{Stop, say};
use crate::jobs::{Job, Runner, safety};
use crate::{Engine, VerifyTally};

const INTERRUPTED: u8 = 130;
const METER_PERIOD: Duration = Duration::from_millis(100);

pub fn jobs(jobs: Vec<Job>, list: Option<&Path>, args: &RunArgs) -> Result<(), Stop> {
    safety::check(&jobs, list.as_slice(), args.report.as_deref().as_slice())?;
    let [index, shards] = args.shard.unwrap_or([0, 1]);
    let jobs: Vec<_> = jobs.into_iter().skip(index).step_by(shards).collect();
    let (count, only_output) = (
        jobs.len(),
        jobs.first().map(|job| job.output().display().to_string()),
    );

    let engine = args
        .engine
        .builder()
        .verify_share(args.verify.unwrap_or(0.0))
        .build()?;
    let stop = stop_on_signal();
    let runner = Runner::new(&engine)
        .skip_existing(args.skip_existing)
        .stop_flag(stop.clone());
    let runner = args.memory.into_iter().fold(runner, Runner::memory);
    if args.memory.is_some() {
        return_freed_memory();
    }

    let resumed = if args.skip_existing { &jobs[..] } else { &[] };
    let report = args
        .report
        .as_deref()
        .map(|path| Report::create(path, resumed));
    let mut report = report.transpose()?;
    let (mut progress, mut reported) = (Progress::new(count, args.quiet), Ok(()));
    let relay = |progress: &mut Progress| {
        engine
            .take_notices()
            .iter()
            .for_each(|notice| progress.note("", notice.to_string()))
    };
    (args.engine.unused().iter()).for_each(|notice| progress.note("", notice.to_string()));
    relay(&mut progress);
    let (progress, (running, ended)) = (Mutex::new(progress), mpsc::channel::<()>());
    let ran = thread::scope(|scope| {
        let (progress, meter) = (&progress, &engine.shared.encoding);
        if jobs.iter().any(Job::compresses) {
            // If the system refuses the thread, the jobs run with less to show.
            let _ = thread::Builder::new().spawn_scoped(scope, move || {
                while ended.recv_timeout(METER_PERIOD) == Err(RecvTimeoutError::Timeout) {
                    lock(progress).encoding(meter.reading());
                }
            });
        }
        let _running = running;
        runner.run_checked(jobs, |outcome| {
            let progress = &mut *lock(progress);
            relay(progress);
            progress.record(&outcome);
            if let Some(Err(cause)) = report.as_mut().map(|report| report.record(&outcome)) {
                reported = Err(cause);
                stop.store(true, Ordering::Relaxed);
            }
        })
    });
    let progress = progress
        .into_inner()
        .unwrap_or_else(PoisonError::into_inner);
    progress.finish();
    ran?;
    reported?;

    let Progress {
        done,
        skipped,
        failed,
        ..
    } = progress;
    if done + skipped + failed < count {
        return Err(Stop(
            format!(
                "interrupted after {} of {count} jobs: resume with --skip-existing",
                done + skipped + failed
            ),
            INTERRUPTED,
        ));
    }
    if failed > 0 {
        return Err(Stop::failed(format_args!(
            "{failed} of {count} jobs failed"
        )));
    }
    if !args.quiet {
        let written = only_output
            .filter(|_| (count, done) == (1, 1))
            .unwrap_or_else(|| format!("{done} files"));
        let skipped = if skipped > 0 {
            format!(", skipped {skipped}")
        } else {
            String::new()
        };
        let VerifyTally {
            pixels, unjudged, ..
        } = engine.verify_tally();
        let tally = format!("against the golden model ({unjudged} of {pixels} pixels unjudged)");
        let verified = match args.verify {
            Some(1.0) => format!(", verified {tally}"),
            Some(share) if share > 0.0 => format!(", a share verified {tally}"),
            _ => String::new(),
        };
        let places = places(&engine);
        say(format_args!(
            "wrote {written} on {places}{verified}{skipped}"
        ));
    }
    Ok(())
}

/// Each back end that did some of the work, with its devices.
fn places(engine: &Engine) -> String {
    let used: Vec<_> = engine
        .shared
        .devices
        .used()
        .map(|device| &*device.processor)
        .collect();
    let place = |same: &[&dyn Processor]| {
        let names: Vec<_> = same.iter().map(|processor| processor.name()).collect();
        format!("{} ({})", same[0].backend(), names.join(", "))
    };
    let places: Vec<_> = used
        .chunk_by(|a, b| a.backend() == b.backend())
        .map(place)
        .collect();
    match places.is_empty() {
        true => format!("{} ({})", engine.backend(), engine.device_name()),
        false => places.join(" and "),
    }
}

/// The first signal lets the jobs in flight finish. The second does not wait.
fn stop_on_signal() -> Arc<AtomicBool> {
    let stop = Arc::new(AtomicBool::new(false));
    let flag = stop.clone();
    // Without a handler a signal ends the process, which leaves no half-written output either.
    let _ = ctrlc::set_handler(move || {
        if flag.swap(true, Ordering::Relaxed) {
            std::process::exit(INTERRUPTED.into());
        }
    });
    stop
}

/// glibc would keep freed images of up to 32 MiB in each thread's arena, beyond the budget.
fn return_freed_memory() {
    // SAFETY: sets one number of the allocator's.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
    }
}
