//! Separable resampling, a vector's width of output rows at a time.
//!
//! Down the columns, lanes are neighbouring texels. The results are transposed, so that along the
//! rows lanes are neighbouring rows. Both ways, a tap is then one load and one fused multiply-add.

use std::ops::Range;

use texwarp_kernels::filter::convolve::{Span, Sum, repeated};
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::texel::Texel;

use super::Cpu;
use super::simd::{Kernel, Scratch, Vector, prefetch};
use crate::Result;
use crate::backend::ResampleJob;
use crate::backend::weights::Weights;

const ROWS_PER_PART: u32 = 16;

/// Columns that are filtered between two moves of the window, beyond those that one output needs.
const WINDOW_SLACK: usize = 64;

/// How far ahead along each row the source is asked for: the hardware follows too few rows.
const PREFETCH_BYTES: usize = 128;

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
            for (x, (span, &keep)) in across.spans.iter().zip(&self.window.keep_from).enumerate() {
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
                        prefetch(start.wrapping_add(PREFETCH_BYTES));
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
                        if let Some(lag) = pair_lag(down, y, &starts[i..], format) {
                            let [first, second] = convolve_pair(down, y, taps, lag, format);
                            block.write(format, i, first);
                            block.write(format, i + 1, second);
                            i += 2;
                        } else {
                            block.write(format, i, convolve(down, y, taps, format, border));
                            i += 1;
                        }
                    }
                    block.transpose_into(format, window.skip((end - first) as usize, format));
                    end += count as i32;
                }

                let taps = window.skip((span.start - first) as usize, format);
                outputs.write(format, x % lanes, convolve(across, x, taps, format, border));
                if x % lanes == lanes - 1 || x + 1 == across.spans.len() {
                    outputs.transpose_into(format, output_rows);
                    self.store(output_rows, format, (x - x % lanes) as u32);
                }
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

/// What [`Sum::add_tap`] gives for each tap in turn, with its tests taken out of the loop.
///
/// # Safety
/// `taps` holds the output's span.
#[inline(always)]
unsafe fn convolve<V: Vector>(
    weights: &Weights,
    output: usize,
    taps: Scratch<V>,
    format: Format,
    border: Texel<f32>,
) -> Texel<V> {
    let (values, run_length) = (weights.of(output), weights.run_length as usize);
    // SAFETY: the caller vouches for the taps.
    unsafe {
        let mut sum = Sum::new(if format.needs_anchor() {
            Some(taps.read(format, 0))
        } else {
            None
        });
        let (mut tap, mut run_end) = (usize::from(format.needs_anchor()), run_length);
        loop {
            while tap < run_end.min(values.len()) {
                sum.add(V::splat(values[tap]), taps.read(format, tap));
                tap += 1;
            }
            if tap == values.len() {
                return format.trim(sum.finish_span(&weights.spans[output], border));
            }
            sum.close_run();
            run_end += run_length;
        }
    }
}

/// How many taps after an output's the next one's start, if [`convolve_pair`] can make the two.
#[inline(always)]
fn pair_lag(weights: &Weights, output: usize, starts: &[usize], format: Format) -> Option<usize> {
    let lag = starts.get(1)?.checked_sub(starts[0])?;
    let [first, second] = [output, output + 1].map(|output| weights.spans[output]);
    let is_one_run = |span: Span| span.count <= weights.run_length && span.border == 0.0;
    let is_staggered = (lag..=lag + second.count as usize).contains(&(first.count as usize));
    (!format.needs_anchor() && is_one_run(first) && is_one_run(second) && is_staggered)
        .then_some(lag)
}

/// [`convolve`] of two outputs, which loads the taps that they share once.
///
/// # Safety
/// `taps` holds both spans.
#[inline(always)]
unsafe fn convolve_pair<V: Vector>(
    weights: &Weights,
    output: usize,
    taps: Scratch<V>,
    lag: usize,
    format: Format,
) -> [Texel<V>; 2] {
    let ((alone, shared), later) = (weights.of(output).split_at(lag), weights.of(output + 1));
    let (mut first, mut second) = (Sum::new(None), Sum::new(None));
    // SAFETY: the caller vouches for the taps.
    unsafe {
        for (tap, &weight) in alone.iter().enumerate() {
            first.add(V::splat(weight), taps.read(format, tap));
        }
        let taps = taps.skip(lag, format);
        for (tap, (&weight, &next_weight)) in shared.iter().zip(later).enumerate() {
            let texel = taps.read(format, tap);
            first.add(V::splat(weight), texel);
            second.add(V::splat(next_weight), texel);
        }
        for (tap, &weight) in later.iter().enumerate().skip(shared.len()) {
            second.add(V::splat(weight), taps.read(format, tap));
        }
    }
    first.close_run();
    second.close_run();
    [format.trim(first.total()), format.trim(second.total())]
}
