//! How a texture is read, as the host tells the filters.

use super::address::Wrap;
use super::format::Format;
use super::texel::Texel;

/// The code that serves a sampler. The first five read a plain 2D texture with [`Options::PLAIN`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum Route {
    Nearest,
    Bilinear,
    Trilinear,
    Aniso,
    Ewa,
    /// The levels are those of a RIP map, row by row.
    Rip,
    /// The one level's surface is a summed-area table.
    Sat,
    /// Looks at every option as it runs.
    General,
}

/// Added to a route's number: texels come from compressed blocks or from pages, as the level says.
pub const INDIRECT: u8 = 8;

/// Added to a route's number: texels of 4 bytes lie in tiles, one to a memory sector.
pub const TILED: u8 = 16;

impl Route {
    const ALL: [Self; 8] = [
        Self::Nearest,
        Self::Bilinear,
        Self::Trilinear,
        Self::Aniso,
        Self::Ewa,
        Self::Rip,
        Self::Sat,
        Self::General,
    ];

    /// Code is generic over a route's number, and chooses by `if const`. Were the other routes left
    /// for the optimiser to remove, it would take gigabytes and hours.
    pub const fn numbered(number: u8) -> Self {
        Self::ALL[(number % INDIRECT) as usize]
    }

    #[inline(always)]
    pub const fn is(self, number: u8) -> bool {
        number % INDIRECT == self as u8
    }

    /// Whether it is compiled for each [`Format::variant`], or for any format alone.
    pub const fn has_variants(self) -> bool {
        !matches!(self, Self::Rip | Self::Sat | Self::General)
    }

    #[inline(always)]
    pub const fn reads_derivatives(self) -> bool {
        !matches!(self, Self::Nearest | Self::Bilinear)
    }

    /// As in the names of kernels.
    pub const fn name(self) -> &'static str {
        [
            "nearest",
            "bilinear",
            "trilinear",
            "aniso",
            "ewa",
            "rip",
            "sat",
            "general",
        ][self as usize]
    }
}

#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct SamplerState {
    pub border: Texel<f32>,
    pub format: Format,
    pub wrap: [Wrap; 2],
    pub max_anisotropy: f32,
    /// The coarsest level that may be read.
    pub top_level: u32,
    pub options: Options,
}

/// What the slices that are stacked in a level are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    Flat,
    Array,
    Volume,
    Cube,
}

/// A filter between texels, as the number that it reads along each axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Interpolation {
    Nearest = 1,
    Linear = 2,
    CatmullRom = 4,
}

/// Which levels a lookup reads where the texture shrinks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Minification {
    Base,
    NearestLevel,
    TwoLevels,
    Aniso,
    Ewa,
}

/// The bits of [`Options::passing`]: how the reference compares with a texel.
pub const LESS: u8 = 1;
pub const EQUAL: u8 = 2;
pub const GREATER: u8 = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct Options {
    pub lod_bias: f32,
    /// Within 0 to 30.
    pub lod_range: [f32; 2],
    /// At level 0.
    pub slices: u32,
    pub kind: Kind,
    pub wrap_slices: Wrap,
    pub minification: Minification,
    pub minifying: Interpolation,
    /// Where the level of detail is 0, if it differs from what minification does there.
    pub magnifies: bool,
    pub magnifying: Interpolation,
    /// The level of detail comes from the largest single derivative.
    pub rootless: bool,
    /// Texels are compared with the lookup's reference before they are filtered.
    pub compares: bool,
    pub passing: u8,
}

impl Options {
    pub const PLAIN: Self = Self {
        lod_bias: 0.0,
        lod_range: [0.0, 30.0],
        slices: 1,
        kind: Kind::Flat,
        wrap_slices: Wrap::Clamp,
        minification: Minification::Base,
        minifying: Interpolation::Linear,
        magnifies: false,
        magnifying: Interpolation::Linear,
        rootless: false,
        compares: false,
        passing: 0,
    };

    /// `self` again, with what the route implies made known to the compiler.
    #[inline(always)]
    pub const fn fixed(self, route: Route) -> Self {
        match route {
            Route::General => self,
            Route::Rip | Route::Sat => Self {
                lod_bias: self.lod_bias,
                lod_range: self.lod_range,
                ..Self::PLAIN
            },
            _ => Self::PLAIN,
        }
    }
}
