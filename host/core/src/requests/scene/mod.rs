//! Triangles, and what one picture of them is drawn from.

pub mod mesh;
mod rasteriser;

use glam::{DMat3, DMat4, DVec4, Vec4};
use mesh::{Face, Mesh};
pub use rasteriser::{Coverage, Rasteriser, starts};
use texwarp_kernels::render::material::{Layer, Light, Material};

use super::SamplePlan;
use crate::{Shape, named_enum};

named_enum! {
    /// The side of a triangle that is not drawn. From the front, its corners run anticlockwise.
    Cull as "side to cull" {
        /// The back.
        Back = "back",
        /// The front.
        Front = "front",
        /// Neither.
        None = "none",
    }
}

impl Cull {
    pub fn hides(self, is_front: bool) -> bool {
        self == if is_front { Self::Front } else { Self::Back }
    }
}

#[derive(Clone, Copy)]
pub struct View {
    /// From the world to (s q, t q, distance, q), where s and t run from 0 to 1, right and down.
    pub to_screen: DMat4,
    /// Right, up and backwards.
    pub basis: DMat3,
    /// Or with a w of 0 the direction towards it.
    pub eye: DVec4,
    /// The picture's height in the world, at q = 1.
    pub height: f64,
    /// The distances that are seen.
    pub range: [f64; 2],
}

/// Everything that one picture or shadow map is drawn from, with nothing left open.
pub struct RenderPass<'a> {
    pub world: &'a Mesh,
    pub view: View,
    pub output: Shape,
    /// In samples.
    pub size: [u32; 2],
    pub samples: u32,
    /// Premultiplied.
    pub background: Vec4,
    pub ceiling: f32,
    pub lights: Vec<Light>,
    pub surfaces: Vec<DrawnLook>,
    pub is_affine: bool,
    pub is_shadow_map: bool,
}

/// A look, as one pass draws it.
pub struct DrawnLook {
    pub material: Material,
    pub cull: Cull,
    pub lookups: Vec<LayerLookups>,
}

pub struct LayerLookups {
    pub layer: Layer,
    pub texture: usize,
    pub plan: SamplePlan<'static>,
}

impl RenderPass<'_> {
    pub fn faces(&self) -> impl Iterator<Item = &Face> {
        self.world
            .faces
            .iter()
            .filter(|face| face.casts_shadow || !self.is_shadow_map)
    }

    pub fn cull(&self, face: &Face) -> Cull {
        self.surfaces[face.look].cull
    }

    /// A range that holds every distance that is drawn.
    pub fn distances(&self) -> [f64; 2] {
        let on_screen = |at| self.view.to_screen.transform_point3(at);
        let [low, high] = self.world.bounds(|_| true, on_screen).unwrap_or_default();
        let nearest = low.z.max(self.view.range[0]);
        match high.z.min(self.view.range[1]) {
            farthest if farthest > nearest => [nearest, farthest],
            _ => [nearest, nearest + nearest.abs() + 1.0],
        }
    }
}
