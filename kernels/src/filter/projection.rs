//! A whole warp in `f64`, and the transform of each of its tiles. The CPU and the GPU derive the same.

use super::level::FARTHEST;
use super::warp::{TILE_SIDE, TileTransform};
use crate::lanes::{closure, machine};

#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Projection {
    /// From an output position to a homogeneous source position, whose w is positive where it is visible.
    pub rows: [[f64; 3]; 3],
    /// The output's.
    pub size: [u32; 2],
    /// If the output is a band of a larger one, its first row there.
    pub first_row: u32,
    /// The texels after which every level that is read repeats along each axis, or 0.
    pub periods: [u32; 2],
    pub is_ewa: bool,
}

impl Projection {
    /// The homogeneous source position.
    #[inline(always)]
    pub fn at(&self, [x, y]: [f64; 2]) -> [f64; 3] {
        let dot = closure!(|row: [f64; 3]| row[0] * x + row[1] * y + row[2]);
        [dot(self.rows[0]), dot(self.rows[1]), dot(self.rows[2])]
    }

    /// The transform of the tile whose first pixel is `start`.
    #[inline(always)]
    pub fn tile(&self, start: [u32; 2]) -> TileTransform {
        let w_row = self.rows[2];
        let corner = closure!(|axis: usize| match w_row[axis] > 0.0 {
            true => ((self.size[axis] - start[axis]).min(TILE_SIDE) - 1) as f32,
            false => 0.0,
        });
        let first_center = [
            f64::from(start[0]) + 0.5,
            f64::from(start[1] + self.first_row) + 0.5,
        ];
        let at = closure!(|[x, y]: [f32; 2]| self.at([
            first_center[0] + f64::from(x),
            first_center[1] + f64::from(y)
        ]));
        let mut anchor = [corner(0), corner(1)];
        if self.is_ewa {
            let steepness = machine::sqrt_f64(w_row[0] * w_row[0] + w_row[1] * w_row[1]);
            let distance = at(anchor)[2] / steepness;
            if distance.abs() < 0.5 {
                // The pixel is partly visible, wherever its centre is.
                let step =
                    closure!(|axis: usize| w_row[axis] * (1.0 / steepness) * (0.5 - distance));
                anchor = [
                    (f64::from(anchor[0]) + step(0)) as f32,
                    (f64::from(anchor[1]) + step(1)) as f32,
                ];
            }
        }
        let at_anchor @ [_, _, w] = at(anchor);
        if w <= 0.0 {
            return TileTransform {
                anchor,
                w: [0.0, 0.0, -1.0],
                ..TileTransform::default()
            };
        }

        let along = closure!(|axis: usize| {
            let (position, row, period) =
                (at_anchor[axis] / w, self.rows[axis], self.periods[axis]);
            let mut origin = machine::floor_f64(position);
            if period == 0 {
                origin = origin.clamp(-f64::from(FARTHEST), f64::from(FARTHEST));
            }
            let slope = closure!(|by: usize| ((row[by] - origin * w_row[by]) / w) as f32);
            let reduced = if period == 0 {
                origin
            } else {
                remainder(origin, period.into())
            };
            (
                reduced as i32,
                [slope(0), slope(1), (position - origin) as f32],
            )
        });
        let ((origin_u, u), (origin_v, v)) = (along(0), along(1));
        TileTransform {
            origin: [origin_u, origin_v],
            anchor,
            u,
            v,
            w: [(w_row[0] / w) as f32, (w_row[1] / w) as f32, 1.0],
        }
    }
}

/// `rem_euclid` of whole numbers, which a GPU has no instruction for. Each step is exact.
#[inline(always)]
fn remainder(mut whole: f64, period: f64) -> f64 {
    while whole.abs() >= period {
        whole = machine::fma_f64(-machine::floor_f64(whole / period), period, whole);
    }
    if whole < 0.0 { whole + period } else { whole }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_remainder_is_exact_at_any_distance() {
        for period in [1.0, 2.0, 7.0, 600.0, 33_554_430.0] {
            for exponent in 0..1000 {
                for whole in [1.234_567, -1.999_999_9].map(|m| (m * 2f64.powi(exponent)).floor()) {
                    assert_eq!(remainder(whole, period), whole.rem_euclid(period));
                }
            }
            assert!(remainder(f64::INFINITY, period).is_nan());
        }
    }
}
