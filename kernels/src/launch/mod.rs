//! What the host and the kernels agree on: arguments and tile sizes.

pub mod filter;
pub mod gradient;
pub mod micro;
pub mod patch;
pub mod pyramid;
#[cfg(not(target_arch = "nvptx64"))]
pub mod record;
pub mod render;
pub mod resample;
pub mod summed_area;
pub mod texture_unit;
pub mod transfer;
pub mod vote;

pub const WARP_LANES: u32 = 32;

/// Every kernel runs in one-dimensional blocks of this many threads.
pub const BLOCK_THREADS: u32 = 256;

/// The shared memory that a block can divide as it likes, beside its job and a few tables. With
/// more, a multiprocessor of sm_86 would hold two blocks and not three.
pub const ARENA_BYTES: u32 = 31_040;

/// The bytes from one row of a block's results to the next, while they wait in shared memory.
#[inline(always)]
pub const fn results_pitch(width: u32, texel_bytes: u32) -> u32 {
    (width * texel_bytes + 15) & !15
}

pub const BLOCK_WARPS: u32 = BLOCK_THREADS / WARP_LANES;

/// Device rows start at multiples of a memory sector.
pub const ROW_ALIGNMENT: u32 = 32;

/// The argument of a kernel. Block `i` does `tasks[i]`, so one launch serves images of any sizes.
#[repr(C)]
pub struct Batch<Job, Detail> {
    pub jobs: *const Job,
    pub tasks: *const Task<Detail>,
    /// The address of a zeroed word, for kernels whose blocks take their tasks by ticket instead.
    pub tickets: u64,
}

/// One block's share of a job.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Task<Detail> {
    pub job: u32,
    /// Where in the job, in units that the kernel defines.
    pub at: [u32; 2],
    pub detail: Detail,
}
