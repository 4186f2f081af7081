//! Separable resampling, a vector's width of output rows at a time.
//!
//! Down the columns, lanes are neighbouring texels. The results are transposed, so that along the
//! rows lanes are neighbouring rows. Both ways, a tap is then one load and one fused multiply-add.

mod taps;

use std::ops::Range;

use texwarp_kernels::filter::convolve::repeated;
use texwarp_kernels::filter::format::Format;

use self::taps::{convolve, convolve_pair, pair_lag};
use super::Cpu;
use super::simd::{CACHE_LINE, Kernel, Scratch, Vector, prefetch, prefetch_far};
use crate::Result;
use crate::backend::ResampleJob;
use crate::backend::weights::Weights;

const ROWS_PER_PART: u32 = 16;

/// Columns that are filtered between two moves of the window, beyond those that one output needs.
const WINDOW_SLACK: usize = 128;

/// How far ahead along each row the source is asked for: the hardware follows too few rows.
const NEAR_BYTES: usize = 64;
const FAR_BYTES: usize = 256;

pub fn run(cpu: &Cpu, jobs: &[ResampleJob]) -> Result<()> {
    let (tables, indices) = Weights::of_jobs(jobs);
    let windows: Vec<_> = indices
        .iter()
        .map(|&[across, _]| Window::new(&tables[across]))
        .collect();
    let parts = jobs
        .iter()
        .map(|job| job.axes[1].outputs.div_ceil(ROWS_PER_PART) as usize);
    let outputs = |job: &ResampleJob| job.axes[0].outputs as usize * job.axes[1].outputs as usize;
    let texels = jobs
        .iter()
        .map(|job| job.source.shape.texels() + outputs(job))
        .sum();
    cpu.try_each_part(parts, texels, &|index, part| {
        let (job, top, mut outcome) = (&jobs[index], part as u32 * ROWS_PER_PART, Ok(()));
        let rows = Rows {
            job,
            weights: indices[index].map(|table| &tables[table]),
            window: &windows[index],
            rows: top..job.axes[1].outputs.min(top + ROWS_PER_PART),
        };
        cpu.instructions
            .run(job.source_format(), Part(rows, &mut outcome));
        outcome
    })
}

/// The filtered columns that are kept while a row's outputs are made in order.
struct Window {
    /// The leftmost column that each output, or any after it, reads.
    keep_from: Vec<i32>,
    length: usize,
}

impl Window {
    fn new(weights: &Weights) -> Self {
        let mut keep_from: Vec<_> = weights.spans.iter().map(|span| span.start).collect();
        for output in (1..keep_from.len()).rev() {
            keep_from[output - 1] = keep_from[output - 1].min(keep_from[output]);
        }
        let needed = weights
            .spans
            .iter()
            .zip(&keep_from)
            .map(|(span, from)| (span.end() - from) as usize)
            .max();
        Self {
            length: 2 * needed.unwrap_or(0) + WINDOW_SLACK,
            keep_from,
        }
    }
}

struct Part<'a>(Rows<'a>, &'a mut Result<()>);

impl Kernel for Part<'_> {
    #[inline(always)]
    fn run<V: Vector, const VARIANT: u8>(self) {
        let Self(part, outcome) = self;
        for top in part.rows.clone().step_by(V::WIDTH as usize) {
            let rows = Rows {
                rows: top..part.rows.end.min(top + V::WIDTH),
                ..part
            };
            // SAFETY: the rows are within the outputs, and no other part has them.
            if let Err(error) = unsafe { rows.fill::<V, VARIANT>() } {
                *outcome = Err(error);
            }
        }
    }
}

struct Rows<'a> {
    job: &'a ResampleJob<'a>,
    weights: [&'a Weights; 2],
    window: &'a Window,
    rows: Range<u32>,
}

