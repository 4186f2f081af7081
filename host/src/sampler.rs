//! How a texture is read.

use texwarp_kernels::filter::sampler;
use texwarp_kernels::filter::sampler::SamplerState;

use crate::edges::{Edges, Outside, edge_setters};
use crate::error::require;
use crate::names::named_enum;
use crate::pixels::Shape;
use crate::{Result, Wrap};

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
        /// The mean over an upright box, from a summed-area table. NaN and infinity count as zero.
        Sat = "sat",
        /// A blend of four levels of a RIP map: anisotropic along the image's axes alone.
        Rip = "rip",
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
            Self::Sat => sampler::Filter::Sat,
            Self::Rip => sampler::Filter::Rip,
        }
    }
}

/// A filter, and what lies outside the image.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Sampler {
    filter: Filter,
    edges: Edges,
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
            edges: Edges::default(),
            max_anisotropy: 16,
        }
    }

    /// Sets the filter.
    pub fn filter(self, filter: Filter) -> Self {
        Self { filter, ..self }
    }

    edge_setters!();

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
        let outside = self.edges.resolve(source, default_wrap)?;
        Ok(Sampling {
            filter: self.filter,
            outside,
            max_anisotropy,
        })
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
    /// The source as it is filtered: verbatim where texels are only copied.
    pub fn meaning(&self, source: &Shape) -> Shape {
        if self.filter == Filter::Nearest {
            source.verbatim()
        } else {
            *source
        }
    }

    pub fn state(&self, source: &Shape, top_level: u32) -> SamplerState {
        let meaning = self.meaning(source);
        SamplerState {
            border: self.outside.decoded_border(&meaning),
            format: meaning.format(),
            wrap: self.outside.wrap.map(Wrap::for_kernels),
            max_anisotropy: self.max_anisotropy as f32,
            top_level,
        }
    }
}
