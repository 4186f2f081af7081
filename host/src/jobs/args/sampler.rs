//! The options of texture lookups, and of what lies outside an image.

use texwarp_core::{BorderUnits, Edges};

use super::spec::options;
use super::values::{ANISOTROPY, BYTES, COLOR, DOUBLE, Paint, SINGLE, STORED, WRAP, choice};
use crate::{Filter, LodFormula, Magnification, Sampler, Wrap};

options! {
    pub struct SamplerArgs under "Sampling" {
        /// How the source is filtered
        pub filter: Filter = Filter::default() => choice!(Filter);
        /// The longest footprint that stays sharp, as a multiple of its width
        max_anisotropy: u32 = 16 => ANISOTROPY;
        /// Another filter for where the source is enlarged
        pub mag_filter: Option<Magnification> => choice!(Magnification), placeholder: "FILTER";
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
        border: Paint => COLOR, default: Some("transparent".into());
        /// The border in stored numbers, such as a label of 255: one for all channels, or one for each
        border_value: Option<Vec<f64>> => STORED, conflicts: &["border"];
        /// Stands for a transparent border, pads, and shows through alpha in a format that has none
        pub background: Option<Paint> => COLOR;
    }
}

impl EdgeArgs {
    pub fn takes_background(&self) -> bool {
        self.border.rgba == [0.0; 4] && self.border_value.is_none()
    }

    /// The colour of the border, unless it is given in stored numbers.
    pub fn paint(&self) -> Option<Paint> {
        let paint = self.background.filter(|_| self.takes_background());
        self.border_value
            .is_none()
            .then(|| paint.unwrap_or(self.border))
    }

    pub fn apply(&self, edges: &mut Edges) {
        edges.wrap = self.wrap.map(|[x, y, _]| [x, y]);
        if let Some(numbers) = &self.border_value {
            edges.set_border_value(numbers);
        } else if let Some(Paint { rgba, is_css }) = self.paint() {
            edges.border = rgba.map(f64::from);
            edges.units = if is_css {
                BorderUnits::Srgb
            } else {
                BorderUnits::OfWhite
            };
        }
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

impl SamplerArgs {
    /// Without its [edges](EdgeArgs::apply).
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
        sampler
    }
}
