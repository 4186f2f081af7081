//! The faces of a cube map, from the table in the OpenGL specification.

use glam::{DMat3, DVec2, DVec3};

/// The directions of a face's s, its t and its normal, as columns.
pub fn basis(face: u32) -> DMat3 {
    use DVec3 as V;
    let [s, t, normal] = [
        [V::NEG_Z, V::NEG_Y, V::X],
        [V::Z, V::NEG_Y, V::NEG_X],
        [V::X, V::Z, V::Y],
        [V::X, V::NEG_Z, V::NEG_Y],
        [V::X, V::NEG_Y, V::Z],
        [V::NEG_X, V::NEG_Y, V::NEG_Z],
    ][face as usize];
    DMat3::from_cols(s, t, normal)
}

/// Ties go to the later axis.
pub fn face_toward(direction: DVec3) -> u32 {
    let nearness = |face: u32| basis(face).z_axis.dot(direction);
    (0..6)
        .max_by(|&a, &b| nearness(a).total_cmp(&nearness(b)))
        .unwrap_or(0)
}

/// The face, column and row of the texels that stand for (`x`, `y`) on the plane of a face: one,
/// or the three that meet at a corner.
pub fn texels(face: u32, x: i64, y: i64, side: u32) -> Vec<(u32, i64, i64)> {
    let last = i64::from(side) - 1;
    let (near_x, near_y) = (x.clamp(0, last), y.clamp(0, last));
    if x != near_x && y != near_y {
        return [(near_x, near_y), (x, near_y), (near_x, y)]
            .iter()
            .flat_map(|&(x, y)| texels(face, x, y, side))
            .collect();
    }
    if (x, y) == (near_x, near_y) {
        return vec![(face, x, y)];
    }
    // Walk to the edge, and go down the next face for the rest of the way.
    let half = f64::from(side) / 2.0;
    let flat = DVec2::new(x as f64, y as f64) + 0.5 - half;
    let edge = flat.clamp(DVec2::splat(-half), DVec2::splat(half));
    let point = basis(face) * edge.extend(half - flat.distance(edge).min(2.0 * half - 0.5));
    let next = face_toward(point);
    let on_next = basis(next).transpose() * point + half;
    vec![(next, on_next.x as i64, on_next.y as i64)]
}
