//! A lock for the rows of an image, so that threads can add to different parts of it without atomics.

use std::sync::atomic::{AtomicU32, Ordering};

/// A bit for each stripe that a thread holds.
#[derive(Default)]
pub struct Stripes(AtomicU32);

impl Stripes {
    /// What a row's number is shifted right by, to give its stripe's.
    pub fn shift(rows: u32) -> u32 {
        rows.next_power_of_two()
            .ilog2()
            .saturating_sub(u32::BITS.ilog2())
    }

    /// Waits until all the `wanted` stripes are free, and holds them while it works. Taking them at once cannot
    /// deadlock. `work` is short, and does not unwind.
    #[inline(always)]
    pub fn hold(&self, wanted: u32, work: impl FnOnce()) {
        self.take(wanted);
        work();
        self.0.fetch_and(!wanted, Ordering::Release);
    }

    fn take(&self, wanted: u32) {
        /// A holder that takes longer than so many tries may have lost its core.
        const SPINS: u32 = 200;
        let with_wanted = |held: u32| (held & wanted == 0).then_some(held | wanted);
        for tries in 0u64.. {
            if (self
                .0
                .fetch_update(Ordering::Acquire, Ordering::Relaxed, with_wanted))
            .is_ok()
            {
                return;
            }
            match tries < SPINS.into() {
                true => std::hint::spin_loop(),
                false => std::thread::yield_now(),
            }
        }
    }
}
