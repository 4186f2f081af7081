//! The passes of a resize that gives Pillow's bytes. Lanes are laid out as for floats, and hold integers.

use std::ops::Range;

use texwarp_core::Result;
use texwarp_core::requests::Pass;
use texwarp_kernels::filter::convert::join;
use texwarp_kernels::filter::fixed_point::{
    HALF, bytes_of, premultiplied, to_byte, unpremultiplied,
};
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, closure};

use super::memory::{Grid, Memory, read, write};
use super::store::{Results, SQUARE_NUMBERS, export};
use super::tables::Table;
use super::tiling::{Widths, chunks, widest_reach};
use crate::lines::by_constant;
use crate::simd::{Vector, WIDEST, prefetch, stage};

/// The bytes of each row that are transposed at once.
const QUAD: usize = 16;

/// How far along each row the source is asked for.
const AHEAD_BYTES: usize = 256;

/// # Safety
/// The table is the pass's, and these rows of its output are this thread's to write.
#[inline(always)]
pub unsafe fn fill<V: Vector>(pass: &Pass, table: &Table, rows: Range<usize>) -> Result<()> {
    let source = Grid {
        start: pass.source.address as *mut u8,
        pitch: pass.source.pitch as usize,
    };
    // SAFETY: as the caller says.
    unsafe {
        match pass.is_down {
            true => down::<V>(pass, table, source, rows),
            false => across::<V>(pass, table, source, rows),
        }
    }
}

/// Each lane has four neighbouring bytes of a row, which are whole texels if there is alpha.
#[inline(always)]
unsafe fn down<V: Vector>(
    pass: &Pass,
    table: &Table,
    mut source: Grid,
    rows: Range<usize>,
) -> Result<()> {
    let (output, vector, reach) = (&pass.output, size_of::<V>(), table.reach(&rows));
    let (row_bytes, channels) = (output.shape.row_bytes(), output.shape.channels);
    let (is_narrow, length) = (row_bytes < vector, row_bytes.max(vector));
    let (_memory, [spare, widened]) =
        Memory::new([length, usize::from(is_narrow) * reach.len() * vector])?;
    // SAFETY: each vector lies within a row of the source or of its widened copy, and within the output's or the spare one.
    unsafe {
        if is_narrow {
            widened.write_bytes(0, reach.len() * vector);
            let copy = Grid {
                start: widened,
                pitch: vector,
            }
            .from(-reach.start as isize, 0);
            for y in reach.start as usize..reach.end as usize {
                copy.at(y, 0)
                    .copy_from_nonoverlapping(source.at(y, 0), row_bytes);
            }
            source = copy;
        }
        for y in rows {
            let (taps, weights) = (source.from(table.starts[y] as isize, 0), table.integers(y));
            let weights = &weights[..table.weights.spans[y].count as usize];
            let is_staged = is_narrow || output.surface.is_exporting();
            let target = if is_staged {
                spare
            } else {
                Grid::of(output).at(y, 0)
            };
            // The last vector overlaps the one before it.
            let starts =
                (0..length.div_ceil(vector)).map(move |i| (i * vector).min(length - vector));
            let filter = closure!(move |premultiplies: bool| for x in starts.clone() {
                let mut sums = [V::Int::splat(HALF); 4];
                for (tap, &weight) in weights.iter().enumerate() {
                    let mut numbers = bytes_of(read::<V::Int>(taps.at(tap, x)));
                    if premultiplies {
                        numbers = premultiplied(numbers, channels);
                    }
                    sums = each!(|i| sums[i] + numbers[i] * V::Int::splat(weight));
                }
                let mut numbers = each!(|i| to_byte(sums[i]));
                if pass.unpremultiplies {
                    numbers = unpremultiplied::<V>(numbers, channels);
                }
                write(target.add(x), join::<V>(numbers, 1)[0]);
            });
            stage!(
                V,
                if pass.premultiplies {
                    filter(true)
                } else {
                    filter(false)
                }
            );
            if output.surface.is_exporting() {
                let row = Grid {
                    start: spare,
                    pitch: 0,
                };
                export::<V>(
                    output.shape.verbatim().format(),
                    row,
                    output,
                    [0, y],
                    [row_bytes / channels, 1],
                );
            } else if is_narrow {
                Grid::of(output)
                    .at(y, 0)
                    .copy_from_nonoverlapping(spare, row_bytes);
            }
        }
    }
    Ok(())
}

