//! The filter down the columns, for a few output rows.

use std::ops::Range;

use texwarp_core::requests::ResampleRequest;
use texwarp_kernels::filter::convolve::{Span, repeated};
use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::texel::{ALPHA, each};
use texwarp_kernels::lanes::closure;

use super::row_group::{self, RowGroup};
use super::taps::{AxisWeights, Convolution, Finish};
use crate::formats::{any_grey, by_format, bytes_are_slots, plain};
use crate::simd::{CACHE_LINE, Scratch, Vector, WIDEST, prefetch, srgb, stage};

/// How far ahead along each row the source is asked for: the hardware follows too few rows.
const NEAR_BYTES: usize = 96;
const FAR_BYTES: usize = 256;

pub struct Columns<'a> {
    /// The source's, and that of the result, which has the same channels.
    formats: [Format; 2],
    source_width: u32,
    axis: &'a AxisWeights<'a>,
    /// Three channels are filtered in the order that they lie in memory, which saves parting them.
    pub is_flat: bool,
    finish: Finish,
    first_output: usize,
    source_rows: Vec<*const u8>,
    /// Where each output's span starts among the source rows.
    starts: Vec<i32>,
    /// Empty unless all the outputs form them, and their texels are cheap to decode.
    groups: Vec<RowGroup>,
    /// The source's [`texels_in_line`].
    line: u32,
}

impl<'a> Columns<'a> {
    pub fn new<V: Vector>(
        job: &ResampleRequest,
        axis: &'a AxisWeights<'a>,
        outputs: Range<u32>,
        finish: Finish,
    ) -> Self {
        let (source, weights, first_output) = (job.source, axis.weights, outputs.start as usize);
        let has_border = |span: &Span| span.border != 0.0 || span.center.borders > 0;
        let format = job.source_format();
        let is_flat = is_best_flat::<V>(format)
            && !weights.spans[first_output..outputs.end as usize]
                .iter()
                .any(has_border);
        let address = |row| {
            source
                .surface
                .address_of(0, repeated(row, source.shape.size[1]), 0) as *const u8
        };
        let (mut source_rows, mut listed) = (Vec::new(), 0..0);
        let starts = outputs.map(|y| {
            let span = weights.spans[y as usize];
            if !listed.contains(&span.start) {
                listed = span.start..span.start;
            }
            source_rows.extend((listed.end..axis.end_of(&span)).map(address));
            listed.end = listed.end.max(axis.end_of(&span));
            source_rows.len() as i32 - (listed.end - span.start)
        });
        let starts: Vec<_> = starts.collect();
        let groups = starts
            .chunks(row_group::ROWS)
            .zip((first_output..).step_by(row_group::ROWS))
            .map(|(starts, first)| RowGroup::new(weights, first, starts));
        let is_cheap = bytes_are_slots(format)
            && !format.srgb
            && !finish.is_light
            && axis.short_length.is_none();
        let groups: Option<_> = is_cheap.then(|| groups.collect()).flatten();
        Self {
            formats: [format, job.meaning.format()],
            source_width: source.shape.size[0],
            axis,
            is_flat,
            finish,
            first_output,
            source_rows,
            starts,
            groups: groups.unwrap_or_default(),
            line: texels_in_line::<V>(format),
        }
    }

    /// How many source rows are read.
    pub fn length(&self) -> usize {
        self.source_rows.len()
    }

    /// Writes an entry of `block` for each output, from a vector's width of columns from `column` on.
    ///
    /// # Safety
    /// The source has that column. `decoded` has room for the source rows, and `block` for the outputs.
    #[inline(always)]
    pub unsafe fn filter<V: Vector>(&self, column: u32, decoded: Scratch<V>, block: Scratch<V>) {
        let [format, meaning] = self.formats;
        let offset = (column * format.texel_bytes()) as usize;
        let count = self.source_width - column;
        let is_usual = count >= self.line && self.is_flat == is_best_flat::<V>(format);
        // SAFETY: each row has `count` texels from the offset on. The spans lie within the rows, which are
        // decoded first.
        unsafe {
            if const { !V::IS_FALLBACK } && is_usual && !self.groups.is_empty() {
                return match (format.channels, format.straight_alpha) {
                    (1, _) => stage!(V, self.by_row_groups::<V, 1, false>(offset, block)),
                    (3, _) => stage!(V, self.by_row_groups::<V, 3, false>(offset, block)),
                    (_, false) => stage!(V, self.by_row_groups::<V, 4, false>(offset, block)),
                    (_, true) => stage!(V, self.by_row_groups::<V, 4, true>(offset, block)),
                };
            } else if const { !V::IS_FALLBACK } && is_usual {
                by_format!(V, USUAL, |format| {
                    let (is_flat, line) = (is_best_flat::<V>(format), texels_in_line::<V>(format));
                    self.decode(format, is_flat, offset, line, decoded)
                });
            } else {
                stage!(V, self.decode(format, self.is_flat, offset, count, decoded));
            }
            let convolution = Convolution {
                axis: self.axis,
                finish: &self.finish,
                first: self.first_output,
                starts: &self.starts,
                taps: decoded,
                results: block,
            };
            convolution.run(meaning);
        }
    }

