//! The adjoint of a separable filter: of a resize, or of one halving of a pyramid.

use std::ops::Range;

use texwarp_core::Result;
use texwarp_core::requests::{Plane, Rows, SpreadRequest, TransposedWeights};
use texwarp_kernels::filter::adjoint::{Scale, total};
use texwarp_kernels::filter::format::canonical;
use texwarp_kernels::filter::stencil::counts;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::closure;

use crate::codec;
use crate::cpu::Cpu;
use crate::simd::{Staged, Vector, WIDEST, stage, vectorised};

/// Three channels have room for four, so that a texel is one whole vector or part of one.
#[inline(always)]
pub fn padded(channels: usize) -> usize {
    channels.next_power_of_two()
}

/// As [`texwarp_kernels::launch::gradient::SpreadJob`]. The sums are [`padded`].
pub struct Spread<'a> {
    pub source: Option<(&'a Plane<'a>, [&'a TransposedWeights; 2])>,
    pub sums: Option<(&'a Rows<'a>, [Scale; 4])>,
    pub output: &'a Plane<'a>,
}

pub fn run(cpu: &Cpu, jobs: &[SpreadRequest]) -> Result<()> {
    let (tables, indices) = TransposedWeights::of_jobs(jobs)?;
    let spreads = jobs.iter().zip(indices).map(|(job, indices)| Spread {
        source: Some((job.gradient, indices.map(|index| &tables[index]))),
        sums: None,
        output: job.output,
    });
    draw(cpu, &spreads.collect::<Vec<_>>());
    Ok(())
}

pub fn draw(cpu: &Cpu, jobs: &[Spread]) {
    let sizes = Vec::from_iter(jobs.iter().map(|job| job.output.shape.size));
    cpu.share_rows(&sizes, &|index, rows| {
        // SAFETY: no other part has these rows.
        vectorised!(cpu.instructions, |V| unsafe {
            jobs[index].draw_rows::<V>(rows)
        })
    });
}

/// The terms along a row, with a texel of the output in each lane.
struct Across<V: Vector> {
    /// Where each lane's numbers begin among the columns, and their weight, which is zero once it has no more.
    terms: Vec<(Staged<WIDEST>, V)>,
    /// Among those, of each vector's.
    ends: Vec<usize>,
}

impl<V: Vector> Across<V> {
    fn new(weights: &TransposedWeights, channels: usize) -> Self {
        let (mut terms, mut ends, texels) = (Vec::new(), Vec::new(), weights.starts.len() - 1);
        for first in (0..texels).step_by(V::WIDTH as usize) {
            let lanes =
                || (first..texels.min(first + V::WIDTH as usize)).map(|texel| weights.of(texel));
            for number in 0..lanes().map(<[_]>::len).max().unwrap_or(0) {
                let (mut offsets, mut own) = ([0; WIDEST], [0.0; WIDEST]);
                for (lane, term) in lanes()
                    .enumerate()
                    .filter_map(|(lane, terms)| Some((lane, terms.get(number)?)))
                {
                    (offsets[lane], own[lane]) = (term.index * channels as u32, term.weight);
                }
                // SAFETY: a vector is at most so many floats.
                terms.push((Staged::of(offsets), unsafe {
                    own.as_ptr().cast::<V>().read_unaligned()
                }));
            }
            ends.push(terms.len());
        }
        Self { terms, ends }
    }

    /// # Safety
    /// The columns are of the source whose terms these are, with three more numbers at their end.
    #[inline(always)]
    unsafe fn sums(&self, vector: usize, columns: &[f32]) -> [V; 4] {
        let (mut sums, first) = (
            [V::splat(0.0); 4],
            vector.checked_sub(1).map_or(0, |before| self.ends[before]),
        );
        for (offsets, weight) in &self.terms[first..self.ends[vector]] {
            // SAFETY: each lane has an offset, from which four numbers are readable.
            let numbers = unsafe {
                V::load_fours(closure!(|lane| columns
                    .as_ptr()
                    .add(offsets.lane(lane))
                    .cast()))
            };
            sums = each!(|c| sums[c]
                + V::select(
                    counts(*weight),
                    V::from_bits(numbers[c]) * *weight,
                    V::splat(0.0)
                ));
        }
        sums
    }
}

impl Spread<'_> {
    /// # Safety
    /// These rows of the output are this thread's to write.
    #[inline(always)]
    unsafe fn draw_rows<V: Vector>(&self, rows: Range<u32>) {
        let channels = self.output.shape.channels;
        let across = self
            .source
            .map(|(_, [across, _])| Across::<V>::new(across, channels));
        let mut columns = vec![
            0.0;
            self.source
                .map_or(0, |(plane, _)| plane.shape.row_bytes() / 4 + 3)
        ];
        for y in rows {
            self.down_columns(y, &mut columns);
            let source = across.as_ref().map(|across| (across, &columns[..]));
            // SAFETY: the columns are the source's, and the caller has the row.
            unsafe {
                match padded(channels) {
                    1 => stage!(V, self.finish_row::<V, 1>(y, source)),
                    2 => stage!(V, self.finish_row::<V, 2>(y, source)),
                    _ => stage!(V, self.finish_row::<V, 4>(y, source)),
                }
            }
        }
    }

    #[inline(always)]
    fn down_columns(&self, y: u32, columns: &mut [f32]) {
        let Some((plane, [_, down])) = self.source else {
            return;
        };
        let view = plane.view();
        columns.fill(0.0);
        for term in down.of(y as usize) {
            let numbers: &[f32] = bytemuck::cast_slice(view.row(term.index));
            for (sum, number) in columns.iter_mut().zip(numbers) {
                *sum += number * term.weight;
            }
        }
    }

    /// A texel has `N` sums.
    ///
    /// # Safety
    /// As [`Across::sums`], and this row of the output is this thread's to write.
    #[inline(always)]
    unsafe fn finish_row<V: Vector, const N: usize>(
        &self,
        y: u32,
        source: Option<(&Across<V>, &[f32])>,
    ) {
        let (shape, output) = (self.output.shape, self.output.surface);
        let (width, format) = (shape.size[0], shape.format());
        // SAFETY: the sums have the texels that are read, and only the output's own are stored.
        unsafe {
            let planes = codec::float_planes(output, format);
            for (vector, x) in V::steps(0..width).enumerate() {
                let mut numbers = [V::splat(0.0); 4];
                if let Some((across, columns)) = source {
                    numbers = across.sums(vector, columns);
                }
                if let Some((sums, scales)) = self.sums {
                    let start = sums.surface.address_of(x, y, 8 * N as u32) as *const u8;
                    let words = load_sums::<V, N>(start, width - x);
                    numbers = each!(|c| match c < N && (c < 3 || shape.channels == 4) {
                        true => numbers[c] + total(words[c], V::splat(scales[c].unit())),
                        false => numbers[c],
                    });
                }
                let stored = each!(|c| canonical(numbers[c.min(N - 1)]).to_bits());
                match planes {
                    Some(planes) => planes.store::<V>([x, y], width - x, stored),
                    None => codec::store::<V>(output, format, [x, y], width - x, stored),
                }
            }
        }
    }
}

/// The low and the high word of each of the `N` sums of a texel.
///
/// # Safety
/// So many texels are readable, or a vector of them if that is less.
#[inline(always)]
unsafe fn load_sums<V: Vector, const N: usize>(start: *const u8, count: u32) -> [[V::Int; 2]; 4] {
    // SAFETY: spare lanes repeat the last texel, or are not read.
    let words = unsafe {
        match const { N == 4 } {
            true if count >= V::WIDTH => {
                V::load_eights(closure!(|lane: usize| start.add(32 * lane)))
            }
            true => stage!(
                V,
                V::load_eights(closure!(
                    |lane: usize| start.add(32 * lane.min(count as usize - 1))
                ))
            ),
            false => [V::load_texels(start, 8 * N as u32, count); 2],
        }
    };
    each!(|c| [words[c / 2][c % 2 * 2], words[c / 2][c % 2 * 2 + 1]])
}
