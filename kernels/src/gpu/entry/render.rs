//! Triangles to tiles, tiles to fragments, fragments to materials, and the steps of shading.

use glam::Vec4;

use crate::gpu::atomic::{self, Counter};
use crate::gpu::{block, global, texels, thread};
use crate::launch::render::{BIN_SIDE, FragmentJob, ResolveJob, SortJob, Step};
use crate::launch::{BLOCK_THREADS, Batch};
use crate::render::triangle::Triangle;
use crate::render::{element, steps};

/// These jobs are too large to hold, so each field is read where it is used.
#[inline(always)]
unsafe fn task<Job>(batch: &Batch<Job, ()>) -> (&Job, [u32; 2]) {
    // SAFETY: there is a task for each block.
    unsafe {
        let task = &*batch.tasks.add(thread::block_index() as usize);
        (&*batch.jobs.add(task.job as usize), task.at)
    }
}

/// The whole warp makes this call, and spends one atomic on each class that it has.
#[inline(always)]
unsafe fn sort(job: &SortJob, class: Counter, item: u32) {
    // SAFETY: there is a counter for each class, and the list has room for all that were counted.
    unsafe {
        if let Some(place) = atomic::take_slot(job.counters, class)
            && job.list != 0
        {
            global::store_u32(job.list + 4 * u64::from(place), item);
        }
    }
}

/// A thread takes one tile of one triangle's bounds, so a large triangle is shared among many.
#[inline(always)]
pub unsafe fn bin_pair(batch: &Batch<SortJob, ()>) {
    // SAFETY: the host built the batch.
    let (job, [block, _]) = unsafe { task(batch) };
    let (pair, frame) = (block * BLOCK_THREADS + thread::index(), &job.frame);
    // SAFETY: the starts ascend, and end with the number of pairs.
    unsafe {
        let start = |triangle: u32| *element::<u32>(job.starts, triangle);
        let (mut number, mut end, mut tile) = (0, job.triangle_count, None);
        if pair < start(end) {
            while end - number > 1 {
                let middle = number + (end - number) / 2;
                (number, end) = if start(middle) <= pair {
                    (middle, end)
                } else {
                    (number, middle)
                };
            }
            let triangle: &Triangle = element(frame.triangles, number);
            let ([first, [across, _]], within) =
                (triangle.tiles(frame.size, frame.top), pair - start(number));
            let (column, row) = (
                first[0] + within % across.max(1),
                first[1] + within / across.max(1),
            );
            tile = triangle
                .may_touch(column * BIN_SIDE, frame.top + row * BIN_SIDE)
                .then(|| row * frame.size[0].div_ceil(BIN_SIDE) + column);
        }
        sort(job, Counter::new(tile), number);
    }
}

/// Counting finds each pixel's next fragment in its tile's bin. Filling the list only reads it.
#[inline(always)]
pub unsafe fn cover_pixel(batch: &Batch<SortJob, ()>) {
    // SAFETY: the host built the batch.
    let (job, [column, row]) = unsafe { task(batch) };
    let frame = &job.frame;
    let (x, y) = (
        column * BIN_SIDE + thread::index() % BIN_SIDE,
        row * BIN_SIDE + thread::index() / BIN_SIDE,
    );
    let (pixel, tile, mut key) = (
        y * frame.size[0] + x,
        row * frame.size[0].div_ceil(BIN_SIDE) + column,
        0,
    );
    // SAFETY: the pixel is this thread's, and the bins hold triangles.
    unsafe {
        if x < frame.size[0] && y < frame.size[1] {
            let stored = (frame.keys as *mut u64).add(pixel as usize);
            if job.list != 0 {
                key = *stored;
            } else {
                let limit = if frame.is_first_pass {
                    u64::MAX
                } else {
                    *stored
                };
                if frame.is_first_pass {
                    *(frame.gathered as *mut Vec4).add(pixel as usize) = Vec4::W;
                }
                let end = if limit == 0 {
                    0
                } else {
                    *element(job.starts, tile + 1)
                };
                for place in *element(job.starts, tile)..end {
                    let number = *element(job.bins, place);
                    let candidate =
                        element::<Triangle>(frame.triangles, number).key(number, x, frame.top + y);
                    key = if candidate < limit {
                        key.max(candidate)
                    } else {
                        key
                    };
                }
                *stored = key;
            }
        }
        let material = (key != 0)
            .then(|| element::<Triangle>(frame.triangles, Triangle::number_in(key)).material);
        sort(job, Counter::new(material), pixel);
    }
}

#[inline(always)]
pub unsafe fn step(batch: &Batch<FragmentJob, ()>, step: Step) {
    // SAFETY: the host built the batch.
    let (job, [block, _]) = unsafe { task(batch) };
    let index = block * BLOCK_THREADS + thread::index();
    if index < job.count {
        // SAFETY: the host runs the steps in order, and a fragment has one thread.
        unsafe { steps::run(step, job, index) }
    }
}

#[inline(always)]
pub unsafe fn resolve_pixel(batch: &Batch<ResolveJob, ()>) {
    // SAFETY: the host built the batch.
    let (job, [block, y]) = unsafe { task(batch) };
    let (x, bytes) = (
        block * BLOCK_THREADS + thread::index(),
        job.format.texel_bytes(),
    );
    // SAFETY: the whole block is here, with one job.
    unsafe { block::prepare_encoding(job.format) };
    if x * job.samples < job.frame.size[0] {
        // SAFETY: the pixel is within the band, and has one thread.
        unsafe {
            texels::store(
                job.output.address_of(x, y, bytes),
                bytes,
                steps::resolve(job, x, y),
            )
        }
    }
}
