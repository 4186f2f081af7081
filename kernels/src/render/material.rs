//! Materials and lights, as the host tells the kernels.

use glam::{Mat4, Vec2, Vec3, Vec4};

use super::combiner::Stage;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Shading {
    Unlit,
    Flat,
    Gouraud,
    Phong,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Opacity {
    Opaque,
    /// Opaque where alpha reaches the cutoff, and absent elsewhere.
    Tested,
    Blended,
}

/// As the number of layers that it takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Relief {
    Smooth = 0,
    NormalMap = 1,
    /// Heights before and after the fragment along s, and then along t.
    Bump = 4,
}

/// Its layers are those of its relief, then of its stages, then of the shadows that fall on it.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Material {
    pub diffuse: Vec4,
    /// Times the scene's ambient light.
    pub ambient: Vec3,
    pub specular: Vec3,
    pub emission: Vec3,
    pub shininess: f32,
    pub shading: Shading,
    pub opacity: Opacity,
    pub cutoff: f32,
    pub relief: Relief,
    pub relief_strength: f32,
    pub stages: u32,
    pub shadows: u32,
}

/// What a layer's matrix is applied to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Generator {
    Uv,
    /// The position in the object's space.
    Planar,
    /// Turns about the object's y axis, and height.
    Cylindrical,
    /// The same turns, and half turns from the south pole.
    Spherical,
    World,
    Normal,
    Reflection,
    /// The world position, to a shadow map's s, t, distance and q.
    Shadow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Alpha {
    Straight,
    Premultiplied,
    Separate,
}

/// One lookup of each fragment.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Layer {
    pub matrix: Mat4,
    pub stage: Stage,
    /// Rows of `coordinates + 2 * axes` numbers, and of `channels` results.
    pub points: u64,
    pub results: u64,
    /// Moves the lookup by this share of a texel, or of its footprint if that is larger.
    pub shift: Vec2,
    /// A texel's size in s and t. Of a shadow map: its size in the world at q = 1.
    pub texel: Vec2,
    pub generator: Generator,
    pub coordinates: u32,
    pub axes: u32,
    pub channels: u32,
    pub alpha: Alpha,
    pub spare: [u32; 3],
}

#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Light {
    /// Or with a w of 0 the direction towards it.
    pub position: Vec4,
    pub color: Vec3,
    /// The light is divided by this polynomial in the distance.
    pub attenuation: Vec3,
    /// A spot light's, and the cosines at which it starts and is full. Others have no axis.
    pub axis: Vec3,
    pub cone: Vec2,
    /// Which of a material's shadows is its own, if it has that many.
    pub shadow: u32,
}
