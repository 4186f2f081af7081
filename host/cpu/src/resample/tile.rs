//! The stages of one tile.

use std::ops::Range;

use texwarp_core::interrupt;
use texwarp_core::requests::ResampleRequest;
use texwarp_kernels::filter::convolve::repeated;
use texwarp_kernels::filter::format::Format;

use super::columns::Columns;
use super::decode::{FLOATS, block_numbers, by_lane, decode};
use super::lookahead::Lookahead;
use super::memory::{FLOAT, Grid, write};
use super::mend::Pass;
use super::rows::Rows;
use super::store::Results;
use super::tiling::{Widths, chunks};
use super::transpose::rows_to_lanes;
use crate::simd::Vector;

/// A smaller source is likely to be in the second cache.
const LEAST_FETCHED_BYTES: usize = 1 << 19;

/// A tile that reads more numbers than this looks for an interrupt.
const LONG_TILE_NUMBERS: usize = 1 << 20;

/// A job, with the areas that its stages hand to each other.
pub struct Stages<'a, V> {
    pub job: &'a ResampleRequest<'a>,
    pub format: Format,
    pub passes: [Pass<'a>; 2],
    pub widths: Widths,
    /// A tile's filtered columns, as a row of floats for each output row.
    pub columns: Grid,
    /// Source rows as floats, and the bytes that there are for them.
    pub decoded: (*mut u8, usize),
    /// Some of the filtered columns, transposed.
    pub window: *mut V,
    pub results: *mut V,
}

