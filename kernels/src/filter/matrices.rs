//! What a warp makes of a user's matrix. A GPU does the same for one that lies in its memory.

use glam::{DMat3, DVec2, DVec3};

use crate::lanes::{closure, machine};

#[derive(Clone, Copy, Debug)]
pub enum Flaw {
    NotFinite,
    Singular,
    VisibleOnHorizon,
}

/// How a matrix is meant.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Conventions {
    /// From its positions to ours, in which the first pixel's centre is at 0.5.
    pub shift: f64,
    /// A source position on the side of the horizon that is to be shown.
    pub visible: [f64; 2],
    pub has_visible: bool,
    /// It maps output to source.
    pub is_inverse: bool,
}

/// Room for two polygons, one after the other. A GPU cannot index its registers, and has them in shared memory.
pub trait Outline {
    fn corner(&self, index: usize) -> DVec2;
    fn set_corner(&mut self, index: usize, corner: DVec2);
}

/// A rectangle gains a corner from each of five cuts, and rounding may add a few.
const MOST_CORNERS: usize = 16;
pub const OUTLINE_ROOM: usize = 2 * MOST_CORNERS;

impl Outline for [DVec2; OUTLINE_ROOM] {
    fn corner(&self, index: usize) -> DVec2 {
        self[index]
    }

    fn set_corner(&mut self, index: usize, corner: DVec2) {
        self[index] = corner;
    }
}

impl Conventions {
    /// The matrix from output to source positions, whose w is positive where the source is visible.
    /// Along an axis that `ends`, there is no source beyond the image.
    #[inline(always)]
    pub fn to_source(
        &self,
        matrix: DMat3,
        [source, output]: [DVec2; 2],
        ends: [bool; 2],
        outline: &mut impl Outline,
    ) -> Result<DMat3, Flaw> {
        let (matrix, shift) = (balanced(matrix)?, DVec2::splat(self.shift));
        let matrix = if self.is_inverse {
            matrix
        } else {
            adjugate(matrix)
        };
        let matrix = DMat3::from_translation(shift) * matrix * DMat3::from_translation(-shift);
        if self.has_visible {
            let point = DVec2::from(self.visible) + shift;
            let side = adjugate(matrix).row(2).dot(point.extend(1.0));
            return match side.is_finite() && side != 0.0 {
                true => Ok(facing(matrix, point)),
                false => Err(Flaw::VisibleOnHorizon),
            };
        }
        // The usual side, unless only the other shows any source.
        let (usual, mut sign) = (facing(matrix, source / 2.0), 1.0);
        for _ in 0..machine::opaque(2) {
            if shows_source(usual * sign, source, output, ends, outline) {
                break;
            }
            sign = -sign;
        }
        Ok(usual * sign)
    }
}

/// The same transform with its largest entry near 1, so that products stay in range.
#[inline(always)]
pub fn balanced(matrix: DMat3) -> Result<DMat3, Flaw> {
    if !matrix.is_finite() {
        return Err(Flaw::NotFinite);
    }
    let largest = (matrix.x_axis.abs().max(matrix.y_axis.abs())).max(matrix.z_axis.abs());
    let largest = largest.max_element().max(f64::MIN_POSITIVE);
    // A power of two rounds nothing.
    let matrix = matrix / f64::from_bits(largest.to_bits() & f64::INFINITY.to_bits());

    let (a, b, c) = (
        matrix.x_axis.abs(),
        matrix.y_axis.abs(),
        matrix.z_axis.abs(),
    );
    let terms = a.dot(DVec3::new(
        b.y * c.z + b.z * c.y,
        b.z * c.x + b.x * c.z,
        b.x * c.y + b.y * c.x,
    ));
    match matrix.determinant().abs() > 8.0 * f64::EPSILON * terms {
        true => Ok(matrix),
        false => Err(Flaw::Singular),
    }
}

