//! The workers. Each takes a batch from the queue, once the memory budget has room for it, and takes it
//! through the pipeline. So the workers' steps overlap, and what is in flight is bounded.

use std::collections::{HashMap, HashSet, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use texwarp_core::interrupt::{self, Helpers};
use texwarp_core::{Budget, Lease};
use texwarp_io::atomic;

use super::estimate::{Estimator, SharedInput};
use super::job::Job;
use super::outcome::Outcome;
use super::{pipeline, safety};
use crate::{Backend, Engine, Error, ErrorKind, Notice, Result};

/// A GPU wants many files in a launch. On the CPU one at a time stays in the cache.
const GPU_BATCH_BYTES: usize = 128 << 20;
const GPU_BATCH_FILES: usize = 2048;

/// More jobs on one source decode it again, so that their outputs need not all be in memory.
const MOST_SHARING: usize = 32;

/// Runs jobs from file to file.
#[derive(Clone, Debug)]
#[must_use]
pub struct Runner {
    engine: Engine,
    memory: Option<usize>,
    skip_existing: bool,
    stop: Arc<AtomicBool>,
}

impl Runner {
    /// On an engine's back end, and on as many threads as it has.
    pub fn new(engine: &Engine) -> Self {
        Self {
            engine: engine.clone(),
            memory: None,
            skip_existing: false,
            stop: Arc::default(),
        }
    }

    /// Limits the memory of the jobs in flight; one that alone needs more fails. By default they
    /// share half of the machine's, and a larger one runs alone.
    pub fn memory(self, bytes: usize) -> Self {
        Self {
            memory: Some(bytes),
            ..self
        }
    }

    /// Leaves out the jobs whose outputs exist.
    pub fn skip_existing(self, skip_existing: bool) -> Self {
        Self {
            skip_existing,
            ..self
        }
    }

    /// Starts no more jobs once this is set.
    pub fn stop_flag(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// Calls `finished` as each job ends. A bad job fails alone.
    ///
    /// # Errors
    /// That of a list that [`check`](super::check) refuses, or `StorageFull`, after which no more jobs start.
    pub fn run(&self, jobs: Vec<Job>, finished: impl FnMut(Outcome) + Send) -> Result<()> {
        safety::check(&jobs, &[], &[])?;
        self.run_checked(jobs, finished)
    }

    pub(crate) fn run_checked(
        &self,
        jobs: Vec<Job>,
        finished: impl FnMut(Outcome) + Send,
    ) -> Result<()> {
        let workers = self.engine.shared.workers.threads().min(jobs.len());
        let scheduler = Scheduler {
            runner: self,
            workers,
            budget: Budget::new(self.memory.unwrap_or_else(default_memory)),
            queue: Mutex::new(Queue {
                jobs_left: jobs.len(),
                waiting: by_input(jobs),
                measured: VecDeque::new(),
            }),
            finished: Mutex::new(finished),
            disk_is_full: AtomicBool::new(false),
        };
        let helpers = Helpers::of_this_call();
        thread::scope(|scope| {
            // The others do the share of a thread that the system refuses.
            (1..workers).for_each(|_| {
                drop(
                    thread::Builder::new()
                        .stack_size(16 << 20)
                        .spawn_scoped(scope, || helpers.run(|| scheduler.work())),
                )
            });
            scheduler.work();
        });
        interrupt::check();
        match scheduler.disk_is_full.into_inner() {
            true => Err(Error::new(
                ErrorKind::StorageFull,
                "the disk is full: make room, and run again with --skip-existing",
            )),
            false => Ok(()),
        }
    }
}

/// Half of what the machine, its control group or the process may have.
fn default_memory() -> usize {
    let number = |path: &str, after: &str| {
        std::fs::read_to_string(path)
            .ok()?
            .split_once(after)?
            .1
            .split_whitespace()
            .next()?
            .parse::<usize>()
            .ok()
    };
    let machine = number("/proc/meminfo", "MemTotal:")
        .map_or(4 << 29, |kibibytes| kibibytes.saturating_mul(512));
    let limits = [
        ("/sys/fs/cgroup/memory.max", ""),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        ("/proc/self/limits", "Max address space"),
        ("/proc/self/limits", "Max data size"),
    ];
    limits
        .iter()
        .filter_map(|(path, after)| number(path, after))
        .fold(machine, |least, limit| least.min(limit / 2))
}

fn internal_error(job: &Job) -> Error {
    Error::new(ErrorKind::Backend, "an internal error: please report it").in_file(&job.input)
}

/// Runs a batch. A fault of ours in one file must not cost the night's other files.
fn survive(engine: &Engine, inputs: &[SharedInput]) -> Vec<Result<Vec<Notice>>> {
    let run =
        |inputs: &[SharedInput]| catch_unwind(AssertUnwindSafe(|| pipeline::run(engine, inputs)));
    let count: usize = inputs.iter().map(|input| input.jobs.len()).sum();
    run(inputs).unwrap_or_else(|_| {
        interrupt::check();
        let mut results = Vec::new();
        for (input, job) in inputs
            .iter()
            .flat_map(|input| input.jobs.iter().map(move |job| (input, job)))
        {
            let mut alone = input.clone();
            alone.jobs = vec![job.clone()];
            let again = (count > 1).then(|| run(&[alone]).ok()).flatten();
            results.extend(again.unwrap_or_else(|| vec![Err(internal_error(job))]));
        }
        results
    })
}

/// Lists of the jobs that read one file.
fn by_input(jobs: Vec<Job>) -> VecDeque<Vec<Job>> {
    let (mut lists, mut latest) = (VecDeque::<Vec<Job>>::new(), HashMap::new());
    for job in jobs {
        let list = latest.entry(job.input.clone()).or_insert(lists.len());
        if lists
            .get(*list)
            .is_none_or(|jobs| jobs.len() == MOST_SHARING)
        {
            *list = lists.len();
            lists.push_back(Vec::with_capacity(1));
        }
        lists[*list].push(job);
    }
    lists
}

struct Queue {
    /// Of those that are waiting.
    jobs_left: usize,
    waiting: VecDeque<Vec<Job>>,
    /// Those whose headers have been read.
    measured: VecDeque<SharedInput>,
}

/// The jobs that go to the engine together.
struct Admitted<'a> {
    inputs: Vec<SharedInput>,
    /// After these.
    jobs_to_come: usize,
    _leases: Vec<Lease<'a>>,
}

struct Scheduler<'a, F> {
    runner: &'a Runner,
    workers: usize,
    budget: Budget,
    queue: Mutex<Queue>,
    finished: Mutex<F>,
    disk_is_full: AtomicBool,
}

