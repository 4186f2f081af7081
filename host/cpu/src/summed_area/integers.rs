//! Exact tables, in bands of rows.

use std::ops::Range;

use texwarp_core::requests::SumRequest;
use texwarp_core::{ComponentType, Result, SumType};
use texwarp_kernels::lanes::{Int, closure};

use super::bands::Band;
use crate::cpu::Cpu;
use crate::lines::{Aligned, Pace, by_stride};
use crate::simd::{Scan, Vector, WIDEST, prefetch_lines, vectorised};

/// How far ahead the source and the table are fetched. Nearer, a table outside the cache stalls.
const SOURCE_AHEAD: usize = 4096;
const TABLE_AHEAD: usize = 8192;

/// From this many sums in a row on, a short first step is repaid by stores that do not straddle cache lines.
const LEAST_ALIGNED_SUMS: usize = 256;

/// These vectors fill whole cache lines, and leave every channel in the lanes where it began.
const UNROLLED: usize = 6;

/// The most 16-bit texels whose sum fits 32 bits. That of any row of 8-bit texels does.
const WIDEST_U16_ROW: u32 = u32::MAX / u16::MAX as u32;

pub fn fill(cpu: &Cpu, job: &SumRequest, band: &Band) -> Result<()> {
    let (shape, rows) = (job.source.shape, band.rows.clone());
    let (length, stride) = (
        shape.size[0] as usize * shape.channels,
        shape.channels as u32,
    );
    let memory = Aligned::zeroed(length * size_of::<u64>())?;
    // SAFETY: the memory is fresh, and holds so many zeros.
    let above = unsafe { std::slice::from_raw_parts_mut(memory.start::<u64>(), length) };
    let mut running = [0; 4];
    for (place, (sum, channel)) in (band.above.iter().zip((0..shape.channels).cycle())).enumerate()
    {
        running[channel] += sum;
        match job.sum_type {
            SumType::U32 => bytemuck::cast_slice_mut(above)[place] = running[channel] as u32,
            _ => above[place] = running[channel],
        }
    }
    let is_byte = shape.component() == ComponentType::U8;
    if !is_byte && shape.size[0] > WIDEST_U16_ROW {
        fill_long_rows(job, rows, above);
        return Ok(());
    }
    let above = above.as_ptr().cast();
    // SAFETY: `above` is a row of the table's type, and the band is this thread's.
    unsafe {
        vectorised!(cpu.instructions, |V| match (job.sum_type, is_byte) {
            (SumType::U32, true) =>
                by_stride!(V, |stride| scan::<V, 1, 4>(job, stride, rows, above)),
            (SumType::U32, false) =>
                by_stride!(V, |stride| scan::<V, 2, 4>(job, stride, rows, above)),
            (_, true) => by_stride!(V, |stride| scan::<V, 1, 8>(job, stride, rows, above)),
            (_, false) => by_stride!(V, |stride| scan::<V, 2, 8>(job, stride, rows, above)),
        });
    }
    Ok(())
}

fn fill_long_rows(job: &SumRequest, rows: Range<u32>, sums: &mut [u64]) {
    let (source, mut pace) = (job.source.view(), Pace::default());
    for y in rows {
        pace.count(sums.len());
        let mut running = [0; 4];
        let texels = bytemuck::cast_slice::<u8, u16>(source.row(y)).chunks_exact(source.channels());
        for (sums, texel) in sums.chunks_exact_mut(source.channels()).zip(texels) {
            for ((sum, running), &code) in sums.iter_mut().zip(&mut running).zip(texel) {
                *running += u64::from(code);
                *sum += *running;
            }
        }
        // SAFETY: the row is in this band.
        unsafe { job.output.write_row(y, bytemuck::cast_slice(sums)) };
    }
}

