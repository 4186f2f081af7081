//! Exact tables, in bands of rows.

use std::ops::Range;

use texwarp_core::requests::SumRequest;
use texwarp_core::{ComponentType, SumType};
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, closure};

use super::bands::Band;
use crate::cpu::Cpu;
use crate::formats::by_format;
use crate::simd::{CACHE_LINE, Vector, WIDEST, prefetch_far, prefetch_lines, vectorised};

/// How far ahead the source and the table are fetched. Nearer, a table outside the cache stalls.
const SOURCE_AHEAD: usize = 4096;
const TABLE_AHEAD: usize = 8192;

pub fn fill(cpu: &Cpu, job: &SumRequest, band: &Band) {
    let shape = job.source.shape;
    let mut above = band.above.clone();
    above.resize(shape.size[0] as usize * shape.channels, 0);
    (shape.channels..above.len()).for_each(|i| above[i] += above[i - shape.channels]);
    let rows = band.rows.clone();
    let narrow: Vec<u32>;
    let above = if job.sum_type == SumType::U32 {
        narrow = above.iter().map(|&sum| sum as u32).collect();
        bytemuck::cast_slice(&narrow)
    } else if shape.component() == ComponentType::U8 || shape.size[0] <= WIDEST_U16_ROW {
        bytemuck::cast_slice(&above)
    } else {
        return fill_long_rows(job, rows, above);
    };
    let format = job.format().verbatim();
    vectorised!(cpu.instructions, |V| match job.sum_type {
        SumType::U32 => by_format!(V, [grey8, rgb8, rgba8, any], |format| scan::<V, 4>(
            job, format, rows, above
        )),
        _ => by_format!(V, [grey8, any], |format| scan::<V, 8>(
            job, format, rows, above
        )),
    });
}

/// The most 16-bit texels whose sum fits 32 bits. That of any row of 8-bit texels does.
const WIDEST_U16_ROW: u32 = u32::MAX / u16::MAX as u32;

fn fill_long_rows(job: &SumRequest, rows: Range<u32>, mut sums: Vec<u64>) {
    let source = job.source.view();
    for y in rows {
        let mut running = [0; 4];
        let texels = bytemuck::cast_slice::<u8, u16>(source.row(y)).chunks_exact(source.channels());
        for (sums, texel) in sums.chunks_exact_mut(source.channels()).zip(texels) {
            for ((sum, running), &code) in sums.iter_mut().zip(&mut running).zip(texel) {
                *running += u64::from(code);
                *sum += *running;
            }
        }
        // SAFETY: the row is in this band.
        unsafe { job.output.write_row(y, bytemuck::cast_slice(&sums)) };
    }
}

/// Sums a band's rows in 32 bits, onto the table's row `above` it. Lanes are the components of whole
/// texels, in order.
#[inline(always)]
fn scan<V: Vector, const SUM_BYTES: usize>(
    job: &SumRequest,
    format: Format,
    rows: Range<u32>,
    above: &[u8],
) {
    let (channels, length) = (u32::from(format.channels), (above.len() / SUM_BYTES) as u32);
    let (step, bytes) = (
        V::WIDTH / channels * channels,
        format.component.bytes().min(2),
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
        let counts = |lane: u32, byte: u32| byte <= lane && (lane - byte).is_multiple_of(channels);
        let weights: [[u8; 4]; 16] = std::array::from_fn(|lane| {
            each!(|byte| counts(lane as u32, (4 * word + byte) as u32).into())
        });
        // SAFETY: the array is as long as the widest vector.
        unsafe { V::load_texels(weights.as_ptr().cast(), 4, V::WIDTH)[0] }
    });

    let mut above = above.as_ptr();
    for y in rows {
        let source = job.source.surface.address_of(0, y, 0) as *const u8;
        let output = job.output.surface.address_of(0, y, 0) as *mut u8;
        // Lanes beyond the last whole texel get wrong sums, which the next vector replaces.
        // SAFETY: `count` components from `i` on are within the rows, which are in this band.
        let scan = closure!(|carry: V::Int, i: u32, count: u32| unsafe {
            let (codes, offset) = (source.add((i * bytes) as usize), SUM_BYTES * i as usize);
            let weighed = if bytes == 1 && count == V::WIDTH {
                V::weigh_bytes(codes, &earlier_bytes)
            } else {
                None
            };
            let sums = match weighed {
                Some(sums) => sums,
                None => {
                    let codes = V::load_texels(codes, bytes, count)[0];
                    with_earlier(with_earlier(with_earlier(with_earlier(codes, 1), 2), 4), 8)
                }
            };
            prefetch_far(codes.wrapping_add(SOURCE_AHEAD));
            store_sums::<V, SUM_BYTES>(above.add(offset), sums + carry, output.add(offset), count);
            sums
        });
        // A first, short step makes the other vectors fill whole cache lines, where texels can.
        let head =
            (output.align_offset(CACHE_LINE) / SUM_BYTES) as u32 % V::WIDTH / channels * channels;
        let (mut carry, mut i) = (zero, 0);
        if head > 0 && length >= V::WIDTH {
            let last_of_head = last_texel - V::Int::splat((step - head) as i32);
            (carry, i) = (V::permute(scan(zero, 0, V::WIDTH), last_of_head), head);
        }
        while i + V::WIDTH <= length {
            (carry, i) = (
                carry + V::permute(scan(carry, i, V::WIDTH), last_texel),
                i + step,
            );
        }
        if i < length {
            scan(carry, i, length - i);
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
    prefetch_lines(
        output.wrapping_add(TABLE_AHEAD),
        V::WIDTH as usize * SUM_BYTES,
    );
    // SAFETY: only `count` sums are read and written, and the arrays are as long as the widest vector.
    unsafe {
        if SUM_BYTES == 4 {
            return V::store_texels(
                output,
                4,
                count,
                [V::load_texels(above, 4, count)[0] + row; 4],
            );
        }
        let (mut lanes, mut sums) = ([0u32; WIDEST], [0u64; WIDEST]);
        let length = count as usize * SUM_BYTES;
        V::store_texels(lanes.as_mut_ptr().cast(), 4, V::WIDTH, [row; 4]);
        above.copy_to_nonoverlapping(sums.as_mut_ptr().cast(), length);
        for lane in 0..V::WIDTH as usize {
            sums[lane] += u64::from(lanes[lane]);
        }
        output.copy_from_nonoverlapping(sums.as_ptr().cast(), length);
    }
}
