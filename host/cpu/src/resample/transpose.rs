//! Between rows of numbers and vectors that have a row in each lane.

use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::closure;

use super::memory::{FLOAT, Grid, read};
use crate::simd::{Vector, WIDEST, stage};

/// Transposes a square of vectors. `get` gives them four at a time, and `put` takes each with its number.
#[inline(always)]
pub fn transpose<V: Vector>(get: impl Fn(usize) -> [V; 4], put: impl Fn(usize, V)) {
    let quads = V::WIDTH as usize / 4;
    let fours = each!(|i| match i < quads {
        true => V::transpose_quads(get(i)),
        false => [V::splat(0.0); 4],
    });
    each!(|lane| {
        let vectors = V::exchange_quads(each!(|i| fours[i][lane]));
        each!(|quad| if quad < quads {
            put(4 * quad + lane, vectors[quad])
        })
    });
}

/// Makes a vector of each of so many floats of a vector's width of rows, up to whole squares.
///
/// # Safety
/// The squares are readable, and `target` has room for them.
#[inline(always)]
pub unsafe fn rows_to_lanes<V: Vector>(rows: Grid, numbers: usize, target: *mut V) {
    stage!(
        V,
        for x in V::steps(0..numbers as u32) {
            let (x, lanes) = (x as usize, V::WIDTH as usize);
            let rows = rows.from(0, x * FLOAT);
            // SAFETY: the caller vouches for the square on both sides.
            unsafe {
                if lanes == WIDEST {
                    transpose::<V>(
                        closure!(|four: usize| each!(|i| read(rows.at(4 * four + i, 0)))),
                        closure!(|i: usize, vector| target.add(x + i).write(vector)),
                    );
                    continue;
                }
                // The loads move the quads, since shuffles between them are slow.
                for first in (0..lanes).step_by(4) {
                    let quads = each!(|i| V::load_quads(closure!(|quad: usize| {
                        rows.at(4 * quad + i, first * FLOAT).cast_const()
                    })));
                    target
                        .add(x + first)
                        .cast::<[V; 4]>()
                        .write(V::transpose_quads(quads));
                }
            }
        }
    )
}
