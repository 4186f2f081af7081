//! One row of a level, from the rows above it.

use std::ops::Range;

use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::halving::{halve, mean};
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::policy::FormatPolicy;
use texwarp_kernels::filter::texel::{ALPHA, Texel, each};
use texwarp_kernels::lanes::{Int, Lanes, closure};

use crate::simd::{Kernel, Row, Vector, prefetch_far};

/// The base is fetched two rows ahead, but no further than this, which the second cache holds.
const MOST_AHEAD: usize = 128 << 10;

const OUTPUT_AHEAD: usize = 8192;

/// This many vectors are halved, and then encoded. In one loop the chain is too long to overlap.
const RUN_VECTORS: u32 = 16;

/// The three rows above one row of the next level. The third is read only at odd heights.
pub trait SourceRows {
    /// # Safety
    /// The rows have been written, and the `count` texels from `x` on exist.
    unsafe fn read<V: Vector>(&self, format: Format, row: usize, x: u32, count: u32) -> Texel<V>;

    /// The means of the 2x2 squares in two vectors of columns from `x` on.
    ///
    /// # Safety
    /// As [`SourceRows::read`].
    #[inline(always)]
    unsafe fn squares<V: Vector>(&self, format: Format, x: u32) -> Texel<V> {
        // SAFETY: the same contract.
        unsafe { decoded_squares(self, format, x) }
    }
}

/// # Safety
/// As [`SourceRows::read`].
#[inline(always)]
unsafe fn decoded_squares<V: Vector>(
    rows: &(impl SourceRows + ?Sized),
    format: Format,
    x: u32,
) -> Texel<V> {
    // SAFETY: the same contract.
    let columns = closure!(|x| unsafe {
        mean(
            rows.read::<V>(format, 0, x, V::WIDTH),
            rows.read(format, 1, x, V::WIDTH),
        )
    });
    let (left, right) = (columns(x), columns(x + V::WIDTH));
    let pairs = each!(|c| V::deinterleave(left[c], right[c]));
    mean(each!(|c| pairs[c][0]), each!(|c| pairs[c][1]))
}

pub struct StoredRows(pub Surface, pub [u32; 3]);

impl StoredRows {
    /// The address of a texel, with a request for the one that the next output row will read.
    #[inline(always)]
    fn visit(&self, format: Format, row: usize, x: u32) -> *const u8 {
        let address = self.0.address_of(x, self.1[row], format.texel_bytes()) as *const u8;
        prefetch_far(address.wrapping_add(MOST_AHEAD.min(2 * self.0.pitch as usize)));
        address
    }
}

impl SourceRows for StoredRows {
    #[inline(always)]
    unsafe fn read<V: Vector>(&self, format: Format, row: usize, x: u32, count: u32) -> Texel<V> {
        let start = self.visit(format, row, x);
        // SAFETY: the caller vouches for the texels.
        format.decode(unsafe { V::load_texels(start, format.texel_bytes(), count) })
    }

