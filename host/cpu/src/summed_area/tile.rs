//! The running sums along one row of a tile, in the order of the CUDA kernel: within a lane, across a warp, and
//! along the tiles.

use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::closure;
use texwarp_kernels::launch::WARP_LANES;
use texwarp_kernels::launch::summed_area::texels_per_lane;

use crate::lines::store;
use crate::simd::Doubles;

const LANES: usize = WARP_LANES as usize;

/// The rounds of a warp's scan.
const ROUNDS: usize = LANES.ilog2() as usize;

/// The vectors that hold a texel for each lane of a warp.
const fn vectors<D: Doubles>(channels: usize) -> usize {
    LANES * channels / D::WIDTH
}

const MOST_VECTORS: usize = 32;

/// The vectors by which each part of a scan follows the one before.
const LAG: usize = 2;

/// Of the texels in `vectors`, those that lie so many numbers before the ones of vector `index`.
#[inline(always)]
fn earlier<D: Doubles>(vectors: &[D; MOST_VECTORS], index: usize, numbers: usize) -> D {
    let before = closure!(|back: usize| match back <= index {
        true => vectors[index - back],
        false => D::zero(),
    });
    let (back, lanes) = (numbers / D::WIDTH, numbers % D::WIDTH);
    match lanes {
        0 => before(back),
        _ => D::shifted_up(before(back + 1), before(back), lanes),
    }
}

/// Scans the first `count` numbers of a row. The last texel of `carry` has the sums of the tiles before it, and
/// gains this one's if that is whole.
///
/// # Safety
/// A whole row of a tile is readable at `values`, and this thread's to write at `sums`.
#[inline(always)]
pub unsafe fn scan<D: Doubles, const CHANNELS: usize>(
    values: *const f32,
    count: usize,
    carry: &mut D,
    sums: *mut f64,
) {
    let texels = const { texels_per_lane(CHANNELS as u8) as usize };
    // Each lane's sums up to its first texel, its second, and so on.
    let mut own = [[D::zero(); 4]; MOST_VECTORS];
    let mut totals = [[D::zero(); MOST_VECTORS]; ROUNDS + 1];
    let before_tile = *carry;
    // Only with constant indices do the sums stay in registers. Each part of the work lags behind the one
    // before it, or the processor would fill up with instructions that wait.
    macro_rules! steps {
        ($($step:literal)*) => {$(
            if const { $step < vectors::<D>(CHANNELS) } {
                let index = const { $step % MOST_VECTORS };
                // SAFETY: the vectors of these lanes are within the row.
                own[index] = unsafe { within_lanes(values.add(index * texels * D::WIDTH), texels) };
                totals[0][index] = own[index][3];
            }
            if const { usize::wrapping_sub($step, LAG) < vectors::<D>(CHANNELS) } {
                across_warp(&mut totals, const { usize::saturating_sub($step, LAG) }, CHANNELS);
            }
            if const { usize::wrapping_sub($step, 2 * LAG) < vectors::<D>(CHANNELS) } {
                let index = const { usize::saturating_sub($step, 2 * LAG) };
                let first = index * texels * D::WIDTH;
                let before = [before_tile.repeat_last(CHANNELS, first % CHANNELS), earlier(&totals[ROUNDS], index, CHANNELS)];
                // SAFETY: the vectors of these lanes are within the row.
                unsafe { write(sums.add(first), texels, before, own[index]) };
                if index + 1 == vectors::<D>(CHANNELS) {
                    *carry = before_tile + totals[ROUNDS][index];
                } else if (index + 1).is_multiple_of(CHANNELS) && count <= first + texels * D::WIDTH {
                    return;
                }
            }
        )*};
    }
    steps!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31 32 33 34 35);
}

/// # Safety
/// So many `texels` for each lane are readable.
#[inline(always)]
unsafe fn within_lanes<D: Doubles>(start: *const f32, texels: usize) -> [D; 4] {
    // SAFETY: a vector is read for each texel.
    let read = closure!(|vector: usize| unsafe { D::load_floats(start.add(vector * D::WIDTH)) });
    match texels {
        4 => {
            let [a, b, c, d] = D::deinterleave_fours([read(0), read(1), read(2), read(3)]);
            [a, a + b, a + b + c, a + b + c + d]
        }
        2 => {
            let [a, b] = D::deinterleave_pairs([read(0), read(1)]);
            [a, a + b, a + b, a + b]
        }
        _ => [read(0); 4],
    }
}

/// Takes one vector of the lanes' totals through the rounds. Those before it have been through them.
#[inline(always)]
fn across_warp<D: Doubles>(
    totals: &mut [[D; MOST_VECTORS]; ROUNDS + 1],
    index: usize,
    channels: usize,
) {
    let mut round = closure!(|round: usize| {
        let (total, distance) = (totals[round][index], channels << round);
        totals[round + 1][index] = match distance < (index + 1) * D::WIDTH {
            true => total + earlier(&totals[round], index, distance),
            false => total,
        };
    });
    round(0);
    round(1);
    round(2);
    round(3);
    round(4);
}

/// # Safety
/// So many `texels` for each lane are this thread's to write.
#[inline(always)]
unsafe fn write<D: Doubles>(
    start: *mut f64,
    texels: usize,
    [before_tile, before_lane]: [D; 2],
    own: [D; 4],
) {
    let mut row = each!(|texel| before_tile + (before_lane + own[texel]));
    match texels {
        4 => row = D::interleave_fours(row),
        2 => [row[0], row[1]] = D::interleave_pairs([row[0], row[1]]),
        _ => {}
    }
    each!(|vector| if vector < texels {
        // SAFETY: a vector is written for each texel.
        unsafe { store(start.add(vector * D::WIDTH), row[vector]) }
    });
}
