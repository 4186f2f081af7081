//! Where the pixels of a tile of a warp or of a map look, worked out a vector at a time.

use texwarp_kernels::filter::footprint::Jacobian;
use texwarp_kernels::filter::level::Position;
use texwarp_kernels::filter::sampler::Lookup;
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};
use texwarp_kernels::lanes::Int;
use texwarp_kernels::launch::vote::VoteJob;

use crate::simd::Vector;
use crate::tiles::{gathered_lookup, rows_beside};

type ByPixel<T> = [[T; TILE_SIDE as usize]; TILE_SIDE as usize];

/// A pixel that has no valid position reaches without end.
#[derive(Default)]
pub struct Lookups {
    origin: [i32; 2],
    /// The offset's two numbers, and the Jacobian's four.
    numbers: [ByPixel<f32>; 6],
    /// Along each axis, no texel before the first or after the last votes.
    firsts: [ByPixel<i32>; 2],
    lasts: [ByPixel<i32>; 2],
}

impl Lookups {
    /// # Safety
    /// The job has this tile. Without a transform, its map is readable.
    #[inline(always)]
    pub unsafe fn locate<V: Vector>(
        &mut self,
        job: &VoteJob,
        transform: Option<TileTransform>,
        [corner, size]: [[u32; 2]; 2],
    ) {
        /// Of a footprint's extent: a half, and room for its cells.
        const REACH: f32 = 0.55;
        const FARTHEST_REACH: f32 = (1 << 26) as f32;
        for y in 0..size[1] {
            for x in V::steps(0..size[0]) {
                let columns = (V::iota() + x as f32).min(V::splat((size[0] - 1) as f32));
                let lookup = match transform {
                    Some(transform) => transform.pixel(false, columns, rows_beside(columns, y)).0,
                    // SAFETY: the map has the tile's pixels.
                    None => unsafe {
                        gathered_lookup(
                            &job.map,
                            true,
                            columns.round_to_int() + Int::splat(corner[0] as i32),
                            corner[1] + y,
                        )
                    },
                };
                let (Jacobian { du, dv }, [u, v], x, y) =
                    (lookup.jacobian, lookup.at.offset, x as usize, y as usize);
                self.origin = lookup.at.origin;
                // SAFETY: a tile's side is whole vectors.
                unsafe {
                    for (numbers, vector) in self
                        .numbers
                        .iter_mut()
                        .zip([u, v, du[0], du[1], dv[0], dv[1]])
                    {
                        numbers[y]
                            .as_mut_ptr()
                            .add(x)
                            .cast::<V>()
                            .write_unaligned(vector);
                    }
                    for (axis, (at, [a, b])) in
                        lookup.at.on_base(0.0).into_iter().zip([du, dv]).enumerate()
                    {
                        let reach =
                            ((a.abs() + b.abs()) * REACH + 0.01).min(V::splat(FARTHEST_REACH));
                        for (ends, end, unbounded) in [
                            (&mut self.firsts[axis], at.fraction - reach, i32::MIN),
                            (&mut self.lasts[axis], at.fraction + reach, i32::MAX),
                        ] {
                            let texel = V::Int::select(
                                lookup.valid,
                                at.whole + end.floor().round_to_int(),
                                Int::splat(unbounded),
                            );
                            ends[y]
                                .as_mut_ptr()
                                .add(x)
                                .cast::<V::Int>()
                                .write_unaligned(texel);
                        }
                    }
                }
            }
        }
    }

    /// `None` if it is not valid.
    pub fn of_pixel(&self, x: u32, y: u32) -> Option<Lookup<f32>> {
        let (x, y) = (x as usize, y as usize);
        let [u, v, ux, uy, vx, vy] = self.numbers.each_ref().map(|numbers| numbers[y][x]);
        let at = Position {
            origin: self.origin,
            offset: [u, v],
        };
        let jacobian = Jacobian {
            du: [ux, uy],
            dv: [vx, vy],
        };
        (self.lasts[0][y][x] < i32::MAX).then(|| Lookup::flat(at, jacobian, true))
    }

    /// The first and the last texel along an axis that may vote in a patch of the tile.
    pub fn reach(&self, axis: usize, start: [u32; 2], size: [u32; 2]) -> [i32; 2] {
        let [columns, rows] = [0, 1].map(|i| start[i] as usize..(start[i] + size[i]) as usize);
        let (mut least, mut most) = (i32::MAX, i32::MIN);
        for y in rows {
            least = (self.firsts[axis][y][columns.clone()].iter().copied()).fold(least, i32::min);
            most = (self.lasts[axis][y][columns.clone()].iter().copied()).fold(most, i32::max);
        }
        [least, most]
    }
}
