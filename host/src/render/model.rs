//! What a scene is made of.

use glam::{DMat4, DVec3, Mat4, Vec2, Vec3, Vec4};
use texwarp_core::requests::scene::Cull;
use texwarp_core::requests::scene::mesh::Mesh;
use texwarp_kernels::render::combiner::{Argument, Combiner, Function, PREVIOUS, Stage};
use texwarp_kernels::render::material::{self, Generator, Layer, Light, Material, Opacity, Relief};
use texwarp_scene::names::{Billboard, Shading};

use super::view::Camera;
use crate::{Alpha, Sampler, Texture};

pub struct Object {
    pub mesh: Mesh,
    /// Into its parent's space.
    pub transform: DMat4,
    pub parent: Option<usize>,
    pub billboard: Option<Billboard>,
    pub casts_shadow: bool,
}

pub struct Lamp {
    pub light: Light,
    /// A spot light's view.
    pub spot: Option<Camera>,
    pub shadow_side: Option<u32>,
}

impl Lamp {
    pub fn from_afar(towards_it: DVec3, color: Vec3) -> Self {
        let light = Light {
            position: towards_it.normalize().as_vec3().extend(0.0),
            color,
            attenuation: Vec3::X,
            axis: Vec3::ZERO,
            cone: Vec2::new(-2.0, -1.0),
            shadow: u32::MAX,
        };
        Self {
            light,
            spot: None,
            shadow_side: None,
        }
    }
}

/// A material, with its textures.
#[derive(Clone)]
pub struct Look {
    /// Its shading, its shadows and the scene's share of its ambient colour are set by each pass.
    pub material: Material,
    pub shading: Shading,
    pub cull: Cull,
    /// One for each layer of the relief, and then for each stage.
    pub maps: Vec<Map>,
    /// With the distance that white moves a vertex.
    pub displacement: Option<(Map, f64)>,
}

impl Look {
    pub fn plain(color: Vec4) -> Self {
        let material = Material {
            diffuse: color,
            ambient: color.truncate(),
            specular: Vec3::ZERO,
            emission: Vec3::ZERO,
            shininess: 32.0,
            shading: material::Shading::Unlit,
            opacity: Opacity::Opaque,
            cutoff: 0.0,
            relief: Relief::Smooth,
            relief_strength: 0.0,
            stages: 0,
            shadows: 0,
        };
        Self {
            material,
            shading: Shading::Phong,
            cull: Cull::Back,
            maps: Vec::new(),
            displacement: None,
        }
    }

    /// A material has one at most.
    pub fn set_relief(&mut self, relief: Relief, map: Map, strength: f32) {
        (self.material.relief, self.material.relief_strength) = (relief, strength);
        let shifts: &[Vec2] = match relief {
            Relief::Bump => &[Vec2::NEG_X, Vec2::X, Vec2::NEG_Y, Vec2::Y],
            _ => &[Vec2::ZERO],
        };
        for (index, shift) in shifts.iter().enumerate() {
            self.maps.insert(index, map.clone());
            self.maps[index].layer.shift = shift / 2.0;
        }
    }

    pub fn add_stage(&mut self, mut map: Map, combiners: [Combiner; 2], constant: Vec4) {
        map.layer.stage = Stage {
            constant,
            combiners,
        };
        self.maps.push(map);
        self.material.stages += 1;
    }
}

/// A texture, and the way that it lies on a surface.
#[derive(Clone)]
pub struct Map {
    /// Each pass gives it its columns and its addresses.
    pub layer: Layer,
    /// Among the scene's.
    pub texture: usize,
    pub sampler: Sampler,
}

impl Map {
    /// `matrix` gives s, t, r and q, with t running down the picture.
    pub fn new(
        textures: &[Texture],
        texture: usize,
        generator: Generator,
        matrix: Mat4,
        sampler: Sampler,
    ) -> Self {
        let keep = Combiner {
            function: Function::Replace,
            scale: 1,
            count: 1,
            arguments: [Argument {
                source: PREVIOUS,
                takes_alpha: false,
                one_minus: false,
                spare: 0,
            }; 3],
        };
        let alpha = match textures[texture].shape().alpha {
            Alpha::Straight => material::Alpha::Straight,
            Alpha::Premultiplied => material::Alpha::Premultiplied,
            _ => material::Alpha::Separate,
        };
        let texel = Vec2::from(textures[texture].layout.size.map(|side| 1.0 / side as f32));
        let layer = Layer {
            matrix,
            stage: Stage {
                constant: Vec4::ZERO,
                combiners: [keep; 2],
            },
            points: 0,
            results: 0,
            shift: Vec2::ZERO,
            texel,
            generator,
            coordinates: 0,
            axes: 0,
            channels: 0,
            alpha,
            spare: [0; 3],
        };
        Self {
            layer,
            texture,
            sampler,
        }
    }
}
