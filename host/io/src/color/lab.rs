//! CIE L*a*b* to sRGB.

use glam::{DMat3, DVec3};
use texwarp_kernels::filter::srgb;

use super::space::{D50, srgb_of_xyz};

/// Its white is D50, as Photoshop's and ICC's are.
pub struct Lab(DMat3);

impl Lab {
    pub fn new() -> Self {
        Self(srgb_of_xyz() * DMat3::from_diagonal(D50))
    }

    /// With white at 1. What lies outside sRGB is clipped.
    pub fn to_srgb(&self, [lightness, a, b]: [f64; 3]) -> [f64; 3] {
        const KNEE: f64 = 6.0 / 29.0;
        let y = (lightness + 16.0) / 116.0;
        let shares = DVec3::new(y + a / 500.0, y, y - b / 200.0).map(|root| match root > KNEE {
            true => root * root * root,
            false => 3.0 * KNEE * KNEE * (root - 4.0 / 29.0),
        });
        let light = (self.0 * shares).to_array();
        light.map(|light| srgb::from_linear(light.clamp(0.0, 1.0) as f32).into())
    }
}
