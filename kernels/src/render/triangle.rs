//! Which pixels a triangle covers. Its edges are exact, so neighbours share no pixel and leave no gap.

use glam::{Vec2, Vec3, Vec4};

use crate::launch::render::BIN_SIDE;

/// Corners lie on a grid of this many steps to a pixel.
pub const SUBPIXELS: i32 = 256;

#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Vertex {
    pub color: Vec4,
    pub world: Vec3,
    /// In the object's own space.
    pub local: Vec3,
    pub normal: Vec3,
    pub uv: Vec2,
    pub spare: f32,
}

/// A face of a mesh, or a piece of one that has been clipped.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Triangle {
    /// Clockwise on the screen.
    pub corners: [[i32; 2]; 3],
    /// Each corner's, over the triangle's doubled area. It is positive, and linear on the screen.
    pub nearness: Vec3,
    /// At each corner, the vertices' barycentric coordinates over w, at any scale. Snapping has moved
    /// the corners a little from the vertices, and must not move the texture.
    pub weights: [Vec3; 3],
    pub vertices: [u32; 3],
    /// The whole face's vertices, where Gouraud shading is done, and each corner's shares of them.
    pub originals: [u32; 3],
    pub shares: [Vec3; 3],
    /// The face's, on the side that is seen.
    pub normal: Vec3,
    /// -1 if that is its back, and else 1.
    pub side: f32,
    pub material: u32,
    pub spare: [u32; 2],
}

impl Triangle {
    /// From one end to the other of the edge that faces a corner.
    #[inline(always)]
    pub fn edge(&self, corner: usize) -> [i32; 2] {
        let (from, to) = (
            self.corners[(corner + 1) % 3],
            self.corners[(corner + 2) % 3],
        );
        [to[0] - from[0], to[1] - from[1]]
    }

    /// The doubled area between that edge and a pixel's centre, positive inside.
    #[inline(always)]
    fn area(&self, corner: usize, x: u32, y: u32) -> i64 {
        let ([dx, dy], from) = (self.edge(corner), self.corners[(corner + 1) % 3]);
        let (x, y) = (
            x as i32 * SUBPIXELS + SUBPIXELS / 2 - from[0],
            y as i32 * SUBPIXELS + SUBPIXELS / 2 - from[1],
        );
        i64::from(dx) * i64::from(y) - i64::from(dy) * i64::from(x)
    }

    #[inline(always)]
    pub fn areas(&self, x: u32, y: u32) -> Vec3 {
        Vec3::new(
            self.area(0, x, y) as f32,
            self.area(1, x, y) as f32,
            self.area(2, x, y) as f32,
        )
    }

    /// A centre on an edge belongs to the triangle whose top or left edge that is.
    #[inline(always)]
    fn is_within(&self, corner: usize, x: u32, y: u32) -> bool {
        let [dx, dy] = self.edge(corner);
        self.area(corner, x, y) + i64::from(dy < 0 || (dy == 0 && dx > 0)) > 0
    }

    /// Of the fragment at a pixel, or 0 if there is none. Nearer fragments have higher keys, and
    /// among equals the earlier triangle's is.
    #[inline(always)]
    pub fn key(&self, number: u32, x: u32, y: u32) -> u64 {
        if !(self.is_within(0, x, y) && self.is_within(1, x, y) && self.is_within(2, x, y)) {
            return 0;
        }
        u64::from(self.areas(x, y).dot(self.nearness).to_bits()) << 32 | u64::from(!number)
    }

    #[inline(always)]
    pub fn number_in(key: u64) -> u32 {
        !(key as u32)
    }

    /// Along an axis, the first pixel that it may cover and the one after the last, within `range`.
    #[inline(always)]
    pub fn bounds(&self, axis: usize, [start, end]: [u32; 2]) -> [u32; 2] {
        let (a, b, c) = (
            self.corners[0][axis],
            self.corners[1][axis],
            self.corners[2][axis],
        );
        let after = |place: i32| {
            ((place + SUBPIXELS / 2)
                .div_euclid(SUBPIXELS)
                .max(start as i32) as u32)
                .min(end)
        };
        [after(a.min(b).min(c) - 1), after(a.max(b).max(c))]
    }

    /// The first tile of its bounds within a band, and how many they have each way.
    #[inline(always)]
    pub fn tiles(&self, [width, height]: [u32; 2], top: u32) -> [[u32; 2]; 2] {
        let ([left, right], [upper, lower]) = (
            self.bounds(0, [0, width]),
            self.bounds(1, [top, top + height]),
        );
        let first = [left / BIN_SIDE, (upper - top) / BIN_SIDE];
        let is_empty = left == right || upper == lower;
        [
            first,
            if is_empty {
                [0; 2]
            } else {
                [
                    right.div_ceil(BIN_SIDE) - first[0],
                    (lower - top).div_ceil(BIN_SIDE) - first[1],
                ]
            },
        ]
    }

    /// False if an edge leaves out the whole tile that starts at this pixel.
    #[inline(always)]
    pub fn may_touch(&self, x: u32, y: u32) -> bool {
        let reaches = crate::closure!(|corner: usize| {
            let [dx, dy] = self.edge(corner);
            self.is_within(
                corner,
                x + u32::from(dy < 0) * (BIN_SIDE - 1),
                y + u32::from(dx > 0) * (BIN_SIDE - 1),
            )
        });
        reaches(0) && reaches(1) && reaches(2)
    }
}