    /// Decodes bytes and filters them in one loop.
    ///
    /// # Safety
    /// Each row has [`texels_in_line`] from `offset` bytes on, and `block` has room for the outputs.
    #[inline(always)]
    unsafe fn by_row_groups<V: Vector, const CHANNELS: u8, const STRAIGHT_ALPHA: bool>(
        &self,
        offset: usize,
        block: Scratch<V>,
    ) {
        let (rows, format) = (
            self.source_rows.as_slice(),
            plain(Component::U8, CHANNELS, false),
        );
        // SAFETY: a group asks for rows within its spans, and no load passes a cache line's bytes.
        unsafe {
            let read_row = closure!(|row: usize| {
                let start = rows.get_unchecked(row).add(offset);
                prefetch(start.wrapping_add(FAR_BYTES));
                if const { CHANNELS == 3 } {
                    return each!(|slot| match slot {
                        ALPHA => V::splat(0.0),
                        _ => V::from_int(
                            V::load_texels(start.add(slot * V::WIDTH as usize), 1, V::WIDTH)[0]
                        ),
                    });
                }
                let format = const {
                    Format {
                        straight_alpha: STRAIGHT_ALPHA,
                        ..plain(Component::U8, CHANNELS, false)
                    }
                };
                format.decode::<V>(V::load_texels(start, CHANNELS as u32, 64 / CHANNELS as u32))
            });
            for (i, group) in self.groups.iter().enumerate() {
                let sums = group.convolve(format, read_row);
                each!(|row| block.write(format, i * row_group::ROWS + row, sums[row]));
            }
        }
    }

    /// Decodes a vector of texels from each row. If it `is_flat`, an entry holds their numbers in order.
    ///
    /// # Safety
    /// Each row has `count` texels from `offset` bytes on, and `decoded` has an entry for each row.
    #[inline(always)]
    unsafe fn decode<V: Vector>(
        &self,
        format: Format,
        is_flat: bool,
        offset: usize,
        count: u32,
        decoded: Scratch<V>,
    ) {
        let length = (V::WIDTH * format.texel_bytes()) as usize;
        let (format, parts) = if is_flat {
            (any_grey(format), 3)
        } else {
            (format, 1)
        };
        let (bytes, count) = (format.texel_bytes(), count * parts);
        for (i, row) in self.source_rows.iter().enumerate() {
            for line in 0..length.div_ceil(CACHE_LINE) {
                prefetch(row.wrapping_add(offset + line * CACHE_LINE + NEAR_BYTES.max(length)));
            }
            for part in 0..parts {
                let start = row.wrapping_add(offset + (part * V::WIDTH * bytes) as usize);
                let target = decoded.skip(i * parts as usize + part as usize, format);
                let count = count.saturating_sub(part * V::WIDTH);
                // SAFETY: `count` texels are left of the row, and three grey entries make up a flat one.
                unsafe {
                    if srgb::is_quicker::<V>(format) && format.channels == 1 && count >= V::WIDTH {
                        srgb::decode_numbers::<V>(start, target.vectors().cast());
                    } else {
                        target.write(
                            format,
                            0,
                            format.decode(V::load_texels(start, bytes, count)),
                        );
                    }
                }
            }
        }
    }
}

/// The widest vectors look all three colours of sRGB up at once, so they keep those apart.
#[inline(always)]
fn is_best_flat<V: Vector>(format: Format) -> bool {
    format.channels == 3 && !(format.uses_srgb_table() && V::WIDTH as usize == WIDEST)
}

/// With this many texels to read, a load needs no mask.
#[inline(always)]
fn texels_in_line<V: Vector>(format: Format) -> u32 {
    (CACHE_LINE as u32)
        .div_ceil(format.texel_bytes())
        .max(V::WIDTH)
}
