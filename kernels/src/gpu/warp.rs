//! Exchanges between the lanes of a warp. All 32 lanes make each call together.

use crate::launch::WARP_LANES;

const ALL_LANES: u32 = u32::MAX;
const LAST_LANE: u32 = WARP_LANES - 1;

// LLVM knows that these must not be moved into a branch, which it cannot know of `asm!`.
unsafe extern "C" {
    #[link_name = "llvm.nvvm.shfl.sync.bfly.f32"]
    fn butterfly(members: u32, value: f32, lane_mask: u32, clamp: u32) -> f32;
    #[link_name = "llvm.nvvm.shfl.sync.down.f32"]
    fn down(members: u32, value: f32, distance: u32, clamp: u32) -> f32;
    #[link_name = "llvm.nvvm.shfl.sync.up.i32"]
    fn up(members: u32, value: u32, distance: u32, clamp: u32) -> u32;
    #[link_name = "llvm.nvvm.shfl.sync.idx.i32"]
    fn from_lane(members: u32, value: u32, lane: u32, clamp: u32) -> u32;
    #[link_name = "llvm.nvvm.vote.ballot.sync"]
    fn vote(members: u32, yes: bool) -> u32;
    #[link_name = "llvm.nvvm.match.any.sync.i32"]
    fn matching(members: u32, value: u32) -> u32;
    #[link_name = "llvm.nvvm.bar.warp.sync"]
    fn barrier(members: u32);
}

/// The value of the lane whose number differs by the bits of `lane_mask`.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn shuffle_xor(value: f32, lane_mask: u32) -> f32 {
    // SAFETY: the caller vouches for the other lanes.
    unsafe { butterfly(ALL_LANES, value, lane_mask, LAST_LANE) }
}

/// [`shuffle_xor`] of an integer.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn shuffle_xor_word(value: i32, lane_mask: u32) -> i32 {
    // SAFETY: the caller vouches for the other lanes.
    unsafe { shuffle_xor(f32::from_bits(value as u32), lane_mask) }.to_bits() as i32
}

/// The value of the lane `distance` higher, or the caller's own if there is none.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn shuffle_down(value: f32, distance: u32) -> f32 {
    // SAFETY: the caller vouches for the other lanes.
    unsafe { down(ALL_LANES, value, distance, LAST_LANE) }
}

/// The value of the lane `distance` lower, or the caller's own if there is none.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn shuffle_up(value: u32, distance: u32) -> u32 {
    // SAFETY: the caller vouches for the other lanes.
    unsafe { up(ALL_LANES, value, distance, 0) }
}

/// The value of lane number `lane`.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn shuffle(value: u32, lane: u32) -> u32 {
    // SAFETY: the caller vouches for the other lanes.
    unsafe { from_lane(ALL_LANES, value, lane, LAST_LANE) }
}

/// [`shuffle`] of two words.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn shuffle_u64(value: u64, lane: u32) -> u64 {
    // SAFETY: the caller vouches for the other lanes.
    unsafe {
        u64::from(shuffle((value >> 32) as u32, lane)) << 32
            | u64::from(shuffle(value as u32, lane))
    }
}

/// A bit for each lane that says yes.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn ballot(yes: bool) -> u32 {
    // SAFETY: the caller vouches for the other lanes.
    unsafe { vote(ALL_LANES, yes) }
}

/// A bit for each lane that has the caller's value.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn match_any(value: u32) -> u32 {
    // SAFETY: the caller vouches for the other lanes.
    unsafe { matching(ALL_LANES, value) }
}

/// Waits for the warp, and orders its memory accesses.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn sync() {
    // SAFETY: the caller vouches for the other lanes.
    unsafe { barrier(ALL_LANES) }
}
