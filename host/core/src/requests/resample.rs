//! Separable filters.

use std::ops::Range;

use texwarp_kernels::filter::format::Format;

use super::pillow::Match;
use super::plane::Plane;
use super::spec::ResizeSpec;
use super::window::Window;
use crate::{Outside, Shape, Wrap};

/// One axis of a separable filter, or a part of it.
#[derive(Clone, Copy, Debug)]
pub struct Axis {
    /// The sides of the planes.
    pub sources: u32,
    pub outputs: u32,
    /// The sides of the whole images, and where in them the planes begin.
    pub all_sources: u32,
    pub all_outputs: u32,
    pub first_source: i32,
    pub first_output: u32,
    /// The part of the whole source that all outputs cover.
    pub origin: f64,
    pub extent: f64,
    pub window: Window,
    /// Taps outside the whole source get no weight, and the others make up for them.
    pub drops_outside: bool,
    /// The weights are this library's.
    pub matching: Option<Match>,
}

impl Axis {
    /// The axes that take a whole image to another size.
    pub fn pair(sources: [u32; 2], outputs: [u32; 2], window: Window) -> [Self; 2] {
        [0, 1].map(|i| Self {
            sources: sources[i],
            outputs: outputs[i],
            all_sources: sources[i],
            all_outputs: outputs[i],
            first_source: 0,
            first_output: 0,
            origin: 0.0,
            extent: sources[i].into(),
            window,
            drops_outside: false,
            matching: None,
        })
    }

    /// The part that makes these of its outputs, from only the texels that they read. Its weights are
    /// those of the whole.
    pub fn part(self, outputs: Range<u32>, wrap: Wrap) -> Self {
        let outputs = self.first_output + outputs.start..self.first_output + outputs.end;
        let reach = self.window.radius() * self.stretch() + 2.0;
        let [first, last] =
            [outputs.start, outputs.end - 1].map(|output| self.position(f64::from(output) + 0.5));
        let indices = (first - reach).floor() as i32..(last + reach).ceil() as i32;
        let texels = wrap.texels_of(indices, self.all_sources);
        Self {
            sources: texels.len() as u32,
            outputs: outputs.len() as u32,
            first_source: texels.start,
            first_output: outputs.start,
            ..self
        }
    }

    /// The texels from one output to the next.
    pub fn step(&self) -> f64 {
        self.extent / f64::from(self.all_outputs)
    }

    /// The texels that its own outputs cover.
    pub fn covered(&self) -> f64 {
        self.extent * (f64::from(self.outputs) / f64::from(self.all_outputs))
    }

    /// How many times as wide the window is as at its narrowest.
    pub fn stretch(&self) -> f64 {
        match self.window {
            Window::Linear | Window::Cubic => 1.0,
            _ => self.step().max(1.0),
        }
    }

    /// About how many texels an output reads.
    pub fn taps(&self) -> f64 {
        match self.window {
            Window::Nearest => 1.0,
            window => (2.0 * window.radius() * self.stretch()).min(self.all_sources.into()),
        }
    }

    /// The source position of an output position, both in the whole images. Multiplying first keeps
    /// ties exact.
    pub fn position(&self, output: f64) -> f64 {
        self.origin + output * self.extent / f64::from(self.all_outputs)
    }
}

/// A separable filter: vertical first, unless it [is in fixed point](ResampleRequest::is_fixed_point).
pub struct ResampleRequest<'a> {
    /// That of a resize, from which the golden back end plans again. Without one, the output covers
    /// the whole source.
    pub spec: Option<ResizeSpec>,
    pub source: &'a Plane<'a>,
    /// The image that the texels belong to. The source is either of its kind, or unrounded.
    pub meaning: Shape,
    pub axes: [Axis; 2],
    pub outside: Outside,
    pub output: Option<&'a Plane<'a>>,
    pub unrounded: Option<&'a Plane<'a>>,
}

impl ResampleRequest<'_> {
    #[inline]
    pub fn source_format(&self) -> Format {
        self.source.shape.format()
    }
}
