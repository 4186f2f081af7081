//! The filter down the columns, for a band of output rows.

use std::ops::Range;

use texwarp_core::requests::ResampleRequest;
use texwarp_kernels::filter::convolve::Span;
use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::closure;

use super::decode::{BLOCK, FLOATS, by_lane, decode_block};
use super::lookahead::Lookahead;
use super::memory::{FLOAT, Grid, read, write};
use super::mend::Pass;
use super::sums::{Alarm, Summation};
use crate::formats::plain;
use crate::simd::{Vector, WIDEST, prefetch, stage};

// The stored formats that have loops of their own. Only the widest vectors decode sRGB fast enough.
const BYTES: Format = plain(Component::U8, 1, false);
const SHORTS: Format = plain(Component::U16, 1, false);
const SRGB: Format = plain(Component::U8, 1, true);
const STRAIGHT: Format = Format {
    channels: 4,
    straight_alpha: true,
    ..BYTES
};

/// How far along each row a group asks for the source, which the second cache has by then.
const AHEAD_BYTES: usize = 128;

/// Where an image shrinks less, each row is decoded too often in place.
const LEAST_STRETCH_OF_DECODING: f64 = 1.5;

/// Shorter spans share too little for four outputs to gain on two.
const LEAST_TAPS_OF_FOUR: u32 = 8;

/// Some numbers of each row of a band.
pub struct Columns<'a> {
    pub pass: &'a Pass<'a>,
    pub outputs: Range<usize>,
    /// Its rows are numbered as in the spans.
    pub source: Grid,
    /// As [`by_lane`] gives it.
    pub format: Format,
    /// At least a block.
    pub numbers: usize,
    /// The channel of the first number.
    pub channel: usize,
    /// Takes a row of floats for each output.
    pub target: Grid,
}

