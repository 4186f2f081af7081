//! One row of a level, from the rows above it: halved down, halved across, and encoded.

use texwarp_kernels::filter::halving::{self, OddShares, mean};
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::lanes::closure;

use super::squares::Squares;
use crate::formats::grey_f32;
use crate::lines::{Lines, Row, by_lines, by_stride, each_vector, load, store};
use crate::simd::{Vector, WIDEST, prefetch_far, stage};

/// The base is fetched two rows ahead, but no further than this, which the second cache holds.
const MOST_AHEAD: usize = 128 << 10;

pub const OUTPUT_AHEAD: usize = 4096;

/// The places of all lines that each stage makes at a time. Any number of channels gets whole vectors.
const CHUNK: usize = 960;

/// The places that a chunk takes once it is halved down, with what is read beyond each line.
pub const CHUNK_ABOVE: usize = 2 * CHUNK + 4 * 3 * WIDEST;

/// The row of the next level that row `y` completes, in a band that starts at `top`.
#[inline]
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
    Unrounded([Row; 3]),
}

/// Makes some columns of the rows of one level.
pub struct Halver {
    pub lines: Lines,
    pub source_size: [u32; 2],
    /// The first place to make, and the one after the last.
    pub places: [usize; 2],
    /// At an odd width, a line for each of the [`OddShares`], from the first place on.
    pub shares: Row,
    /// Room for [`CHUNK_ABOVE`] places.
    pub chunk: *mut f32,
}

impl Halver {
    /// # Safety
    /// The shares have room for the places in whole vectors.
    #[inline(always)]
    pub unsafe fn tabulate_shares<V: Vector>(&self) {
        let ([first, end], stride) = (self.places, self.lines.stride as usize);
        let texels = ((V::iota() + 0.5) * (1.0 / stride as f32)).floor();
        let (step, first) = (V::WIDTH as usize / stride, first / stride);
        for x in (first..end / stride).step_by(step) {
            let shares = OddShares::new(texels + x as f32, self.source_size[0]);
            // SAFETY: the vectors begin within the places.
            unsafe {
                store(self.shares.line(0).add((x - first) * stride), shares.second);
                store(self.shares.line(1).add((x - first) * stride), shares.third);
            }
        }
    }

    /// Makes row `y`, and also encodes it if it is given an address.
    ///
    /// # Safety
    /// The rows above have been written. The row that is made is this thread's, and has a spare vector.
    #[inline(always)]
    pub unsafe fn run<V: Vector>(&self, y: u32, above: &Above, output: Row, stored: Option<u64>) {
        let (lines, [mut first, end], [width, height]) =
            (self.lines, self.places, self.source_size);
        let (bytes, stride) = (lines.format.texel_bytes() as usize, lines.stride as usize);
        let most = [CHUNK, CHUNK / 2, CHUNK / 3, CHUNK / 4][lines.count() - 1];
        let chunk = Row {
            start: self.chunk,
            pitch: 2 * most + 3 * WIDEST,
        };
        while first < end {
            let (length, output) = (most.min(end - first), output.skip(first));
            let length_above = match width {
                1 => stride,
                _ => 2 * length + width as usize % 2 * stride,
            };
            let is_even = (width | height) & 1 == 0 && length >= V::WIDTH as usize;
            let mut stored = stored.map(|address| (address as *mut u8).wrapping_add(first * bytes));
            // SAFETY: the places lie within both levels, and each stage writes what the next one reads.
            unsafe {
                match *above {
                    Above::Unrounded(rows) if is_even => {
                        let floats = Lines {
                            format: grey_f32(lines.format),
                            ..lines
                        };
                        for line in 0..lines.count() {
                            let squares = Squares {
                                above: [0, 1].map(|row| {
                                    rows[row].line(line).add(2 * first).cast_const().cast()
                                }),
                                ahead: 0,
                                length,
                                output: output.skip(line * output.pitch),
                                stored: stored.take_if(|_| lines.format == floats.format),
                            };
                            squares.halve::<V>(floats);
                        }
                    }
                    Above::Unrounded(rows) => {
                        self.down_unrounded::<V>(
                            y,
                            rows.map(|row| row.skip(2 * first)),
                            length_above,
                            chunk,
                        );
                        self.across::<V>(chunk, first, length, output);
                    }
                    Above::Stored(surface, rows) => {
                        let ahead = MOST_AHEAD.min(2 * surface.pitch as usize);
                        let rows = rows.map(|y| {
                            (surface.address_of(0, y, 0) as *const u8).add(2 * first * bytes)
                        });
                        if is_even && Squares::serve(lines.format) {
                            let above = [rows[0], rows[1]];
                            stored = Squares {
                                above,
                                ahead,
                                length,
                                output,
                                stored,
                            }
                            .halve::<V>(lines);
                        } else {
                            self.down_stored::<V>(y, rows, ahead, length_above, chunk);
                            self.across::<V>(chunk, first, length, output);
                        }
                    }
                }
                if let Some(start) = stored {
                    self.encode::<V>(output, length, start);
                }
            }
            first += length;
        }
    }

