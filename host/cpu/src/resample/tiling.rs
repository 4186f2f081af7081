//! Cuts some rows of a job into tiles, and finds room for their stages.

use std::ops::Range;

use texwarp_core::Result;
use texwarp_core::requests::{Axis, ResampleRequest};
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::texel::ALPHA;

use super::columns::Columns;
use super::decode::block_numbers;
use super::memory::{FLOAT, Grid, Memory};
use super::mend::Pass;
use super::rows::TOGETHER;
use super::store::SQUARE_NUMBERS;
use super::sums::Summation;
use super::tables::{Table, Tables};
use super::tile::Stages;
use crate::simd::{CACHE_LINE, Vector, WIDEST};

/// About how much of the source a tile reads. That of two tiles should stay in the second cache.
const TILE_BYTES: usize = 160 << 10;

/// The least and the most numbers of each source row that a tile should read.
const TILE_NUMBERS: [usize; 2] = [512, 2048];

/// A tile's columns for the results that are stored at once may have about so many numbers in each row.
const MOST_NUMBERS: usize = 1 << 14;

/// The results that are stored at once.
const STORED_NUMBERS: usize = 192;

/// What one stage leaves for the next should stay in the first cache.
const WINDOW_BYTES: usize = 16 << 10;
const DECODED_BYTES: usize = 24 << 10;

/// The height of a tile that is decoded first. The source rows that two bands share are decoded twice.
pub fn band_rows(job: &ResampleRequest) -> u32 {
    let is_worth_doubling =
        job.source_format().srgb && job.axes[1].taps() > 8.0 && job.axes[0].taps() < 256.0;
    if is_worth_doubling {
        2 * WIDEST as u32
    } else {
        WIDEST as u32
    }
}

/// Consecutive parts of a range.
#[inline(always)]
pub fn chunks(range: Range<usize>, length: usize) -> impl Iterator<Item = Range<usize>> {
    let mut start = range.start;
    std::iter::from_fn(move || {
        let chunk = start..range.end.min(start + length);
        start = chunk.end;
        (!chunk.is_empty()).then_some(chunk)
    })
}

/// How many outputs of a row each stage takes at once. Each is a multiple of the next.
pub struct Widths {
    pub tile: usize,
    pub stored: usize,
    pub transposed: usize,
}

impl Widths {
    /// For a source of this format.
    pub fn new(axis: &Axis, format: Format, source_rows: usize, vector_bytes: usize) -> Self {
        const LEAST: usize = 16;
        let channels = usize::from(format.channels);
        let per_output = channels as f64 * axis.extent / f64::from(axis.all_outputs);
        let fitting =
            |numbers: usize| ((numbers as f64 / per_output) as usize).clamp(LEAST, 1 << 20);
        let power = |outputs: usize| 1 << outputs.ilog2();
        let stored = usize::min(
            power(STORED_NUMBERS / channels),
            power(fitting(MOST_NUMBERS)),
        );
        let bytes = format.component.bytes() as usize;
        let numbers = (TILE_BYTES / (source_rows * bytes)).clamp(TILE_NUMBERS[0], TILE_NUMBERS[1]);
        let tiles = (axis.outputs as usize).div_ceil(fitting(numbers));
        Self {
            tile: (axis.outputs as usize)
                .div_ceil(tiles)
                .next_multiple_of(stored),
            stored,
            transposed: stored.min(power(fitting(WINDOW_BYTES / vector_bytes))),
        }
    }
}

/// The most texels that a chunk of these outputs reads.
pub fn widest_reach(table: &Table, outputs: Range<usize>, length: usize) -> usize {
    chunks(outputs, length).fold(0, |widest, chunk| widest.max(table.reach(&chunk).len()))
}

/// # Safety
/// The tables are the job's, and these rows of its outputs are this thread's to write.
#[inline(always)]
pub unsafe fn fill<V: Vector>(
    job: &ResampleRequest,
    tables: &Tables,
    rows: Range<usize>,
) -> Result<()> {
    let (format, [across, down]) = (job.meaning.format(), &tables.axes);
    let (channels, lanes, block) = (
        usize::from(format.channels),
        V::WIDTH as usize,
        block_numbers::<V>(),
    );
    let mut border = [0.0; 4 + WIDEST];
    if across.has_border || down.has_border {
        let color = job.outside.decoded_border(&job.meaning);
        let slot = |channel: usize| {
            if channels == 2 && channel == 1 {
                ALPHA
            } else {
                channel
            }
        };
        border = std::array::from_fn(|i| color[slot(i % channels)]);
    }
    let passes = [across, down].map(|table| Pass {
        table,
        summation: Summation::of(format.component),
        has_floor: table.has_floor && job.meaning.is_light(),
        channels,
        border: &border,
    });
    let height = match Columns::reads_in_place::<V>(job, &passes[1], &rows) {
        true => WIDEST,
        false => band_rows(job) as usize,
    };
    let height = height.min(rows.len().next_multiple_of(lanes));
    let source_rows = widest_reach(down, rows.clone(), height);
    let (widths, width) = (
        Widths::new(
            &job.axes[0],
            job.source_format(),
            source_rows,
            size_of::<V>(),
        ),
        across.outputs(),
    );
    // An odd number of lines keeps the rows out of each other's sets in the cache.
    let lines = ((widest_reach(across, 0..width, widths.tile) * channels + block) * FLOAT)
        .div_ceil(CACHE_LINE)
        | 1;
    let window =
        (widest_reach(across, 0..width, widths.transposed) + across.longest) * channels + 2 * lanes;
    let results = ((widths.stored + TOGETHER) * channels).max(SQUARE_NUMBERS);
    let decoded_bytes = DECODED_BYTES.max(source_rows * block * FLOAT);
    let (_memory, [columns, decoded, window, results]) = Memory::new([
        height * lines * CACHE_LINE,
        decoded_bytes,
        window.max(results) * size_of::<V>(),
        results * size_of::<V>(),
    ])?;
    let stages = Stages::<V> {
        job,
        format,
        passes,
        columns: Grid {
            start: columns,
            pitch: lines * CACHE_LINE,
        },
        decoded: (decoded, decoded_bytes),
        window: window.cast(),
        results: results.cast(),
        widths,
    };
    // SAFETY: each area has room for the widest of its uses, and the caller owns the rows.
    unsafe {
        stages.results.write_bytes(0, SQUARE_NUMBERS);
        for band in chunks(rows, height) {
            for outputs in chunks(0..width, stages.widths.tile) {
                stages.filter_columns(&outputs, &band);
                for stripe in chunks(band.clone(), lanes) {
                    let columns = stages.columns.from((stripe.start - band.start) as isize, 0);
                    stages.filter_rows(&outputs, stripe, columns);
                }
            }
        }
    }
    Ok(())
}
