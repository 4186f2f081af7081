//! The filter along the rows, which asks for filtered columns as it needs them.

use std::ops::Range;

use texwarp_core::Result;
use texwarp_core::requests::ResampleRequest;
use texwarp_kernels::filter::convolve::repeated;
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::closure;

use super::columns::Columns;
use super::taps::{AxisWeights, Convolution, Finish};
use crate::codec;
use crate::formats::by_format;
use crate::simd::{Scratch, Vector, WIDEST, stage};

/// Columns that are filtered between two moves of the window, beyond those that the outputs need.
const WINDOW_SLACK: usize = 64;

/// The filtered columns that are kept while a row's outputs are made in order.
pub struct Window {
    /// The leftmost column that each output, or any after it, reads.
    keep_from: Vec<i32>,
    /// The column after the last that each output, or any before it, reads.
    fill_to: Vec<i32>,
    length: usize,
}

impl Window {
    pub fn new(axis: &AxisWeights) -> Self {
        let spans = &axis.weights.spans;
        let mut keep_from: Vec<_> = spans.iter().map(|span| span.start).collect();
        let mut fill_to: Vec<_> = spans.iter().map(|span| axis.end_of(span)).collect();
        for output in 1..spans.len() {
            let mirrored = spans.len() - output;
            keep_from[mirrored - 1] = keep_from[mirrored - 1].min(keep_from[mirrored]);
            fill_to[output] = fill_to[output].max(fill_to[output - 1]);
        }
        let chunks = keep_from.chunks(WIDEST).zip(fill_to.chunks(WIDEST));
        let needed = chunks
            .map(|(from, to)| (to[to.len() - 1] - from[0]) as usize)
            .max();
        Self {
            length: needed.unwrap_or(0) + WINDOW_SLACK,
            keep_from,
            fill_to,
        }
    }
}

/// Some rows of the output.
pub struct Band<'a> {
    pub job: &'a ResampleRequest<'a>,
    pub axes: [&'a AxisWeights<'a>; 2],
    pub window: &'a Window,
    pub rows: Range<u32>,
}

