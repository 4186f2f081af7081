//! The pipeline. Each worker takes a batch from the queue, once the memory budget has room for it,
//! and decodes, computes and encodes it. So the workers' steps overlap, and what is in flight is bounded.

use std::collections::{HashMap, HashSet, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use super::group::Group;
use super::{Job, Outcome, check, safety, steps};
use crate::{Backend, Engine, Error, ErrorKind, Notice, Result};
use texwarp_core::{Budget, Lease};
use texwarp_io::atomic;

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
    /// That of a list that [`check`] refuses, or `StorageFull`, after which no more jobs start.
    pub fn run(&self, jobs: Vec<Job>, finished: impl FnMut(Outcome) + Send) -> Result<()> {
        check(&jobs)?;
        self.run_checked(jobs, finished)
    }

    pub(crate) fn run_checked(
        &self,
        jobs: Vec<Job>,
        finished: impl FnMut(Outcome) + Send,
    ) -> Result<()> {
        let workers = self.engine.shared.workers.threads().min(jobs.len());
        let run = Run {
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
        thread::scope(|scope| {
            // The others do the share of a thread that the system refuses.
            (1..workers).for_each(|_| {
                drop(
                    thread::Builder::new()
                        .stack_size(16 << 20)
                        .spawn_scoped(scope, || run.work()),
                )
            });
            run.work();
        });
        match run.disk_is_full.into_inner() {
            true => Err(Error::new(
                ErrorKind::StorageFull,
                "the disk is full: make room, and run again with --skip-existing",
            )),
            false => Ok(()),
        }
    }
}

/// Half of what the machine, or its control group, has.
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
    let groups = [
        "/sys/fs/cgroup/memory.max",
        "/sys/fs/cgroup/memory/memory.limit_in_bytes",
    ];
    groups
        .iter()
        .filter_map(|path| number(path, ""))
        .fold(machine, |least, limit| least.min(limit / 2))
}

fn internal_error(job: &Job) -> Error {
    Error::new(ErrorKind::Backend, "an internal error: please report it").in_file(&job.input)
}

fn by_input(jobs: Vec<Job>) -> VecDeque<Vec<Job>> {
    let (mut groups, mut latest) = (VecDeque::<Vec<Job>>::new(), HashMap::new());
    for job in jobs {
        let key = (job.input.clone(), job.reading());
        let group = latest.entry(key).or_insert(groups.len());
        if groups
            .get(*group)
            .is_none_or(|jobs| jobs.len() == MOST_SHARING)
        {
            *group = groups.len();
            groups.push_back(Vec::with_capacity(1));
        }
        groups[*group].push(job);
    }
    groups
}

struct Queue {
    /// Of those that are waiting.
    jobs_left: usize,
    waiting: VecDeque<Vec<Job>>,
    /// Those whose headers have been read.
    measured: VecDeque<Group>,
}

struct Batch<'a> {
    groups: Vec<Group>,
    /// After these.
    jobs_to_come: usize,
    _leases: Vec<Lease<'a>>,
}

struct Run<'a, F> {
    runner: &'a Runner,
    workers: usize,
    budget: Budget,
    queue: Mutex<Queue>,
    finished: Mutex<F>,
    disk_is_full: AtomicBool,
}

impl<F: FnMut(Outcome) + Send> Run<'_, F> {
    fn work(&self) {
        while let Some(Batch {
            groups,
            jobs_to_come,
            _leases,
        }) = self.next_batch()
        {
            let results = self.survive(&self.runner.engine.expecting(jobs_to_come), &groups);
            for (job, result) in groups.into_iter().flat_map(|group| group.jobs).zip(results) {
                self.finish(job, Some(result));
            }
        }
    }

    /// A fault of ours in one file must not cost the night's other files.
    fn survive(&self, engine: &Engine, groups: &[Group]) -> Vec<Result<Vec<Notice>>> {
        catch_unwind(AssertUnwindSafe(|| steps::run(engine, groups))).unwrap_or_else(|_| {
            match groups {
                [group] if group.jobs.len() == 1 => vec![Err(internal_error(&group.jobs[0]))],
                [group] => group
                    .apart()
                    .flat_map(|alone| self.survive(engine, &[alone]))
                    .collect(),
                _ => groups
                    .chunks(1)
                    .flat_map(|group| self.survive(engine, group))
                    .collect(),
            }
        })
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
    fn next_batch(&self) -> Option<Batch<'_>> {
        let mut queue = self.queue.lock().unwrap_or_else(PoisonError::into_inner);
        let (mut groups, mut leases, mut bytes) = (Vec::new(), Vec::new(), 0);
        let gathers = self.runner.engine.backend() == Backend::Cuda;
        let has_room = |files: usize, bytes: usize| {
            gathers
                && files < GPU_BATCH_FILES
                && bytes < GPU_BATCH_BYTES.min(self.budget.limit / self.workers)
        };
        while groups.is_empty() || has_room(groups.len(), bytes) {
            if self.runner.stop.load(Ordering::Relaxed) || self.disk_is_full.load(Ordering::Relaxed)
            {
                return None;
            }
            let Some(group) = queue.measured.pop_front() else {
                let Some(jobs) = queue.waiting.pop_front() else {
                    break;
                };
                queue.jobs_left -= jobs.len();
                self.measure(jobs, &mut queue.measured);
                continue;
            };
            let Some(lease) = self.budget.lease(group.bytes, groups.is_empty()) else {
                queue.measured.push_front(group);
                break;
            };
            bytes += group.bytes;
            groups.push(group);
            leases.push(lease);
        }
        (!groups.is_empty()).then_some(Batch {
            groups,
            jobs_to_come: queue.jobs_left,
            _leases: leases,
        })
    }

    /// Ends the jobs that need not or cannot run, and queues the others.
    fn measure(&self, jobs: Vec<Job>, measured: &mut VecDeque<Group>) {
        let (done, jobs): (Vec<_>, Vec<_>) = jobs
            .into_iter()
            .partition(|job| self.runner.skip_existing && job.is_complete());
        for job in done {
            // A run may have been killed while it was replacing these files.
            safety::files_of(&job)
                .iter()
                .for_each(|file| atomic::discard_unfinished(file));
            self.finish(job, None);
        }
        if jobs.is_empty() {
            return;
        }
        let fail = |jobs: Vec<Job>, error: Error| {
            jobs.into_iter()
                .for_each(|job| self.finish(job, Some(Err(error.clone()))))
        };
        let groups = match catch_unwind(AssertUnwindSafe(|| {
            Group::measure(&jobs, &self.runner.engine, self.budget.limit)
        })) {
            Ok(Ok(groups)) => groups,
            Ok(Err(error)) => return fail(jobs, error),
            Err(_) if jobs.len() > 1 => {
                return jobs
                    .into_iter()
                    .for_each(|job| self.measure(vec![job], measured));
            }
            Err(_) => {
                let error = internal_error(&jobs[0]);
                return fail(jobs, error);
            }
        };
        for group in groups {
            if group.bytes > self.budget.limit && group.jobs.len() > 1 {
                group
                    .jobs
                    .into_iter()
                    .for_each(|job| self.measure(vec![job], measured));
            } else if self.runner.memory.is_some_and(|limit| group.bytes > limit) {
                let message = format!(
                    "it needs about {} MiB, which is more than --memory allows",
                    group.bytes.div_ceil(1 << 20)
                );
                let error =
                    Error::new(ErrorKind::OutOfMemory, message).in_file(&group.jobs[0].input);
                fail(group.jobs, error);
            } else {
                measured.push_back(group);
            }
        }
    }
}