    /// # Safety
    /// The rows have `length` places, and `output` has room for them in whole vectors.
    #[inline(always)]
    unsafe fn down_stored<V: Vector>(
        &self,
        y: u32,
        rows: [*const u8; 3],
        ahead: usize,
        length: usize,
        output: Row,
    ) {
        let (format, height) = (self.lines.format, self.source_size[1]);
        by_lines!(V, |format| {
            let (bytes, shares) = (
                format.texel_bytes(),
                OddShares::new(V::splat(y as f32), height),
            );
            // SAFETY: only the lanes within the rows are read.
            let step = closure!(|place: usize, count: u32| unsafe {
                let read = closure!(|row: usize| {
                    let start = rows[row].add(place * bytes as usize);
                    if row < 2 {
                        prefetch_far(start.wrapping_add(ahead));
                    }
                    halving::decode::<V>(format, V::load_texels(start, bytes, count))
                });
                output.write(format, place, down(read, height, shares));
            });
            each_vector::<V>(length, step);
        })
    }

    /// # Safety
    /// The rows and `output` have `length` places in whole vectors.
    #[inline(always)]
    unsafe fn down_unrounded<V: Vector>(&self, y: u32, rows: [Row; 3], length: usize, output: Row) {
        let (lines, height) = (self.lines.count(), self.source_size[1]);
        stage!(V, {
            let shares = OddShares::new(V::splat(y as f32), height);
            for line in 0..lines {
                for place in (0..length.div_ceil(V::WIDTH as usize)).map(|i| i * V::WIDTH as usize)
                {
                    // SAFETY: the vectors begin within the lines.
                    unsafe {
                        let read =
                            closure!(|row: usize| [load(rows[row].line(line).add(place)); 4]);
                        store(
                            output.line(line).add(place),
                            down::<V>(read, height, shares)[0],
                        );
                    }
                }
            }
        })
    }

    /// Makes `length` places from `first` on.
    ///
    /// # Safety
    /// `above` has what they are made from and three spare vectors, and `output` one.
    #[inline(always)]
    unsafe fn across<V: Vector>(&self, above: Row, first: usize, length: usize, output: Row) {
        let (lines, stride, width) = (self.lines.count(), self.lines.stride, self.source_size[0]);
        let shares = self.shares.skip(first - self.places[0]);
        by_stride!(V, |stride| for line in 0..lines {
            let (above, output, mut place) = (above.line(line), output.line(line), 0);
            while place < length {
                // SAFETY: the step begins within the line, and the spare vectors hold the rest of it.
                unsafe {
                    let [first, second] = V::load_alternate(above.add(2 * place), stride);
                    let halved = if width & 1 == 0 {
                        mean([first; 4], [second; 4])[0]
                    } else if width == 1 {
                        first
                    } else {
                        let [third, _] =
                            V::load_alternate(above.add(2 * (place + stride as usize)), stride);
                        let shares = OddShares {
                            second: load(shares.line(0).add(place)),
                            third: load(shares.line(1).add(place)),
                        };
                        shares.mean([[first; 4], [second; 4], [third; 4]])[0]
                    };
                    store(output.add(place), halved);
                }
                place += (V::WIDTH / stride * stride) as usize;
            }
        })
    }

    /// # Safety
    /// The row has `length` places and a spare vector. As many from `output` on are this thread's to write.
    #[inline(always)]
    unsafe fn encode<V: Vector>(&self, row: Row, length: usize, output: *mut u8) {
        let format = self.lines.format;
        by_lines!(V, |format| {
            let bytes = format.texel_bytes();
            // SAFETY: only the lanes within the output are written.
            let step = closure!(|place: usize, count: u32| unsafe {
                let start = output.add(place * bytes as usize);
                prefetch_far(start.wrapping_add(OUTPUT_AHEAD));
                let stored = halving::encode(format, row.read::<V>(format, place));
                V::store_texels(start, bytes, count, stored);
            });
            each_vector::<V>(length, step);
        })
    }
}

/// [`halving::halve`], which reads only the rows that it needs, and does not divide.
#[inline(always)]
fn down<V: Vector>(row: impl Fn(usize) -> Texel<V>, height: u32, shares: OddShares<V>) -> Texel<V> {
    let first = row(0);
    if height == 1 {
        return first;
    }
    let second = row(1);
    match height & 1 {
        0 => mean(first, second),
        _ => shares.mean([first, second, row(2)]),
    }
}
