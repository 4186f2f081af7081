//! What a block does together before its kernel's own work.

use super::shared::{Shared, shared_array};
use super::{atomic, global, thread};
use crate::filter::format::Format;
use crate::filter::srgb;
use crate::launch::{ARENA_BYTES, BLOCK_THREADS, Batch, Task, WARP_LANES};

/// Room for a task, which one warp loads, and for a job, which two could.
const TASK_WORDS: u32 = WARP_LANES;
const JOB_WORDS: u32 = 2 * WARP_LANES;

shared_array!(task_words: [u32; TASK_WORDS]);
shared_array!(job_words: [u32; JOB_WORDS]);
shared_array!(srgb_table: [f32; 256]);
shared_array!(srgb_octaves: [f32; 16]);

shared_array!(
    /// For a kernel to divide as each job needs.
    pub arena: [u8; ARENA_BYTES]
);

shared_array!(ticket: [u32; 1]);

/// The number of blocks that started before this one. A block may wait for those with lower
/// tickets, which it may not for those with lower indices.
///
/// # Safety
/// The whole block calls this, once, and the batch has tickets.
#[inline(always)]
pub unsafe fn take_ticket<Job, Detail>(batch: &Batch<Job, Detail>) -> u32 {
    // SAFETY: one thread writes the ticket, and all read it after the barrier.
    unsafe {
        if thread::index() == 0 {
            ticket().write(atomic::add(batch.tickets, 1));
        }
        thread::sync_threads();
        ticket().read()
    }
}

/// Gives every thread task number `index` and its job. Each word is read from global memory once:
/// were all warps to read them, that would be a fifth of a pyramid's traffic.
///
/// # Safety
/// The whole block calls this, once, and `batch` holds that task and its job.
#[inline(always)]
pub unsafe fn load_task<Job: Copy, Detail: Copy>(
    batch: &Batch<Job, Detail>,
    index: u32,
) -> (Job, Task<Detail>) {
    const { assert!(size_of::<Job>() as u32 <= 4 * JOB_WORDS) };
    const { assert!(size_of::<Task<Detail>>() as u32 <= 4 * TASK_WORDS) };
    let word = thread::index();
    // SAFETY: each thread writes its own word, and all read after the barrier that follows.
    unsafe {
        if 4 * word < size_of::<Task<Detail>>() as u32 {
            let address = batch.tasks.add(index as usize) as u64 + u64::from(4 * word);
            task_words().element(word).write(global::load_u32(address));
        }
        thread::sync_threads();
        let task = task_words().cast::<Task<Detail>>().read();
        if 4 * word < size_of::<Job>() as u32 {
            let address = batch.jobs.add(task.job as usize) as u64 + u64::from(4 * word);
            job_words().element(word).write(global::load_u32(address));
        }
        thread::sync_threads();
        (job(), task)
    }
}

/// Where [`load_task`] leaves the block's job.
#[inline(always)]
pub fn job_address<Job: Copy>() -> Shared<Job> {
    job_words().cast()
}

/// The block's job again. Only the fields that are used are read, so one that is seldom needed
/// takes no registers meanwhile.
///
/// # Safety
/// [`load_task`] has loaded a `Job`.
#[inline(always)]
pub unsafe fn job<Job: Copy>() -> Job {
    // SAFETY: it was written before a barrier.
    unsafe { job_address::<Job>().read() }
}

/// The block's task again, as [`job`].
///
/// # Safety
/// [`load_task`] has loaded a `T`.
#[inline(always)]
pub unsafe fn task<T: Copy>() -> T {
    // SAFETY: it was written before a barrier.
    unsafe { task_words().cast::<T>().read() }
}

/// Must come before a texel of `format` is decoded or encoded. Each thread computes one entry of the
/// sRGB table, which costs no memory traffic.
///
/// # Safety
/// The whole block calls this, once, with the same format.
#[inline(always)]
pub unsafe fn prepare_codes(format: Format) {
    const { assert!(BLOCK_THREADS == 256) };
    let code = thread::index();
    // SAFETY: each thread writes its own entry, before the barrier that follows.
    unsafe {
        if format.uses_srgb_table() {
            (srgb_table().element(code)).write(srgb::table_entry(code as u8) as f32);
        }
        prepare_encoding(format);
    }
}

/// [`prepare_codes`] for a kernel that decodes nothing.
///
/// # Safety
/// The whole block calls this, once, with the same format.
#[inline(always)]
pub unsafe fn prepare_encoding(format: Format) {
    if format.uses_srgb_table() {
        let nibble = thread::index();
        // SAFETY: each entry has one thread, and all threads take this branch or none.
        unsafe {
            if nibble < 16 {
                (srgb_octaves().element(nibble)).write(srgb::octave(nibble as f32));
            }
            thread::sync_threads();
        }
    }
}

#[inline(always)]
pub fn srgb_octave(bits: u32) -> f32 {
    // SAFETY: the table has an entry for every nibble, and kernels fill it before they encode.
    unsafe { srgb_octaves().scattered(bits & 15).read() }
}

#[inline(always)]
pub fn linear_of_code(code: u8) -> f32 {
    // SAFETY: it is a byte.
    unsafe { linear_of_word(code.into()) }
}

/// # Safety
/// The code is below 256.
#[inline(always)]
pub unsafe fn linear_of_word(code: u32) -> f32 {
    // SAFETY: the table has an entry for every byte, and kernels fill it before they decode.
    unsafe { srgb_table().scattered(code).read() }
}
