//! The faces of a cube map, numbered +X, -X, +Y, -Y, +Z, -Z.

use super::address::Wrap;
use crate::lanes::{Int, Lanes, Mask, closure};

#[derive(Clone, Copy)]
pub struct Face<F: Lanes> {
    on_y: F::Mask,
    on_z: F::Mask,
    /// 1 or -1.
    sign: F,
}

impl<F: Lanes> Face<F> {
    /// The face that a direction's largest component picks. Ties go to z, and then to y.
    #[inline(always)]
    pub fn toward([x, y, z]: [F; 3]) -> Self {
        let on_z = x.abs().le(z.abs()) & y.abs().le(z.abs());
        let on_y = !on_z & x.abs().le(y.abs());
        let major = F::select(on_z, z, F::select(on_y, y, x));
        Self::new(on_y, on_z, major.lt(F::splat(0.0)))
    }

    #[inline(always)]
    pub fn numbered(number: F::Int) -> Self {
        let (on_z, is_even) = (!number.below(4), (number & F::Int::splat(1)).below(1));
        Self::new(!on_z & !number.below(2), on_z, !is_even)
    }

    #[inline(always)]
    fn new(on_y: F::Mask, on_z: F::Mask, negative: F::Mask) -> Self {
        Self {
            on_y,
            on_z,
            sign: F::select(negative, F::splat(-1.0), F::splat(1.0)),
        }
    }

    #[inline(always)]
    pub fn number(&self) -> F {
        let first = F::select(
            self.on_z,
            F::splat(4.5),
            F::select(self.on_y, F::splat(2.5), F::splat(0.5)),
        );
        self.sign.fma(F::splat(-0.5), first)
    }

    /// A vector's components along the face's s, its t and its outward normal.
    #[inline(always)]
    pub fn project(&self, [x, y, z]: [F; 3]) -> [F; 3] {
        let Self { on_y, on_z, sign } = *self;
        [
            F::select(on_y, x, F::select(on_z, x, z * -1.0) * sign),
            F::select(on_y, z * sign, y * -1.0),
            F::select(on_z, z, F::select(on_y, y, x)) * sign,
        ]
    }

    #[inline(always)]
    pub fn unproject(&self, [s, t, normal]: [F; 3]) -> [F; 3] {
        let Self { on_y, on_z, sign } = *self;
        [
            F::select(on_y, s, F::select(on_z, s, normal) * sign),
            F::select(on_y, normal * sign, t * -1.0),
            F::select(on_z, normal, F::select(on_y, t, s * -1.0)) * sign,
        ]
    }
}

/// Visits the column, row and face of what stands for (`x`, `y`) on the plane of a face, with the visit's number
/// and the lanes that are beyond a corner. No face lies there, so those lanes are to average three visits: one
/// for each face that meets at the corner.
#[inline(always)]
pub fn for_each_stand_in<F: Lanes>(
    [x, y]: [F::Int; 2],
    face: F::Int,
    side: u32,
    mut visit: impl FnMut([F::Int; 3], u32, F::Mask),
) {
    let (corner, mut turn) = (is_beyond_corner::<F>([x, y], side), 0);
    while turn == 0 || (turn < 3 && corner.any()) {
        visit(stand_in::<F>([x, y], face, side, turn), turn, corner);
        turn += 1;
    }
}

#[inline(always)]
pub fn is_beyond_corner<F: Lanes>([x, y]: [F::Int; 2], side: u32) -> F::Mask {
    !(x.below(side) | y.below(side))
}

/// What [`for_each_stand_in`] visits at this turn.
#[inline(always)]
pub fn stand_in<F: Lanes>([x, y]: [F::Int; 2], face: F::Int, side: u32, turn: u32) -> [F::Int; 3] {
    let corner = is_beyond_corner::<F>([x, y], side);
    let near = closure!(|index: F::Int, is_moved: bool| {
        let clamped = Wrap::Clamp.apply::<F>(index, side);
        F::Int::select(corner & F::Mask::splat(is_moved), clamped, index)
    });
    unfold::<F>(near(x, turn != 1), near(y, turn != 2), face, side)
}

/// The column, row and face of the texel that lies at (`x`, `y`) when a face's neighbours are laid
/// flat around it. At most one of the two may be outside the face.
#[inline(always)]
pub fn unfold<F: Lanes>(x: F::Int, y: F::Int, face: F::Int, side: u32) -> [F::Int; 3] {
    // In half texels from the cube's centre, where every coordinate is a whole number.
    let n = side as f32;
    let (s, t) = (
        F::from_int(x) * 2.0 + (1.0 - n),
        F::from_int(y) * 2.0 + (1.0 - n),
    );
    let beyond = (s.abs().max(t.abs()) - n).limit(0.0, 2.0 * n - 1.0);
    let point =
        Face::<F>::numbered(face).unproject([s.limit(-n, n), t.limit(-n, n), F::splat(n) - beyond]);
    let face = Face::toward(point);
    let [s, t, _] = face.project(point);
    [
        ((s + (n - 1.0)) * 0.5).round_to_int(),
        ((t + (n - 1.0)) * 0.5).round_to_int(),
        face.number().round_to_int(),
    ]
}
