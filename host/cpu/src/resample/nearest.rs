//! Spans of one texel, which is copied. A row is shuffled once, for all the output rows that repeat it.

use std::ops::Range;

use texwarp_core::Result;
use texwarp_core::requests::{Axis, Plane, ResampleRequest, Weights};
use texwarp_kernels::filter::convolve::{Span, repeated};
use texwarp_kernels::filter::format::Component;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::closure;

use super::memory::{Grid, Memory, read, write};
use crate::formats::plain;
use crate::simd::{CACHE_LINE, Vector, stage};

/// The source rows that are shuffled at once, which share the loads of each step.
const ROWS: usize = 4;

/// Whether a texel that is decoded and encoded keeps its bytes, but for floats' zeros and NaNs.
pub fn is_verbatim(job: &ResampleRequest) -> bool {
    let format = job.source_format();
    format == job.meaning.format().verbatim()
        && format == job.meaning.format()
        && job.unrounded.is_none()
        && job
            .output
            .is_some_and(|output| !output.surface.is_exporting())
}

/// The byte shuffles that make an output row of a source row.
pub struct Shuffles {
    /// Where each step reads, and where it writes. The next overwrites what it has left over.
    steps: Vec<[u32; 2]>,
    /// Those of each step in turn, and then enough to read the last as any vector.
    indices: Vec<u8>,
    row_bytes: usize,
}

impl Shuffles {
    /// About the most that they take.
    pub fn bytes(axis: &Axis, [texel_bytes, step_bytes]: [usize; 2]) -> usize {
        let longest_row = axis.sources.max(axis.outputs) as usize * texel_bytes;
        let steps = (2 * longest_row / step_bytes + 1).min(axis.outputs as usize);
        steps * (step_bytes + size_of::<[u32; 2]>())
    }

    /// Each step takes as many texels as lie within its bytes, in the source and in the output.
    pub fn new(spans: &[Span], sources: u32, [texel_bytes, step_bytes]: [usize; 2]) -> Self {
        let last_start = (sources as usize * texel_bytes).saturating_sub(step_bytes);
        let (mut steps, mut indices) = (Vec::new(), Vec::new());
        let (mut start, mut used) = (0, step_bytes);
        for (output, span) in spans.iter().enumerate() {
            let offset = repeated(span.start, sources) as usize * texel_bytes;
            if offset < start || used.max(offset - start) + texel_bytes > step_bytes {
                (start, used) = (offset.min(last_start), 0);
                steps.push([start as u32, (output * texel_bytes) as u32]);
                indices.resize(indices.len() + step_bytes, 0);
            }
            let first = indices.len() - step_bytes + used;
            for (index, byte) in indices[first..first + texel_bytes]
                .iter_mut()
                .zip(offset - start..)
            {
                *index = byte as u8;
            }
            used += texel_bytes;
        }
        indices.extend([0; CACHE_LINE]);
        Self {
            steps,
            indices,
            row_bytes: spans.len() * texel_bytes,
        }
    }

    /// # Safety
    /// The shuffles and the weights are those of the planes and of `V`, and the rows are this thread's.
    #[inline(always)]
    pub unsafe fn copy<V: Vector>(
        &self,
        source: &Plane,
        down: &Weights,
        output: &Plane,
        rows: Range<usize>,
    ) -> Result<()> {
        let (format, [width, height]) = (source.shape.format(), source.shape.size);
        let (source_bytes, row_bytes) = (
            width as usize * format.texel_bytes() as usize,
            self.row_bytes,
        );
        let pitch = (row_bytes + CACHE_LINE).next_multiple_of(CACHE_LINE);
        let (_memory, [padded, start]) = Memory::new([ROWS * CACHE_LINE, ROWS * pitch])?;
        let (shuffled, mut next) = (Grid { start, pitch }, rows.start);
        let source_row = closure!(
            |y: usize| Grid::of(source).at(repeated(down.spans[y].start, height) as usize, 0)
        );
        // SAFETY: a step reads within its row, or within `padded` if the row is shorter than a step. It
        // writes up to a line beyond `row_bytes`, and only those go to the output.
        unsafe {
            write(padded, [0u8; ROWS * CACHE_LINE]);
            each!(|i| write(shuffled.at(i, row_bytes), [0u8; CACHE_LINE]));
            while next < rows.end {
                // Some source rows, each with the output rows that repeat it. Those past the last have none.
                let group: [_; ROWS] = std::array::from_fn(|_| {
                    let (first, row) = (next, source_row(next.min(rows.end - 1)));
                    next = (first..rows.end)
                        .find(|&y| source_row(y) != row)
                        .unwrap_or(rows.end);
                    (row, first..next)
                });
                let from = each!(|i| match source_bytes < V::SHUFFLED_BYTES {
                    true => {
                        padded
                            .add(i * CACHE_LINE)
                            .copy_from_nonoverlapping(group[i].0, source_bytes);
                        padded.add(i * CACHE_LINE)
                    }
                    false => group[i].0,
                });
                let (steps, indices) = (&self.steps[..], self.indices.as_ptr());
                stage!(
                    V,
                    for (step, &[offset, to]) in steps.iter().enumerate() {
                        let (indices, offset) =
                            (read(indices.add(step * V::SHUFFLED_BYTES)), offset as usize);
                        each!(|i| V::shuffle_bytes(
                            from[i].add(offset),
                            indices,
                            shuffled.at(i, to as usize)
                        ));
                    }
                );
                for (i, (_, rows)) in group.into_iter().enumerate() {
                    let (row, size) = (shuffled.at(i, 0), [row_bytes, rows.len()]);
                    let target = Grid::of(output).from(rows.start as isize, 0);
                    match format.component {
                        Component::F16 => {
                            stage!(V, repeat_row::<V>(Component::F16, row, target, size))
                        }
                        Component::F32 => repeat_row::<V>(Component::F32, row, target, size),
                        _ => repeat_row::<V>(Component::U8, row, target, size),
                    }
                }
            }
        }
        Ok(())
    }
}

/// Writes a row to some rows. As from any sum, zeros lose their sign and all NaNs become the same.
///
/// # Safety
/// The row has so many bytes and at least a vector's, and the target's rows are this thread's.
#[inline(always)]
unsafe fn repeat_row<V: Vector>(
    component: Component,
    row: *const u8,
    target: Grid,
    [bytes, count]: [usize; 2],
) {
    let format = plain(
        component,
        if component == Component::F16 { 2 } else { 1 },
        false,
    );
    // SAFETY: no vector passes the row's bytes, or else only those are stored.
    unsafe {
        let vector = closure!(|byte: usize| {
            let words: V = read(row.add(byte));
            if !component.is_float() {
                return words;
            }
            let numbers = format.decode::<V>([words.to_bits(); 4]);
            V::from_bits(format.encode(each!(|c| numbers[c] + 0.0))[0])
        });
        for y in 0..count {
            let Some(last) = bytes.checked_sub(size_of::<V>()) else {
                vector(0).store_first(target.at(y, 0), bytes);
                continue;
            };
            write(target.at(y, 0), vector(0));
            // Stores that straddle two lines are slow.
            let mut byte = target.at(y, 0).addr().wrapping_neg() % size_of::<V>();
            byte -= byte % component.bytes() as usize;
            while byte < last {
                write(target.at(y, byte), vector(byte));
                byte += size_of::<V>();
            }
            write(target.at(y, last), vector(last));
        }
    }
}
