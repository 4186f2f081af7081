//! Where a GeoTIFF lies on the Earth, by OGC 19-008r4.

/// The tags, in the order of their numbers.
pub const PIXEL_SCALE: u16 = 33550;
pub const TIE_POINTS: u16 = 33922;
pub const TRANSFORMATION: u16 = 34264;
pub const KEYS: u16 = 34735;
pub const KEY_NUMBERS: u16 = 34736;
pub const KEY_TEXT: u16 = 34737;
/// Rational polynomial coefficients, from the Earth to a satellite's picture.
pub const RPC: u16 = 50844;

/// The values of those tags. What is absent is empty.
#[derive(Clone, Default)]
pub struct Position {
    pub pixel_scale: Vec<f64>,
    pub tie_points: Vec<f64>,
    pub transformation: Vec<f64>,
    pub keys: Vec<u16>,
    pub key_numbers: Vec<f64>,
    pub key_text: String,
    pub rpc: Vec<f64>,
}

impl Position {
    /// As [`super::tags::Tags::regrid`].
    pub fn regrid(&mut self, origin: [f64; 2], step: [f64; 2]) {
        /// The key and the value by which raster positions count from the first pixel's centre.
        const RASTER_TYPE: u16 = 1025;
        const PIXEL_IS_POINT: u16 = 2;

        let is_point = self
            .keys
            .chunks_exact(4)
            .skip(1)
            .any(|key| key == [RASTER_TYPE, 0, 1, PIXEL_IS_POINT]);
        for axis in 0..2 {
            // An old position is `start` and `step` times the new one.
            let start = origin[axis]
                + if is_point {
                    (step[axis] - 1.0) / 2.0
                } else {
                    0.0
                };
            match (self.pixel_scale.get_mut(axis), &mut self.tie_points[..]) {
                // Some readers take a lone point to be at the corner. The model's y runs upwards.
                (Some(scale), point @ [_, _, _, _, _, _]) => {
                    point[3 + axis] += (start - point[axis]) * *scale * [1.0, -1.0][axis];
                    (point[axis], *scale) = (0.0, *scale * step[axis]);
                }
                (scale, points) => {
                    scale.into_iter().for_each(|scale| *scale *= step[axis]);
                    points
                        .chunks_exact_mut(6)
                        .for_each(|point| point[axis] = (point[axis] - start) / step[axis]);
                }
            }
            // Rows come before columns there, and both count from the first pixel's centre.
            if let Ok([offset, scale]) = self.rpc.get_disjoint_mut([3 - axis, 8 - axis]) {
                *offset = (*offset + 0.5 - origin[axis]) / step[axis] - 0.5;
                *scale /= step[axis];
            }
            for row in self.transformation.chunks_exact_mut(4) {
                (row[3], row[axis]) = (row[3] + row[axis] * start, row[axis] * step[axis]);
            }
        }
    }
}
