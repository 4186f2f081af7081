//! Packs a batch into chunks by their bytes, and shares those among the devices and their streams.

use std::collections::HashMap;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use super::{Stages, run_together};
use crate::backend::{self, Processor};
use crate::ops::Input;
use crate::{Backend, Engine, Error, ErrorKind, Result};

/// Enough to fill a GPU, and little enough that copies and kernels of one batch overlap.
const CHUNK_BYTES: usize = 64 << 20;

/// Jobs that run in one session, as indices into the batch.
struct Chunk {
    jobs: Vec<usize>,
    bytes: usize,
}

struct Schedule<'a, O: Stages> {
    engine: &'a Engine,
    jobs: &'a [(Input<'a>, &'a O::Plan)],
    results: Vec<OnceLock<Result<O::Output>>>,
}

/// Gives a result for each job.
pub fn run<O: Stages>(engine: &Engine, jobs: &[(Input, &O::Plan)]) -> Vec<Result<O::Output>> {
    let schedule = Schedule::<O> {
        engine,
        jobs,
        results: jobs.iter().map(|_| OnceLock::new()).collect(),
    };
    let (on_first, anywhere) =
        (0..jobs.len()).partition(|&job| matches!(jobs[job].0, Input::Texture(_)));
    schedule.share_out(on_first, &engine.0.processors[..1]);
    schedule.share_out(anywhere, &engine.0.processors);
    schedule
        .results
        .into_iter()
        .map(|result| result.into_inner().expect("each job has run"))
        .collect()
}

impl<O: Stages> Schedule<'_, O> {
    /// Jobs with one source stay together, so that they share its upload and its pyramid.
    fn pack(&self, jobs: Vec<usize>, devices: usize) -> Vec<Chunk> {
        let (mut groups, mut known) = (Vec::<Chunk>::new(), HashMap::new());
        for job in jobs {
            let (source, plan) = self.jobs[job];
            let group = *known.entry(source.identity()).or_insert_with(|| {
                groups.push(Chunk {
                    jobs: Vec::new(),
                    bytes: source.shape().bytes(),
                });
                groups.len() - 1
            });
            groups[group].jobs.push(job);
            groups[group].bytes += O::bytes(plan, &source.shape());
        }
        let limit = CHUNK_BYTES.min(
            groups
                .iter()
                .map(|group| group.bytes)
                .sum::<usize>()
                .div_ceil(devices),
        );
        let mut chunks = Vec::<Chunk>::new();
        for group in groups {
            match chunks
                .last_mut()
                .filter(|chunk| chunk.bytes < limit && chunk.bytes + group.bytes <= CHUNK_BYTES)
            {
                Some(chunk) => {
                    chunk.jobs.extend(group.jobs);
                    chunk.bytes += group.bytes;
                }
                None => chunks.push(group),
            }
        }
        chunks
    }

    fn share_out(&self, jobs: Vec<usize>, processors: &[Box<dyn Processor>]) {
        let chunks = self.pack(jobs, processors.len());
        let streams = chunks.len().min(processors.len() * processors[0].streams());
        if streams > 1 {
            // Each stream starts with a chunk of its own, and then takes what is left.
            let next = AtomicUsize::new(streams);
            let work = |stream: usize| {
                let mut index = stream;
                while let Some(chunk) = chunks.get(index) {
                    self.try_together(&*processors[stream % processors.len()], &chunk.jobs);
                    index = next.fetch_add(1, Ordering::Relaxed);
                }
            };
            thread::scope(|scope| {
                // What a thread that the system refuses would have done is left for the pass below.
                (1..streams).for_each(|stream| {
                    drop(thread::Builder::new().spawn_scoped(scope, move || work(stream)))
                });
                work(0);
            });
        }
        // Now no other stream holds memory.
        for chunk in chunks
            .iter()
            .filter(|chunk| self.results[chunk.jobs[0]].get().is_none())
        {
            self.split_until_it_fits(&*processors[0], &chunk.jobs);
        }
    }

    /// Records a result for each job, unless memory runs out, which it then gives.
    fn try_together(&self, processor: &dyn Processor, jobs: &[usize]) -> Option<Error> {
        let chunk: Vec<_> = jobs.iter().map(|&job| self.jobs[job]).collect();
        let results = match run_together::<O>(self.engine, processor, &chunk) {
            Ok(results) => results,
            Err(error) if error.kind() == ErrorKind::OutOfMemory => return Some(error),
            Err(error) => jobs.iter().map(|_| Err(error.clone())).collect(),
        };
        for (&job, result) in jobs.iter().zip(results) {
            self.results[job].get_or_init(|| result);
        }
        None
    }

    fn split_until_it_fits(&self, processor: &dyn Processor, jobs: &[usize]) {
        let Some(error) = self.try_together(processor, jobs) else {
            return;
        };
        let &[job] = jobs else {
            return jobs
                .chunks(jobs.len().div_ceil(2))
                .for_each(|half| self.split_until_it_fits(processor, half));
        };
        let (source, engine) = (self.jobs[job].0, &self.engine.0);
        let can_move = processor.backend() == Backend::Cuda && matches!(source, Input::Pixels(_));
        match backend::start_cpu(&engine.settings, &engine.workers)
            .ok()
            .filter(|_| can_move)
        {
            Some(cpu) => {
                let [width, height] = source.shape().size;
                engine.notify(format!(
                    "a job on a {width}x{height} image ran on the CPU, because {error}"
                ));
                self.split_until_it_fits(&*cpu, jobs);
            }
            None => drop(self.results[job].set(Err(error))),
        }
    }
}
