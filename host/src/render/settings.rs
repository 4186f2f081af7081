//! What a caller may say of one picture.

use glam::{DVec3, Vec4};
use texwarp_core::require;
use texwarp_scene::names::Shading;

use crate::{ComponentType, Filter, Result, Wrap};

/// Settings that overrule a scene's own.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Render {
    pub(crate) size: Option<[u32; 2]>,
    pub(crate) samples: Option<u32>,
    pub(crate) component: Option<ComponentType>,
    pub(crate) background: Option<Vec4>,
    pub(crate) camera: Option<[DVec3; 2]>,
    pub(crate) shading: Option<Shading>,
    pub(crate) affine: Option<bool>,
    pub(crate) filter: Option<Filter>,
    pub(crate) max_anisotropy: Option<u32>,
    pub(crate) wrap: Option<[Wrap; 2]>,
}

impl Render {
    /// Overrules nothing.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the picture's size.
    pub fn size(self, width: u32, height: u32) -> Self {
        Self {
            size: Some([width, height]),
            ..self
        }
    }

    /// Averages this many samples along each side of a pixel, from 1 to 8, which smooths edges.
    pub fn samples(self, samples: u32) -> Self {
        Self {
            samples: Some(samples),
            ..self
        }
    }

    /// Sets the picture's number type, which is otherwise `u8`. Floats keep light above white.
    pub fn component_type(self, component: ComponentType) -> Self {
        Self {
            component: Some(component),
            ..self
        }
    }

    /// Sets the background, as linear red, green and blue, and straight alpha.
    pub fn background(self, background: [f32; 4]) -> Self {
        Self {
            background: Some(background.into()),
            ..self
        }
    }

    /// Moves the camera, and points it at `target`.
    pub fn camera(self, position: impl Into<DVec3>, target: impl Into<DVec3>) -> Self {
        Self {
            camera: Some([position.into(), target.into()]),
            ..self
        }
    }

    /// Sets the shading of every material that is lit.
    pub fn shading(self, shading: Shading) -> Self {
        Self {
            shading: Some(shading),
            ..self
        }
    }

    /// Interpolates along the screen, which shows what perspective correction is for.
    pub fn affine(self, affine: bool) -> Self {
        Self {
            affine: Some(affine),
            ..self
        }
    }

    /// Sets the filter of every material's textures.
    pub fn filter(self, filter: Filter) -> Self {
        Self {
            filter: Some(filter),
            ..self
        }
    }

    /// Sets their greatest anisotropy, from 1 to 64.
    pub fn max_anisotropy(self, max_anisotropy: u32) -> Self {
        Self {
            max_anisotropy: Some(max_anisotropy),
            ..self
        }
    }

    /// Sets their wrap modes along s and t.
    pub fn wrap_axes(self, s: Wrap, t: Wrap) -> Self {
        Self {
            wrap: Some([s, t]),
            ..self
        }
    }
}

pub fn checked_samples(samples: u32) -> Result<u32> {
    require!(
        (1..=8).contains(&samples),
        "samples is from 1 to 8, not {samples}"
    );
    Ok(samples)
}
