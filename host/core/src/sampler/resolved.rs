//! A sampler that has been checked against its texture.

use texwarp_kernels::catalog::{Kernel, Method};
use texwarp_kernels::filter::state::{
    self, Interpolation, Kind, Minification, Options, SamplerState,
};
use texwarp_kernels::filter::warp::TileTransform;
use texwarp_kernels::launch::filter::IndirectJob;

use crate::requests::{Classes, SumRequest};
use crate::{
    Comparison, Error, Filter, Layout, LodFormula, Magnification, Outside, Result, Shape,
    TextureKind, Wrap,
};

#[derive(Clone, Copy, Debug)]
pub struct ResolvedSampler {
    pub filter: Filter,
    /// Only if it differs from what the filter does.
    pub magnification: Option<Magnification>,
    pub outside: Outside,
    pub wrap_depth: Wrap,
    pub max_anisotropy: u32,
    pub lod_bias: f32,
    /// Within 0 to 30.
    pub lod_range: [f32; 2],
    pub lod_formula: LodFormula,
    pub layout: Layout,
    pub comparison: Option<Comparison>,
    /// The results are stored as the texture's texels are.
    pub stores_texels: bool,
    /// For the majority filter.
    pub classes: Classes,
}

impl ResolvedSampler {
    /// For lookups that have no ellipse. A sharp filter takes a circle of their level's size.
    pub fn forgo_footprints(&mut self) {
        if self.filter.row().minification == Minification::Footprint && !self.filter.is_sharp() {
            self.filter = Filter::Trilinear;
        }
    }

    pub fn has_negative_weights(&self) -> bool {
        let filters = [self.filter.between_texels(), self.magnification];
        self.filter.is_sharp() || filters.contains(&Some(Magnification::Bicubic))
    }

    /// The coarsest level that is read, if no lookup's own level of detail is above `lod`.
    pub fn top_level(&self, lod: f64) -> u32 {
        if !self.filter.row().minification.reads_pyramid() {
            return 0;
        }
        let [least, most] = self.lod_range.map(f64::from);
        let lod = (lod + f64::from(self.lod_bias)).min(most).max(least);
        // Each takes the next level a little later than this.
        let level = match self.filter.row().method {
            Method::Aniso => (lod + 0.02).floor(),
            Method::Sharp => (lod - 0.69).floor(),
            _ => lod.ceil(),
        };
        (level as u32).min(self.layout.most_levels() as u32 - 1)
    }

    /// About how much memory the pyramid, the RIP map or the table takes while it is built.
    pub fn derived_bytes(&self, source: &Shape) -> usize {
        match self.filter.row().minification {
            Minification::SummedArea => SumRequest::extent_for_filters(source).bytes(),
            Minification::RipMap => 3 * source.bytes() + source.unrounded().bytes(),
            Minification::Base => 0,
            _ => source.bytes() / 3 + source.texels() / 16,
        }
    }

    /// About what one core takes over these lookups, and over what is built for them.
    pub fn nanoseconds(&self, source: &Shape, lookups: usize, top_level: u32) -> f64 {
        if self.filter == Filter::Majority {
            return Classes::nanoseconds(lookups, source.texels());
        }
        let cost = self.method().cost();
        let (per_lookup, pyramid) = match top_level {
            0 => (cost.per_lookup, 0.0),
            _ => (cost.per_shrinking_lookup, 0.2),
        };
        per_lookup * lookups as f64 + (cost.per_source_number + pyramid) * source.numbers() as f64
    }

    /// A bound on the texels that one lookup reads.
    pub fn most_reads(&self) -> u32 {
        // The general code runs a filter's own, or else reads what the options ask for.
        let methods = [self.filter.row().method, self.method()];
        let [own, chosen] = methods.map(|method| method.most_reads(self.max_anisotropy));
        own.max(chosen)
    }

    /// The source as it is filtered: verbatim where texels are only copied or compared.
    pub fn meaning(&self, source: &Shape) -> Shape {
        let copies =
            self.stores_texels && self.filter == Filter::Nearest && self.magnification.is_none();
        if copies || self.comparison.is_some() {
            source.verbatim()
        } else {
            *source
        }
    }

    /// The filter's own code if that serves these options, and else the general code.
    pub fn method(&self) -> Method {
        let is_plain =
            self.layout.is_flat() && self.magnification.is_none() && self.comparison.is_none();
        let has_plain_levels = self.lod_bias == 0.0 && self.lod_range == Options::PLAIN.lod_range;
        let row = self.filter.row();
        let is_served = match row.minification {
            Minification::RipMap | Minification::SummedArea => true,
            Minification::Base => is_plain,
            Minification::Footprint => is_plain && has_plain_levels,
            Minification::NearestLevel | Minification::TwoLevels => {
                is_plain && has_plain_levels && self.lod_formula == LodFormula::Exact
            }
        };
        if is_served {
            row.method
        } else {
            Method::General
        }
    }

    /// The kernel for compressed and virtual textures. The CPU has code for the same filters.
    pub fn indirect_kernel(&self) -> Result<Kernel<IndirectJob, TileTransform>> {
        self.method().indirect_kernel().ok_or_else(|| {
            let filter = self.filter;
            Error::invalid(format_args!(
                "the {filter} filter reads no compressed or virtual texture"
            ))
        })
    }

    pub fn state(&self, source: &Shape, top_level: u32) -> SamplerState {
        let (meaning, row) = (self.meaning(source), self.filter.row());
        let interpolation = |filter| match filter {
            Magnification::Nearest => Interpolation::Nearest,
            Magnification::Linear => Interpolation::Linear,
            Magnification::Bicubic => Interpolation::CatmullRom,
        };
        let options = Options {
            lod_bias: self.lod_bias,
            lod_range: self.lod_range,
            slices: self.layout.slices,
            kind: match self.layout.kind {
                TextureKind::D1 | TextureKind::D2 => Kind::Flat,
                TextureKind::Array => Kind::Array,
                TextureKind::D3 => Kind::Volume,
                TextureKind::Cube => Kind::Cube,
            },
            wrap_slices: self.wrap_depth.for_kernels(),
            minification: row.minification,
            method: row.method,
            minifying: row.interpolation,
            magnifies: self.magnification.is_some(),
            magnifying: self
                .magnification
                .map_or(Interpolation::Linear, interpolation),
            max_norm: self.lod_formula == LodFormula::NoSqrt,
            compares: self.comparison.is_some(),
            passing: self.comparison.map_or(0, passing),
            is_light: meaning.is_light(),
        };
        SamplerState {
            border: self.outside.decoded_border(&meaning),
            format: meaning.format(),
            wrap: self.outside.wrap.map(Wrap::for_kernels),
            max_anisotropy: self.max_anisotropy as f32,
            top_level,
            options,
        }
    }
}

fn passing(comparison: Comparison) -> u8 {
    use state::{EQUAL, GREATER, LESS};
    match comparison {
        Comparison::Never => 0,
        Comparison::Less => LESS,
        Comparison::LessOrEqual => LESS | EQUAL,
        Comparison::Equal => EQUAL,
        Comparison::NotEqual => LESS | GREATER,
        Comparison::GreaterOrEqual => GREATER | EQUAL,
        Comparison::Greater => GREATER,
        Comparison::Always => LESS | EQUAL | GREATER,
    }
}
