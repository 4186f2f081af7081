//! The part of a patch that a warp's tile reads. Turned by 45 degrees, that is half of it.

use std::ops::Range;

/// What lies within a radius, along either axis, of a convex quadrilateral.
#[derive(Clone, Copy)]
pub struct Outline {
    /// In reading order, from the centre of the patch's first texel.
    pub corners: [[f32; 2]; 4],
    pub radius: f32,
}

impl Outline {
    #[inline(always)]
    pub fn transposed(self) -> Self {
        Self {
            corners: self.corners.map(|[x, y]| [y, x]),
            ..self
        }
    }
}

/// For each edge of an outline: the least and the greatest column that it allows on row 0, and their change with
/// each row.
pub struct Sides([[f32; 4]; 3]);

impl Sides {
    #[inline(always)]
    pub fn new(outline: Option<Outline>) -> Self {
        /// For the rounding of positions.
        const SLACK: f32 = 1.0 / 8.0;
        let [mut least, mut most, mut slopes] = [[f32::MIN; 4], [f32::MAX; 4], [0.0; 4]];
        if let Some(Outline { corners, radius }) = outline {
            let [a, b, c, d] = corners;
            for (edge, [from, to]) in [[a, b], [b, d], [d, c], [c, a]].into_iter().enumerate() {
                if (to[1] - from[1]).abs() >= 1.0 {
                    let slope = (to[0] - from[0]) / (to[1] - from[1]);
                    let columns = corners.map(|[x, y]| x - slope * y);
                    let margin = (radius + SLACK) * (1.0 + slope.abs());
                    least[edge] = columns.into_iter().fold(f32::MAX, lesser) - margin;
                    most[edge] = columns.into_iter().fold(f32::MIN, greater) + margin;
                    slopes[edge] = slope;
                }
            }
        }
        Self([least, most, slopes])
    }

    /// The columns that any of `count` rows from `top` on needs.
    #[inline(always)]
    pub fn columns(&self, top: u32, count: u32, width: u32) -> Range<u32> {
        let ([least, most, slopes], mut ends) = (&self.0, [0.0, width as f32]);
        for edge in 0..4 {
            let [first, last] = [top, top + count - 1].map(|y| slopes[edge] * y as f32 + 1.0);
            ends = [
                greater(least[edge] + lesser(first, last), ends[0]),
                lesser(most[edge] + greater(first, last), ends[1]),
            ];
        }
        ends[0] as u32..ends[1] as u32
    }
}

/// `f32::min` spends several instructions on NaN.
#[inline(always)]
pub fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
