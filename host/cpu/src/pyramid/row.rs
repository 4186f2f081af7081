//! One row of a level, from the rows above it.

use std::ops::Range;

use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::halving::{self, halve, keeps_hidden_colors, mean};
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::{ALPHA, Texel, each};
use texwarp_kernels::lanes::{Int, Lanes, closure};

use crate::codec;
use crate::formats::{by_format, bytes_are_slots};
use crate::simd::{
    InstructionSet, Planar, Staged, Vector, WIDEST, prefetch_far, prefetch_lines, stage, vectorised,
};

/// The base is fetched two rows ahead, but no further than this, which the second cache holds.
const MOST_AHEAD: usize = 128 << 10;

const OUTPUT_AHEAD: usize = 8192;

/// The texels that each stage makes at a time.
const CHUNK: u32 = 128;

/// The texels of a row above that a chunk reads.
const CHUNK_ABOVE: u32 = 2 * CHUNK + WIDEST as u32;

/// The row of the next level that row `y` completes, in a band that starts at `top`.
pub fn completed_row(y: u32, top: u32, height: u32) -> Option<u32> {
    if height == 1 {
        return Some(0);
    }
    (y > top && (y ^ height) & 1 == 1).then(|| (y - 1) / 2)
}

/// The three rows above one row of the next level. The third is read only at odd heights.
#[derive(Clone, Copy)]
pub enum Above {
    Stored(Surface, [u32; 3]),
    Unrounded([Planar; 3]),
}

/// Makes row `y` of the next level.
#[derive(Clone, Copy)]
pub struct HalveRow {
    pub format: Format,
    pub source_size: [u32; 2],
    pub y: u32,
    /// The first to make, which begins a vector, and the one after the last.
    pub columns: [u32; 2],
    pub unrounded: Planar,
    /// A surface, and the row of it.
    pub stored: Option<(Surface, u32)>,
}

impl HalveRow {
    /// # Safety
    /// The rows above have been written, by the same instructions. The row that is made is this thread's.
    pub unsafe fn run(&self, instructions: InstructionSet, above: Above) {
        let ([first, end], width) = (self.columns, (self.source_size[0] / 2).max(1));
        vectorised!(
            instructions,
            |V| for left in (first..end).step_by(CHUNK as usize) {
                let right = width.min(end.next_multiple_of(V::WIDTH)).min(left + CHUNK);
                // SAFETY: the chunk lies within the level, and is halved before it is encoded.
                unsafe {
                    self.halve::<V>(above, left..right);
                    if let Some((surface, y)) = self.stored {
                        let (texels, bytes) =
                            (self.unrounded.skip(left), self.format.texel_bytes());
                        let start = surface.address_of(left, y, bytes) as *const u8;
                        prefetch_lines(start.wrapping_add(OUTPUT_AHEAD), (CHUNK * bytes) as usize);
                        encode::<V>(self.format, texels, surface, [left, y], right - left);
                    }
                }
            }
        )
    }

    /// # Safety
    /// As [`HalveRow::run`], and the outputs are at most a chunk of the row, from a whole vector on.
    #[inline(always)]
    unsafe fn halve<V: Vector>(&self, above: Above, Range { mut start, end }: Range<u32>) {
        let (format, [width, height], output) = (self.format, self.source_size, self.unrounded);
        // Up to here, each output is the mean of a square.
        let split = if (width | height) & 1 == 0 {
            end / V::WIDTH * V::WIDTH
        } else {
            start
        };
        let mut decoded = [Staged::<{ 4 * CHUNK_ABOVE as usize }>::new(); 3];
        // SAFETY: the columns that are read lie within the width, and `decoded` has room for those of a chunk.
        unsafe {
            let rows = match above {
                Above::Unrounded(rows) => rows.map(|row| row.skip(2 * start)),
                Above::Stored(surface, rows) => {
                    let ahead = MOST_AHEAD.min(2 * surface.pitch as usize);
                    let address = |x, row: usize| {
                        surface.address_of(2 * x, rows[row], format.texel_bytes()) as *const u8
                    };
                    if bytes_are_slots(format) && start < split {
                        let (rows, output) =
                            ([address(start, 0), address(start, 1)], output.skip(start));
                        by_format!(
                            V,
                            [rgba8, any_rgba8, rgb8, srgb_rgb8, grey8, srgb_grey8, any8],
                            |format| {
                                halve_bytes::<V>(format, rows, ahead, split - start, output)
                            }
                        );
                        start = split;
                    }
                    if start == end {
                        return;
                    }
                    let beyond = if split < end { V::WIDTH } else { 0 };
                    let count = width.min(2 * end.next_multiple_of(V::WIDTH) + beyond) - 2 * start;
                    let targets = decoded.each_mut().map(|row| Planar(row.at_mut(0)));
                    for (row, &target) in targets[..2 + height as usize % 2].iter().enumerate() {
                        decode::<V>(format, address(start, row), count, ahead, target);
                    }
                    targets
                }
            };
            let step = *self;
            by_format!(V, CHANNELS, |format| {
                for x in V::steps(0..split - start) {
                    output.write(format, start + x, square::<V>(format, rows, 2 * x));
                }
                if split < end {
                    step.halve_any_size::<V>(
                        format,
                        rows.map(|row| row.skip(2 * (split - start))),
                        split..end,
                    );
                }
            });
        }
    }

