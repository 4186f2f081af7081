//! The faces that a sample sees, from the inverse of each one's homogeneous corners.

use std::collections::HashSet;

use glam::{DMat3, DVec2, DVec3, DVec4, Vec4Swizzles};
use texwarp_core::requests::scene::RenderPass;
use texwarp_core::requests::scene::mesh::{Face, Vertex, bits};

const CELL: u32 = 8;
const SUBPIXELS: f64 = 256.0;

/// A face that reaches more pictures than this beyond the picture counts as clipped.
const SNAPPED_WITHIN: f64 = 2.0;

/// A face that snapping distorts by more than this takes its attributes from the snapped corners.
const SLIVER_STRETCH: f64 = 1.0 / 8.0;

/// Moves a sample off any edge: to the right, and much less far down.
const TOP_LEFT_RULE: DVec2 = DVec2::new(1e-6, 1e-9);

/// As a share of the distance, or in an orthographic view of the scene's depth.
const DEPTH_ERROR: f64 = 1.0 / (1 << 20) as f64;

pub struct Projected<'a> {
    pub face: &'a Face,
    /// From (x, y, 1) to the barycentric coordinates over w: of the snapped corners, and for attributes.
    to_coverage: DMat3,
    to_weights: DMat3,
    distances: DVec3,
    /// Each corner's w if interpolation is affine, and else 1.
    flattening: DVec3,
    pub is_front: bool,
}

impl Projected<'_> {
    pub fn weights(&self, at: DVec2) -> DVec3 {
        let weights = self.to_weights * at.extend(1.0) * self.flattening;
        weights / weights.element_sum()
    }
}

pub struct Hit<'a> {
    pub projected: &'a Projected<'a>,
    pub at: DVec2,
}

pub struct Faces<'a> {
    pass: &'a RenderPass<'a>,
    all: Vec<Projected<'a>>,
    /// For each cell of the picture, the faces whose bounds reach it.
    cells: Vec<Vec<u32>>,
    depth: f64,
}

impl<'a> Faces<'a> {
    pub fn new(pass: &'a RenderPass<'a>) -> Self {
        let (size, [near, far]) = (DVec2::from(pass.size.map(f64::from)), pass.view.range);
        let [across, down] = pass.size.map(|side| side.div_ceil(CELL));
        let mut all = Vec::new();
        let mut cells = vec![Vec::new(); across as usize * down as usize];
        let project = |vertex: &Vertex| pass.view.to_screen * vertex.position.extend(1.0);
        let is_clipped = |at: DVec4| {
            !(near..=far).contains(&at.z)
                || (at.xy() / at.w - 0.5).abs().max_element() > 0.5 + SNAPPED_WITHIN
        };
        // Snapping a far corner of a face that passes the camera would move all of that face.
        let clipped = pass
            .faces()
            .map(|face| pass.world.corners(face))
            .filter(|corners| corners.iter().any(|vertex| is_clipped(project(vertex))));
        let unsnapped: HashSet<_> = clipped
            .flatten()
            .map(|vertex| bits(vertex.position))
            .collect();
        for face in pass.faces() {
            let corners = pass.world.corners(face).map(project);
            let exact = corners.map(|at| (at.xy() * size).extend(at.w));
            let snapped = exact.map(|at| {
                ((at.truncate() / at.z * SUBPIXELS).map(f64::round_ties_even) / SUBPIXELS)
                    .extend(1.0)
                    * at.z
            });
            let [a, b, c] = [0, 1, 2].map(|corner| {
                if unsnapped.contains(&bits(pass.world.corners(face)[corner].position)) {
                    exact[corner]
                } else {
                    snapped[corner]
                }
            });
            let (matrix, w) = (DMat3::from_cols(a, b, c), DVec3::new(a.z, b.z, c.z));
            let (determinant, is_ahead) = (matrix.determinant(), w.min_element() > 0.0);
            let is_empty = is_ahead
                && (determinant / w.element_product()).abs() < 0.5 / (SUBPIXELS * SUBPIXELS);
            if !determinant.is_normal()
                || is_empty
                || w.max_element() <= 0.0
                || pass.cull(face).hides(determinant < 0.0)
            {
                continue;
            }
            let [a, b, c] = [a, b, c].map(|corner| corner.truncate() / corner.z);
            let [low, high] = if is_ahead {
                [a.min(b).min(c), a.max(b).max(c)]
            } else {
                [DVec2::ZERO, size]
            }
            .map(|bound| (bound / f64::from(CELL)).as_uvec2());
            for row in low.y..=high.y.min(down - 1) {
                (low.x..=high.x.min(across - 1)).for_each(|column| {
                    cells[(row * across + column) as usize].push(all.len() as u32)
                });
            }
            let flattening = if pass.is_affine && is_ahead {
                w
            } else {
                DVec3::ONE
            };
            let inverse = |[a, b, c]: [DVec3; 3]| DMat3::from_cols(a, b, c).inverse();
            let keeps_shape = (0..3).all(|corner| {
                (inverse(exact) * snapped[corner] * w / w[corner])
                    .abs_diff_eq(DVec3::AXES[corner], SLIVER_STRETCH)
            });
            let to_weights = inverse(if keeps_shape || corners.into_iter().any(is_clipped) {
                exact
            } else {
                snapped
            });
            all.push(Projected {
                face,
                to_coverage: matrix.inverse(),
                to_weights,
                distances: DVec3::from(corners.map(|corner| corner.z)),
                flattening,
                is_front: determinant < 0.0,
            });
        }
        let [nearest, farthest] = pass.distances();
        Self {
            pass,
            all,
            cells,
            depth: farthest - nearest,
        }
    }

    /// The nearest first. Among equals that is the earlier face, unless `tie` is positive.
    pub fn hits(&self, at: DVec2, tie: f64) -> impl Iterator<Item = Hit<'_>> {
        let (cell, [near, far]) = ((at / f64::from(CELL)).as_uvec2(), self.pass.view.range);
        let mut hits = Vec::new();
        for &number in &self.cells[(cell.y * self.pass.size[0].div_ceil(CELL) + cell.x) as usize] {
            let projected = &self.all[number as usize];
            let weights = projected.to_weights * at.extend(1.0);
            let distance = weights.dot(projected.distances) / weights.element_sum();
            if (projected.to_coverage * (at + TOP_LEFT_RULE).extend(1.0)).min_element() > 0.0
                && (near..=far).contains(&distance)
            {
                let is_perspective = self.pass.view.eye.w > 0.0;
                let error = DEPTH_ERROR * if is_perspective { distance } else { self.depth };
                let nudge = error * (1e-3 - tie) * hits.len() as f64;
                hits.push((distance + nudge, projected));
            }
        }
        hits.sort_by(|a, b| a.0.total_cmp(&b.0));
        hits.into_iter()
            .map(move |(_, projected)| Hit { projected, at })
    }
}
