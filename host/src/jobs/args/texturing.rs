//! The options of `render` and `panorama`.

use glam::{DVec3, Vec4};
use texwarp_core::named_enum;
use texwarp_io::file::Writing;
use texwarp_kernels::filter::srgb;

use super::spec::options;
use super::values::{ANISOTROPY, CAMERA, COLOR, Paint, SAMPLES, SIZE, SWITCH, WRAP, choice};
use crate::{Color, ComponentType, Filter, Panorama, Render, Shading, Wrap};

options! {
    pub struct RenderArgs {
        /// The picture's size [default: the scene's, or 800x600]
        size: Option<[u32; 2]> => SIZE;
        /// Samples along each side of a pixel, which smooth the edges [default: the scene's, or 1]
        samples: Option<u32> => SAMPLES;
        /// The picture's numbers [default: f32 for .exr, .hdr and .pfm, and else u8]
        depth: Option<ComponentType> => choice!(ComponentType), placeholder: "TYPE";
        /// The camera's position and its target
        camera: Option<[DVec3; 2]> => CAMERA;
        /// Of every material that is lit
        shading: Option<Shading> => choice!(Shading);
        /// Interpolate with no correction for perspective
        affine: Option<bool> => SWITCH;
        /// The background: a CSS colour, or GREY[,A] or R,G,B[,A] with white at 1
        border: Option<Paint> => COLOR, alias: Some("background");
        /// Of every texture [default: the scene's, or aniso]
        pub filter: Option<Filter> => choice!(Filter);
        /// Of every texture [default: the scene's, or 16]
        max_anisotropy: Option<u32> => ANISOTROPY;
        /// Of every texture; A,B sets each axis [default: the scene's, or repeat]
        wrap: Option<[Wrap; 3]> => WRAP;
    }
}

impl RenderArgs {
    /// For an output with this colour mode and extension.
    pub fn operation(&self, color: Color, extension: Option<&str>) -> Render {
        let component = self.depth.or(extension
            .is_some_and(Writing::holds_linear_light)
            .then_some(ComponentType::F32));
        let is_srgb = color == Color::Srgb
            || (color == Color::Auto && !component.is_some_and(ComponentType::is_float));
        let linear = |Paint { rgba, is_css }| {
            let stored = Vec4::from(rgba);
            if is_srgb || (is_css && color == Color::Auto) {
                stored.truncate().map(srgb::to_linear).extend(stored.w)
            } else {
                stored
            }
        };
        Render {
            size: self.size,
            samples: self.samples,
            component,
            background: self.border.map(linear),
            camera: self.camera,
            shading: self.shading,
            affine: self.affine,
            filter: self.filter,
            max_anisotropy: self.max_anisotropy,
            wrap: self.wrap.map(|[s, t, _]| [s, t]),
        }
    }
}

named_enum! {
    /// What a panorama is turned into.
    Projection as "projection" {
        /// Six faces.
        Cube = "cube",
        /// Longitude across, and latitude down.
        Equirectangular = "equirectangular",
    }
}

options! {
    pub struct PanoramaArgs {
        /// [default: equirectangular for a cube map or six stacked faces, and else cube]
        pub to: Option<Projection> => choice!(Projection), placeholder: "PROJECTION";
        /// Of the panorama, or of each square face [default: four faces are as wide as the panorama]
        size: Option<[u32; 2]> => SIZE;
        /// How the source is filtered
        filter: Filter = Filter::default() => choice!(Filter);
    }
}

impl PanoramaArgs {
    pub fn operation(&self) -> Panorama {
        self.size.into_iter().fold(
            Panorama::new().filter(self.filter),
            |panorama, [width, height]| panorama.size(width, height),
        )
    }

    /// For a source of this size, with its slices stacked.
    pub fn makes_cube(&self, [width, height]: [u32; 2]) -> bool {
        self.to
            .map_or(u64::from(height) != 6 * u64::from(width), |to| {
                to == Projection::Cube
            })
    }
}
