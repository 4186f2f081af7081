//! The running means of [`BoxMeans`], in its order and with its roundings, but with every share worked out
//! beforehand. A step is four neighbouring vectors, which keep the adders busy.

use texwarp_kernels::filter::box_means::{BoxMeans, MOST_GROUP_ROWS};
use texwarp_kernels::filter::box_sums::WIDEST_MARGIN;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::closure;

use crate::lines::{load, store};
use crate::simd::Vector;

/// Means are of texels times this, as in [`BoxMeans`].
pub const SCALE: f32 = 0.5;

pub const MOST_SIDE: usize = 2 * WIDEST_MARGIN as usize + 1;
const GROUP: usize = MOST_GROUP_ROWS as usize;

pub type Step<V> = [V; 4];

/// What a term of this weight counts for, once it has joined others. It is negative, as the means use it.
const fn share(others: f32, weight: f32) -> f32 {
    -(weight / (others + weight))
}

/// The share of a term after so many of its like.
const NEXT: [f32; MOST_SIDE] = {
    let (mut shares, mut others) = ([0.0; MOST_SIDE], 0);
    while others < MOST_SIDE {
        shares[others] = share(others as f32, 1.0);
        others += 1;
    }
    shares
};

/// # Safety
/// A step is readable.
#[inline(always)]
pub unsafe fn read<V: Vector>(start: *const f32) -> Step<V> {
    // SAFETY: each vector is within the step.
    each!(|vector| unsafe { load(start.add(vector * V::WIDTH as usize)) })
}

/// # Safety
/// A step is this thread's to write.
#[inline(always)]
pub unsafe fn write<V: Vector>(start: *mut f32, step: Step<V>) {
    // SAFETY: each vector is within the step.
    each!(|vector| unsafe { store(start.add(vector * V::WIDTH as usize), step[vector]) });
}

#[inline(always)]
fn with_texel<V: Vector>(mean: Step<V>, texel: Step<V>, share: f32) -> Step<V> {
    each!(|i| (texel[i].fma(V::splat(-SCALE), mean[i])).fma(V::splat(share), mean[i]))
}

#[inline(always)]
fn joined<V: Vector>(mean: Step<V>, other: Step<V>, share: f32) -> Step<V> {
    each!(|i| (mean[i] - other[i]).fma(V::splat(share), mean[i]))
}

/// The mean of `count` means, from one on, which lie so many floats `apart`.
///
/// # Safety
/// A step is readable at each.
#[inline(always)]
unsafe fn mean_of<V: Vector>(mut start: *const f32, count: usize, apart: usize) -> Step<V> {
    // SAFETY: only those steps are read.
    unsafe {
        // To join nothing only takes the sign from a zero.
        let first = read::<V>(start);
        let mut mean = each!(|i| first[i] + 0.0);
        for &share in NEXT.get_unchecked(1..count) {
            start = start.add(apart);
            mean = joined(mean, read(start), share);
        }
        mean
    }
}

/// The shares for one row of a group.
#[derive(Clone, Copy, Default)]
struct RowShares {
    /// Of the row that the box covers in part, above it and below.
    upper_edge: f32,
    lower_edge: f32,
    /// Of the last row that it covers wholly, and of all those above the group's middle.
    last: f32,
    head: f32,
}

/// What the loops down a column depend on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Groups {
    pub reach: usize,
    pub rows: usize,
    pub has_edges: bool,
}

/// The means down the columns.
pub struct Down {
    pub shape: Groups,
    /// Of each piece of a group's middle.
    pieces: [f32; MOST_SIDE / GROUP + 1],
    rows: [RowShares; GROUP],
}

impl Down {
    pub fn new(means: &BoxMeans) -> Self {
        let (reach, group_rows, fraction) = (
            means.reach as usize,
            means.group_rows as usize,
            means.fraction,
        );
        let mut down = Self {
            shape: Groups {
                reach,
                rows: group_rows,
                has_edges: fraction > 0.0,
            },
            pieces: Default::default(),
            rows: Default::default(),
        };
        let middle = 2 * reach + 1 - group_rows;
        for (piece, above) in down.pieces.iter_mut().zip((0..middle).step_by(group_rows)) {
            *piece = share(above as f32, group_rows.min(middle - above) as f32);
        }
        for (row, shares) in down.rows[..group_rows].iter_mut().enumerate() {
            let (head, tail) = ((group_rows - 1 - row) as f32, (middle + row + 1) as f32);
            *shares = RowShares {
                upper_edge: share(head, fraction),
                lower_edge: share(tail + (head + fraction), fraction),
                last: NEXT[middle + row],
                head: share(tail, head + fraction),
            };
        }
        down
    }

