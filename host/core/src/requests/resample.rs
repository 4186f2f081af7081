//! Separable filters.

use texwarp_kernels::filter::format::Format;

use super::{Plane, ResizeSpec, WarpPlan, Weights};
use crate::{Outside, Shape};

/// How texels are weighted around an output. All but `Nearest` widen as the image shrinks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Window {
    Nearest,
    /// Equally, for those whose centres the output covers.
    Box,
    /// By how much of each the output covers.
    Area,
    Tent,
    CatmullRom,
    Mitchell,
    Lanczos3,
    /// A sinc of three lobes under a Kaiser window with alpha 4.
    Kaiser,
}

impl Window {
    /// In outputs or in texels, whichever are larger.
    pub fn radius(self) -> f64 {
        match self {
            Self::Nearest | Self::Box | Self::Area => 0.5,
            Self::Tent => 1.0,
            Self::CatmullRom | Self::Mitchell => 2.0,
            Self::Lanczos3 | Self::Kaiser => 3.0,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Axis {
    pub sources: u32,
    pub outputs: u32,
    /// The part of the source that the outputs cover.
    pub origin: f64,
    pub extent: f64,
    pub window: Window,
}

impl Axis {
    /// The axes that take a whole image to another size.
    pub fn pair(sources: [u32; 2], outputs: [u32; 2], window: Window) -> [Self; 2] {
        [0, 1].map(|i| Self {
            sources: sources[i],
            outputs: outputs[i],
            origin: 0.0,
            extent: sources[i].into(),
            window,
        })
    }

    /// About how many texels an output reads.
    pub fn taps(&self) -> f64 {
        let scale = (self.extent / f64::from(self.outputs)).max(1.0);
        match self.window {
            Window::Nearest => 1.0,
            window => (2.0 * window.radius() * scale).min(self.sources.into()),
        }
    }

    /// The source position of an output position. Multiplying first keeps ties exact.
    pub fn position(&self, output: f64) -> f64 {
        self.origin + output * self.extent / f64::from(self.outputs)
    }
}

/// A separable filter, vertical first.
pub struct ResampleRequest<'a> {
    /// That of a resize, from which the golden back end plans again. Without one, the output covers
    /// the whole source.
    pub spec: Option<ResizeSpec>,
    pub source: &'a Plane<'a>,
    /// The image that the texels belong to. The source is either of its kind, or unrounded.
    pub meaning: Shape,
    pub axes: [Axis; 2],
    /// In place of the second axis's own weights, where the planes are bands of larger images. The
    /// golden back end takes none.
    pub band: Option<&'a Weights>,
    pub outside: Outside,
    pub output: Option<&'a Plane<'a>>,
    pub unrounded: Option<&'a Plane<'a>>,
}

impl ResampleRequest<'_> {
    pub fn source_format(&self) -> Format {
        self.source.shape.format()
    }
}

pub struct ResizePlan {
    pub spec: ResizeSpec,
    /// The source as it is filtered: verbatim where texels are only copied.
    pub meaning: Shape,
    /// Without its padding.
    pub output: Shape,
    pub axes: [Axis; 2],
    pub padding: Option<WarpPlan>,
}

impl ResizePlan {
    pub fn request<'a>(&self, source: &'a Plane, output: &'a Plane) -> ResampleRequest<'a> {
        ResampleRequest {
            spec: Some(self.spec),
            source,
            meaning: self.meaning,
            axes: self.axes,
            band: None,
            outside: self.spec.outside,
            output: Some(output),
            unrounded: None,
        }
    }
}
