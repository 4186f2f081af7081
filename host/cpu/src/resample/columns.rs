//! The pass down the columns, for a few output rows.

use std::ops::Range;

use texwarp_kernels::filter::convolve::{Span, repeated};
use texwarp_kernels::filter::format::{Component, Format, FormatClass};
use texwarp_kernels::filter::policy::FormatPolicy;
use texwarp_kernels::filter::texel::{ALPHA, Texel, each};
use texwarp_kernels::lanes::closure;

use super::row_group::{self, RowGroup};
use super::taps::{Finish, Pass, Run};
use crate::simd::{CACHE_LINE, Scratch, Vector, WIDEST, prefetch};
use crate::srgb;
use texwarp_core::requests::ResampleRequest;

/// How far ahead along each row the source is asked for: the hardware follows too few rows.
const NEAR_BYTES: usize = 96;
const FAR_BYTES: usize = 256;

pub struct Columns<'a> {
    job: &'a ResampleRequest<'a>,
    pass: &'a Pass<'a>,
    /// Three channels are filtered in the order that they lie in memory, which saves parting them.
    pub is_flat: bool,
    finish: Finish,
    first_output: usize,
    source_rows: Vec<*const u8>,
    /// Where each output's span starts among the source rows.
    starts: Vec<i32>,
    /// If all the outputs form them, and their texels are cheap to decode.
    groups: Option<Vec<RowGroup>>,
}