    /// Writes one step of the first `count` rows of a group, which lie `pitch` floats apart from `output` on.
    /// What it gives is finite only if all the texels were. `shape` is its own, which the caller may make constant.
    ///
    /// # Safety
    /// `window` has the rows from `reach + 1` above the first to as far below the last, each with a step at `place`.
    /// The output's steps are this thread's.
    #[inline(always)]
    pub unsafe fn group<V: Vector>(
        &self,
        shape: Groups,
        window: *const *const f32,
        place: usize,
        count: usize,
        (output, pitch): (*mut f32, usize),
    ) -> Step<V> {
        let (group_rows, side, nothing) = (shape.rows, 2 * shape.reach + 1, [V::splat(0.0); 4]);
        // SAFETY: the rows are within the window, and the shares within their tables.
        unsafe {
            let texel = closure!(|row: usize| read::<V>(window.add(row).read().add(place)));
            let (mut tail, mut top, mut pieces) = (nothing, group_rows, self.pieces.as_ptr());
            while top < side {
                let mut piece = nothing;
                for row in 0..group_rows.min(side - top) {
                    piece = with_texel(piece, texel(top + row), *NEXT.get_unchecked(row));
                }
                tail = joined(tail, piece, pieces.read());
                (top, pieces) = (top + group_rows, pieces.add(1));
            }

            let mut head = nothing;
            for row in (0..group_rows).rev() {
                let (shares, output) = (self.rows.get_unchecked(row), output.add(row * pitch));
                match shape.has_edges {
                    true => write(output, with_texel(head, texel(row), shares.upper_edge)),
                    false => write(output, head),
                }
                if row > 0 {
                    head = with_texel(head, texel(row), *NEXT.get_unchecked(group_rows - 1 - row));
                }
            }

            let (mut uppermost, mut lowest) = (nothing, nothing);
            for row in 0..count {
                let (shares, output) = (self.rows.get_unchecked(row), output.add(row * pitch));
                tail = with_texel(tail, texel(side + row), shares.last);
                let mut whole = joined(tail, read(output), shares.head);
                if shape.has_edges {
                    whole = with_texel(whole, texel(side + row + 1), shares.lower_edge);
                }
                write(output, whole);
                if row == 0 {
                    uppermost = whole;
                }
                lowest = whole;
            }
            // The first box and the last hold every texel between them.
            each!(|i| uppermost[i] - lowest[i])
        }
    }
}

/// The means along a line of the columns' means. Its distances are in floats.
#[derive(Clone, Copy)]
pub struct Across {
    stride: usize,
    pub run_length: usize,
    pub runs: usize,
    /// The columns that a box covers wholly beyond its runs.
    others: usize,
    /// The shares of the two columns that it covers in part, if there are such.
    edges: Option<[f32; 2]>,
    /// The share of all but the runs.
    rest: f32,
}

impl Across {
    pub fn new(means: &BoxMeans, stride: usize) -> Self {
        let (run_length, runs) = (usize::from(means.run_length), usize::from(means.runs));
        let (others, fraction) = (
            2 * means.reach as usize + 1 - runs * run_length,
            means.fraction,
        );
        let weights = [others as f32, others as f32 + fraction];
        Self {
            stride,
            run_length,
            runs,
            others,
            edges: (fraction > 0.0).then(|| weights.map(|weight| share(weight, fraction))),
            rest: share((runs * run_length) as f32, weights[1] + fraction),
        }
    }

    /// How many runs the boxes of so many places read. With none, the columns serve as the runs: they differ
    /// in the sign of a zero, which is lost if a box has nothing else.
    #[inline(always)]
    pub fn runs_for(&self, places: usize) -> Option<usize> {
        let more = (self.runs - 1) * self.run_length * self.stride;
        (self.run_length > 1 || self.edges.is_some()).then_some(places + more)
    }

    /// # Safety
    /// A step is readable at each column of the run that begins here.
    #[inline(always)]
    pub unsafe fn run<V: Vector>(&self, columns: *const f32) -> Step<V> {
        // SAFETY: those are the run's columns.
        unsafe { mean_of(columns, self.run_length, self.stride) }
    }

    /// The mean over the boxes that wholly cover the columns and the runs from here on.
    ///
    /// # Safety
    /// A step is readable at each column and each run of a box.
    #[inline(always)]
    pub unsafe fn mean<V: Vector>(&self, columns: *const f32, runs: *const f32) -> Step<V> {
        let (stride, run) = (self.stride, self.run_length * self.stride);
        // SAFETY: those are the box's columns and runs.
        unsafe {
            let (mean, others) = (
                mean_of::<V>(runs, self.runs, run),
                columns.add(self.runs * run),
            );
            let mut rest = match (self.others, self.edges) {
                (0, None) => return each!(|i| mean[i].fma(V::splat(1.0 / SCALE), V::splat(0.0))),
                (0, _) => [V::splat(0.0); 4],
                _ => mean_of(others, self.others, stride),
            };
            if let Some([left, right]) = self.edges {
                rest = joined(rest, read(columns.sub(stride)), left);
                rest = joined(rest, read(others.add(self.others * stride)), right);
            }
            let mean = joined(mean, rest, self.rest);
            each!(|i| mean[i] + mean[i])
        }
    }
}
