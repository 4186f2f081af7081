//! Exact tables, in bands of rows.

use std::ops::Range;

use texwarp_kernels::filter::format::Component;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, closure};

use super::super::Cpu;
use super::super::simd::{CACHE_LINE, Kernel, STREAM_AHEAD, Vector, prefetch};
use crate::backend::SumJob;
use crate::{ComponentType, SumType};

pub struct Band {
    rows: Range<u32>,
    /// The sum of each column's components above the band. Empty for the first.
    above: Vec<u64>,
}

pub fn band_starts(cpu: &Cpu, job: &SumJob, count: usize) -> Vec<Band> {
    let shape = job.source.shape;
    let edge = |band: usize| (u64::from(shape.size[1]) * band as u64 / count as u64) as u32;
    let mut bands: Vec<_> = (0..count)
        .map(|band| Band {
            rows: edge(band)..edge(band + 1),
            above: Vec::new(),
        })
        .collect();

    // Every band but the last is summed down its columns, by all threads together.
    let pieces = cpu
        .workers
        .map((count - 1) * count, shape.texels() / 4, |piece| {
            let (rows, share) = (&bands[piece / count].rows, piece % count);
            let edge = |share: usize| rows.start + (rows.len() * share / count) as u32;
            let mut sums = vec![0; shape.size[0] as usize * shape.channels];
            cpu.instructions.run_any(ColumnSums {
                job,
                rows: edge(share)..edge(share + 1),
                sums: &mut sums,
            });
            sums
        });
    let mut above = Vec::new();
    for (band, pieces) in bands[1..].iter_mut().zip(pieces.chunks(count)) {
        for piece in pieces {
            above.resize(piece.len(), 0);
            above
                .iter_mut()
                .zip(piece)
                .for_each(|(sum, more)| *sum += more);
        }
        band.above.clone_from(&above);
    }
    bands
}

struct ColumnSums<'a> {
    job: &'a SumJob<'a>,
    rows: Range<u32>,
    sums: &'a mut [u64],
}

impl Kernel for ColumnSums<'_> {
    #[inline(always)]
    fn run<V: Vector, const VARIANT: u8>(self) {
        let source = self.job.source.view();
        // Narrow sums take fewer instructions, and this many bytes fit them.
        const ROWS_AT_ONCE: usize = 256;
        let mut narrow = vec![0u16; self.sums.len()];
        for top in self.rows.clone().step_by(ROWS_AT_ONCE) {
            for row in (top..self.rows.end)
                .take(ROWS_AT_ONCE)
                .map(|y| source.row(y))
            {
                if source.component_type() == ComponentType::U8 {
                    narrow
                        .iter_mut()
                        .zip(row)
                        .for_each(|(sum, &code)| *sum += u16::from(code));
                } else {
                    let codes = bytemuck::cast_slice::<u8, u16>(row);
                    self.sums
                        .iter_mut()
                        .zip(codes)
                        .for_each(|(sum, &code)| *sum += u64::from(code));
                }
            }
            self.sums
                .iter_mut()
                .zip(&mut narrow)
                .for_each(|(sum, more)| *sum += u64::from(std::mem::take(more)));
        }
    }
}

pub fn fill(cpu: &Cpu, job: &SumJob, band: &Band) {
    let shape = job.source.shape;
    let mut above = band.above.clone();
    above.resize(shape.size[0] as usize * shape.channels, 0);
    (shape.channels..above.len()).for_each(|i| above[i] += above[i - shape.channels]);
    match (job.sum_type, shape.component) {
        (SumType::U32, _) => {
            let above = above.iter().map(|&sum| sum as u32).collect();
            cpu.instructions.run(
                job.format(),
                Narrow {
                    job,
                    rows: band.rows.clone(),
                    above,
                },
            );
        }
        (_, ComponentType::U8) => fill_wide::<u8>(job, band.rows.clone(), above),
        _ => fill_wide::<u16>(job, band.rows.clone(), above),
    }
}

