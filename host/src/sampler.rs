//! How a texture is read.

use texwarp_kernels::filter::sampler::SamplerState;
use texwarp_kernels::filter::{address, sampler};
use texwarp_kernels::lanes::Word;

use crate::Result;
use crate::error::require;
use crate::names::named_enum;
use crate::pixels::Shape;

named_enum! {
    /// The filter of a texture lookup.
    #[derive(Default)]
    Filter as "filter" {
        /// Footprint assembly: weighted probes along each pixel's ellipse. Sharp and free of
        /// aliasing, up to the greatest anisotropy.
        #[default]
        Aniso = "aniso",
        /// A blend of two pyramid levels. It blurs what is seen at a slant.
        Trilinear = "trilinear",
        /// Four texels of the image itself. It aliases where the image shrinks.
        Bilinear = "bilinear",
        /// One texel, copied exactly.
        Nearest = "nearest",
    }
}

named_enum! {
    /// What lies outside an image, along one axis.
    Wrap as "wrap mode" {
        /// The border colour.
        Border = "border",
        /// The nearest texel.
        Clamp = "clamp",
        /// The image again.
        Repeat = "repeat",
        /// The image again, with every other copy reflected. Edge texels appear twice.
        Mirror = "mirror",
        /// One reflection before the image, and the nearest texel beyond both.
        MirrorOnce = "mirror-once",
    }
}

impl Wrap {
    /// The distance after which an axis of `size` texels repeats, if it does.
    pub(crate) fn period(self, size: u32) -> Option<u32> {
        match self {
            Self::Repeat => Some(size),
            Self::Mirror => Some(2 * size),
            Self::Border | Self::Clamp | Self::MirrorOnce => None,
        }
    }

    pub(crate) fn for_kernels(self) -> address::Wrap {
        match self {
            Self::Border => address::Wrap::Border,
            Self::Clamp => address::Wrap::Clamp,
            Self::Repeat => address::Wrap::Repeat,
            Self::Mirror => address::Wrap::Mirror,
            Self::MirrorOnce => address::Wrap::MirrorOnce,
        }
    }
}

impl Filter {
    pub(crate) fn reads_pyramid(self) -> bool {
        matches!(self, Self::Aniso | Self::Trilinear)
    }

    pub(crate) fn for_kernels(self) -> sampler::Filter {
        match self {
            Self::Aniso => sampler::Filter::Aniso,
            Self::Trilinear => sampler::Filter::Trilinear,
            Self::Bilinear => sampler::Filter::Bilinear,
            Self::Nearest => sampler::Filter::Nearest,
        }
    }
}

/// A filter, and what lies outside the image.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Sampler {
    filter: Filter,
    wrap: Option<[Wrap; 2]>,
    border: [f32; 4],
    max_anisotropy: u32,
}

impl Default for Sampler {
    fn default() -> Self {
        Self::new()
    }
}

impl Sampler {
    /// [`Filter::Aniso`] up to 16:1, with a border of transparent black.
    pub fn new() -> Self {
        Self {
            filter: Filter::default(),
            wrap: None,
            border: [0.0; 4],
            max_anisotropy: 16,
        }
    }

    /// Sets the filter.
    pub fn filter(self, filter: Filter) -> Self {
        Self { filter, ..self }
    }

    /// Sets the wrap mode of both axes. Each operation has its own default.
    pub fn wrap(self, wrap: Wrap) -> Self {
        self.wrap_axes(wrap, wrap)
    }

    /// Sets the wrap mode of each axis.
    pub fn wrap_axes(self, x: Wrap, y: Wrap) -> Self {
        Self {
            wrap: Some([x, y]),
            ..self
        }
    }

    /// Sets the colour of [`Wrap::Border`] and of what lies beyond the horizon: red, green, blue and
    /// alpha as the image would store them, with white at 1. A grey image takes their luma.
    pub fn border(self, border: [f32; 4]) -> Self {
        Self { border, ..self }
    }

    /// Sets the longest footprint that stays sharp, from 1 to 64 times its width.
    pub fn max_anisotropy(self, max_anisotropy: u32) -> Self {
        Self {
            max_anisotropy,
            ..self
        }
    }

    pub(crate) fn resolve(&self, source: &Shape, default_wrap: Wrap) -> Result<Sampling> {
        let max_anisotropy = self.max_anisotropy;
        require!(
            (1..=64).contains(&max_anisotropy),
            "the greatest anisotropy is 1 to 64, not {max_anisotropy}"
        );
        let outside = Outside::new(self.wrap.unwrap_or([default_wrap; 2]), self.border, source)?;
        Ok(Sampling {
            filter: self.filter,
            outside,
            max_anisotropy,
        })
    }
}

/// What surrounds one image.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Outside {
    pub wrap: [Wrap; 2],
    /// The numbers that the image would store for the border.
    pub border: [f64; 4],
}

impl Outside {
    pub fn new(wrap: [Wrap; 2], border: [f32; 4], source: &Shape) -> Result<Self> {
        let component = source.component;
        require!(
            component.is_float() || border.iter().all(|value| (0.0..=1.0).contains(value)),
            "the border of a {component} image has values from 0 to 1, with white at 1, not {border:?}"
        );
        let [red, green, blue, alpha] = border.map(f64::from);
        let numbers = if source.channels > 2 {
            [red, green, blue, alpha]
        } else if red == green && green == blue {
            [red, alpha, 0.0, 0.0]
        } else {
            // ITU-R BT.709.
            [
                0.2126 * red + 0.7152 * green + 0.0722 * blue,
                alpha,
                0.0,
                0.0,
            ]
        };
        let stored = |c: usize| component.round(numbers[c] * component.white());
        let border = std::array::from_fn(|c| if c < source.channels { stored(c) } else { 0.0 });
        Ok(Self { wrap, border })
    }

    /// The border as the kernels would read it from a texel.
    pub fn stored_border(&self, source: &Shape) -> [Word; 4] {
        let mut words = [0i32; 4];
        let components = bytemuck::bytes_of_mut(&mut words).chunks_mut(source.component.bytes());
        for (number, bytes) in self.border.iter().zip(components) {
            source.component.write(*number, bytes);
        }
        words.map(Word)
    }
}

/// A [`Sampler`] that has been checked against its image.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sampling {
    pub filter: Filter,
    pub outside: Outside,
    pub max_anisotropy: u32,
}

impl Sampling {
    pub fn state(&self, source: &Shape, top_level: u32) -> SamplerState {
        let format = match self.filter {
            Filter::Nearest => source.format().verbatim(),
            _ => source.format(),
        };
        SamplerState {
            border: format.decode::<f32>(self.outside.stored_border(source)),
            format,
            wrap: self.outside.wrap.map(Wrap::for_kernels),
            max_anisotropy: self.max_anisotropy as f32,
            top_level,
        }
    }
}
