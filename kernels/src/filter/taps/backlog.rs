//! Weighted pairs of texels that wait to be summed, so that a CPU runs their stages apart.

use core::mem::MaybeUninit;

use super::Taps;
use super::staged::Pair;
use crate::filter::texel::{Texel, each};
use crate::lanes::Lanes;

struct Entry<F: Lanes> {
    pair: Pair<F>,
    weights: [F; 2],
    ends_run: bool,
}

/// Room for a [`Backlog`]. It is apart, or the sums would be kept in memory with it.
pub struct Entries<F: Lanes>([MaybeUninit<Entry<F>>; CAPACITY]);

const CAPACITY: usize = 16;

impl<F: Lanes> Default for Entries<F> {
    #[inline(always)]
    fn default() -> Self {
        Self([const { MaybeUninit::uninit() }; CAPACITY])
    }
}

/// Gives the sums that `Weighted` would, with no anchor, for taps that [have stages](Taps::has_stages).
pub struct Backlog<'a, F: Lanes, const ROUTE: u8> {
    taps: &'a Taps<'a, F, ROUTE>,
    /// The first `length` have been placed, and all of those but the last fetched.
    entries: &'a mut [MaybeUninit<Entry<F>>; CAPACITY],
    length: usize,
    run: Texel<F>,
    total: Texel<F>,
}

impl<'a, F: Lanes, const ROUTE: u8> Backlog<'a, F, ROUTE> {
    #[inline(always)]
    pub fn new(taps: &'a Taps<'a, F, ROUTE>, entries: &'a mut Entries<F>) -> Self {
        let zero = [F::splat(0.0); 4];
        Self {
            taps,
            entries: &mut entries.0,
            length: 0,
            run: zero,
            total: zero,
        }
    }

    /// Adds the texels of [`Taps::two`].
    #[inline(always)]
    pub fn add(&mut self, [x, y]: [F::Int; 2], along_row: F::Mask, weights: [F; 2]) {
        if self.length == CAPACITY {
            self.drain();
        }
        let pair = self.taps.place_two(x, y, along_row);
        self.entries[self.length].write(Entry {
            pair,
            weights,
            ends_run: false,
        });
        // A fetch needs no vector unit, so the one before runs beside this placing.
        self.fetch_last();
        self.length += 1;
    }

    /// The pairs since the last call are summed, and that sum joins the total.
    #[inline(always)]
    pub fn end_run(&mut self) {
        if let Some(last) = self.entries[..self.length].last_mut() {
            // SAFETY: it has been placed.
            unsafe { last.assume_init_mut() }.ends_run = true;
        }
    }

    /// Of the runs that have ended.
    #[inline(always)]
    pub fn total(mut self) -> Texel<F> {
        self.drain();
        self.total
    }

    #[inline(always)]
    fn fetch_last(&mut self) {
        if let Some(last) = self.entries[..self.length].last_mut() {
            // SAFETY: these taps placed it, and only the last has not been fetched.
            unsafe { self.taps.fetch_two(&mut last.assume_init_mut().pair) };
        }
    }

    #[inline(always)]
    fn drain(&mut self) {
        self.fetch_last();
        for entry in &self.entries[..self.length] {
            // SAFETY: all have been placed and fetched.
            let (entry, [first, second]) = unsafe {
                let entry = entry.assume_init_ref();
                (entry, self.taps.decode_two(&entry.pair))
            };
            let ([a, b], run, total) = (entry.weights, self.run, self.total);
            let run = each!(|c| second[c].fma(b, first[c].fma(a, run[c])));
            (self.run, self.total) = match entry.ends_run {
                true => ([F::splat(0.0); 4], each!(|c| total[c] + run[c])),
                false => (run, total),
            };
        }
        self.length = 0;
    }
}
