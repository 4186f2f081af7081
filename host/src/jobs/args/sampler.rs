//! The options of texture lookups, and of what lies outside an image.

use super::spec::options;
use super::values::{ANISOTROPY, BYTES, COLOR, DOUBLE, SINGLE, WRAP, choice};
use crate::{Filter, LodFormula, Magnification, Sampler, Wrap};

options! {
    pub struct SamplerArgs under "Sampling" {
        /// How the source is filtered
        pub filter: Filter = Filter::default() => choice!(Filter);
        /// The longest footprint that stays sharp, as a multiple of its width
        max_anisotropy: u32 = 16 => ANISOTROPY;
        /// Another filter for where the source is enlarged
        mag_filter: Option<Magnification> => choice!(Magnification), placeholder: "FILTER";
        /// Added to the level of detail: 1 doubles every footprint
        lod_bias: f32 = 0.0 => SINGLE, placeholder: "LEVELS";
        /// The finest level of detail
        min_lod: f32 = f32::NEG_INFINITY => SINGLE, placeholder: "LEVEL";
        /// The coarsest level of detail
        max_lod: f32 = f32::INFINITY => SINGLE, placeholder: "LEVEL";
        /// no-sqrt takes the largest single derivative
        lod_formula: LodFormula = LodFormula::default() => choice!(LodFormula), placeholder: "FORMULA";
        /// Read a tiled pyramidal TIFF on demand, into a cache of this size [default: 256M, for a file that decodes to more]
        pub cache: Option<usize> => BYTES;
    } with { edges: EdgeArgs }
}

options! {
    pub struct EdgeArgs {
        /// What lies outside: border, clamp, repeat, mirror, mirror-once or reflect-101; A,B[,C] sets each axis
        /// [default: border for warp and remap, else clamp]
        pub wrap: Option<[Wrap; 3]> => WRAP;
        /// A CSS colour, or GREY[,A] or R,G,B[,A] with white at 1
        border: [f32; 4] => COLOR, default: Some("transparent".into());
        /// Stands for a transparent border, pads, and shows through alpha in a format that has none
        pub background: Option<[f32; 4]> => COLOR;
    }
}

impl EdgeArgs {
    pub fn border(&self) -> [f32; 4] {
        self.background
            .filter(|_| self.border == [0.0; 4])
            .unwrap_or(self.border)
    }
}

options! {
    pub struct MissingArgs {
        /// The stored number, or nan, of missing texels, which get no weight
        pub nodata: Option<f64> => DOUBLE;
    }
}

impl MissingArgs {
    /// Gives a builder the number through its setter.
    pub fn apply<B>(&self, builder: B, setter: fn(B, f64) -> B) -> B {
        self.nodata.into_iter().fold(builder, setter)
    }
}

/// Gives a builder the [`EdgeArgs`].
macro_rules! with_edges {
    ($builder:expr, $edges:expr) => {
        match ($builder.border($edges.border()), $edges.wrap) {
            (builder, Some([x, y, _])) => builder.wrap_axes(x, y),
            (builder, None) => builder,
        }
    };
}

pub(super) use with_edges;

impl SamplerArgs {
    pub fn sampler(&self) -> Sampler {
        let mut sampler = Sampler::new()
            .filter(self.filter)
            .max_anisotropy(self.max_anisotropy)
            .lod_bias(self.lod_bias)
            .lod_range(self.min_lod, self.max_lod)
            .lod_formula(self.lod_formula);
        if let Some(filter) = self.mag_filter {
            sampler = sampler.magnification(filter);
        }
        if let Some([.., depth]) = self.edges.wrap {
            sampler = sampler.wrap_depth(depth);
        }

        with_edges!(sampler, self.edges)
    }
}
