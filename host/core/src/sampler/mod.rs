//! How a texture is read.

mod filter;
mod options;
mod resolved;

pub use filter::Filter;
pub use options::{Comparison, LodFormula, Magnification};
pub use resolved::ResolvedSampler;

use crate::requests::Classes;
use crate::{Edges, Layout, NumberType, Result, Shape, TextureKind, Wrap, edge_setters, require};

/// A filter, the levels that it may read, and what lies outside the image.
///
/// ```
/// use texwarp::{Filter, Sampler, Transform, Warp, Wrap};
///
/// let tiling = Sampler::new().filter(Filter::Ewa).wrap(Wrap::Repeat);
/// let warp = Warp::new(Transform::rotation(30.0)?).sampler(tiling);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Sampler {
    filter: Filter,
    magnification: Option<Magnification>,
    #[doc(hidden)]
    pub edges: Edges,
    wrap_depth: Option<Wrap>,
    max_anisotropy: u32,
    lod_bias: f32,
    lod_range: [f32; 2],
    lod_formula: LodFormula,
    classes: Classes,
}

impl Default for Sampler {
    fn default() -> Self {
        Self::new()
    }
}

impl Sampler {
    /// [`Filter::Aniso`] up to 16:1, with the operation's own wrap mode.
    pub fn new() -> Self {
        Self {
            filter: Filter::default(),
            magnification: None,
            edges: Edges::default(),
            wrap_depth: None,
            max_anisotropy: 16,
            lod_bias: 0.0,
            lod_range: [0.0, f32::INFINITY],
            lod_formula: LodFormula::default(),
            classes: Classes::default(),
        }
    }

    /// Sets the filter.
    pub fn filter(self, filter: Filter) -> Self {
        Self { filter, ..self }
    }

    /// Sets another filter for where the level of detail is 0 or less.
    pub fn magnification(self, filter: Magnification) -> Self {
        Self {
            magnification: Some(filter),
            ..self
        }
    }

    edge_setters!();

    /// Whether each result is a copy of one texel.
    #[doc(hidden)]
    pub fn copies(&self) -> bool {
        let magnification = self.magnification.unwrap_or(Magnification::Nearest);
        self.votes() || (self.filter, magnification) == (Filter::Nearest, Magnification::Nearest)
    }

    #[doc(hidden)]
    pub fn votes(&self) -> bool {
        self.filter == Filter::Majority
    }

    /// Tells it of its source as the user gave that.
    #[doc(hidden)]
    pub fn admit(&mut self, number: NumberType, nodata: Option<f64>) -> Result<()> {
        if self.votes() {
            self.classes = Classes::new(number, nodata)?;
        }
        Ok(())
    }

    /// Sets the wrap mode through a 3D texture's slices, which is otherwise that of y.
    pub fn wrap_depth(self, wrap: Wrap) -> Self {
        Self {
            wrap_depth: Some(wrap),
            ..self
        }
    }

    /// Sets the longest footprint that stays sharp, from 1 to 64 times its width.
    pub fn max_anisotropy(self, max_anisotropy: u32) -> Self {
        Self {
            max_anisotropy,
            ..self
        }
    }

    /// Adds to the level of detail: 1 doubles every footprint.
    pub fn lod_bias(self, lod_bias: f32) -> Self {
        Self { lod_bias, ..self }
    }

    /// Clamps the level of detail, after its bias.
    pub fn lod_range(self, least: f32, most: f32) -> Self {
        Self {
            lod_range: [least, most],
            ..self
        }
    }

    /// Sets the formula of trilinear and OpenGL's other filters.
    pub fn lod_formula(self, lod_formula: LodFormula) -> Self {
        Self {
            lod_formula,
            ..self
        }
    }

    #[doc(hidden)]
    pub fn resolve(
        &self,
        source: &Shape,
        layout: Layout,
        default_wrap: Wrap,
    ) -> Result<ResolvedSampler> {
        let Self {
            filter,
            max_anisotropy,
            lod_bias,
            lod_range: [least, most],
            ..
        } = *self;
        require!(
            (1..=64).contains(&max_anisotropy),
            "the greatest anisotropy is 1 to 64, not {max_anisotropy}"
        );
        require!(
            lod_bias.abs() <= 30.0,
            "the level bias is -30 to 30, not {lod_bias}"
        );
        require!(
            least <= most,
            "the levels from {least} to {most} are no range"
        );
        let outside = self.edges.resolve(source, default_wrap)?;
        let magnification = self
            .magnification
            .filter(|&chosen| Some(chosen) != filter.between_texels());
        if matches!(filter, Filter::Sat | Filter::Rip) {
            require!(
                layout.is_flat(),
                "the {filter} filter reads 1D and 2D textures, not one of kind {}",
                layout.kind
            );
            require!(
                magnification.is_none(),
                "the {filter} filter magnifies linearly, and takes no other filter for it"
            );
        }
        require!(
            !self.votes() || magnification.is_none(),
            "the majority filter mixes no labels, and takes no filter that does for magnifying"
        );
        let mut sampler = ResolvedSampler {
            classes: self.classes,
            filter,
            magnification,
            outside,
            wrap_depth: self.wrap_depth.unwrap_or(outside.wrap[1]),
            max_anisotropy,
            lod_bias,
            lod_range: self.lod_range.map(|lod| lod.clamp(0.0, 30.0)),
            lod_formula: self.lod_formula,
            layout,
            comparison: None,
            stores_texels: true,
        };
        if layout.kind == TextureKind::D3 {
            require!(
                !filter.is_sharp(),
                "the {filter} filter reads no 3D texture: use bicubic or trilinear"
            );
            sampler.forgo_footprints();
        }
        Ok(sampler)
    }
}