impl<'a> Columns<'a> {
    pub fn new<V: Vector>(
        job: &'a ResampleRequest<'a>,
        pass: &'a Pass<'a>,
        outputs: Range<u32>,
        finish: Finish,
    ) -> Self {
        let (source, weights, first_output) = (job.source, pass.weights, outputs.start as usize);
        let has_border = |span: &Span| span.border != 0.0 || span.center.borders > 0;
        let format = job.source_format();
        // The widest vectors look all three colours up at once.
        let is_flat = format.channels == 3
            && !(format.uses_srgb_table() && V::WIDTH as usize == WIDEST)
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
            source_rows.extend((listed.end..pass.end_of(&span)).map(address));
            listed.end = listed.end.max(pass.end_of(&span));
            source_rows.len() as i32 - (listed.end - span.start)
        });
        let starts: Vec<_> = starts.collect();
        let groups = starts
            .chunks(row_group::ROWS)
            .zip((first_output..).step_by(row_group::ROWS))
            .map(|(starts, first)| RowGroup::new(weights, first, starts));
        let is_cheap = format.class() != FormatClass::Any
            && !finish.is_light
            && is_flat == (format.channels == 3);
        let groups = if is_cheap && pass.short_length.is_none() {
            groups.collect()
        } else {
            None
        };
        Self {
            job,
            pass,
            is_flat,
            finish,
            first_output,
            source_rows,
            starts,
            groups,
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
    pub unsafe fn filter<V: Vector, T: FormatPolicy>(
        &self,
        column: u32,
        decoded: Scratch<V>,
        block: Scratch<V>,
    ) {
        let format = self.job.source_format().fixed::<T>();
        let (offset, count) = (
            (column * format.texel_bytes()) as usize,
            self.job.source.shape.size[0] - column,
        );
        // SAFETY: the same contract.
        unsafe {
            match &self.groups {
                // `new` has tested the format. Here that lets the compiler leave out the other cases.
                Some(groups) if !T::IS_ANY && !format.srgb && count >= texels_in_line(format) => {
                    self.by_row_groups(
                        groups,
                        Format {
                            srgb: false,
                            ..format
                        },
                        offset,
                        block,
                    )
                }
                _ => self.by_decoded_rows::<V, T>(offset, count, decoded, block),
            }
        }
    }

    /// # Safety
    /// As [`Columns::filter`], and each row has [`texels_in_line`] from `offset` bytes on.
    #[inline(always)]
    unsafe fn by_row_groups<V: Vector>(
        &self,
        groups: &[RowGroup],
        format: Format,
        offset: usize,
        block: Scratch<V>,
    ) {
        let rows = self.source_rows.as_slice();
        // SAFETY: the same contract, and a group asks for rows within its spans.
        unsafe {
            let read_row = closure!(|row: usize| {
                let start = rows.get_unchecked(row).add(offset);
                prefetch(start.wrapping_add(FAR_BYTES));
                read::<V>(format, format.channels == 3, start, texels_in_line(format))
            });
            for (i, group) in groups.iter().enumerate() {
                let sums = group.convolve(format, read_row);
                each!(|row| block.write(format, i * row_group::ROWS + row, sums[row]));
            }
        }
    }

    /// # Safety
    /// As [`Columns::filter`], and each row has `count` texels from `offset` bytes on.
    #[inline(always)]
    unsafe fn by_decoded_rows<V: Vector, T: FormatPolicy>(
        &self,
        offset: usize,
        count: u32,
        decoded: Scratch<V>,
        block: Scratch<V>,
    ) {
        let source_format = self.job.source_format().fixed::<T>();
        let format = self.job.meaning.format().fixed::<T>();
        // SAFETY: the same contract, and the spans lie within the rows, which are decoded first.
        unsafe {
            let (rows, bytes) = (
                self.source_rows.as_slice(),
                (V::WIDTH * source_format.texel_bytes()) as usize,
            );
            let visit = closure!(|row: &*const u8| {
                for line in (0..bytes).step_by(CACHE_LINE) {
                    prefetch(row.wrapping_add(offset + line + NEAR_BYTES.max(bytes)));
                }
                row.add(offset)
            });
            let decode = closure!(|source_format: Format, is_flat: bool, count: u32| {
                let format = Format {
                    channels: source_format.channels,
                    ..format
                };
                for (i, row) in rows.iter().enumerate() {
                    decoded.write(
                        format,
                        i,
                        read::<V>(source_format, is_flat, visit(row), count),
                    );
                }
            });
            // The usual cases have loops of their own, with no branch.
            let line = texels_in_line(source_format).max(V::WIDTH);
            let is_usual = count >= line && self.is_flat == (format.channels == 3);
            let is_verbatim = source_format == source_format.verbatim();
            let rgb = |component| Format {
                component,
                channels: 3,
                ..Format::WORKING
            };
            match source_format.component {
                _ if !is_usual => decode(source_format, self.is_flat, count),
                _ if srgb::is_quicker::<V>(source_format) => {
                    for (i, row) in rows.iter().enumerate() {
                        let (codes, target) = (visit(row), decoded.skip(i, format).vectors());
                        for c in 0..usize::from(format.channels) {
                            srgb::decode_numbers::<V>(
                                codes.add(c * V::WIDTH as usize),
                                target.add(c).cast(),
                            );
                        }
                    }
                }
                _ if !T::IS_ANY && is_verbatim => {
                    decode(source_format.verbatim(), format.channels == 3, line)
                }
                Component::U16 if T::IS_ANY && is_verbatim && self.is_flat => {
                    decode(rgb(Component::U16), true, line)
                }
                Component::F32 if T::IS_ANY && is_verbatim && self.is_flat => {
                    decode(rgb(Component::F32), true, line)
                }
                _ => decode(source_format, self.is_flat, count),
            }
            let run = Run {
                pass: self.pass,
                finish: &self.finish,
                first: self.first_output,
                starts: &self.starts,
                taps: decoded,
                results: block,
            };
            run.convolve(format);
        }
    }
}

/// With this many texels to read, a load needs no mask.
#[inline(always)]
fn texels_in_line(format: Format) -> u32 {
    (CACHE_LINE as u32).div_ceil(format.texel_bytes())
}

/// A vector of texels, of which `count` are readable. If it `is_flat`, the first three slots hold
/// their numbers in order.
///
/// # Safety
/// As [`Vector::load_texels`].
#[inline(always)]
unsafe fn read<V: Vector>(format: Format, is_flat: bool, start: *const u8, count: u32) -> Texel<V> {
    let (grey, bytes) = (
        Format {
            channels: 1,
            ..format
        },
        format.component.bytes(),
    );
    // SAFETY: the same contract.
    unsafe {
        if !is_flat {
            return format.decode(V::load_texels(start, format.texel_bytes(), count));
        }
        each!(|slot| {
            let skipped = slot as u32 * V::WIDTH;
            let (start, count) = (
                start.wrapping_add((skipped * bytes) as usize),
                (3 * count).saturating_sub(skipped),
            );
            match slot {
                ALPHA => V::splat(0.0),
                _ => grey.decode::<V>(V::load_texels(start, bytes, count))[0],
            }
        })
    }
}