impl Rows<'_> {
    /// The source rows that are read, and where among them each output's span starts.
    fn source_rows(&self) -> (Vec<*const u8>, Vec<usize>) {
        let (source, mut addresses, mut listed) = (self.job.source, Vec::new(), 0..0);
        let starts = self.rows.clone().map(|y| {
            let span = self.weights[1].spans[y as usize];
            if !listed.contains(&span.start) {
                listed = span.start..span.start;
            }
            let address = |row| {
                source
                    .surface
                    .address_of(0, repeated(row, source.shape.size[1]), 0)
                    as *const u8
            };
            addresses.extend((listed.end..span.end()).map(address));
            listed.end = listed.end.max(span.end());
            addresses.len() - (listed.end - span.start) as usize
        });
        let starts = starts.collect();
        (addresses, starts)
    }

    /// # Safety
    /// There is at most a vector's width of rows, and they are this thread's to write.
    #[inline(always)]
    unsafe fn fill<V: Vector, const VARIANT: u8>(&self) -> Result<()> {
        let (job, [across, down], lanes) = (self.job, self.weights, V::WIDTH as usize);
        let (source_format, format) = (
            job.source_format().fixed::<VARIANT>(),
            job.meaning.format().fixed::<VARIANT>(),
        );
        let (source_width, bytes) = (job.source.shape.size[0], source_format.texel_bytes());
        let border = job.outside.decoded_border(&job.meaning);

        let (source_rows, starts) = self.source_rows();
        let rows_per_output = source_rows.len().div_ceil(starts.len());
        let memory =
            Scratch::<V>::allocate(source_rows.len() + self.window.length + 4 * lanes, format)?;
        let block = Scratch::<V>::within(&memory);
        let (outputs, output_rows) = (block.skip(lanes, format), block.skip(2 * lanes, format));
        let window = block.skip(3 * lanes, format);
        let decoded = window.skip(self.window.length + lanes, format);

        // SAFETY: spans lie within the source rows and the window, whose entries are written before
        // they are read. Lanes beyond the last row or column hold zeros, and are not stored.
        unsafe {
            (0..2 * lanes).for_each(
                #[inline(always)]
                |i| block.write(format, i, [V::splat(0.0); 4]),
            );
            // The window holds the columns from `first` to `end`.
            let (mut first, mut end) = (i32::MIN, i32::MIN);
            let mut x = 0;
            while x < across.spans.len() {
                let (start, keep) = (across.spans[x].start, self.window.keep_from[x]);
                // A pair starts at an even output, and so lies within one vector of them.
                let lag = across
                    .spans
                    .get(x + 1)
                    .filter(|_| x % 2 == 0)
                    .and_then(|next| {
                        pair_lag(
                            across,
                            x,
                            &[0, (next.start - start).try_into().ok()?],
                            format,
                        )
                    });
                let last = x + usize::from(lag.is_some());
                let span = across.spans[last];
                if keep >= end {
                    (first, end) = (keep, keep);
                } else if (span.end() - first) as usize > self.window.length {
                    window.copy_from(format, (keep - first) as usize, (end - keep) as usize);
                    first = keep;
                }
                while end < span.end() {
                    let column = repeated(end, source_width);
                    let count = (source_width - column).min(V::WIDTH);
                    for (i, row) in source_rows.iter().enumerate() {
                        let start = row.add((column * bytes) as usize);
                        prefetch(start.wrapping_add(NEAR_BYTES));
                        decoded.write(
                            format,
                            i,
                            source_format.decode(V::load_texels(start, bytes, count)),
                        );
                    }
                    let mut i = 0;
                    while i < starts.len() {
                        let (y, taps) = (
                            self.rows.start as usize + i,
                            decoded.skip(starts[i], format),
                        );
                        let made = i;
                        if let Some(lag) = pair_lag(down, y, &starts[i..], format) {
                            let [first, second] = convolve_pair(down, y, taps, lag, format);
                            block.write(format, i, first);
                            block.write(format, i + 1, second);
                            i += 2;
                        } else {
                            block.write(format, i, convolve(down, y, taps, format, border));
                            i += 1;
                        }
                        // Asked for between the sums, memory arrives while they are made.
                        if (column * bytes) as usize % CACHE_LINE < lanes * bytes as usize {
                            let rows = source_rows.iter().take(i * rows_per_output);
                            for row in rows.skip(made * rows_per_output) {
                                prefetch_far(
                                    row.wrapping_add((column * bytes) as usize + FAR_BYTES),
                                );
                            }
                        }
                    }
                    block.transpose_into(format, window.skip((end - first) as usize, format));
                    end += count as i32;
                }

                let taps = window.skip((start - first) as usize, format);
                if let Some(lag) = lag {
                    let [left, right] = convolve_pair(across, x, taps, lag, format);
                    outputs.write(format, x % lanes, left);
                    outputs.write(format, last % lanes, right);
                } else {
                    outputs.write(format, x % lanes, convolve(across, x, taps, format, border));
                }
                x = last;
                if x % lanes == lanes - 1 || x + 1 == across.spans.len() {
                    outputs.transpose_into(format, output_rows);
                    self.store(output_rows, format, (x - x % lanes) as u32);
                }
                x += 1;
            }
        }
        Ok(())
    }

    /// # Safety
    /// `texels` holds a vector for each row, from column `x` on.
    #[inline(always)]
    unsafe fn store<V: Vector>(&self, texels: Scratch<V>, format: Format, x: u32) {
        let count = self.job.axes[0].outputs - x;
        for (i, y) in self.rows.clone().enumerate() {
            // SAFETY: the caller vouches for the texels and the rows.
            unsafe {
                let value = texels.read(format, i);
                if let Some(plane) = self.job.output {
                    V::write(&plane.surface, format, [x, y], count, value);
                }
                if let Some(plane) = self.job.unrounded {
                    V::write(&plane.surface, format.unrounded(), [x, y], count, value);
                }
            }
        }
    }
}
