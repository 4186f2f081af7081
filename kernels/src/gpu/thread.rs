//! Who a thread is, and the barrier of its block.

use core::arch::nvptx;

use crate::launch::{BLOCK_THREADS, WARP_LANES};

/// The thread's number within its block.
#[inline(always)]
pub fn index() -> u32 {
    // SAFETY: reads a special register, and the host launches no larger block.
    unsafe {
        let index = nvptx::_thread_idx_x() as u32;
        core::hint::assert_unchecked(index < BLOCK_THREADS);
        index
    }
}

#[inline(always)]
pub fn block_index() -> u32 {
    // SAFETY: reads a special register.
    unsafe { nvptx::_block_idx_x() as u32 }
}

#[inline(always)]
pub fn lane_id() -> u32 {
    index() % WARP_LANES
}

/// The warp's number within its block.
#[inline(always)]
pub fn warp_id() -> u32 {
    index() / WARP_LANES
}

/// Waits for the block, and orders its memory accesses.
///
/// # Safety
/// Every thread of the block makes this same call.
#[inline(always)]
pub unsafe fn sync_threads() {
    // SAFETY: the caller vouches for the other threads.
    unsafe { nvptx::_syncthreads() }
}

/// [`sync_threads`], which tells whether any thread says yes.
///
/// # Safety
/// Every thread of the block makes this same call.
#[inline(always)]
pub unsafe fn sync_any(yes: bool) -> bool {
    unsafe extern "C" {
        #[link_name = "llvm.nvvm.barrier0.or"]
        fn barrier_or(yes: u32) -> u32;
    }
    // SAFETY: the caller vouches for the other threads.
    unsafe { barrier_or(yes.into()) != 0 }
}

/// Suspends the thread for up to twice this long.
#[inline(always)]
pub fn sleep(nanoseconds: u32) {
    // SAFETY: touches no memory.
    unsafe { core::arch::asm!("nanosleep.u32 {};", in(reg32) nanoseconds, options(nostack)) }
}

/// Ends the launch with an error.
#[inline(always)]
pub fn trap() -> ! {
    // SAFETY: touches no memory.
    unsafe { nvptx::trap() }
}

/// Keeps the compiler from moving loads across this point. It costs no instruction.
#[inline(always)]
pub fn compiler_barrier() {
    // SAFETY: does nothing.
    unsafe { core::arch::asm!("", options(nostack)) }
}

/// Begins the body of a loop that ptxas is not to unroll, as it would until registers spill.
#[inline(always)]
pub fn keep_rolled() {
    // SAFETY: does nothing.
    unsafe { core::arch::asm!(".pragma \"nounroll\";", options(nomem, nostack)) }
}