    /// # Safety
    /// As [`HalveRow::halve`], with rows that begin above the first output.
    #[inline(always)]
    unsafe fn halve_any_size<V: Vector>(
        &self,
        format: Format,
        rows: [Planar; 3],
        outputs: Range<u32>,
    ) {
        let [width, height] = self.source_size;
        // A vector of columns from `x` on, halved vertically.
        let columns = closure!(|x: u32| {
            if x >= width {
                return [V::splat(0.0); 4];
            }
            // SAFETY: the vector begins within the width, and only an odd height has its third row read.
            let read = closure!(|row: usize| unsafe {
                rows[row].read::<V>(format, x - 2 * outputs.start)
            });
            let (first, second) = (read(0), read(1));
            let third = if height % 2 == 1 { read(2) } else { second };
            halve([first, second, third], V::splat(self.y as f32), height)
        });
        // An odd width's third texel lies in the next vector, so each step finishes the one before.
        let mut held = [[V::splat(0.0); 2]; 4];
        for ahead in V::steps(outputs.start..outputs.end + V::WIDTH) {
            let left = columns(2 * ahead);
            let right = if ahead < outputs.end {
                columns(2 * ahead + V::WIDTH)
            } else {
                left
            };
            let next = each!(|c| V::deinterleave(left[c], right[c]));
            let pairs = std::mem::replace(&mut held, next);
            if ahead == outputs.start {
                continue;
            }

            let x = ahead - V::WIDTH;
            let (first, second) = (each!(|c| pairs[c][0]), each!(|c| pairs[c][1]));
            let third = each!(|c| first[c].shift_in(next[c][0]));
            let value = halve([first, second, third], V::iota() + x as f32, width);
            // SAFETY: `x` begins a vector of the outputs.
            unsafe { self.unrounded.write(format, x, value) };
        }
    }
}

/// [`codec::decode`], by [`halving::decode`].
///
/// # Safety
/// As [`codec::decode`].
#[inline(always)]
unsafe fn decode<V: Vector>(
    format: Format,
    start: *const u8,
    count: u32,
    ahead: usize,
    target: Planar,
) {
    // SAFETY: the caller's texels are readable, and `target` has room for them in whole vectors.
    unsafe {
        if !keeps_hidden_colors(format) {
            return codec::decode::<V>(format, start, count, ahead, target);
        }
        codec::decode::<V>(format.unweighted(), start, count, ahead, target);
        stage!(
            V,
            for x in V::steps(0..count) {
                target.write(
                    format,
                    x,
                    halving::weighted(format, target.read::<V>(format, x)),
                );
            }
        )
    }
}

/// [`codec::encode`] of part of a chunk's row, by [`halving::encode`].
///
/// # Safety
/// As [`codec::encode`].
#[inline(always)]
unsafe fn encode<V: Vector>(
    format: Format,
    mut texels: Planar,
    output: Surface,
    at: [u32; 2],
    count: u32,
) {
    let mut staged = Staged::<{ 4 * CHUNK as usize }>::new();
    // SAFETY: the caller's texels have been written in whole vectors, and are at most a chunk.
    unsafe {
        if format.straight_alpha {
            let straight = Planar(staged.at_mut(0));
            by_format!(V, [any_rgba8, any], |format| for x in V::steps(0..count) {
                straight.write(
                    format,
                    x,
                    halving::unweighted(format, texels.read::<V>(format, x)),
                );
            });
            texels = straight;
        }
        codec::encode::<V>(format.unweighted(), (texels, 0), output, at, [count, 1]);
    }
}

