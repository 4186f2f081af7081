//! Chooses where each part of a batch runs, packs the parts into chunks by their bytes, and shares
//! those among the devices and their streams.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::{slice, thread};

use texwarp_core::interrupt::{self, Helpers};
use texwarp_core::{Error, ErrorKind, Few, Numbering, Result};

use super::memories::{Holder, Memories};
use super::part::Part;
use super::{bands, chunk, interleaved};
use crate::engine::devices::Device;
use crate::engine::handle::Engine;
use crate::engine::texture::Texture;
use crate::ops::Work;

/// Enough to fill a GPU, and little enough that copies and kernels of one batch overlap.
const GPU_CHUNK_BYTES: usize = 64 << 20;

/// For each of the CPU's threads: little enough to be still in its cache from one step to the next.
const THREAD_CHUNK_BYTES: usize = 2 << 20;

/// The most that a thread takes for itself. The threads of a batch all hold so much at once.
const ONE_THREADS_BYTES: usize = 8 << 20;

/// One GPU thread would take so long over more terms that a display's watchdog might stop it.
const LONGEST_SUM: usize = 1 << 20;

/// Parts that run in one session, as indices into the batch.
struct Chunk {
    parts: Few<usize>,
    bytes: usize,
}

struct Schedule<'a> {
    engine: &'a Engine,
    holder: Option<Holder<'a>>,
    parts: &'a [Part<'a>],
    results: Few<OnceLock<Result<()>>>,
}

/// Gives a result for each part. If any of their arrays is on a GPU, that is the `holder`.
pub fn run(engine: &Engine, parts: &[Part], holder: Option<Holder>) -> Few<Result<()>> {
    let results = parts.iter().map(|_| OnceLock::new()).collect();
    let mut schedule = Schedule {
        engine,
        holder,
        parts,
        results,
    };
    match holder {
        Some(holder) if !parts.is_empty() => {
            schedule.split_until_it_fits(holder.gpu, &Few::from_iter(0..parts.len()))
        }
        _ => schedule.run_on_gpus(),
    }
    if parts.len() > 1 {
        schedule.run_interleaved();
    }
    schedule.run_rest_on_host();
    let take = |result: &mut OnceLock<_>| result.take().expect("each part has run");
    schedule.results.iter_mut().map(take).collect()
}

fn is_exhausted(error: &Error) -> bool {
    error.kind() == ErrorKind::OutOfMemory
}

fn work<'p>(part: &'p Part) -> impl Iterator<Item = Work> + 'p {
    part.plan
        .layers
        .iter()
        .map(|layer| layer.plan.work(&layer.shape))
}

