//! Tables of `f64`, added up in the order of the CUDA kernel so that they round alike: within a
//! lane, across a warp, along the tiles, down a band, down the bands, and down the tiles.

use std::mem::MaybeUninit;

use texwarp_core::interrupt;
use texwarp_core::requests::SumRequest;
use texwarp_kernels::filter::addends::{Addends, LEAST_PEAK};
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::closure;
use texwarp_kernels::launch::WARP_LANES;
use texwarp_kernels::launch::summed_area::{BAND_ROWS, TILE_ROWS, texels_per_lane};

use crate::simd::{Vector, prefetch_lines};

const LANES: usize = WARP_LANES as usize;

#[inline(always)]
pub fn fill<V: Vector>(job: &SumRequest) {
    let (format, addends) = (job.format(), job.addends);
    let place_of_peak = (job.peak.as_ref()).map(|row| row.surface.address as *mut f32);
    // SAFETY: the row has been zeroed, and only an earlier step's table of finite values has written it since.
    let peak = place_of_peak.map_or(0.0, |place| unsafe { place.read() });
    if addends.needs_peak() && peak == 0.0 {
        return;
    }
    let mut greatest = 0;
    let ([width, height], channels) = (job.source.shape.size, job.source.shape.channels);
    let length = width as usize * channels;
    let tile_length = LANES * texels_per_lane(format.channels) as usize * channels;
    let mut values = vec![0f32; length.next_multiple_of(tile_length)];
    let mut sums = vec![0.0; values.len()];
    let [mut in_band, mut bands, mut tiles, mut above] = [(); 4].map(|_| vec![0.0; length]);
    for y in 0..height {
        interrupt::check();
        if format == format.unrounded() && addends == Addends::Stored {
            values[..length].copy_from_slice(bytemuck::cast_slice(job.source.view().row(y)));
        } else {
            for x in V::steps(0..width) {
                // SAFETY: the texels are within the source's row, and `values` has room for them.
                unsafe {
                    let texels = V::read(&job.source.surface, format, [x, y], width - x);
                    let counted = each!(|c| addends.of(texels[c], peak));
                    let unrounded = format.unrounded();
                    let start = values.as_mut_ptr().add(x as usize * channels).cast();
                    V::store_texels(
                        start,
                        unrounded.texel_bytes(),
                        width - x,
                        unrounded.encode(counted),
                    );
                }
            }
        }
        if addends == Addends::Finite {
            // The bits of positive floats are in their order.
            greatest = (values[..length].iter())
                .fold(greatest, |most, value| value.abs().to_bits().max(most));
        }
        // The scan needs no memory, so the output's row and the source's next arrive meanwhile.
        let ahead = closure!(|tile: usize| {
            for (surface, y, bytes) in [
                (job.output.surface, y, 8),
                (job.source.surface, y + 1, format.component.bytes() as usize),
            ] {
                let start = (surface.address_of(0, y, 0) as *const u8)
                    .wrapping_add(tile * tile_length * bytes);
                prefetch_lines(start, tile_length * bytes);
            }
        });
        match channels {
            1 => scan_row::<1, 4>(&values, &mut sums, ahead),
            2 => scan_row::<2, 4>(&values, &mut sums, ahead),
            3 => scan_row::<3, 3>(&values, &mut sums, ahead),
            _ => scan_row::<4, 4>(&values, &mut sums, ahead),
        }
        let output = job.output.surface.address_of(0, y, 0) as *mut MaybeUninit<f64>;
        // SAFETY: one thread makes the whole table.
        let output = unsafe { std::slice::from_raw_parts_mut(output, length) };
        for (((entry, sum), in_band), above) in
            output.iter_mut().zip(&sums).zip(&mut in_band).zip(&above)
        {
            *in_band += sum;
            let total = above + *in_band;
            entry.write(if total.is_nan() { f64::NAN } else { total });
        }
        if (y + 1) % BAND_ROWS == 0 {
            drain_into(&mut in_band, &mut bands);
            if (y + 1) % TILE_ROWS == 0 {
                drain_into(&mut bands, &mut tiles);
            }
            for ((above, tiles), bands) in above.iter_mut().zip(&tiles).zip(&bands) {
                *above = tiles + bands;
            }
        }
    }
    let greatest = f32::from_bits(greatest);
    if let Some(place) = place_of_peak.filter(|_| greatest >= LEAST_PEAK) {
        // SAFETY: no other request of this step has the row.
        unsafe { place.write(greatest) };
    }
}

#[inline(always)]
fn drain_into(parts: &mut [f64], totals: &mut [f64]) {
    for (total, part) in totals.iter_mut().zip(parts) {
        *total += std::mem::take(part);
    }
}

/// Makes the running sums of a row of whole tiles. A lane has `NUMBERS` of them. `ahead` is told each
/// tile's number.
#[inline(always)]
fn scan_row<const CHANNELS: usize, const NUMBERS: usize>(
    row: &[f32],
    sums: &mut [f64],
    ahead: impl Fn(usize),
) {
    let mut carry = [0.0; NUMBERS];
    let tiles = row.as_chunks::<NUMBERS>().0.as_chunks::<LANES>().0;
    let outputs = sums.as_chunks_mut::<NUMBERS>().0.as_chunks_mut::<LANES>().0;
    for (number, (tile, output)) in tiles.iter().zip(outputs).enumerate() {
        ahead(number);
        // Each lane's total follows a zero, which is the sum before the first.
        let mut totals = [[0.0; LANES + 1]; CHANNELS];
        for (lane, (values, sums)) in tile.iter().zip(&mut *output).enumerate() {
            let mut running = values.map(f64::from);
            for i in CHANNELS..NUMBERS {
                running[i] += running[i - CHANNELS];
            }
            *sums = running;
            for (channel, totals) in totals.iter_mut().enumerate() {
                totals[lane + 1] = running[NUMBERS - CHANNELS + channel];
            }
        }
        for totals in &mut totals {
            add_earlier::<1>(totals);
            add_earlier::<2>(totals);
            add_earlier::<4>(totals);
            add_earlier::<8>(totals);
            add_earlier::<16>(totals);
        }
        for (lane, sums) in output.iter_mut().enumerate() {
            for (i, sum) in sums.iter_mut().enumerate() {
                *sum = carry[i] + (totals[i % CHANNELS][lane] + *sum);
            }
        }
        for (i, carry) in carry.iter_mut().enumerate() {
            *carry += totals[i % CHANNELS][LANES];
        }
    }
}

/// One round of a warp's scan.
#[inline(always)]
fn add_earlier<const DISTANCE: usize>(totals: &mut [f64; LANES + 1]) {
    // From the last lane back, so that each still reads the round before.
    for lane in (DISTANCE + 1..LANES + 1).rev() {
        totals[lane] += totals[lane - DISTANCE];
    }
}
