//! The pass along the rows, which asks for filtered columns as it needs them.

use std::ops::Range;

use texwarp_kernels::filter::convolve::repeated;
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::policy::FormatPolicy;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::closure;

use super::columns::Columns;
use super::taps::{Finish, Pass, Run};
use crate::simd::{Kernel, Scratch, Vector, WIDEST};
use crate::transfer;
use texwarp_core::Result;
use texwarp_core::requests::ResampleRequest;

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
    pub fn new(pass: &Pass) -> Self {
        let spans = &pass.weights.spans;
        let mut keep_from: Vec<_> = spans.iter().map(|span| span.start).collect();
        let mut fill_to: Vec<_> = spans.iter().map(|span| pass.end_of(span)).collect();
        for output in 1..spans.len() {
            let mirrored = spans.len() - output;
            keep_from[mirrored - 1] = keep_from[mirrored - 1].min(keep_from[mirrored]);
            fill_to[output] = fill_to[output].max(fill_to[output - 1]);
        }
        let runs = keep_from.chunks(WIDEST).zip(fill_to.chunks(WIDEST));
        let needed = runs
            .map(|(from, to)| (to[to.len() - 1] - from[0]) as usize)
            .max();
        Self {
            length: needed.unwrap_or(0) + WINDOW_SLACK,
            keep_from,
            fill_to,
        }
    }
}

pub struct Part<'a>(pub Rows<'a>, pub &'a mut Result<()>);

impl Kernel for Part<'_> {
    #[inline(always)]
    fn run<V: Vector, T: FormatPolicy>(self) {
        // SAFETY: the rows are within the outputs, and no other part has them.
        *self.1 = unsafe { self.0.fill::<V, T>() };
    }
}

pub struct Rows<'a> {
    pub job: &'a ResampleRequest<'a>,
    pub passes: [&'a Pass<'a>; 2],
    pub window: &'a Window,
    pub rows: Range<u32>,
}

impl Rows<'_> {
    /// # Safety
    /// The rows are this thread's to write.
    #[inline(always)]
    unsafe fn fill<V: Vector, T: FormatPolicy>(&self) -> Result<()> {
        let (job, [across, down], lanes) = (self.job, self.passes, V::WIDTH as usize);
        let (format, spans) = (job.meaning.format().fixed::<T>(), &across.weights.spans[..]);
        let (source_width, channels) = (job.source.shape.size[0], usize::from(format.channels));
        let finish = Finish {
            border: job.outside.decoded_border(&job.meaning),
            is_light: job.meaning.is_light(),
        };
        let columns = Columns::new::<V>(job, down, self.rows.clone(), finish);
        // Each vector's width of rows has a window of its own.
        let (bands, window_length) = (self.rows.len().div_ceil(lanes), self.window.length + lanes);
        let memory = Scratch::<V>::allocate(
            (2 + bands) * lanes + bands * window_length + columns.length(),
            format,
        )?;
        let outputs = Scratch::<V>::within(&memory);
        let (output_rows, block) = (outputs.skip(lanes, format), outputs.skip(2 * lanes, format));
        let window =
            closure!(|band: usize| block.skip(bands * lanes + band * window_length, format));
        // SAFETY: spans lie within the source rows and the windows, whose entries are written before
        // they are read. Lanes beyond the last row or column are not stored.
        unsafe {
            for entry in 0..(2 + bands) * lanes {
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
                    for band in 0..bands {
                        window(band).copy_from(
                            format,
                            (keep - first) as usize,
                            (end - keep) as usize,
                        );
                    }
                    first = keep;
                }
                while end < needed {
                    let column = repeated(end, source_width);
                    columns.filter::<V, T>(column, window(bands), block);
                    for band in 0..bands {
                        let target = window(band).skip((end - first) as usize, format);
                        (block.skip(band * lanes, format)).transpose_into(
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
                for band in 0..bands {
                    let run = Run {
                        pass: across,
                        finish: &finish,
                        first: x,
                        starts: &starts[..count],
                        taps: window(band),
                        results: outputs,
                    };
                    run.convolve(format);
                    self.store(
                        outputs,
                        output_rows,
                        format,
                        [x as u32, self.rows.start + (band * lanes) as u32],
                    );
                }
            }
        }
        Ok(())
    }

    /// # Safety
    /// `columns` holds a vector's width of them, from (`x`, `top`) on, and `rows` has room for as many.
    #[inline(always)]
    unsafe fn store<V: Vector>(
        &self,
        columns: Scratch<V>,
        rows: Scratch<V>,
        format: Format,
        [x, top]: [u32; 2],
    ) {
        let (count, height) = (
            self.job.axes[0].outputs - x,
            V::WIDTH.min(self.rows.end - top),
        );
        // SAFETY: the same contract, and a texel has no more words than channels.
        unsafe {
            if let Some(plane) = self.job.unrounded {
                columns.transpose_into(format.channels.into(), false, rows);
                for i in 0..height {
                    V::write(
                        &plane.surface,
                        format.unrounded(),
                        [x, top + i],
                        count,
                        rows.read(format, i as usize),
                    );
                }
            }
            let Some(output) = self.job.output.map(|plane| plane.surface) else {
                return;
            };
            // Encoded, there is less to transpose.
            let words = format.texel_bytes().div_ceil(4) as usize;
            let encode = closure!(|format: Format| for i in 0..V::WIDTH as usize {
                let stored = format.encode(columns.read(format, i));
                each!(|word| if word < words {
                    columns
                        .vectors()
                        .add(i * words + word)
                        .write(V::from_bits(stored[word]))
                });
            });
            if format == format.verbatim() {
                encode(format.verbatim())
            } else {
                encode(format)
            }
            columns.transpose_into(words, false, rows);
            let store = closure!(|count: u32| for i in 0..height {
                let stored = each!(|word| rows
                    .vectors()
                    .add(i as usize * words + word.min(words - 1))
                    .read()
                    .to_bits());
                transfer::write_stored::<V>(&output, format, [x, top + i], count, stored);
            });
            if count >= V::WIDTH && !output.is_exporting() {
                store(V::WIDTH)
            } else {
                store(count)
            }
        }
    }
}