fn fill_wide<T: bytemuck::Pod + Into<u64>>(job: &SumJob, rows: Range<u32>, mut sums: Vec<u64>) {
    let source = job.source.view();
    for y in rows {
        let mut running = [0; 4];
        let texels = bytemuck::cast_slice::<u8, T>(source.row(y)).chunks_exact(source.channels());
        for (sums, texel) in sums.chunks_exact_mut(source.channels()).zip(texels) {
            for ((sum, running), &code) in sums.iter_mut().zip(&mut running).zip(texel) {
                *running += code.into();
                *sum += *running;
            }
        }
        // SAFETY: the row is in this band.
        unsafe { job.output.write_row(y, bytemuck::cast_slice(&sums)) };
    }
}

/// A band of 32-bit sums. Lanes are the components of whole texels, in order.
struct Narrow<'a> {
    job: &'a SumJob<'a>,
    rows: Range<u32>,
    /// The table's row above the band.
    above: Vec<u32>,
}

impl Kernel for Narrow<'_> {
    #[inline(always)]
    fn run<V: Vector, const VARIANT: u8>(self) {
        let format = self.job.format().fixed::<VARIANT>();
        let (channels, length) = (u32::from(format.channels), self.above.len() as u32);
        let (step, bytes) = (
            V::WIDTH / channels * channels,
            if format.component == Component::U8 {
                1
            } else {
                2
            },
        );
        let (lane, zero) = (V::iota().round_to_int(), V::Int::splat(0));
        let mut numbers = [0i32; 16];
        (0..V::WIDTH).for_each(|i| numbers[i as usize] = (step - channels + i % channels) as i32);
        // SAFETY: the array is as long as the widest vector.
        let last_texel = unsafe { V::load_texels(numbers.as_ptr().cast(), 4, V::WIDTH)[0] };
        let with_earlier = closure!(|sums: V::Int, texels: u32| {
            let distance = V::Int::splat((texels * channels) as i32);
            if texels * channels >= step {
                return sums;
            }
            sums + V::Int::select(lane.lt(distance), zero, V::permute(sums, lane - distance))
        });

        // Byte `i` counts for the lanes from `i` on that have its channel.
        let earlier_bytes = each!(|word| {
            let counts =
                |lane: u32, byte: u32| byte <= lane && (lane - byte).is_multiple_of(channels);
            let weights: [[u8; 4]; 16] = std::array::from_fn(|lane| {
                each!(|byte| counts(lane as u32, (4 * word + byte) as u32).into())
            });
            // SAFETY: the array is as long as the widest vector.
            unsafe { V::load_texels(weights.as_ptr().cast(), 4, V::WIDTH)[0] }
        });

        let mut above = self.above.as_ptr().cast::<u8>();
        for y in self.rows {
            let source = self.job.source.surface.address_of(0, y, 0) as *const u8;
            let output = self.job.output.surface.address_of(0, y, 0) as *mut u8;
            // SAFETY: `count` components from `i` on are within the rows, which are in this band, and
            // so are `readable`.
            let scan = closure!(|carry: V::Int, i: u32, count: u32, readable: u32| unsafe {
                let (codes, offset) = (source.add((i * bytes) as usize), 4 * i as usize);
                let weighed = if bytes == 1 && readable >= V::WIDTH {
                    V::weigh_bytes(codes, &earlier_bytes)
                } else {
                    None
                };
                let sums = match weighed {
                    Some(sums) => sums,
                    None => with_earlier(
                        with_earlier(
                            with_earlier(
                                with_earlier(V::load_texels(codes, bytes, count)[0], 1),
                                2,
                            ),
                            4,
                        ),
                        8,
                    ),
                };
                prefetch(codes.wrapping_add(STREAM_AHEAD));
                prefetch(output.wrapping_add(offset + STREAM_AHEAD));
                V::store_texels(
                    output.add(offset),
                    4,
                    count,
                    [V::load_texels(above.add(offset), 4, count)[0] + sums + carry; 4],
                );
                carry + V::permute(sums, last_texel)
            });
            // A first, short vector makes the others fill one cache line each, where whole texels can.
            let head = (output.align_offset(CACHE_LINE) as u32 / 4 % V::WIDTH / channels
                * channels)
                .min(length);
            let (mut carry, mut i) = (scan(zero, 0, head, 0), head);
            while i + V::WIDTH <= length {
                (carry, i) = (scan(carry, i, step, V::WIDTH), i + step);
            }
            scan(carry, i, length - i, 0);
            above = output;
        }
    }
}
