//! The tables of a .toml scene, which docs/scenes.md describes.

use std::collections::BTreeMap;
use std::num::NonZeroU32;

use serde::Deserialize;
use texwarp_core::requests::scene::Cull;
use texwarp_core::{Filter, Magnification, TextureKind};
use toml::Spanned;

use crate::names::{Axis, Billboard, Coordinates, Primitive, Shading};
use crate::values::{Colour, Named, Numbers, Scale, Sequence};

type Number = Numbers<1>;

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