/// The inverse times the determinant, which is the same transform and needs no division.
#[inline(always)]
fn adjugate(matrix: DMat3) -> DMat3 {
    let (x, y, z) = (matrix.x_axis, matrix.y_axis, matrix.z_axis);
    DMat3::from_cols(y.cross(z), z.cross(x), x.cross(y)).transpose()
}

/// `matrix` or its negative: the one with positive w on the side that shows `center`.
#[inline(always)]
fn facing(matrix: DMat3, center: DVec2) -> DMat3 {
    let horizon = adjugate(matrix).row(2);
    // A centre on the horizon itself is settled alike for both signs.
    let either = closure!(|side: f64, other: f64| if side != 0.0 { side } else { other });
    let side = either(
        horizon.dot(center.extend(1.0)),
        either(horizon.y, either(horizon.x, 1.0)),
    );
    matrix * (side.signum() * matrix.determinant().signum())
}

/// Whether any area of the output is on the visible side, and within the source where that `ends`.
#[inline(always)]
fn shows_source(
    to_source: DMat3,
    source: DVec2,
    output: DVec2,
    ends: [bool; 2],
    outline: &mut impl Outline,
) -> bool {
    for (index, corner) in [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y]
        .into_iter()
        .enumerate()
    {
        outline.set_corner(index, corner * output);
    }
    let (u, v, w) = (to_source.row(0), to_source.row(1), to_source.row(2));
    let (mut first, mut count) = (0, 4);
    for cut in 0..machine::opaque(5) {
        // Each of these is positive where a position is within one limit.
        let limit = match cut {
            0 => w,
            1 if ends[0] => u,
            2 if ends[0] => source.x * w - u,
            3 if ends[1] => v,
            4 if ends[1] => source.y * w - v,
            _ => continue,
        };
        let (other, mut kept) = (MOST_CORNERS - first, 0);
        for index in 0..count {
            let (from, to) = (
                outline.corner(first + index),
                outline.corner(first + (index + 1) % count),
            );
            let (here, there) = (limit.dot(from.extend(1.0)), limit.dot(to.extend(1.0)));
            let mut keep = closure!(|corner: DVec2| if kept < MOST_CORNERS {
                outline.set_corner(other + kept, corner);
                kept += 1;
            });
            if here > 0.0 {
                keep(from);
            }
            if (here > 0.0) != (there > 0.0) {
                keep(from.lerp(to, here / (here - there)));
            }
        }
        (first, count) = (other, kept);
    }
    count > 0
}

/// Whether the whole output shows positions within the source, along each of its axes.
#[inline(always)]
pub fn stays_within(to_source: DMat3, [source, output]: [DVec2; 2]) -> [bool; 2] {
    // In texels: what a matrix of a few digits may be out by, and no number that anyone types.
    const SLACK: f64 = core::f64::consts::PI / 400.0;
    let mut within = [true; 2];
    for corner in 0..machine::opaque(4) {
        let at =
            to_source * (DVec2::new((corner % 2).into(), (corner / 2).into()) * output).extend(1.0);
        let holds = closure!(|position: f64, length: f64| at.z > 0.0
            && (-SLACK..length + SLACK).contains(&(position / at.z)));
        within = [
            within[0] && holds(at.x, source.x),
            within[1] && holds(at.y, source.y),
        ];
    }
    within
}

/// Whether pixel centres land on texel centres, a texel apart: whole shifts, flips and right angles.
#[inline(always)]
pub fn keeps_lattice(to_source: DMat3) -> bool {
    if to_source.row(2).truncate() != DVec2::ZERO || to_source.z_axis.z <= 0.0 {
        return false;
    }
    let step = closure!(|column: DVec3| column.truncate() / to_source.z_axis.z);
    let near_whole =
        closure!(|vector: DVec2, slack: f64| vector.abs_diff_eq(vector.round(), slack));
    let is_axis =
        closure!(|step: DVec2| near_whole(step, 1e-15) && step.round().length_squared() == 1.0);
    is_axis(step(to_source.x_axis))
        && is_axis(step(to_source.y_axis))
        && near_whole(step(to_source.z_axis), 1e-9)
}
