//! The settings of a pyramid.

use texwarp_core::requests::{Cutoff, MipsPlan, Window};
use texwarp_core::{
    Edges, Layout, Result, Shape, VerifyTally, Wrap, edge_setters, named_enum, require,
};

use crate::ops::plan::{Builder, Evidence, nodata_setter, require_flat};

named_enum! {
    /// The filter from one level of a pyramid to the next.
    #[derive(Default)]
    MipFilter as "mip filter" {
        /// The mean by area. It never reads outside the image.
        #[default]
        Box = "box",
        /// A windowed sinc: sharper, with little ringing.
        Kaiser = "kaiser",
        /// The sharpest.
        Lanczos3 = "lanczos3",
    }
}

/// Makes the levels that follow an image in its pyramid, down to 1x1. Level 0 is the image itself,
/// and is not copied. By default the edge texels continue outwards. Where straight alpha is 0, a
/// level keeps the mean of the colours that are hidden there.
///
/// ```
/// use texwarp::{Engine, Image, Mips};
///
/// let levels = Engine::new()?.run(&Image::from_vec(4, 1, 1, vec![0f32, 2.0, 4.0, 6.0])?, &Mips::new())?;
/// assert_eq!(levels[0].components::<f32>()?, [1.0, 5.0]);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Mips {
    pub(super) filter: MipFilter,
    pub(super) edges: Edges,
    alpha_coverage: Option<f32>,
    normal_map: bool,
    bleed: bool,
    /// For callers who hand on a whole pyramid. The results then begin with level 0, if that is adjusted too.
    pub(crate) is_whole: bool,
    pub(crate) nodata: Option<f64>,
}

impl Mips {
    /// A box pyramid.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the filter.
    pub fn filter(self, filter: MipFilter) -> Self {
        Self { filter, ..self }
    }

    nodata_setter!();

    edge_setters!();

    /// Scales each level's alpha so that the same share of it reaches `cutoff`, between 0 and 1, as
    /// in the image. An image of one channel is taken as the mask itself.
    pub fn alpha_coverage(self, cutoff: f32) -> Self {
        Self {
            alpha_coverage: Some(cutoff),
            ..self
        }
    }

    /// Takes the first three channels as unit vectors, and keeps them so. -1 is stored as black,
    /// unless the image is of floats that are nearer to unit length as they are. [`Mips::of_slices`]
    /// gives level 0 with unit vectors too.
    pub fn normal_map(self, normal_map: bool) -> Self {
        Self { normal_map, ..self }
    }

    /// Fills the colour under texels whose straight alpha is 0 from the nearest visible ones, so that a
    /// bilinear filter that ignores alpha draws no fringe. [`Mips::of_slices`] fills level 0 too.
    pub fn bleed(self, bleed: bool) -> Self {
        Self { bleed, ..self }
    }

    /// Whether its results begin with level 0.
    pub(crate) fn makes_base(&self) -> bool {
        self.is_whole && (self.normal_map || self.bleed)
    }
}

impl Builder for Mips {
    type Plan = MipsPlan;

    fn plan(&self, source: Shape, layout: Layout) -> Result<MipsPlan> {
        require_flat(layout)?;
        let channels = source.channels;
        require!(
            !self.normal_map || channels >= 3,
            "a normal map has 3 or 4 channels, not {channels}"
        );
        let cutoff = self
            .alpha_coverage
            .map(|cutoff| Cutoff::new(cutoff, &source))
            .transpose()?;
        let is_data = self.normal_map || (cutoff.is_some() && channels == 1);
        let window = match self.filter {
            MipFilter::Box => Window::Area,
            MipFilter::Kaiser => Window::Kaiser,
            MipFilter::Lanczos3 => Window::Lanczos3,
        };
        Ok(MipsPlan {
            meaning: if is_data { source.verbatim() } else { source },
            window,
            outside: self.edges.resolve(&source, Wrap::Clamp)?,
            cutoff,
            normal_map: self.normal_map,
            bleeds: self.bleed && source.has_straight_alpha(),
            has_base: self.makes_base(),
        })
    }

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        let plan = self.plan(evidence.source.shape(), evidence.layout)?;
        texwarp_golden::check_mips(
            evidence.judge,
            &plan,
            evidence.source.base(),
            evidence.results,
        )
    }

    fn edges(&mut self) -> Option<&mut Edges> {
        Some(&mut self.edges)
    }

    fn nodata_mut(&mut self) -> Option<&mut Option<f64>> {
        Some(&mut self.nodata)
    }

    fn joins_channels(&self) -> Option<&'static str> {
        let coverage = self.alpha_coverage.map(|_| "alpha coverage");
        coverage
            .or(self.normal_map.then_some("a normal map"))
            .or(self.bleed.then_some("bleeding"))
    }
}
