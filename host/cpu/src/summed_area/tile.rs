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

/// The most vectors that hold a texel for each lane of a warp.
const MOST_VECTORS: usize = 32;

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
    let mut totals = [[D::zero(); MOST_VECTORS]; ROUNDS + 1];
    let before_tile = *carry;
    let mut step = closure!(|index: usize| {
        let first = index * texels * D::WIDTH;
        // SAFETY: the vectors of these lanes are within the row.
        let read = closure!(|vector: usize| unsafe {
            D::load_floats(values.add(first + vector * D::WIDTH))
        });
        // Each lane's sums up to its first texel, its second, and so on.
        let own = match texels {
            4 => {
                let [a, b, c, d] = D::deinterleave_fours(each!(|vector| read(vector)));
                [a, a + b, a + b + c, a + b + c + d]
            }
            2 => {
                let [a, b] = D::deinterleave_pairs([read(0), read(1)]);
                [a, a + b, a + b, a + b]
            }
            _ => [read(0); 4],
        };
        totals[0][index] = own[3];
        let mut round = closure!(|round: usize| {
            let (total, distance) = (totals[round][index], CHANNELS << round);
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
        let before_lane = earlier(&totals[ROUNDS], index, CHANNELS);
        let before_tile = before_tile.repeat_last(CHANNELS, first % CHANNELS);
        let mut row = each!(|texel| before_tile + (before_lane + own[texel]));
        match texels {
            4 => row = D::interleave_fours(row),
            2 => [row[0], row[1]] = D::interleave_pairs([row[0], row[1]]),
            _ => {}
        }
        each!(|vector| if vector < texels {
            // SAFETY: the vectors of these lanes are within the row.
            unsafe { store(sums.add(first + vector * D::WIDTH), row[vector]) }
        });
        totals[ROUNDS][index]
    });
    // Only with constant indices do the totals stay in registers.
    macro_rules! steps {
        ($($index:literal)*) => {$(
            if const { $index * D::WIDTH < LANES * CHANNELS } {
                let total = step($index);
                if const { ($index + 1) * D::WIDTH == LANES * CHANNELS } {
                    *carry = before_tile + total;
                } else if const { usize::is_multiple_of($index + 1, CHANNELS) } && count <= ($index + 1) * texels * D::WIDTH {
                    return;
                }
            }
        )*};
    }
    steps!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26 27 28 29 30 31);
}