impl Schedule<'_> {
    fn is_open(&self, part: usize) -> bool {
        self.results[part].get().is_none()
    }

    /// Leaves open the parts that are the host's, and those that a GPU could not finish.
    fn run_on_gpus(&self) {
        let (engine, devices) = (self.engine, &self.engine.shared.devices);
        if !devices.is_auto() && devices.gpus().is_empty() {
            return;
        }
        let suited = (0..self.parts.len()).filter(|&part| self.suits_a_gpu(part));
        let mut total = 0.0;
        let groups = self.by_source(suited).into_iter().filter(|group| {
            let saving = self.saving(&group.parts);
            total += saving.unwrap_or(0.0).max(0.0);
            saving.is_none_or(|saving| saving > 0.0)
        });
        let groups: Few<_> = groups.collect();
        let gpus @ [first, ..] = engine.gpus_for(total, self.parts.len()) else {
            return;
        };
        // Textures have their copies on the first GPU.
        let has_texture = |&part: &usize| {
            self.parts[part]
                .texture()
                .or(self.parts[part].fills)
                .is_some()
        };
        let (on_first, anywhere) = groups
            .into_iter()
            .partition(|group| group.parts.iter().any(has_texture));
        self.share_out(on_first, slice::from_ref(first));
        self.share_out(anywhere, gpus);
    }

    /// If any task fails, all are left open, to be run and reported as other parts are.
    fn run_interleaved(&self) {
        let (shared, has_failed) = (&self.engine.shared, AtomicBool::new(false));
        let tasks = interleaved::tasks(self.parts, |part| self.is_open(part));
        let all = || {
            tasks
                .iter()
                .filter(|task| task.rows.start == 0)
                .flat_map(|task| task.parts.clone())
        };
        let texels = all()
            .map(|part| &self.parts[part])
            .map(|part| part.plan.group.shape.texels() + part.destinations[0].export.to.texels());
        let run = |task: &interleaved::Task| {
            let parts = &self.parts[task.parts.clone()];
            let bands = parts
                .iter()
                .filter(|part| part.rows() != task.rows)
                .map(|part| part.band(task.rows.clone()));
            let bands: Vec<_> = bands.collect::<Option<_>>()?;
            let parts = if bands.is_empty() { parts } else { &bands };
            let verdicts = self
                .run_chunk(&shared.devices.host, &Vec::from_iter(parts))
                .ok()?;
            verdicts.iter().all(Result::is_ok).then_some(())
        };
        shared
            .workers
            .for_each(tasks.len(), texels.sum(), &|index| {
                has_failed.fetch_or(run(&tasks[index]).is_none(), Ordering::Relaxed);
            });
        if !has_failed.into_inner() {
            all().for_each(|part| self.record(&shared.devices.host, part, Ok(())));
        }
    }

    /// Small sources go to a thread each, so that no cache has to pass their pixels to another. A thread that has none left
    /// helps with the others' steps.
    fn run_rest_on_host(&self) {
        let workers = &self.engine.shared.workers;
        let groups = self.by_source((0..self.parts.len()).filter(|&part| self.is_open(part)));
        let is_small = |group: &Chunk| group.bytes <= ONE_THREADS_BYTES;
        if groups.len() >= workers.threads().max(2) && groups.iter().all(is_small) {
            let chunks = pack(groups, THREAD_CHUNK_BYTES, 1);
            let bytes = chunks.iter().map(|chunk| chunk.bytes).sum();
            return workers.for_each(chunks.len(), bytes, &|index| {
                self.run_on_host(&chunks[index].parts)
            });
        }
        for chunk in &pack(groups, THREAD_CHUNK_BYTES * workers.threads(), 1) {
            self.run_on_host(&chunk.parts);
        }
    }

    fn run_on_host(&self, parts: &[usize]) {
        let host = &self.engine.shared.devices.host;
        let mut whole = Few::with_capacity(parts.len());
        for &part in parts {
            let run = |band: Part| self.run_chunk(host, &[&band])?[0].clone();
            match bands::in_cache(&self.parts[part], self.engine.shared.workers.threads()) {
                Some(mut bands) => self.record(host, part, bands.try_for_each(run)),
                None => whole.push(part),
            }
        }
        if !whole.is_empty() {
            self.split_until_it_fits(host, &whole);
        }
    }

    /// Under `auto`, the seconds that a running GPU should save on these parts of one source.
    fn saving(&self, parts: &[usize]) -> Option<f64> {
        let (engine, first) = (self.engine, &self.parts[parts[0]]);
        let all = parts.iter().flat_map(|&part| work(&self.parts[part]));
        let saving = all.map(|work| engine.saving(work)).sum::<Option<f64>>()?;
        Some(match first.texture() {
            Some(texture) => Texture::less_uploads(engine, [texture], saving),
            None => saving + engine.saving(Work::new(0.0, first.plan.source_bytes()))?,
        })
    }

    fn suits_a_gpu(&self, part: usize) -> bool {
        let terms = work(&self.parts[part]).fold(0, |most, work| work.longest_sum.max(most));
        let suits = terms <= LONGEST_SUM || !self.can_move(part);
        if !suits && !self.engine.shared.devices.is_auto() {
            self.note_move(
                part,
                format_args!("one GPU thread would add {terms} texels"),
            );
        }
        suits
    }

    /// Whether the host has, or can fetch, all that the part reads.
    fn can_move(&self, part: usize) -> bool {
        let part = &self.parts[part];
        (part.texture().is_none() || self.engine.shared.devices.is_auto())
            && part.plan.layers[0].operation.device_operand().is_none()
    }

    fn note_move(&self, part: usize, reason: impl std::fmt::Display) {
        let [width, height] = self.parts[part].plan.group.shape.size;
        (self.engine.shared).notify(format!(
            "a job on a {width}x{height} image ran on the CPU, because {reason}"
        ));
    }

    /// Parts with one source stay together, so that they share its upload and its pyramid.
    fn by_source(&self, parts: impl Iterator<Item = usize>) -> Few<Chunk> {
        let count = self.parts.len();
        let (mut groups, mut known) = (
            Few::<Chunk>::with_capacity(count),
            Numbering::with_capacity(count),
        );
        for part in parts {
            let Part { input, plan, .. } = &self.parts[part];
            let group = known.number(input.address(), input.identity());
            if group == groups.len() {
                groups.push(Chunk {
                    parts: Few::new(),
                    bytes: plan.source_bytes(),
                });
            }
            groups[group].parts.push(part);
            groups[group].bytes += plan.drawn_bytes();
        }
        groups
    }

    fn share_out(&self, groups: Few<Chunk>, gpus: &[Device]) {
        let chunks = pack(groups, GPU_CHUNK_BYTES, gpus.len());
        let streams = chunks.len().min(gpus.len() * gpus[0].streams.limit);
        // Each stream starts with a chunk of its own, and then takes what is left.
        let next = AtomicUsize::new(streams);
        let work = |stream: usize| {
            let (gpu, mut index) = (&gpus[stream % gpus.len()], stream);
            while let Some(chunk) = chunks.get(index) {
                let _stream = gpu.streams.lease(1, true);
                self.try_together(gpu, &chunk.parts);
                index = next.fetch_add(1, Ordering::Relaxed);
            }
        };
        let helpers = &Helpers::of_this_call();
        thread::scope(|scope| {
            // What a thread that the system refuses would have done is left for the loop below.
            (1..streams).for_each(|stream| {
                drop(
                    thread::Builder::new()
                        .spawn_scoped(scope, move || helpers.run(|| work(stream))),
                )
            });
            work(0);
        });
        interrupt::check();
        for chunk in chunks.iter().filter(|chunk| self.is_open(chunk.parts[0])) {
            // No other stream holds memory meanwhile.
            let _streams = gpus[0].streams.lease(gpus[0].streams.limit, true);
            self.split_until_it_fits(&gpus[0], &chunk.parts);
        }
    }

    fn run_chunk(&self, device: &Device, parts: &[&Part]) -> Result<Few<Result<()>>> {
        interrupt::check();
        let run = || {
            chunk::run(
                &mut Memories::open(self.engine, device, self.holder)?,
                parts,
            )
        };
        match (run(), self.holder) {
            // Work that is still queued on callers' streams may hold the memory.
            (Err(error), Some(holder)) if is_exhausted(&error) => {
                holder.gpu.shared().reclaim().and_then(|()| run())
            }
            (outcome, _) => outcome,
        }
    }

    /// Records a result for each part, unless the device has been given up, or memory runs out, which
    /// it then gives.
    fn try_together(&self, device: &Device, parts: &[usize]) -> Option<Error> {
        if device.is_gpu() && self.holder.is_none() && self.engine.shared.devices.gpus().is_empty()
        {
            return None;
        }
        let chunk: Few<_> = parts.iter().map(|&part| &self.parts[part]).collect();
        let results = match self.run_chunk(device, &chunk) {
            Ok(results) => results,
            Err(error) if is_exhausted(&error) => return Some(error),
            Err(error) => vec![Err(error); parts.len()].into(),
        };
        (parts.iter().zip(results)).for_each(|(&part, result)| self.record(device, part, result));
        None
    }

    fn record(&self, device: &Device, part: usize, result: Result<()>) {
        match &result {
            Ok(()) => device.note_use(),
            // The CPU cannot finish on arrays that only the failed GPU has.
            Err(error) if self.holder.is_none() && self.engine.gives_up(device, error) => return,
            Err(_) => {}
        }
        self.results[part].get_or_init(|| result);
    }

    /// Halves the parts, then cuts one into bands, and at last leaves it open for the host.
    fn split_until_it_fits(&self, device: &Device, parts: &[usize]) {
        let Some(error) = self.try_together(device, parts) else {
            return;
        };
        let &[part] = parts else {
            let halves = parts.chunks(parts.len().div_ceil(2));
            return halves.for_each(|half| self.split_until_it_fits(device, half));
        };
        if !device.is_gpu() || !self.can_move(part) {
            return self.record(device, part, Err(error));
        }
        // A band of a streamed job is as small as its caller could afford to read.
        if self.parts[part].plan.band.is_some() {
            return self.note_move(part, error);
        }
        let run = |band: &Part| self.run_chunk(device, &[band])?[0].clone();
        match bands::on_gpu(self.engine, device, self.holder, &self.parts[part], run) {
            Ok(true) => self.record(device, part, Ok(())),
            Ok(false) => self.note_move(part, error),
            Err(cause) if is_exhausted(&cause) => self.note_move(part, cause),
            Err(cause) => self.record(device, part, Err(cause)),
        }
    }
}

/// Joins groups into chunks of up to `most` bytes, so that each of the devices has one if it can.
fn pack(groups: Few<Chunk>, most: usize, devices: usize) -> Few<Chunk> {
    if groups.len() == 1 {
        return groups;
    }
    let share = groups
        .iter()
        .map(|group| group.bytes)
        .sum::<usize>()
        .div_ceil(devices);
    let mut chunks = Few::<Chunk>::new();
    for group in groups {
        match (chunks.last_mut())
            .filter(|chunk| chunk.bytes < share && chunk.bytes + group.bytes <= most)
        {
            Some(chunk) => {
                chunk.parts.extend(group.parts);
                chunk.bytes += group.bytes;
            }
            None => chunks.push(group),
        }
    }
    chunks
}
