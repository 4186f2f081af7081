//! The tables of a .toml scene, which docs/scenes.md describes.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use glam::DVec3;
use serde::Deserialize;
use texwarp_core::requests::scene::Cull;
use texwarp_core::{named_enum, require};
use toml::Spanned;

use super::values::{Colour, Named, Numbers, Scale, Sequence};
use crate::render::model::Billboard;
use crate::render::settings::Shading;
use crate::render::shapes::Primitive;
use crate::render::view::{Camera, DEFAULT_FOV, Lens};
use crate::{Error, Filter, Magnification, Result, TextureKind};

type Number = Numbers<1>;

named_enum! {
    /// What texture coordinates are made from.
    Coordinates as "source of coordinates" {
        /// The mesh's own.
        Uv = "uv",
        /// The position in the object's space.
        Planar = "planar",
        /// The angle about the axis, and the height along it.
        Cylindrical = "cylindrical",
        /// Longitude and latitude.
        Spherical = "spherical",
        /// The position in the world.
        World = "world",
        /// The place in a projector's picture.
        Projected = "projected",
        /// The normal, in the world.
        Normal = "normal",
        /// The view, mirrored by the surface.
        Reflection = "reflection",
    }
}

named_enum! {
    /// What planar coordinates look along.
    Axis as "axis" {
        /// s runs along -z, and t along y.
        X = "x",
        /// s runs along x, and t along -z.
        Y = "y",
        /// s runs along x, and t along y.
        Z = "z",
    }
}

/// Declares tables in which any key may be left out, and no other is allowed.
macro_rules! tables {
    ($($name:ident { $($key:ident: $type:ty,)* })*) => {$(
        #[derive(Default, Deserialize)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $(pub $key: Option<$type>,)*
        }
    )*};
}

tables! {
    SceneKeys {
        version: u32,
        size: Sequence<NonZeroU32, 2>,
        samples: Spanned<u32>,
        background: Colour,
        ambient: Colour,
        affine: bool,
        camera: Spanned<CameraKeys>,
        light: Vec<Spanned<LightKeys>>,
        material: BTreeMap<String, Spanned<MaterialKeys>>,
        object: Vec<Spanned<ObjectKeys>>,
    }

    CameraKeys {
        position: Numbers<3>,
        target: Numbers<3>,
        up: Numbers<3>,
        fov: Number,
        height: Number,
        near: Number,
        far: Number,
    }

    LightKeys {
        direction: Numbers<3>,
        position: Numbers<3>,
        target: Numbers<3>,
        fov: Number,
        color: Colour,
        intensity: Number,
        attenuation: Numbers<3>,
        shadow: bool,
        shadow_size: u32,
    }

    MaterialKeys {
        color: Colour,
        ambient: Colour,
        specular: Colour,
        emission: Colour,
        shininess: Number,
        shading: Named<Shading>,
        cull: Named<Cull>,
        alpha_test: Number,
        blend: bool,
        texture: Spanned<String>,
        stage: Vec<Spanned<MapKeys>>,
        bump: Spanned<MapKeys>,
        normal_map: Spanned<MapKeys>,
        displacement: Spanned<MapKeys>,
    }

    MapKeys {
        texture: Spanned<String>,
        kind: Named<TextureKind>,
        cache_mib: NonZeroU32,
        filter: Named<Filter>,
        mag_filter: Named<Magnification>,
        max_anisotropy: u32,
        lod_bias: Number,
        wrap: Spanned<String>,
        border: Colour,
        coordinates: Named<Coordinates>,
        axis: Named<Axis>,
        projector: Spanned<CameraKeys>,
        scale: Scale,
        rotate: Number,
        offset: Numbers<2>,
        matrix: Numbers<16>,
        strength: Number,
        function: Spanned<String>,
        rgb: Spanned<String>,
        alpha: Spanned<String>,
        rgb_scale: u8,
        alpha_scale: u8,
        constant: Colour,
    }

    ObjectKeys {
        name: Spanned<String>,
        parent: Spanned<String>,
        mesh: Spanned<String>,
        shape: Named<Primitive>,
        positions: Vec<Numbers<3>>,
        normals: Spanned<Vec<Numbers<3>>>,
        uvs: Spanned<Vec<Numbers<2>>>,
        colors: Spanned<Vec<Colour>>,
        triangles: Vec<Spanned<Sequence<u32, 3>>>,
        material: Spanned<String>,
        subdivide: Spanned<u32>,
        scale: Scale,
        rotate: Numbers<3>,
        translate: Numbers<3>,
        matrix: Numbers<16>,
        billboard: Named<Billboard>,
        casts_shadow: bool,
    }
}

impl CameraKeys {
    pub fn camera(&self) -> Result<Camera> {
        require!(
            self.fov.is_none() || self.height.is_none(),
            "give fov for a perspective view or height for an orthographic one, not both"
        );
        let position = (self.position).ok_or_else(|| Error::invalid("it needs a position"))?;
        let camera = Camera {
            position: position.vector(),
            target: self.target.map_or(DVec3::ZERO, Numbers::vector),
            up: self.up.map_or(DVec3::Y, Numbers::vector),
            lens: match self.height {
                Some(height) => Lens::Orthographic(height.get()),
                None => Lens::Perspective(self.fov.map_or(DEFAULT_FOV, Numbers::get)),
            },
            near: self.near.map(Numbers::get),
            far: self.far.map(Numbers::get),
        };
        camera.view(1.0).map(|_| camera)
    }
}