impl<F: FnMut(Outcome) + Send> Scheduler<'_, F> {
    fn work(&self) {
        while let Some(batch) = self.next_batch() {
            interrupt::check();
            let engine = self.runner.engine.expecting(batch.jobs_to_come);
            let results = survive(&engine, &batch.inputs);
            let jobs = batch.inputs.into_iter().flat_map(|input| input.jobs);
            jobs.zip(results)
                .for_each(|(job, result)| self.finish(job, Some(result)));
        }
    }

    fn finish(&self, job: Job, mut result: Option<Result<Vec<Notice>>>) {
        if let Some(Ok(notices)) = &mut result {
            let mut seen = HashSet::new();
            notices.extend(job.settings.notices.iter().cloned());
            notices.retain(|notice| seen.insert(notice.0.clone()));
        }
        let outcome = Outcome {
            input: job.input,
            output: job.output,
            result,
        };
        if outcome
            .error()
            .is_some_and(|error| error.kind() == ErrorKind::StorageFull)
        {
            self.disk_is_full.store(true, Ordering::Relaxed);
        }
        self.finished.lock().unwrap_or_else(PoisonError::into_inner)(outcome);
    }

    /// Waits for memory with the queue locked, so that small files cannot starve a large one.
    fn next_batch(&self) -> Option<Admitted<'_>> {
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut inputs, mut leases, mut bytes) = (Vec::new(), Vec::new(), 0);
        let gathers = self.runner.engine.backend() == Backend::Cuda;
        let has_room = |files: usize, bytes: usize| {
            gathers
                && files < GPU_BATCH_FILES
                && bytes < GPU_BATCH_BYTES.min(self.budget.limit / self.workers)
        };
        while inputs.is_empty() || has_room(inputs.len(), bytes) {
            if self.runner.stop.load(Ordering::Relaxed) || self.disk_is_full.load(Ordering::Relaxed)
            {
                return None;
            }
            let Some(input) = queue.measured.pop_front() else {
                let Some(jobs) = queue.waiting.pop_front() else {
                    break;
                };
                queue.jobs_left -= jobs.len();
                self.measure(jobs, &mut queue.measured);
                continue;
            };
            let Some(lease) = self.budget.lease(input.bytes(), inputs.is_empty()) else {
                queue.measured.push_front(input);
                break;
            };
            bytes += input.bytes();
            inputs.push(input);
            leases.push(lease);
        }
        (!inputs.is_empty()).then_some(Admitted {
            inputs,
            jobs_to_come: queue.jobs_left,
            _leases: leases,
        })
    }

    /// Ends the jobs on one file that need not or cannot run, and queues the others.
    fn measure(&self, jobs: Vec<Job>, measured: &mut VecDeque<SharedInput>) {
        let (limit, path, first) = (self.budget.limit, jobs[0].input.clone(), measured.len());
        let mut estimator = Estimator::new(&self.runner.engine, limit, &path);
        for job in jobs {
            if self.runner.skip_existing && job.is_complete() {
                // A run may have been killed while it was replacing these files.
                for file in safety::files_of(&job) {
                    atomic::discard_unfinished(&file);
                }
                self.finish(job, None);
                continue;
            }
            let estimate = catch_unwind(AssertUnwindSafe(|| estimator.estimate(&job)));
            match estimate.unwrap_or_else(|_| Err(internal_error(&job))) {
                Err(error) => self.finish(job, Some(Err(error))),
                Ok(input) if self.runner.memory.is_some() && input.bytes() > limit => {
                    let needed = input.bytes().div_ceil(1 << 20);
                    let message =
                        format!("it needs about {needed} MiB, which is more than --memory allows");
                    let error = Error::new(ErrorKind::OutOfMemory, message).in_file(&path);
                    self.finish(job, Some(Err(error)));
                }
                Ok(input) => {
                    if !(measured.range_mut(first..)).any(|other| other.admit(&input, limit)) {
                        measured.push_back(input);
                    }
                }
            }
        }
    }
}
