//! Cameras, and the matrices that they give.

use glam::{DMat3, DMat4, DVec2, DVec3, DVec4};
use texwarp_core::requests::scene::View;
use texwarp_core::require;

use crate::Result;

pub const DEFAULT_FOV: f64 = 40.0;

/// By default nothing is seen nearer than this share of the distance to the target.
const NEAR_SHARE: f64 = 1e-3;

#[derive(Clone, Copy)]
pub enum Lens {
    /// The angle from the bottom of the picture to its top, in degrees.
    Perspective(f64),
    /// That height in the world.
    Orthographic(f64),
}

#[derive(Clone, Copy)]
pub struct Camera {
    pub position: DVec3,
    pub target: DVec3,
    pub up: DVec3,
    pub lens: Lens,
    pub near: Option<f64>,
    pub far: Option<f64>,
}

impl Camera {
    pub fn new(position: DVec3, target: DVec3, lens: Lens) -> Self {
        Self {
            position,
            target,
            up: DVec3::Y,
            lens,
            near: None,
            far: None,
        }
    }

    /// From a little above and to the right, with the bounds' sphere just in view.
    pub fn framing([low, high]: [DVec3; 2], aspect: f64) -> Self {
        let (middle, radius) = ((low + high) / 2.0, low.distance(high) / 2.0);
        let radius = if radius > 0.0 { radius } else { 1.0 };
        let slope = libm::tan(DEFAULT_FOV.to_radians() / 2.0) * aspect.min(1.0);
        let distance = radius * (1.0 + slope * slope).sqrt() / slope;
        let position = middle + DVec3::new(0.45, 0.4, 1.0).normalize() * distance;
        Self::new(position, middle, Lens::Perspective(DEFAULT_FOV))
    }

    pub fn basis(&self) -> DMat3 {
        let back = (self.position - self.target).normalize_or(DVec3::Z);
        // Looking straight down, the top of the picture is -z.
        let right = [self.up, DVec3::NEG_Z * back.y.signum(), DVec3::Y]
            .into_iter()
            .find_map(|up| up.cross(back).try_normalize())
            .unwrap_or(DVec3::X);
        DMat3::from_cols(right, back.cross(right), back)
    }

    /// `aspect` is the picture's width over its height.
    pub fn view(&self, aspect: f64) -> Result<View> {
        let reach = self.position.distance(self.target);
        require!(
            reach > 0.0 && reach.is_finite(),
            "the position and the target must be two different, finite points"
        );
        let basis = self.basis();
        let plane = |axis: DVec3| axis.extend(-axis.dot(self.position));
        let (distance, far) = (plane(-basis.z_axis), self.far.unwrap_or(f64::INFINITY));
        let (height, q, eye, near) = match self.lens {
            Lens::Perspective(fov) => {
                require!(
                    fov > 0.0 && fov < 180.0,
                    "fov is between 0 and 180 degrees, not {fov}"
                );
                require!(
                    self.near.is_none_or(|near| near > 0.0),
                    "near must be above 0"
                );
                let height = 2.0 * libm::tan(fov.to_radians() / 2.0);
                let near = self.near.unwrap_or(NEAR_SHARE * reach);
                (height, distance, self.position.extend(1.0), near)
            }
            Lens::Orthographic(height) => {
                require!(height > 0.0, "height must be above 0, not {height}");
                let near = self.near.unwrap_or(0.0);
                (height, DVec4::W, basis.z_axis.extend(0.0), near)
            }
        };
        require!(near < far, "far must be beyond near, which is {near}");
        let extent = DVec2::new(aspect, -1.0) * height;
        let rows = DMat4::from_cols(
            q / 2.0 + plane(basis.x_axis) / extent.x,
            q / 2.0 + plane(basis.y_axis) / extent.y,
            distance,
            q,
        );
        Ok(View {
            to_screen: rows.transpose(),
            basis,
            eye,
            height,
            range: [near, far],
        })
    }
}
