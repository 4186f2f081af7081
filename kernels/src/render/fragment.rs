//! A triangle's attributes at one pixel, in correct perspective.

use core::ops::{Add, Mul, Sub};

use glam::Vec3;

use super::element;
use super::triangle::{SUBPIXELS, Triangle, Vertex};
use super::varying::Varying;
use crate::launch::render::Frame;

#[derive(Clone, Copy)]
pub struct Fragment<'a> {
    pub triangle: &'a Triangle,
    corners: [&'a Vertex; 3],
    /// The barycentric coordinates. The derivatives leave out those of their common divisor.
    pub weights: Varying<Vec3>,
}

impl Fragment<'_> {
    /// # Safety
    /// The frame's arrays are readable, and this pixel's key is that of a fragment.
    #[inline(always)]
    pub unsafe fn of_pixel(frame: &Frame, pixel: u32) -> Self {
        // SAFETY: the pixel has a key, which names one of the frame's triangles.
        unsafe {
            let triangle: &Triangle = element(
                frame.triangles,
                Triangle::number_in(*element(frame.keys, pixel)),
            );
            let ([a, b, c], slope) = (
                triangle.vertices,
                crate::closure!(|axis: usize| Vec3::new(
                    triangle.edge(0)[axis] as f32,
                    triangle.edge(1)[axis] as f32,
                    triangle.edge(2)[axis] as f32
                ) * SUBPIXELS as f32),
            );
            let areas = Varying {
                value: triangle.areas(pixel % frame.size[0], frame.top + pixel / frame.size[0]),
                by_x: -slope(1),
                by_y: slope(0),
            };
            let over_w = areas.map(
                #[inline(always)]
                |areas| {
                    triangle.weights[0] * areas.x
                        + triangle.weights[1] * areas.y
                        + triangle.weights[2] * areas.z
                },
            );
            let scale = 1.0 / over_w.value.dot(Vec3::ONE);
            Self {
                triangle,
                corners: [
                    element(frame.vertices, a),
                    element(frame.vertices, b),
                    element(frame.vertices, c),
                ],
                weights: over_w.map(|weights| weights * scale),
            }
        }
    }

    #[inline(always)]
    pub fn interpolate<T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f32, Output = T>>(
        &self,
        attribute: impl Fn(&Vertex) -> T,
    ) -> Varying<T> {
        let [a, b, c] = [
            attribute(self.corners[0]),
            attribute(self.corners[1]),
            attribute(self.corners[2]),
        ];
        let weights = self.weights.value;
        let value = a * weights.x + b * weights.y + c * weights.z;
        // The quotient rule, in the form that cancels least.
        Varying {
            value,
            ..self.weights.map(
                #[inline(always)]
                |slopes| (a - value) * slopes.x + (b - value) * slopes.y + (c - value) * slopes.z,
            )
        }
    }

    #[inline(always)]
    pub fn position(&self) -> Varying<Vec3> {
        self.interpolate(|vertex| vertex.world)
    }

    /// On the side that is seen.
    #[inline(always)]
    pub fn smooth_normal(&self) -> Varying<Vec3> {
        self.interpolate(|vertex| vertex.normal * self.triangle.side)
            .unit()
    }
}