/// Sums a band's rows of codes in 32 bits, onto the table's row `above` it.
///
/// # Safety
/// The sizes are those of the job's codes and sums, and the rows of the table are this thread's to write.
#[inline(always)]
unsafe fn scan<V: Vector, const BYTES: usize, const SUM_BYTES: usize>(
    job: &SumRequest,
    stride: u32,
    rows: Range<u32>,
    mut above: *const u8,
) {
    let (length, width) = (
        (job.source.shape.size[0] * stride) as usize,
        V::WIDTH as usize,
    );
    let (source, table, mut pace) = (job.source.surface, job.output.surface, Pace::default());
    for y in rows {
        pace.count(length);
        let (codes, output) = (
            source.address_of(0, y, 0) as *const u8,
            table.address_of(0, y, 0) as *mut u8,
        );
        let (mut scan, mut place) = (Scan::<V>::new(stride), 0);
        // SAFETY: each step has `count` codes and sums within the rows.
        unsafe {
            let read = closure!(|place: usize, count: usize| V::load_texels(
                codes.add(place * BYTES),
                BYTES as u32,
                count as u32
            )[0]);
            let write = closure!(|place: usize, count: usize, sums| {
                let offset = place * SUM_BYTES;
                store_sums::<V, SUM_BYTES>(
                    above.add(offset),
                    sums,
                    output.add(offset),
                    count as u32,
                )
            });
            if length < width {
                write(0, length, scan.next(read(0, length)));
                above = output;
                continue;
            }
            // Each lane takes the one that lies so many after it, around the vector's end.
            let lane = V::iota().round_to_int();
            let rotated = closure!(|values, lanes: usize| V::permute(
                values,
                lane + V::Int::splat(lanes as i32)
            ));
            let is_among_last =
                closure!(|lanes: usize| V::Int::splat((width - lanes) as i32 - 1).lt(lane));
            if length >= LEAST_ALIGNED_SUMS {
                place = output.addr().wrapping_neg() / SUM_BYTES % width;
                let head = V::Int::select(
                    is_among_last(place),
                    rotated(read(0, width), place),
                    V::Int::splat(0),
                );
                write(0, width, rotated(scan.next(head), width - place));
            }
            let mut sums = V::Int::splat(0);
            let mut steps = closure!(|first: usize, vectors: usize| {
                let numbers = vectors * width;
                prefetch_lines(
                    codes.wrapping_add(first * BYTES + SOURCE_AHEAD),
                    numbers * BYTES,
                );
                prefetch_lines(
                    output.wrapping_add(first * SUM_BYTES + TABLE_AHEAD),
                    numbers * SUM_BYTES,
                );
                for vector in 0..vectors {
                    let place = first + vector * width;
                    sums = match BYTES {
                        1 => scan.next_bytes(codes.add(place)),
                        _ => scan.next(read(place, width)),
                    };
                    write(place, width, sums);
                }
                first + numbers
            });
            // The usual table takes so little for each vector that the loop's own work counts.
            if const { BYTES == 1 && SUM_BYTES == 4 && !V::IS_FALLBACK } {
                while place + UNROLLED * width <= length {
                    place = steps(place, UNROLLED);
                }
            }
            while place + width <= length {
                place = steps(place, 1);
            }
            // The last step ends with the row, and writes some of the sums before it again.
            let (rest, last) = (length - place, length - width);
            if rest > 0 {
                let tail = scan.next(rotated(read(last, width), width - rest));
                write(
                    last,
                    width,
                    V::Int::select(
                        is_among_last(rest),
                        rotated(tail, rest),
                        rotated(sums, rest),
                    ),
                );
            }
        }
        above = output;
    }
}

/// Writes `count` of the table's sums: those at `above`, plus those along the row.
///
/// # Safety
/// As many sums are readable at `above` and writable at `output`, and a vector holds as many.
#[inline(always)]
unsafe fn store_sums<V: Vector, const SUM_BYTES: usize>(
    above: *const u8,
    row: V::Int,
    output: *mut u8,
    count: u32,
) {
    // SAFETY: only `count` sums are read and written, and the arrays are as long as the widest vector.
    unsafe {
        if const { SUM_BYTES == 4 } {
            return V::store_texels(
                output,
                4,
                count,
                [V::load_texels(above, 4, count)[0] + row; 4],
            );
        }
        let (mut lanes, mut sums) = ([0u32; WIDEST], [0u64; WIDEST]);
        let length = count as usize * SUM_BYTES;
        lanes.as_mut_ptr().cast::<V::Int>().write_unaligned(row);
        above.copy_to_nonoverlapping(sums.as_mut_ptr().cast(), length);
        for lane in 0..V::WIDTH as usize {
            sums[lane] += u64::from(lanes[lane]);
        }
        output.copy_from_nonoverlapping(sums.as_ptr().cast(), length);
    }
}
