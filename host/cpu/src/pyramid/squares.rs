//! Rows at even sizes, which are decoded and halved both ways in one loop.

use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::halving::{self, mean};
use texwarp_kernels::filter::texel::{ALPHA, Texel, each};
use texwarp_kernels::lanes::{Int, closure};

use super::row::OUTPUT_AHEAD;
use crate::formats::{by_format, bytes_are_slots, grey_f32, grey8, grey16};
use crate::lines::{Lines, Row, by_stride, store};
use crate::simd::{Vector, prefetch_far, prefetch_lines};

/// A row at even sizes, with the two above it.
#[derive(Clone, Copy)]
pub struct Squares {
    pub above: [*const u8; 2],
    /// The memory so far ahead of each texel is asked for.
    pub ahead: usize,
    /// The places to make, which fill a vector.
    pub length: usize,
    pub output: Row,
    pub stored: Option<*mut u8>,
}

impl Squares {
    /// Whether [`Squares::halve`] decodes the lines of this format.
    #[inline(always)]
    pub fn serve(format: Format) -> bool {
        (format == format.verbatim() && format.component != Component::F16)
            || bytes_are_slots(format)
    }

    /// Gives where the row is still to be encoded.
    ///
    /// # Safety
    /// They [serve](Squares::serve) the lines. The output has the places and a spare vector, and both rows above
    /// twice as many. If it is stored, as many are this thread's to write.
    #[inline(always)]
    pub unsafe fn halve<V: Vector>(self, Lines { format, stride }: Lines) -> Option<*mut u8> {
        // SAFETY: each loop is chosen for the texels that it reads.
        unsafe {
            if format != format.verbatim() {
                by_format!(V, [any_rgba8, srgb_rgb8, srgb_grey8, any8], |format| {
                    halve_light::<V>(format, self.above, self.ahead, self.length, self.output)
                });
                return self.stored;
            }
            match format.component {
                Component::U8 => {
                    by_stride!(V, |stride| self
                        .halve_numbers::<V, false>(grey8(format), stride))
                }
                Component::U16 => {
                    by_stride!(V, |stride| self
                        .halve_numbers::<V, false>(grey16(format), stride))
                }
                _ => by_stride!(V, |stride| self
                    .halve_numbers::<V, true>(grey_f32(format), stride)),
            }
        }
        None
    }

    /// # Safety
    /// As [`Squares::halve`].
    #[inline(always)]
    unsafe fn halve_numbers<V: Vector, const IS_FLOAT: bool>(self, format: Format, stride: u32) {
        let (bytes, step) = (format.component.bytes(), V::WIDTH / stride * stride);
        let both = closure!(|halves: V::Int| (halves & V::Int::splat(0xffff)) + (halves >> 16));
        // SAFETY: each step is whole texels within the rows, and `count` lanes lie within the output.
        let step_at = closure!(|place: usize, count: u32| unsafe {
            let start = closure!(|row: usize| {
                let start = self.above[row].add(2 * place * bytes as usize);
                prefetch_lines(start.wrapping_add(self.ahead), (2 * step * bytes) as usize);
                start
            });
            let codes = closure!(|row| V::load_alternate_codes(start(row), bytes, stride));
            // A sum of four codes is exact as a float, so a sum of integers gives the same.
            let halved = match bytes {
                1 => V::from_int(both(codes(0) + codes(1))) * 0.25,
                2 => V::from_int(both(codes(0)) + both(codes(1))) * 0.25,
                _ => {
                    let ([a, b], [c, d]) = (
                        V::load_alternate(start(0).cast(), stride),
                        V::load_alternate(start(1).cast(), stride),
                    );
                    mean(mean([a; 4], [c; 4]), mean([b; 4], [d; 4]))[0]
                }
            };
            store(self.output.start.add(place), halved);
            if let Some(row) = self.stored {
                let start = row.add(place * bytes as usize);
                prefetch_far(start.wrapping_add(OUTPUT_AHEAD));
                let stored = match const { IS_FLOAT } {
                    true => format.encode([halved; 4]),
                    false => [halved.round_to_int(); 4],
                };
                V::store_texels(start, bytes, count, stored);
            }
        });
        // The spare lanes of a step are replaced by the next.
        let mut place = 0;
        while place + V::WIDTH as usize <= self.length {
            step_at(place, V::WIDTH);
            place += step as usize;
        }
        if place < self.length {
            step_at(self.length - step as usize, step);
        }
    }
}

/// # Safety
/// As [`Squares::halve`].
#[inline(always)]
unsafe fn halve_light<V: Vector>(
    format: Format,
    rows: [*const u8; 2],
    ahead: usize,
    length: usize,
    output: Row,
) {
    let (bytes, width) = (format.texel_bytes(), V::WIDTH as usize);
    let load = closure!(|row: usize, x: usize| {
        let start = rows[row].wrapping_add(x * bytes as usize);
        prefetch_far(start.wrapping_add(ahead));
        // SAFETY: `x` begins a whole vector of the row.
        V::from_bits(unsafe { V::load_texels(start, bytes, V::WIDTH) }[0])
    });
    for vector in 0..length.div_ceil(width) {
        let x = (vector * width).min(length - width);
        let pairs = closure!(|row| {
            let [left, right] = V::deinterleave(load(row, 2 * x), load(row, 2 * x + width));
            [left.to_bits(), right.to_bits()]
        });
        let sums = sum_light::<V>(format, pairs(0), pairs(1));
        // SAFETY: the vector is within the output.
        unsafe { output.write(format, x, each!(|slot| sums[slot] * 0.25)) };
    }
}

/// A colour of 16 bits times an alpha of 8 is exact, so fused sums round as two halvings do.
#[inline(always)]
fn sum_light<V: Vector>(format: Format, upper: [V::Int; 2], lower: [V::Int; 2]) -> Texel<V> {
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