/// Each lane has a row.
#[inline(always)]
unsafe fn across<V: Vector>(
    pass: &Pass,
    table: &Table,
    source: Grid,
    rows: Range<usize>,
) -> Result<()> {
    let (format, width) = (pass.output.shape.verbatim().format(), table.outputs());
    let channels = usize::from(format.channels);
    let widths = Widths::new(&pass.axis, format, 1, size_of::<V>());
    let results = (widths.stored * channels).max(SQUARE_NUMBERS);
    let window =
        (widest_reach(table, 0..width, widths.transposed) + table.longest) * channels + QUAD;
    let (_memory, [window, results]) =
        Memory::new([window.max(results), results].map(|count| count * size_of::<V>()))?;
    let (window, results) = (window.cast::<V::Int>(), results.cast::<V>());
    // SAFETY: the window has room for the reach of so many outputs, for a span more, and then for the results' bytes.
    unsafe {
        results.write_bytes(0, SQUARE_NUMBERS);
        for stripe in chunks(rows, V::WIDTH as usize) {
            // Spare lanes repeat the last row.
            let lines: [_; WIDEST] =
                std::array::from_fn(|lane| source.at((stripe.start + lane).min(stripe.end - 1), 0));
            for stored in chunks(0..width, widths.stored) {
                for outputs in chunks(stored.clone(), widths.transposed) {
                    let reach = table.reach(&outputs);
                    let bytes = reach.start as usize * channels..reach.end as usize * channels;
                    bytes_to_lanes::<V>(pass, &lines, bytes.clone(), window);
                    let padding = (table.padded_end(&outputs) - reach.end) as usize * channels;
                    window.add(bytes.len()).write_bytes(0, padding);
                    let (texels, results) = (
                        window.wrapping_sub(bytes.start),
                        results.add((outputs.start - stored.start) * channels),
                    );
                    by_constant!(V, [1, 3, 4], |channels| sum_rows::<V>(
                        pass,
                        table,
                        (texels, channels),
                        outputs,
                        results
                    ));
                }
                let results = Results {
                    vectors: results,
                    may_have_nan: false,
                    corner: [stored.start, stripe.start],
                    size: [stored.len(), stripe.len()],
                };
                results.store(format, &pass.output, window.cast());
            }
        }
    }
    Ok(())
}

/// Makes a vector of each of these bytes of the rows, up to whole quads.
///
/// # Safety
/// They are readable, and `window` has room.
#[inline(always)]
unsafe fn bytes_to_lanes<V: Vector>(
    pass: &Pass,
    lines: &[*mut u8; WIDEST],
    bytes: Range<usize>,
    window: *mut V::Int,
) {
    let (channels, premultiplies) = (pass.output.shape.channels, pass.premultiplies);
    let row_bytes = pass.axis.sources as usize * channels;
    // SAFETY: the caller vouches for a quad from that byte of each row on, and for its place in the window.
    let transpose = closure!(
        move |lines: &[*mut u8; WIDEST], byte: usize, target: *mut V::Int| unsafe {
            let words = V::load_fours(closure!(|lane: usize| lines[lane].add(byte).cast_const()));
            each!(|word| {
                let numbers = bytes_of(words[word]);
                let numbers = if premultiplies {
                    premultiplied(numbers, channels)
                } else {
                    numbers
                };
                target.add(4 * word).cast::<[V::Int; 4]>().write(numbers);
            });
        }
    );
    let whole = bytes
        .len()
        .div_ceil(QUAD)
        .min((row_bytes - bytes.start) / QUAD);
    stage!(V, {
        for quad in 0..whole {
            let byte = bytes.start + quad * QUAD;
            // A line of the cache lasts four quads, so each asks for a quarter of the rows.
            for lane in 0..V::WIDTH as usize / 4 {
                prefetch(lines[4 * lane + quad % 4].wrapping_add(byte + AHEAD_BYTES));
            }
            transpose(lines, byte, window.wrapping_add(quad * QUAD));
        }
        let rest = bytes.start + whole * QUAD..bytes.end;
        if !rest.is_empty() {
            let mut ends = [[0u8; QUAD]; WIDEST];
            for (end, line) in ends.iter_mut().zip(lines) {
                // SAFETY: the rows have these bytes, which are fewer than a quad.
                unsafe {
                    line.add(rest.start)
                        .copy_to_nonoverlapping(end.as_mut_ptr(), rest.len())
                };
            }
            transpose(
                &ends.each_mut().map(|end| end.as_mut_ptr()),
                0,
                window.wrapping_add(whole * QUAD),
            );
        }
    })
}

/// # Safety
/// `texels` is where texel 0 would lie, and has the outputs' spans as if each were the longest. The results have room.
#[inline(always)]
unsafe fn sum_rows<V: Vector>(
    pass: &Pass,
    table: &Table,
    (texels, channels): (*mut V::Int, usize),
    outputs: Range<usize>,
    results: *mut V,
) {
    for (i, output) in outputs.enumerate() {
        let mut taps = texels.wrapping_add(table.starts[output] as usize * channels);
        let mut sums = [V::Int::splat(HALF); 4];
        // SAFETY: the caller vouches for the span and for its result.
        unsafe {
            for &weight in table.integers(output) {
                sums = each!(|c| match c < channels {
                    true => sums[c] + taps.add(c).read() * V::Int::splat(weight),
                    false => sums[c],
                });
                taps = taps.wrapping_add(channels);
            }
            let mut numbers = each!(|c| to_byte(sums[c]));
            if pass.unpremultiplies {
                numbers = unpremultiplied::<V>(numbers, channels);
            }
            each!(|c| if c < channels {
                results.add(i * channels + c).write(V::from_int(numbers[c]));
            });
        }
    }
}