impl Band<'_> {
    /// # Safety
    /// The rows are this thread's to write.
    #[inline(always)]
    pub unsafe fn fill<V: Vector>(&self) -> Result<()> {
        let (job, [across, down], lanes) = (self.job, self.axes, V::WIDTH as usize);
        let (format, spans) = (job.meaning.format(), &across.weights.spans[..]);
        let (source_width, channels) = (job.source.shape.size[0], usize::from(format.channels));
        let finish = Finish {
            border: job.outside.decoded_border(&job.meaning),
            is_light: job.meaning.is_light(),
        };
        let columns = Columns::new::<V>(job, down, self.rows.clone(), finish);
        // A stripe is a vector's width of rows, and has a window of its own.
        let (stripes, window_length) =
            (self.rows.len().div_ceil(lanes), self.window.length + lanes);
        let memory = Scratch::<V>::allocate(
            (3 + stripes) * lanes + stripes * window_length + columns.length(),
            format,
        )?;
        let outputs = Scratch::<V>::within(&memory);
        let (output_rows, block) = (outputs.skip(lanes, format), outputs.skip(3 * lanes, format));
        let window =
            closure!(|stripe: usize| block.skip(stripes * lanes + stripe * window_length, format));
        // SAFETY: spans lie within the source rows and the windows, whose entries are written before
        // they are read. Lanes beyond the last row or column are not stored.
        unsafe {
            for entry in 0..(3 + stripes) * lanes {
                outputs.write(format, entry, [V::splat(0.0); 4]);
            }
            // The windows hold the columns from `first` to `end`.
            let (mut first, mut end) = (i32::MIN, i32::MIN);
            for x in (0..spans.len()).step_by(lanes) {
                let count = lanes.min(spans.len() - x);
                let (keep, needed) = (self.window.keep_from[x], self.window.fill_to[x + count - 1]);
                if keep >= end {
                    (first, end) = (keep, keep);
                } else if (needed - first) as usize > self.window.length {
                    for stripe in 0..stripes {
                        window(stripe).copy_from(
                            format,
                            (keep - first) as usize,
                            (end - keep) as usize,
                        );
                    }
                    first = keep;
                }
                while end < needed {
                    let column = repeated(end, source_width);
                    columns.filter::<V>(column, window(stripes), block);
                    for stripe in 0..stripes {
                        let target = window(stripe).skip((end - first) as usize, format);
                        (block.skip(stripe * lanes, format)).transpose_into(
                            channels,
                            columns.is_flat,
                            target,
                        );
                    }
                    end += (source_width - column).min(V::WIDTH) as i32;
                }
                let mut starts = [0; WIDEST];
                for (start, span) in starts.iter_mut().zip(&spans[x..x + count]) {
                    *start = span.start - first;
                }
                for stripe in 0..stripes {
                    let convolution = Convolution {
                        axis: across,
                        finish: &finish,
                        first: x,
                        starts: &starts[..count],
                        taps: window(stripe),
                        results: outputs,
                    };
                    convolution.run(format);
                    let at = [x as u32, self.rows.start + (stripe * lanes) as u32];
                    self.store([outputs, output_rows], format, at);
                }
            }
        }
        Ok(())
    }

    /// # Safety
    /// `columns` holds a vector's width of them, from (`x`, `top`) on, and `rows` has room for twice as many.
    #[inline(always)]
    unsafe fn store<V: Vector>(
        &self,
        [columns, rows]: [Scratch<V>; 2],
        format: Format,
        [x, top]: [u32; 2],
    ) {
        let size = [
            self.job.axes[0].outputs - x,
            V::WIDTH.min(self.rows.end - top),
        ];
        // SAFETY: the size stops at the ends of the band, which is this thread's in both outputs.
        unsafe {
            if let Some(plane) = self.job.unrounded {
                let (copy, format) = (rows.skip(V::WIDTH as usize, format), format.unrounded());
                stage!(
                    V,
                    encode([columns, copy, rows], format, plane.surface, [x, top], size)
                );
            }
            if let Some(plane) = self.job.output {
                by_format!(V, USUAL, |format| encode(
                    [columns, columns, rows],
                    format,
                    plane.surface,
                    [x, top],
                    size
                ));
            }
        }
    }
}

/// Encodes a square of texels from `columns` into `words`, and stores it by way of `rows`. Encoded, there
/// is less to transpose.
///
/// # Safety
/// Each has a vector's width of entries, and the part of the square within `size` is this thread's.
#[inline(always)]
unsafe fn encode<V: Vector>(
    [columns, words, rows]: [Scratch<V>; 3],
    format: Format,
    output: Surface,
    [x, top]: [u32; 2],
    [width, height]: [u32; 2],
) {
    let bytes = format.texel_bytes();
    let count = bytes.div_ceil(4) as usize;
    // SAFETY: a texel has no more words than channels, so they fit its entry, and overwrite no later one.
    unsafe {
        for i in 0..V::WIDTH as usize {
            let (stored, target) = (format.encode(columns.read(format, i)), words.vectors());
            each!(|word| if word < count {
                target
                    .add(i * count + word)
                    .write(V::from_bits(stored[word]))
            });
        }
        words.transpose_into(count, false, rows);
        let row = closure!(|i: u32| {
            let first = rows.vectors().add(i as usize * count);
            each!(|word| first.add(word.min(count - 1)).read().to_bits())
        });
        if width >= V::WIDTH && !output.is_exporting() {
            for i in 0..height {
                V::store_texels(
                    output.address_of(x, top + i, bytes) as *mut u8,
                    bytes,
                    V::WIDTH,
                    row(i),
                );
            }
        } else {
            for i in 0..height {
                codec::store::<V>(output, format, [x, top + i], width, row(i));
            }
        }
    }
}
