//! Asks for the next tile's source while this one is filtered. The hardware follows too few rows.

use super::memory::Grid;
use crate::simd::{CACHE_LINE, prefetch_far};

/// Walks a rectangle row by row, which is the order that memory serves fastest.
#[derive(Clone, Copy, Default)]
pub struct Lookahead {
    next: usize,
    row_end: usize,
    row_bytes: usize,
    pitch: usize,
    rows_left: usize,
    /// What to ask for with each number that is worked on, and what is owed, in units of [`LINE`].
    pace: usize,
    owed: usize,
}

const LINE: usize = 1 << 16;

impl Lookahead {
    /// It will have asked for all the rows by the time that so many `numbers` have been worked on.
    #[inline]
    pub fn new(grid: Grid, row_bytes: usize, rows: usize, numbers: usize) -> Self {
        // A row that starts within a line may end in one more.
        let (next, lines) = (grid.start.addr(), row_bytes.div_ceil(CACHE_LINE) + 1);
        Self {
            next,
            row_end: next + lines * CACHE_LINE,
            row_bytes: lines * CACHE_LINE,
            pitch: grid.pitch,
            rows_left: rows,
            pace: (lines * rows)
                .saturating_mul(LINE)
                .div_ceil(numbers)
                .min(LINE),
            owed: 0,
        }
    }

    /// Keeps pace with the work on so many numbers.
    #[inline(always)]
    pub fn fetch(&mut self, numbers: usize) {
        if self.rows_left == 0 {
            return;
        }
        self.owed += numbers * self.pace;
        while self.owed >= LINE {
            prefetch_far(std::ptr::without_provenance(self.next));
            (self.next, self.owed) = (self.next + CACHE_LINE, self.owed - LINE);
            if self.next == self.row_end {
                self.row_end += self.pitch;
                self.next = self.row_end - self.row_bytes;
                self.rows_left = self.rows_left.saturating_sub(1);
            }
        }
    }
}
