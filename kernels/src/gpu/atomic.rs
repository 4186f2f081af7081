//! Atomics, and the ordered accesses by which blocks talk to each other.
//!
//! # Safety
//! For every function here: the address is that of an allocated, aligned word.

#![allow(clippy::missing_safety_doc)]

use core::arch::asm;

use super::shared::Shared;
use super::{scalar, thread, warp};
use crate::filter::texel::each;
use crate::launch::WARP_LANES;

/// Returns the old value.
#[inline(always)]
pub unsafe fn add(address: u64, value: u32) -> u32 {
    let old;
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!("atom.global.add.u32 {}, [{}], {};", out(reg32) old, in(reg64) address, in(reg32) value, options(nostack))
    };
    old
}

#[inline(always)]
pub unsafe fn raise(address: u64, value: u32) {
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!("atom.global.max.u32 {}, [{}], {};", out(reg32) _, in(reg64) address, in(reg32) value, options(nostack))
    };
}

/// Adds one to a counter, and returns a value that no other call has. The whole warp makes this
/// call: lanes with the same counter find each other, and one of them adds for all.
#[inline(always)]
pub unsafe fn take_shared_slot(counter: Shared<u32>) -> u32 {
    // SAFETY: the caller vouches for the warp and the address.
    unsafe {
        let peers = warp::match_any(counter.address());
        let rank = (peers & ((1 << thread::lane_id()) - 1)).count_ones();
        let mut base = 0;
        if rank == 0 {
            asm!("atom.shared.add.u32 {}, [{}], {};", out(reg32) base, in(reg32) counter.address(), in(reg32) peers.count_ones(), options(nostack));
        }
        warp::shuffle(base, peers.trailing_zeros()) + rank
    }
}

/// The number of a lane's counter in global memory, if it has one.
///
/// LLVM copies a call into the branches that give it a constant, such as `None`, and does not know
/// that a Rust function holds a collective. So the number is hidden from it before that call.
#[derive(Clone, Copy, PartialEq)]
pub struct Counter(u32);

impl Counter {
    const NONE: Self = Self(u32::MAX);

    #[inline(always)]
    pub fn new(number: Option<u32>) -> Self {
        Self(scalar::opaque(number.unwrap_or(Self::NONE.0)))
    }
}

/// As [`take_shared_slot`], in global memory. A lane with no counter takes part, and gets no value.
#[inline(always)]
pub unsafe fn take_slot(counters: u64, counter: Counter) -> Option<u32> {
    // SAFETY: the caller vouches for the warp and the address.
    unsafe {
        let peers = warp::match_any(counter.0);
        let rank = (peers & ((1 << thread::lane_id()) - 1)).count_ones();
        let mut base = 0;
        if rank == 0 && counter != Counter::NONE {
            base = add(counters + 4 * u64::from(counter.0), peers.count_ones());
        }
        let slot = warp::shuffle(base, peers.trailing_zeros()) + rank;
        (counter != Counter::NONE).then_some(slot)
    }
}

/// Adds the first `count` terms to as many sums of 64 bits. The whole warp makes this call: lanes with the same
/// `key` find each other, and the first of them adds for all.
#[inline(always)]
pub unsafe fn add_aggregated(address: u64, key: u32, mut terms: [i64; 4], count: u32) {
    // SAFETY: the caller vouches for the warp, and for the sums of each lane that has a term.
    unsafe {
        let (peers, lane) = (warp::match_any(key), thread::lane_id());
        // Each lane holds the total of its peers up to the `next`, which is twice as many away after each round.
        let mut next = (peers & (!1 << lane)).trailing_zeros();
        while warp::ballot(next < WARP_LANES) != 0 {
            let (from, kept) = (
                next % WARP_LANES,
                i64::from(next < WARP_LANES).wrapping_neg(),
            );
            terms = each!(|i| match (i as u32) < count {
                true => terms[i] + (warp::shuffle_u64(terms[i] as u64, from) as i64 & kept),
                false => 0,
            });
            next = warp::shuffle(next, from) | next & WARP_LANES;
        }
        let is_first = peers.trailing_zeros() == lane;
        each!(|i| if is_first && (i as u32) < count && terms[i] != 0 {
            asm!("red.global.add.u64 [{}], {};", in(reg64) address + 8 * i as u64, in(reg64) terms[i], options(nostack));
        });
    }
}

/// Of a number of 64 bits.
#[inline(always)]
pub unsafe fn set_bits(address: u64, bits: i64) {
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!("red.global.or.b64 [{}], {};", in(reg64) address, in(reg64) bits, options(nostack))
    };
}

/// Publishes what this thread has written, and what it has seen through a barrier.
#[inline(always)]
pub unsafe fn store_release(address: u64, value: u32) {
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!("st.release.gpu.global.u32 [{}], {};", in(reg64) address, in(reg32) value, options(nostack))
    };
}

/// Sees what was published with the value that it reads.
#[inline(always)]
pub unsafe fn load_acquire(address: u64) -> u32 {
    let value;
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!("ld.acquire.gpu.global.u32 {}, [{}];", out(reg32) value, in(reg64) address, options(nostack))
    };
    value
}

/// Reads what another block has published, which the read-only cache might not show.
#[inline(always)]
pub unsafe fn load_published(address: u64) -> u32 {
    let value;
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!("ld.global.u32 {}, [{}];", out(reg32) value, in(reg64) address, options(nostack))
    };
    value
}

/// [`load_published`] of four words, at a multiple of 16 bytes.
#[inline(always)]
pub unsafe fn load_published_x4(address: u64) -> [u32; 4] {
    let (a, b, c, d);
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!(
            "ld.global.v4.u32 {{{}, {}, {}, {}}}, [{}];",
            out(reg32) a, out(reg32) b, out(reg32) c, out(reg32) d, in(reg64) address, options(nostack)
        )
    };
    [a, b, c, d]
}

/// Counts one more, and returns the old count. It publishes as [`store_release`] does, and sees what
/// the earlier arrivals published.
#[inline(always)]
pub unsafe fn arrive(address: u64) -> u32 {
    let old;
    // SAFETY: the caller vouches for the address.
    unsafe {
        asm!("atom.acq_rel.gpu.global.add.u32 {}, [{}], 1;", out(reg32) old, in(reg64) address, options(nostack))
    };
    old
}