impl Columns<'_> {
    /// Whether a band is best filtered from its numbers as they are stored. Others are decoded first.
    #[inline(always)]
    pub fn reads_in_place<V: Vector>(
        job: &ResampleRequest,
        pass: &Pass,
        band: &Range<usize>,
    ) -> bool {
        let format = by_lane(job.source_format());
        // A row is decoded again for each group of outputs that reads it.
        let has_few_groups = job.axes[1].stretch() >= LEAST_STRETCH_OF_DECODING
            && pass.table.longest <= pass.table.weights.run_length as usize;
        match format {
            FLOATS => true,
            _ if pass.table.meets_border(band) => false,
            BYTES | SHORTS => !pass.has_floor,
            _ if V::IS_FALLBACK => false,
            STRAIGHT => has_few_groups && !pass.has_floor,
            SRGB => has_few_groups && V::WIDTH as usize == WIDEST,
            _ => false,
        }
    }

    /// # Safety
    /// The source has the numbers in all rows of the spans, and the target has room. They are decoded, or
    /// else are [read in place](Columns::reads_in_place).
    #[inline(always)]
    pub unsafe fn filter<V: Vector>(&self, lookahead: &mut Lookahead) {
        use Summation::{Anchored, Float, Plain};
        // SAFETY: the caller vouches for the source and the target, and each loop has their format.
        unsafe {
            let is_alarmed = match (self.format, self.pass.summation) {
                (BYTES, _) => stage!(V, self.sum::<V, true>(BYTES, Plain, lookahead)),
                (SHORTS, _) => stage!(V, self.sum::<V, true>(SHORTS, Anchored, lookahead)),
                (STRAIGHT, _) if const { !V::IS_FALLBACK } => {
                    stage!(V, self.sum::<V, false>(STRAIGHT, Plain, lookahead))
                }
                (SRGB, _) if const { V::WIDTH as usize == WIDEST } => {
                    stage!(V, self.sum::<V, false>(SRGB, Plain, lookahead))
                }
                (_, Plain) => stage!(V, self.sum::<V, true>(FLOATS, Plain, lookahead)),
                (_, Anchored) => stage!(V, self.sum::<V, true>(FLOATS, Anchored, lookahead)),
                (_, Float) => stage!(V, self.sum::<V, true>(FLOATS, Float, lookahead)),
            };
            match self.format {
                _ if !is_alarmed && !self.pass.needs_mending() => {}
                FLOATS => stage!(V, self.mend::<V, true>(FLOATS, is_alarmed)),
                SRGB if const { V::WIDTH as usize == WIDEST } => {
                    stage!(V, self.mend::<V, false>(SRGB, false))
                }
                _ => {}
            }
        }
    }

    /// The first number of each block of so many vectors. The last block overlaps the one before it.
    #[inline(always)]
    fn blocks<V: Vector>(&self, vectors: usize) -> impl Iterator<Item = usize> + use<V> {
        let (block, numbers) = (vectors * V::WIDTH as usize, self.numbers);
        (0..numbers.div_ceil(block)).map(move |i| (i * block).min(numbers - block))
    }

    /// Says whether a sum may not be finite.
    #[inline(always)]
    unsafe fn sum<V: Vector, const IS_VERBATIM: bool>(
        &self,
        format: Format,
        summation: Summation,
        lookahead: &mut Lookahead,
    ) -> bool {
        let (weights, mut alarm, mut ahead) =
            (&self.pass.table.weights, Alarm::<V>::new(), *lookahead);
        let (bytes, run_length) = (
            format.component.bytes() as usize,
            weights.run_length as usize,
        );
        let (mut output, mut end) = (self.outputs.start, weights.spans[self.outputs.start].start);
        while output < self.outputs.end {
            let spans = &weights.spans[output..self.outputs.end];
            let is_long = spans[0].count >= LEAST_TAPS_OF_FOUR;
            let together = match summation {
                Summation::Plain if is_long && overlap_in_turn::<4>(spans, run_length) => 4,
                Summation::Plain if overlap_in_turn::<2>(spans, run_length) => 2,
                _ => 1,
            };
            let new_rows = (spans[together - 1].end() - end).max(0) as usize;
            let target = self.target.from((output - self.outputs.start) as isize, 0);
            // SAFETY: the caller vouches for the spans' rows and the target's, and each block lies within them.
            unsafe {
                match together {
                    4 if V::WIDTH as usize == WIDEST => self.group::<V, IS_VERBATIM, 4, BLOCK>(
                        format, output, target, new_rows, &mut ahead,
                    ),
                    4 => self.group::<V, IS_VERBATIM, 4, 2>(
                        format, output, target, new_rows, &mut ahead,
                    ),
                    2 => self.group::<V, IS_VERBATIM, 2, BLOCK>(
                        format, output, target, new_rows, &mut ahead,
                    ),
                    _ => {
                        let (values, rows) = (
                            &weights.padded(output)[..spans[0].count as usize],
                            self.source.from(spans[0].start as isize, 0),
                        );
                        let mut sum =
                            closure!(|lengths: [usize; 2]| for x in self.blocks::<V>(BLOCK) {
                                ahead.fetch(new_rows * BLOCK * V::WIDTH as usize);
                                let [sums] = summation.sums::<V, 1, BLOCK>(
                                    lengths,
                                    closure!(|_, tap: usize| *values.get_unchecked(tap)),
                                    closure!(|_, tap, v: usize| decode_block::<V, IS_VERBATIM>(
                                        format,
                                        rows.at(tap, x * bytes),
                                        BLOCK
                                    )[v]),
                                );
                                alarm.watch(summation, &sums);
                                write(target.at(0, x * FLOAT), sums);
                            });
                        match values.len() {
                            2 if summation != Summation::Plain => sum([2; 2]),
                            4 if summation != Summation::Plain => sum([4; 2]),
                            length => sum([length, run_length]),
                        }
                    }
                }
            }
            (output, end) = (output + together, end + new_rows as i32);
        }
        *lookahead = ahead;
        alarm.is_raised()
    }

    /// The plain sums of outputs that [overlap in turn](overlap_in_turn). A row that they share is loaded
    /// and converted once.
    #[inline(always)]
    unsafe fn group<V: Vector, const IS_VERBATIM: bool, const ROWS: usize, const VECTORS: usize>(
        &self,
        format: Format,
        first: usize,
        target: Grid,
        new_rows: usize,
        ahead: &mut Lookahead,
    ) {
        let (weights, bytes) = (&self.pass.table.weights, format.component.bytes() as usize);
        let (spans, lanes) = (&weights.spans[first..first + ROWS], V::WIDTH as usize);
        let rows = self.source.from(spans[0].start as isize, 0);
        let starts = each!(|i| (spans[i % ROWS].start - spans[0].start) as usize);
        let ends = each!(|i| starts[i] + spans[i % ROWS].count as usize);
        let values = each!(|i| weights
            .padded(first + i % ROWS)
            .as_ptr()
            .wrapping_sub(starts[i]));
        for x in self.blocks::<V>(VECTORS) {
            ahead.fetch(new_rows * VECTORS * lanes);
            let (mut sums, mut row) = ([[V::splat(0.0); VECTORS]; ROWS], 0);
            let mut start = rows.at(0, x * bytes);
            let mut add_until = closure!(|end: usize, outputs: Range<usize>| {
                while row < end {
                    // SAFETY: the row is within the spans of these outputs.
                    unsafe {
                        if format != FLOATS {
                            prefetch(start.wrapping_add(AHEAD_BYTES));
                        }
                        let numbers = decode_block::<V, IS_VERBATIM>(format, start, VECTORS);
                        for i in outputs.clone() {
                            let weight = V::splat(values[i].wrapping_add(row).read());
                            for (sum, number) in sums[i].iter_mut().zip(numbers) {
                                *sum = number.fma(weight, *sum);
                            }
                        }
                    }
                    (row, start) = (row + 1, start.wrapping_add(rows.pitch));
                }
            });
            add_until(starts[1], 0..1);
            if ROWS == 4 {
                add_until(starts[2], 0..2);
                add_until(starts[3], 0..3);
            }
            add_until(ends[0], 0..ROWS);
            add_until(ends[1], 1..ROWS);
            if ROWS == 4 {
                add_until(ends[2], 2..4);
                add_until(ends[3], 3..4);
            }
            for (i, sums) in sums.into_iter().enumerate() {
                // SAFETY: the target has these rows, and the block lies within them.
                unsafe { write(target.at(i, x * FLOAT), sums) };
            }
        }
    }

    #[inline(always)]
    unsafe fn mend<V: Vector, const IS_VERBATIM: bool>(&self, format: Format, is_alarmed: bool) {
        let (pass, source, target) = (*self.pass, self.source, self.target);
        for (i, output) in self.outputs.clone().enumerate() {
            let span = pass.table.weights.spans[output];
            for x in self.blocks::<V>(BLOCK) {
                let (taps, sums) = (
                    source.from(span.start as isize, x * format.component.bytes() as usize),
                    target.at(i, x * FLOAT),
                );
                // SAFETY: the caller vouches for the block. The border has a vector from each channel on.
                unsafe {
                    let tap = closure!(|tap| decode_block::<V, IS_VERBATIM>(
                        format,
                        taps.at(tap, 0),
                        BLOCK
                    ));
                    // Stored bytes meet no border here, so a floor is all that they can need.
                    if pass.try_raise::<V, BLOCK>(&span, tap, sums, is_alarmed)
                        || format.component != Component::F32
                    {
                        continue;
                    }
                    for number in (0..BLOCK).map(|v| v * V::WIDTH as usize) {
                        let channel = (self.channel + x + number) % pass.channels;
                        let border = read::<V>(pass.border[channel..].as_ptr().cast());
                        pass.mend(
                            output,
                            taps.from(0, number * FLOAT),
                            border,
                            sums.add(number * FLOAT),
                        );
                    }
                }
            }
        }
    }
}

/// Whether the first spans are single runs that start in turn, and only then end in turn.
#[inline(always)]
fn overlap_in_turn<const ROWS: usize>(spans: &[Span], run_length: usize) -> bool {
    spans.first_chunk::<ROWS>().is_some_and(|spans| {
        spans[ROWS - 1].start <= spans[0].end()
            && spans.is_sorted_by(|a, b| a.start <= b.start && a.end() <= b.end())
            && spans.iter().all(|span| span.count as usize <= run_length)
    })
}
