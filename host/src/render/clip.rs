//! Faces to the triangles that are drawn: clipped in homogeneous space, snapped and culled.

use glam::{DMat3, DVec2, DVec3, DVec4, Vec3, Vec4Swizzles};
use texwarp_core::requests::scene::RenderPass;
use texwarp_core::requests::scene::mesh::{Face, Vertex};
use texwarp_kernels::render::triangle::{self, SUBPIXELS, Triangle};

/// Faces are clipped this many pictures beyond each side, so that few need to be.
const GUARD_BAND: f64 = 2.0;

/// If snapping moves a corner by more than this share of the triangle, the attributes move with it,
/// since they would else be taken from far outside.
const SLIVER_STRETCH: f64 = 1.0 / 8.0;

/// A corner of a polygon: (s q, t q, distance, q), and its shares of the face's vertices.
#[derive(Clone, Copy)]
struct Corner {
    at: DVec4,
    shares: DVec3,
}

pub struct Geometry {
    /// The world's, and then those that clipping makes.
    pub vertices: Vec<triangle::Vertex>,
    pub triangles: Vec<Triangle>,
}

fn narrowed(vertex: &Vertex) -> triangle::Vertex {
    triangle::Vertex {
        color: vertex.color.as_vec4(),
        world: vertex.position.as_vec3(),
        local: vertex.local.as_vec3(),
        normal: vertex.normal.as_vec3(),
        uv: vertex.uv.as_vec2(),
        spare: 0.0,
    }
}

impl Geometry {
    pub fn new(pass: &RenderPass) -> Self {
        let project = |vertex: &Vertex| pass.view.to_screen * vertex.position.extend(1.0);
        let places: Vec<_> = pass.world.vertices.iter().map(project).collect();
        let [near, far] = pass.view.range;
        let inside = |plane: usize, at: DVec4| match plane {
            0 => at.z - near,
            1 => far - at.z,
            2 | 3 => at[plane - 2] + GUARD_BAND * at.w,
            _ => (1.0 + GUARD_BAND) * at.w - at[plane - 4],
        };
        let distances = pass.distances();
        let mut this = Self {
            vertices: pass.world.vertices.iter().map(narrowed).collect(),
            triangles: Vec::new(),
        };
        let (mut polygon, mut kept) = (Vec::new(), Vec::new());
        for face in pass.faces() {
            let at = face.corners.map(|corner| places[corner as usize]);
            if !at.iter().all(|at| at.is_finite()) {
                continue;
            }
            polygon.clear();
            polygon.extend(
                (at.into_iter().zip(DVec3::AXES)).map(|(at, shares)| Corner { at, shares }),
            );
            for plane in 0..6 {
                clip(&polygon, &mut kept, |at| inside(plane, at));
                std::mem::swap(&mut polygon, &mut kept);
            }
            let q = DVec3::from(at.map(|at| at.w));
            let is_affine = pass.is_affine && q.min_element() > 0.0;
            for corner in polygon.iter_mut().filter(|_| is_affine) {
                corner.shares = corner.shares * q / corner.shares.dot(q);
            }
            for last in 2..polygon.len() {
                let corners = [polygon[0], polygon[last - 1], polygon[last]];
                this.add(pass, face, corners, is_affine, distances);
            }
        }
        this
    }

    fn add(
        &mut self,
        pass: &RenderPass,
        face: &Face,
        mut corners: [Corner; 3],
        is_affine: bool,
        [nearest, farthest]: [f64; 2],
    ) {
        let snap = |corner: Corner| {
            [0, 1].map(|axis| {
                (corner.at[axis] / corner.at.w * f64::from(pass.size[axis]) * f64::from(SUBPIXELS))
                    .round_ties_even() as i32
            })
        };
        let [a, b, c] = corners.map(|corner| snap(corner).map(i128::from));
        let area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
        // With y down, the front is anticlockwise on the screen and has a negative area.
        if area == 0 || pass.cull(face).hides(area < 0) {
            return;
        }
        if area < 0 {
            corners.swap(1, 2);
        }
        let side = if area < 0 { 1.0 } else { -1.0 };
        let q = DVec3::from(corners.map(|corner| corner.at.w));
        let nearness = |at: DVec4| {
            if pass.view.eye.w > 0.0 {
                nearest / at.w
            } else {
                (farthest - at.z) / (farthest - nearest) + 1.0 / 1024.0
            }
        };
        let on_screen = corners.map(|corner| {
            (corner.at.xy() / corner.at.w * DVec2::from(pass.size.map(f64::from))).extend(1.0)
        });
        let to_barycentric = DMat3::from_cols(on_screen[0], on_screen[1], on_screen[2]).inverse();
        let mut snapped = corners.map(|corner| {
            to_barycentric
                * (DVec2::from(snap(corner).map(f64::from)) / f64::from(SUBPIXELS)).extend(1.0)
        });
        if !(0..3).all(|corner| snapped[corner].abs_diff_eq(DVec3::AXES[corner], SLIVER_STRETCH)) {
            snapped = DVec3::AXES;
        }
        let nearness = DVec3::from(corners.map(|corner| nearness(corner.at)));
        let per_w = match is_affine {
            true => DVec3::ONE,
            false => q.min_element() / q,
        };
        let mut triangle = Triangle {
            corners: corners.map(snap),
            nearness: Vec3::from(snapped.map(|corner| {
                (corner.dot(nearness).max(nearness.min_element() / 2.0) / area.abs() as f64) as f32
            })),
            weights: snapped.map(|corner| (corner * per_w).as_vec3()),
            vertices: [0; 3],
            originals: face.corners,
            shares: corners.map(|corner| corner.shares.as_vec3()),
            normal: (pass.world.face_normal(face).normalize_or_zero() * side).as_vec3(),
            side: side as f32,
            material: face.look as u32,
            spare: [0; 2],
        };
        // Rounding can throw a corner far out when the face is some 10^15 times the picture.
        let places = triangle.corners.as_flattened();
        let is_tame = places.iter().all(|place| place.unsigned_abs() < 1 << 29);
        if !is_tame || triangle.tiles(pass.size, 0)[1][0] == 0 {
            return;
        }
        // A new vertex keeps the attributes near the camera small, however large the face is.
        triangle.vertices = corners.map(|corner| {
            match DVec3::AXES.iter().position(|&axis| axis == corner.shares) {
                Some(original) => face.corners[original],
                None => {
                    let vertex = Vertex::mix(pass.world.corners(face), corner.shares);
                    self.vertices.push(narrowed(&vertex));
                    self.vertices.len() as u32 - 1
                }
            }
        });
        self.triangles.push(triangle);
    }
}

/// A cut is always measured from the end that stays, so both faces on an edge get the same corner.
fn clip(polygon: &[Corner], kept: &mut Vec<Corner>, inside: impl Fn(DVec4) -> f64) {
    kept.clear();
    for (&from, &to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        let stays = inside(from.at) >= 0.0;
        kept.extend(stays.then_some(from));
        if stays != (inside(to.at) >= 0.0) {
            let (within, beyond) = if stays { (from, to) } else { (to, from) };
            let share = inside(within.at) / (inside(within.at) - inside(beyond.at));
            kept.push(Corner {
                at: within.at.lerp(beyond.at, share),
                shares: within.shares.lerp(beyond.shares, share),
            });
        }
    }
}