    #[inline(always)]
    unsafe fn squares<V: Vector>(&self, format: Format, x: u32) -> Texel<V> {
        let bytes_are_slots = format.component == Component::U8 && format.channels != 2;
        if !bytes_are_slots {
            // SAFETY: the same contract.
            return unsafe { decoded_squares(self, format, x) };
        }
        // SAFETY: the same contract.
        let load = closure!(|row, x| unsafe {
            V::from_bits(
                V::load_texels(self.visit(format, row, x), format.texel_bytes(), V::WIDTH)[0],
            )
        });
        let pairs = closure!(|row| {
            let [left, right] = V::deinterleave(load(row, x), load(row, x + V::WIDTH));
            [left.to_bits(), right.to_bits()]
        });
        let squares = [pairs(0), pairs(1)];
        // A call for each curve, so that its four lookups have no branch between them.
        let sums = match (format.srgb, format.straight_alpha) {
            (false, false) => sum_codes::<V>(squares),
            (false, true) => sum_light(
                Format {
                    srgb: false,
                    ..format
                },
                squares,
            ),
            (true, _) => sum_light(
                Format {
                    srgb: true,
                    ..format
                },
                squares,
            ),
        };
        each!(|slot| sums[slot] * 0.25)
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

/// A colour of 16 bits times an alpha of 8 is exact, so fused sums round as [`decoded_squares`] does.
#[inline(always)]
fn sum_light<V: Vector>(format: Format, [upper, lower]: Squares<V>) -> Texel<V> {
    let (unweighted, zero) = (
        Format {
            straight_alpha: false,
            ..format
        },
        V::Int::splat(0),
    );
    let column = closure!(|x: usize| {
        let above = unweighted.decode::<V>([upper[x], zero, zero, zero]);
        let below = unweighted.decode::<V>([lower[x], zero, zero, zero]);
        each!(|c| if format.straight_alpha && c != ALPHA {
            above[c].fma(above[ALPHA], below[c] * below[ALPHA])
        } else {
            above[c] + below[c]
        })
    });
    let (left, right) = (column(0), column(1));
    each!(|c| left[c] + right[c])
}

impl SourceRows for [Row; 3] {
    #[inline(always)]
    unsafe fn read<V: Vector>(&self, format: Format, row: usize, x: u32, _: u32) -> Texel<V> {
        // SAFETY: the caller vouches for the texels.
        unsafe { self[row].read(format, x) }
    }
}

/// Makes row `y` of the next level.
#[derive(Clone, Copy)]
pub struct HalveRow {
    pub format: Format,
    pub source_size: [u32; 2],
    pub y: u32,
    /// The first to make, which begins a vector, and the one after the last.
    pub columns: [u32; 2],
    pub unrounded: Row,
    /// A surface, and the row of it.
    pub stored: Option<(Surface, u32)>,
}

impl HalveRow {
    /// A vector of columns from `x` on, halved vertically.
    #[inline(always)]
    fn columns<V: Vector>(&self, rows: &impl SourceRows, format: Format, x: u32) -> Texel<V> {
        let [width, height] = self.source_size;
        if x >= width {
            return [V::splat(0.0); 4];
        }
        // SAFETY: the band has made these rows, and the texels are within them.
        let read = closure!(|row| unsafe { rows.read::<V>(format, row, x, width - x) });
        let (first, second) = (read(0), read(1));
        let third = if height % 2 == 1 { read(2) } else { second };
        halve([first, second, third], V::splat(self.y as f32), height)
    }

    /// Writes the unrounded `outputs`, which start at a whole vector.
    #[inline(always)]
    fn halve_any_size<V: Vector>(
        &self,
        rows: &impl SourceRows,
        format: Format,
        outputs: Range<u32>,
    ) {
        // An odd width's third texel lies in the next vector, so each turn finishes the one before.
        let mut held = [[V::splat(0.0); 2]; 4];
        for ahead in (outputs.start..outputs.end + V::WIDTH).step_by(V::WIDTH as usize) {
            let left = self.columns::<V>(rows, format, 2 * ahead);
            let right = if ahead < outputs.end {
                self.columns::<V>(rows, format, 2 * ahead + V::WIDTH)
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
            let value = halve(
                [first, second, third],
                V::iota() + x as f32,
                self.source_size[0],
            );
            // SAFETY: the texels are within the level, in a row that this band alone writes.
            unsafe { self.unrounded.write(format, x, value) };
        }
    }
}

pub struct Halve<R>(pub HalveRow, pub R);

impl<R: SourceRows> Kernel for Halve<R> {
    #[inline(always)]
    fn run<V: Vector, T: FormatPolicy>(self) {
        let Self(step, rows) = self;
        let format = step.format.fixed::<T>();
        let width = step.source_size[0];
        let output_width = (width / 2).max(1);

        // SAFETY: the texels are within the level, in a row that this band alone writes.
        let encode = closure!(|from: u32, to: u32| unsafe {
            let Some((surface, y)) = step.stored else {
                return;
            };
            for x in (from..to).step_by(V::WIDTH as usize) {
                let address = surface.address_of(x, y, format.texel_bytes()) as *const u8;
                prefetch_far(address.wrapping_add(OUTPUT_AHEAD));
                let value = step.unrounded.read::<V>(format, x);
                V::write(&surface, format, [x, y], output_width - x, value);
            }
        });

        let run = RUN_VECTORS * V::WIDTH;
        let sides_are_even = (width | step.source_size[1]) & 1 == 0;
        let by_squares = if sides_are_even {
            output_width / V::WIDTH * V::WIDTH
        } else {
            0
        };
        let [first, end] = step.columns;
        for from in (first..end).step_by(run as usize) {
            let to = output_width
                .min(end.next_multiple_of(V::WIDTH))
                .min(from + run);
            let split = by_squares.clamp(from, to);
            for x in (from..split).step_by(V::WIDTH as usize) {
                // SAFETY: the band has made the source's rows, and it alone writes this one.
                unsafe {
                    step.unrounded
                        .write::<V>(format, x, rows.squares(format, 2 * x))
                };
            }
            if split < to {
                step.halve_any_size::<V>(&rows, format, split..to);
            }
            encode(from, to);
        }
    }
}
