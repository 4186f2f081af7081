//! A blur of one radius, from running means of floats. No texel ever leaves a mean, so a huge one takes no
//! digits from the boxes that it is not in. The mean of equal texels is exact, where their sum would round.
//!
//! Down a column, the boxes of a group of rows share their middle. Each joins the texels above that, taken
//! upwards, to the others, taken downwards. Along a row, a box is made of equal runs and a rest.
//! Every back end keeps the order that is written here.

use core::ops::Range;

use super::addends::Addends;
use super::box_sums::Boxes;
use super::texel::{Texel, each};
use crate::lanes::{Lanes, closure, machine};

/// The most rows in a group. A run down a column starts at a multiple of this.
pub const MOST_GROUP_ROWS: u32 = 32;

/// Means are of texels times this, so that the difference of any two is finite.
const SCALE: f32 = 0.5;

#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct BoxMeans {
    /// As in [`Boxes`].
    pub reach: u32,
    pub fraction: f32,
    /// A power of two.
    pub group_rows: u32,
    /// The columns in a run, and the runs in a box.
    pub run_length: u16,
    pub runs: u16,
}

impl BoxMeans {
    pub fn new(boxes: &Boxes) -> Self {
        let side = 2 * boxes.reach + 1;
        let terms = |length: &u32| length + side / length + side % length;
        let run_length = (1..=side.isqrt() + 1).min_by_key(terms).unwrap_or(1);
        let most_rows = MOST_GROUP_ROWS >> u32::from(side < 2 * MOST_GROUP_ROWS);
        Self {
            reach: boxes.reach,
            fraction: boxes.fraction,
            group_rows: most_rows.min(1 << side.ilog2()),
            run_length: run_length as u16,
            runs: (side / run_length) as u16,
        }
    }

    /// Gives `put` the mean down one column for each of some rows, which follow those of the call before.
    /// `get` gives back what was put, and `open` is kept between calls. `texel` is asked for rows up to
    /// `reach + 1` from the rows' groups.
    #[inline(always)]
    pub fn down<F: Lanes>(
        &self,
        rows: Range<i32>,
        open: &mut Texel<F>,
        texel: impl Fn(i32) -> Texel<F>,
        get: impl Fn(i32) -> Texel<F>,
        put: impl Fn(i32, Texel<F>),
    ) {
        let (reach, group_rows) = (self.reach as i32, self.group_rows as i32);
        let mut start = rows.start;
        while start < rows.end {
            machine::keep_rolled();
            let (first, last) = (start & -group_rows, start | (group_rows - 1));
            let end = rows.end.min(last + 1);
            if start == first {
                // In pieces, since roundings add up along a chain.
                let (mut middle, mut y) = (Mean::of_nothing(), last - reach);
                while y < first + reach {
                    machine::keep_rolled();
                    let below = (y + group_rows).min(first + reach);
                    middle = middle.joined(Mean::of(y..below, SCALE, &texel));
                    y = below;
                }
                *open = middle.value;
            }
            let mut head = Mean::of_nothing();
            for y in (start..last + 1).rev() {
                machine::keep_rolled();
                let above = texel(y - reach - 1);
                if y < end {
                    put(y, self.with_edge(head, SCALE, closure!(|| above)).value);
                }
                head = head.with(above, SCALE, 1.0);
            }
            for y in start..end {
                machine::keep_rolled();
                let tail = Mean::new(*open, (2 * reach - (last - y)) as f32).with(
                    texel(y + reach),
                    SCALE,
                    1.0,
                );
                let whole = tail.joined(Mean::new(get(y), (last - y) as f32 + self.fraction));
                *open = tail.value;
                put(
                    y,
                    self.with_edge(whole, SCALE, closure!(|| texel(y + reach + 1)))
                        .value,
                );
            }
            start = end;
        }
    }

    /// The mean of a run. `column` gives the columns' means, counted from the run's first.
    #[inline(always)]
    pub fn run<F: Lanes>(&self, column: impl Fn(i32) -> Texel<F>) -> Texel<F> {
        Mean::of(0..self.run_length.into(), 1.0, &column).value
    }

    /// What a box has besides its runs. `column` counts from the first that it covers wholly.
    #[inline(always)]
    pub fn rest<F: Lanes>(&self, column: impl Fn(i32) -> Texel<F>) -> Mean<F> {
        let side = 2 * self.reach as i32 + 1;
        let wholes = Mean::of(self.columns_in_runs()..side, 1.0, &column);
        let left = self.with_edge(wholes, 1.0, closure!(|| column(-1)));
        self.with_edge(left, 1.0, closure!(|| column(side)))
    }

    /// The mean over a box. `run` gives the one that starts at a column, counted as for the rest.
    #[inline(always)]
    pub fn mean<F: Lanes>(&self, rest: Mean<F>, run: impl Fn(i32) -> Texel<F>) -> Texel<F> {
        let nth_run = closure!(|number: i32| run(number * i32::from(self.run_length)));
        let runs = Mean::of(0..self.runs.into(), 1.0, &nth_run).value;
        let mean = Mean::new(runs, self.columns_in_runs() as f32).joined(rest);
        each!(|c| mean.value[c] * (1.0 / SCALE))
    }

    #[inline(always)]
    fn columns_in_runs(&self) -> i32 {
        i32::from(self.runs) * i32::from(self.run_length)
    }

    /// Adds a term that the box covers in part. One that it does not cover may be a border of NaN.
    #[inline(always)]
    fn with_edge<F: Lanes>(
        &self,
        mean: Mean<F>,
        scale: f32,
        term: impl Fn() -> Texel<F>,
    ) -> Mean<F> {
        match self.fraction > 0.0 {
            true => mean.with(term(), scale, self.fraction),
            false => mean,
        }
    }
}

/// What a decoded texel counts as. The border counts as it is.
#[inline(always)]
pub fn addend<F: Lanes>(texel: Texel<F>) -> Texel<F> {
    each!(|c| Addends::Finite.of(texel[c], 0.0))
}

/// The weighted mean of some terms, and their total weight.
#[derive(Clone, Copy)]
pub struct Mean<F> {
    value: Texel<F>,
    weight: f32,
}

impl<F: Lanes> Mean<F> {
    #[inline(always)]
    fn new(value: Texel<F>, weight: f32) -> Self {
        Self { value, weight }
    }

    #[inline(always)]
    pub fn of_nothing() -> Self {
        Self::new([F::splat(0.0); 4], 0.0)
    }

    #[inline(always)]
    fn of(indices: Range<i32>, scale: f32, term: &impl Fn(i32) -> Texel<F>) -> Self {
        let (mut mean, mut index) = (Self::of_nothing(), indices.start);
        while index < indices.end {
            machine::keep_rolled();
            (mean, index) = (
                mean.with(term(index), scale, 1.0),
                machine::next_index(index),
            );
        }
        mean
    }

    /// Adds `scale` times a term. Digits are lost if it far outweighs the others, unless there are none.
    #[inline(always)]
    fn with(self, term: Texel<F>, scale: f32, weight: f32) -> Self {
        let total = self.weight + weight;
        let (scale, share) = (F::splat(-scale), F::splat(-(weight / total)));
        let value = each!(|c| term[c].fma(scale, self.value[c]).fma(share, self.value[c]));
        Self::new(value, total)
    }

    #[inline(always)]
    fn joined(self, other: Self) -> Self {
        self.with(other.value, 1.0, other.weight)
    }
}
