//! One texel of a virtual texture, through its page table.

use super::Indirection;
use crate::filter::level::Surface;
use crate::lanes::{Int, Lanes, Mask, Stored, machine};

/// The table's entry for a page that is not in the cache. The others are slots.
pub const ABSENT: i32 = -1;

/// An absent page is noted by the number of its entry in the whole table, and reads as slot 0.
///
/// # Safety
/// `table` has an entry for the texel, and slot 0 and every slot that it names have been written.
#[inline(always)]
pub unsafe fn read<F: Lanes>(
    indirection: &Indirection,
    table: &Surface,
    bytes: u32,
    x: F::Int,
    y: F::Int,
) -> Stored<F> {
    let (int, shift) = (F::Int::splat, indirection.page_shift);
    let (column, row, within) = (x >> shift, y >> shift, int((1 << shift) - 1));
    // SAFETY: the table has an entry for each page of the level, and a slot that is not negative is
    // a page of the cache.
    unsafe {
        let [slot, ..] = F::gather(table, 4, column, row);
        let is_absent = slot.lt(int(0));
        if is_absent.any() {
            let entry = int(((table.address - indirection.table) / 4) as i32)
                + row * int(table.pitch as i32 / 4)
                + column;
            machine::note_absent::<F>(F::Int::select(is_absent, entry, int(ABSENT)));
        }
        F::gather(
            &indirection.cache,
            bytes,
            x & within,
            slot.max(int(0)) << shift | y & within,
        )
    }
}

/// What a CPU thread's lookups have missed.
#[cfg(not(target_arch = "nvptx64"))]
pub mod misses {
    use std::cell::{Cell, RefCell};
    use std::vec::Vec;

    use super::ABSENT;
    use crate::lanes::Lanes;

    /// Neighbouring taps mostly miss one of the last few pages again.
    const REMEMBERED: usize = 8;

    std::thread_local! {
        static LANES: Cell<u32> = const { Cell::new(0) };
        static ENTRIES: RefCell<Vec<u32>> = const { RefCell::new(Vec::new()) };
    }

    /// Lanes that missed nothing hold [`ABSENT`].
    #[inline(always)]
    pub fn note_absent<F: Lanes>(entries: F::Int) {
        // SAFETY: a vector of integers is its lanes in order.
        note(unsafe {
            core::slice::from_raw_parts((&raw const entries).cast(), size_of::<F::Int>() / 4)
        });
    }

    fn note(entries: &[i32]) {
        ENTRIES.with_borrow_mut(|noted| {
            for (lane, &entry) in entries
                .iter()
                .enumerate()
                .filter(|(_, entry)| **entry != ABSENT)
            {
                LANES.set(LANES.get() | 1 << lane);
                if !noted
                    .iter()
                    .rev()
                    .take(REMEMBERED)
                    .any(|&known| known == entry as u32)
                {
                    noted.push(entry as u32);
                }
            }
        });
    }

    /// A bit for each lane that has missed a page since the last call.
    pub fn take_lanes() -> u32 {
        LANES.take()
    }

    /// The pages that have been missed since the last call, some more than once.
    pub fn take_entries() -> Vec<u32> {
        ENTRIES.take()
    }
}
