//! The options of `render` and `panorama`.

use glam::{DVec3, Vec4};
use texwarp_kernels::filter::srgb;

use super::values::{self, named};
use crate::{Color, ComponentType, Filter, Panorama, Render, Shading, Wrap};
use texwarp_core::named_enum;

#[derive(clap::Args)]
pub struct RenderArgs {
    /// The picture's size [default: the scene's, or 800x600]
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    size: Option<[u32; 2]>,
    /// Samples along each side of a pixel, which smooth the edges [default: the scene's, or 1]
    #[arg(long, value_name = "1..8", value_parser = clap::value_parser!(u32).range(1..=8))]
    samples: Option<u32>,
    /// The picture's numbers [default: f32 for .exr and .hdr, and else u8]
    #[arg(long, value_name = "TYPE", value_parser = named!(ComponentType))]
    depth: Option<ComponentType>,
    /// The camera's position and its target
    #[arg(long, value_name = "X,Y,Z,X,Y,Z", allow_hyphen_values = true, value_parser = values::two_points)]
    camera: Option<[DVec3; 2]>,
    /// Of every material that is lit
    #[arg(long, value_parser = named!(Shading))]
    shading: Option<Shading>,
    /// Interpolate with no correction for perspective
    #[arg(long)]
    affine: bool,
    /// The background: a CSS colour, or GREY[,A] or R,G,B[,A] with white at 1
    #[arg(long, visible_alias = "background", value_name = "COLOR", value_parser = values::color)]
    border: Option<[f32; 4]>,
    /// Of every texture [default: the scene's, or aniso]
    #[arg(long, value_parser = named!(Filter))]
    filter: Option<Filter>,
    /// Of every texture [default: the scene's, or 16]
    #[arg(long, value_name = "1..64", value_parser = clap::value_parser!(u32).range(1..=64))]
    max_anisotropy: Option<u32>,
    /// Of every texture; A,B sets each axis [default: the scene's, or repeat]
    #[arg(long, value_name = "MODE", value_parser = values::wrap)]
    wrap: Option<[Wrap; 3]>,
}

impl RenderArgs {
    /// For an output with this colour mode and extension.
    pub fn operation(&self, color: Color, extension: Option<&str>) -> Render {
        let component = self
            .depth
            .or(matches!(extension, Some("exr" | "hdr")).then_some(ComponentType::F32));
        let is_srgb = color == Color::Srgb
            || (color == Color::Auto && !component.is_some_and(ComponentType::is_float));
        let linear = |stored: Vec4| {
            if is_srgb {
                stored.truncate().map(srgb::to_linear).extend(stored.w)
            } else {
                stored
            }
        };
        Render {
            size: self.size,
            samples: self.samples,
            component,
            background: self.border.map(Vec4::from).map(linear),
            camera: self.camera,
            shading: self.shading,
            affine: self.affine.then_some(true),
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

#[derive(clap::Args)]
pub struct PanoramaArgs {
    /// [default: equirectangular for a cube map or six stacked faces, and else cube]
    #[arg(long, value_name = "PROJECTION", value_parser = named!(Projection))]
    pub to: Option<Projection>,
    /// Of the panorama, or of each square face [default: four faces are as wide as the panorama]
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    size: Option<[u32; 2]>,
    /// How the source is filtered
    #[arg(long, default_value_t, value_parser = named!(Filter))]
    filter: Filter,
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