/// The means of the 2x2 squares in two vectors of columns from `x` on.
///
/// # Safety
/// Those of the first two rows have been written.
#[inline(always)]
unsafe fn square<V: Vector>(format: Format, [upper, lower, _]: [Planar; 3], x: u32) -> Texel<V> {
    // SAFETY: it is called for those two vectors only.
    let columns = closure!(|x| unsafe { mean(upper.read::<V>(format, x), lower.read(format, x)) });
    let (left, right) = (columns(x), columns(x + V::WIDTH));
    let pairs = each!(|c| V::deinterleave(left[c], right[c]));
    mean(each!(|c| pairs[c][0]), each!(|c| pairs[c][1]))
}

/// Decodes and halves in one loop, for a format whose bytes are its slots. The memory `ahead` of each texel
/// is asked for.
///
/// # Safety
/// `count` is whole vectors, which `output` has room for, and both rows have twice as many texels.
#[inline(always)]
unsafe fn halve_bytes<V: Vector>(
    format: Format,
    rows: [*const u8; 2],
    ahead: usize,
    count: u32,
    output: Planar,
) {
    let bytes = format.texel_bytes();
    let load = closure!(|row: usize, x: u32| {
        let start = rows[row].wrapping_add(x as usize * bytes as usize);
        prefetch_far(start.wrapping_add(ahead));
        // SAFETY: `x` begins a whole vector of the row.
        V::from_bits(unsafe { V::load_texels(start, bytes, V::WIDTH) }[0])
    });
    for x in V::steps(0..count) {
        let pairs = closure!(|row| {
            let [left, right] = V::deinterleave(load(row, 2 * x), load(row, 2 * x + V::WIDTH));
            [left.to_bits(), right.to_bits()]
        });
        let squares = [pairs(0), pairs(1)];
        let sums = match format == format.verbatim() {
            true => sum_codes::<V>(squares),
            false => sum_light(format, squares),
        };
        // SAFETY: `x` begins one of the output's vectors.
        unsafe { output.write(format, x, each!(|slot| sums[slot] * 0.25)) };
    }
}

/// The upper and the lower pair of 8-bit texels in each lane's square.
type Squares<V> = [[<V as Lanes>::Int; 2]; 2];

/// A sum of four codes is exact as a float, so 16-bit sums give the same, two to a lane.
#[inline(always)]
fn sum_codes<V: Vector>([[a, b], [c, d]]: Squares<V>) -> Texel<V> {
    let (bytes, low) = (V::Int::splat(0x00ff_00ff), V::Int::splat(0xffff));
    let sum = closure!(|by: u32| (a >> by & bytes)
        + (b >> by & bytes)
        + (c >> by & bytes)
        + (d >> by & bytes));
    let (even, odd) = (sum(0), sum(8));
    let sums = [even & low, odd & low, even >> 16, odd >> 16];
    each!(|slot| V::from_int(sums[slot]))
}

/// A colour of 16 bits times an alpha of 8 is exact, so fused sums round as [`square`] does.
#[inline(always)]
fn sum_light<V: Vector>(format: Format, [upper, lower]: Squares<V>) -> Texel<V> {
    let decode = closure!(|word: V::Int| {
        let zero = V::Int::splat(0);
        let mut texel = format.unweighted().decode::<V>([word, zero, zero, zero]);
        if format.straight_alpha {
            texel[ALPHA] = halving::weight(texel[ALPHA]);
        }
        texel
    });
    let column = closure!(|x: usize| {
        let (above, below) = (decode(upper[x]), decode(lower[x]));
        each!(|c| if format.straight_alpha && c != ALPHA {
            above[c].fma(above[ALPHA], below[c] * below[ALPHA])
        } else {
            above[c] + below[c]
        })
    });
    let (left, right) = (column(0), column(1));
    each!(|c| left[c] + right[c])
}