impl<V: Vector> Stages<'_, V> {
    /// For the tile after this one.
    #[inline(always)]
    fn lookahead(&self, outputs: &Range<usize>, band: &Range<usize>, work: usize) -> Lookahead {
        let ([across, down], source) = (self.passes.map(|pass| pass.table), self.job.source);
        let [left, top] = match outputs.end < across.outputs() {
            true => [outputs.end, band.start],
            false => [0, band.end],
        };
        let grid = Grid::of(source);
        if top == down.outputs()
            || grid.pitch * (source.shape.size[1] as usize) < LEAST_FETCHED_BYTES
        {
            return Lookahead::default();
        }
        let columns = across.reach(&(left..across.outputs().min(left + self.widths.tile)));
        let rows = down.reach(&(top..down.outputs().min(top + band.len())));
        let bytes = self.job.source_format().texel_bytes() as usize;
        let corner = grid.from(
            rows.start.max(0) as isize,
            columns.start.max(0) as usize * bytes,
        );
        Lookahead::new(corner, columns.len() * bytes, rows.len(), work)
    }

    /// Filters the columns that a tile reads.
    ///
    /// # Safety
    /// The areas have room for the tile.
    #[inline(always)]
    pub unsafe fn filter_columns(&self, outputs: &Range<usize>, band: &Range<usize>) {
        let ([across, down], source, block) = (&self.passes, self.job.source, block_numbers::<V>());
        let (format, [width, height], channels) =
            (self.job.source_format(), source.shape.size, down.channels);
        let (reach, rows) = (across.table.reach(outputs), down.table.reach(band));
        if reach.len() * channels * rows.len() > LONG_TILE_NUMBERS {
            interrupt::check();
        }
        let is_read_in_place = Columns::reads_in_place::<V>(self.job, down, band)
            && (rows.start >= 0 && rows.end <= height as i32);
        // Decoding is as much work again.
        let work = (reach.len() * channels * rows.len()) << usize::from(!is_read_in_place);
        let mut lookahead = self.lookahead(outputs, band, work);
        // SAFETY: each stretch of numbers lies within the source's rows, and has a block to spare in the target.
        unsafe {
            for (offset, texels) in stretches(reach.clone(), width) {
                let numbers = texels.start * channels..texels.end * channels;
                let target = self.columns.from(0, offset * channels * FLOAT);
                let mut columns = Columns {
                    pass: down,
                    outputs: band.clone(),
                    source: Grid::of(source).from(0, texels.start * format.texel_bytes() as usize),
                    format: by_lane(format),
                    numbers: numbers.len(),
                    channel: 0,
                    target,
                };
                if is_read_in_place && numbers.len() >= block {
                    columns.filter::<V>(&mut lookahead);
                    continue;
                }
                let (start, bytes) = self.decoded;
                let length = bytes / (rows.len() * FLOAT) / block * block;
                for chunk in chunks(numbers.clone(), length) {
                    let padded = chunk.len().next_multiple_of(block);
                    let decoded = Grid {
                        start,
                        pitch: padded * FLOAT,
                    };
                    for (offset, rows) in stretches(rows.clone(), height) {
                        let stored = Grid::of(source).from(
                            rows.start as isize,
                            chunk.start * format.component.bytes() as usize,
                        );
                        decode::<V>(
                            format,
                            stored,
                            [chunk.len(), rows.len()],
                            decoded.from(offset as isize, 0),
                            &mut lookahead,
                        );
                    }
                    columns = Columns {
                        source: decoded.from(-rows.start as isize, 0),
                        format: FLOATS,
                        numbers: padded,
                        channel: chunk.start % channels,
                        target: target.from(0, (chunk.start - numbers.start) * FLOAT),
                        ..columns
                    };
                    columns.filter::<V>(&mut lookahead);
                }
            }
            // Squares are transposed whole, so zeros follow the last column and the last row.
            let bytes = reach.len() * channels * FLOAT;
            for row in 0..band.len().next_multiple_of(V::WIDTH as usize) {
                if row >= band.len() {
                    self.columns.at(row, 0).write_bytes(0, bytes);
                }
                write(self.columns.at(row, bytes), V::splat(0.0));
            }
        }
    }

    /// Filters a vector's width of a tile's rows, and stores them.
    ///
    /// # Safety
    /// `columns` has them from the stripe's first on, and the outputs are this thread's to write.
    #[inline(always)]
    pub unsafe fn filter_rows(&self, outputs: &Range<usize>, stripe: Range<usize>, columns: Grid) {
        let (pass, channels) = (&self.passes[0], self.passes[0].channels);
        let left = pass.table.reach(outputs).start;
        // SAFETY: the reach of some outputs lies within that of their tile, and the window has room for it
        // and for a span more. Once the results are made, the window is spare.
        unsafe {
            for stored in chunks(outputs.clone(), self.widths.stored) {
                let mut may_have_nan =
                    pass.table.has_border || self.format != self.format.verbatim();
                for outputs in chunks(stored.clone(), self.widths.transposed) {
                    let reach = pass.table.reach(&outputs);
                    // Squares start where the rows are aligned.
                    let first = (reach.start - left) as usize * channels;
                    let (skipped, numbers) = (first % V::WIDTH as usize, reach.len() * channels);
                    rows_to_lanes(
                        columns.from(0, (first - skipped) * FLOAT),
                        skipped + numbers,
                        self.window,
                    );
                    let window = self.window.add(skipped);
                    let padding = (pass.table.padded_end(&outputs) - reach.end) as usize * channels;
                    if padding > 0 {
                        window.add(numbers).write_bytes(0, padding);
                    }
                    let rows = Rows {
                        pass,
                        texels: window.wrapping_offset(-reach.start as isize * channels as isize),
                        results: self.results.add((outputs.start - stored.start) * channels),
                        outputs,
                    };
                    may_have_nan |= rows.filter();
                }
                let results = Results {
                    may_have_nan,
                    vectors: self.results,
                    corner: [stored.start, stripe.start],
                    size: [stored.len(), stripe.len()],
                };
                if let Some(plane) = self.job.unrounded {
                    results.store(self.format.unrounded(), plane, self.window.cast());
                }
                if let Some(plane) = self.job.output {
                    results.make_codes(self.format);
                    results.store(self.format, plane, self.window.cast());
                }
            }
        }
    }
}

/// The stretches of an image's side that some indices stand for, where it repeats. Each has its offset
/// among the indices.
#[inline(always)]
fn stretches(indices: Range<i32>, side: u32) -> impl Iterator<Item = (usize, Range<usize>)> {
    let mut offset = 0;
    std::iter::from_fn(move || {
        let first = repeated(indices.start + offset as i32, side) as usize;
        let count = (side as usize - first).min(indices.len() - offset);
        offset += count;
        (count > 0).then_some((offset - count, first..first + count))
    })
}
