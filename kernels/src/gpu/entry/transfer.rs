//! Copies, converts and casts between arrays of any strides, and splits and joins those with missing numbers.

use crate::filter::cast::cast;
use crate::filter::convert::{Array, Export, Scalar};
use crate::filter::missing::Numbers;
use crate::filter::texel::each;
use crate::gpu::arrays::Run;
use crate::gpu::results::Results;
use crate::gpu::shared::{Shared, shared_array};
use crate::gpu::{arrays, block, global, thread};
use crate::lanes::{Word, closure};
use crate::launch::transfer::{BLOCK_PIXELS, CastJob, JoinJob, SplitJob, TILE_BYTES, TransferJob};
use crate::launch::{BLOCK_THREADS, Batch};

shared_array!(tile_bytes: [u8; TILE_BYTES]);

/// The block's job, and its place in that.
///
/// # Safety
/// The batch has a task for each block.
#[inline(always)]
unsafe fn task<Job>(batch: &Batch<Job, ()>) -> (&Job, [u32; 2]) {
    // SAFETY: this block has a task, which names one of the batch's jobs.
    unsafe {
        let task = *batch.tasks.add(thread::block_index() as usize);
        (&*batch.jobs.add(task.job as usize), task.at)
    }
}

/// Calls `work` for this thread's share of the block's pixels, all of which are within `size`.
#[inline(always)]
fn for_each_pixel(first: [u32; 2], size: [u32; 2], work: impl Fn(u32, u32)) {
    let (width, mut step) = (size[0].max(1), thread::index());
    while step < BLOCK_PIXELS {
        let along = first[0] + step;
        let (x, y) = (along % width, first[1] + along / width);
        if y >= size[1] {
            return;
        }
        work(x, y);
        step += BLOCK_THREADS;
    }
}

/// # Safety
/// The pixel exists, and has these channels. The kernel does not write it.
#[inline(always)]
unsafe fn load_pixel(from: &Array, channels: usize, x: u32, y: u32) -> Numbers<f32> {
    each!(|c| match c < channels {
        // SAFETY: the pixel has this channel.
        true => unsafe { arrays::load(from.address_of_number(x, y, c), from.scalar) },
        false => Word(0),
    })
}

/// # Safety
/// The pixel exists, and is this thread's to write.
#[inline(always)]
unsafe fn store_pixel(export: &Export, x: u32, y: u32, mut rest: Numbers<f32>) {
    // Shifted, not indexed: an index would put the words in local memory.
    let next = closure!(|| {
        let [a, b, c, d] = rest;
        rest = [b, c, d, d];
        a
    });
    // SAFETY: no other thread has this pixel.
    unsafe { arrays::store(export, x, y, next) }
}

/// A tile is read in the order of one array, and written in that of the other.
#[inline(always)]
pub unsafe fn run(batch: &Batch<TransferJob, ()>) {
    // SAFETY: the host launches a block for each task.
    let (job, at) = unsafe { task(batch) };
    let (from, bytes, channels, tile) = (
        job.from,
        job.number_bytes(),
        job.export.channels.into(),
        job.tile(),
    );
    let corner @ [left, top] = [at[0] * tile[0], at[1] * tile[1]];
    let size = [
        tile[0].min(job.size[0] - left),
        tile[1].min(job.size[1] - top),
    ];
    let numbers = Results::new(tile_bytes(), tile[0], bytes, channels);
    let load = closure!(|run: Run| {
        // SAFETY: each number is within the array and the tile, and has one thread.
        let load = closure!(|scalar: Scalar| numbers.walk(
            run,
            run.within(&from, corner),
            closure!(|place: Shared<u8>, address| unsafe {
                place.write_number::<0>(scalar.bytes(), arrays::load(address, scalar).0 as u32)
            })
        ));
        match from.scalar.bytes() {
            1 => load(Scalar::U8),
            2 => load(Scalar::U16),
            4 => load(Scalar::F32),
            _ => load(Scalar::F64),
        }
    });
    arrays::for_each_run(&from, size, channels, load);
    // SAFETY: the whole block is here, and the export holds the tile.
    unsafe {
        thread::sync_threads();
        numbers.export(&job.export, corner, size);
    }
}

#[inline(always)]
pub unsafe fn cast_labels(batch: &Batch<CastJob, ()>) {
    // SAFETY: the host launches a block for each task.
    let (job, first) = unsafe { task(batch) };
    let CastJob { from, to, .. } = *job;
    // SAFETY: the pixel is within both arrays, and has one thread.
    let cast = closure!(|x, y| unsafe {
        let bits = match from.scalar.bytes() {
            8 => arrays::load_u64(from.address_of(x, y)),
            _ => (arrays::load(from.address_of(x, y), from.scalar).0 as u32).into(),
        };
        let bits = cast(bits, job.classes, [from.scalar, to.scalar]);
        match to.scalar.bytes() {
            8 => arrays::store_u64(to.address_of(x, y), bits),
            bytes => arrays::store_number(to.address_of(x, y), bytes, bits as u32),
        }
    });
    for_each_pixel(first, job.size, cast);
}

#[inline(always)]
pub unsafe fn split(batch: &Batch<SplitJob, ()>) {
    // SAFETY: the host launches a block for each task.
    let (job, first) = unsafe { task(batch) };
    let (rule, channels) = (job.rule, job.rule.channels());
    // SAFETY: the pixel is within each array, and has one thread. Only a source of `f64` has a wide
    // nodata.
    let split = closure!(|x, y| unsafe {
        let is_masked = closure!(|c| global::load_u8(job.mask.address_of_number(x, y, c)) != 0);
        let is_wide_nodata =
            closure!(|c| arrays::load_f64(job.from.address_of_number(x, y, c)) == rule.wide_nodata);
        let flagged = each!(|c| c < channels
            && ((job.mask.address != 0 && is_masked(c))
                || (rule.has_wide_nodata() && is_wide_nodata(c))));
        let [values, weights] = rule.split::<f32>(load_pixel(&job.from, channels, x, y), flagged);
        store_pixel(&job.layers[0], x, y, values);
        store_pixel(&job.layers[1], x, y, weights);
    });
    // SAFETY: the whole block is here, with one job.
    unsafe { block::prepare_codes(rule.format) };
    for_each_pixel(first, job.size, split);
}

#[inline(always)]
pub unsafe fn join(batch: &Batch<JoinJob, ()>) {
    // SAFETY: the host launches a block for each task.
    let (job, first) = unsafe { task(batch) };
    let (rule, channels) = (job.rule, job.rule.channels());
    // SAFETY: the pixel is within each array, and has one thread. Only a result of `f64` has a wide
    // nodata.
    let join = closure!(|x, y| unsafe {
        let (numbers, missing) = rule.join::<f32>([
            load_pixel(&job.layers[0], channels, x, y),
            load_pixel(&job.layers[1], rule.weights(), x, y),
        ]);
        store_pixel(&job.export, x, y, rule.rounded::<f32>(numbers));
        if rule.has_wide_nodata() {
            each!(|c| if c < channels && numbers[c].0 as u32 == rule.filler {
                let address = job.export.to.address_of_number(x, y, c);
                arrays::store_u64(address, rule.wide_nodata.to_bits());
            });
        }
        if job.mask.to.address != 0 {
            store_pixel(&job.mask, x, y, each!(|c| Word(missing[c].into())));
        }
    });
    // SAFETY: the whole block is here, with one job.
    unsafe { block::prepare_encoding(rule.format) };
    for_each_pixel(first, job.size, join);
}
