//! Antialiased resizing.

mod filter;
mod geometry;
mod plan;

use texwarp_core::requests::{Axis, Classes, CropRounding, Match, ResizeSpec, Target, Window};
use texwarp_core::{
    Band, Color, Edges, Layout, NumberType, Result, Shape, Shrunk, VerifyTally, Wrap, edge_setters,
    require,
};

pub use self::filter::ResizeFilter;
pub(crate) use self::plan::ResizePlan;
use self::plan::{Padding, terms};
use super::plan::{Builder, Evidence, nodata_setter, require_flat};

/// A change of size, by any ratio. By default the edge texels continue outwards.
///
/// ```
/// use texwarp::{Engine, Image, Resize};
///
/// let photo = Image::from_vec(60, 40, 3, vec![128u8; 60 * 40 * 3])?;
/// let thumbnail = Engine::new()?.run(&photo, &Resize::fit(15, 15))?;
/// assert_eq!((thumbnail.width(), thumbnail.height()), (15, 10));
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Resize {
    target: Target,
    /// The size that the result is centred in, by cropping or by padding.
    frame: Option<[u32; 2]>,
    rounding: CropRounding,
    shrink_only: bool,
    crop: Option<[f64; 4]>,
    /// The crop may leave the source.
    is_unbounded: bool,
    /// `None` for the default.
    window: Option<Window>,
    /// Present under the majority filter.
    classes: Option<Classes>,
    matching: Option<Match>,
    drops_outside: bool,
    pub(super) edges: Edges,
    /// The source stands for a larger picture.
    shrunk: Option<Shrunk>,
    pub(super) nodata: Option<f64>,
}

impl Resize {
    fn to(target: Target) -> Self {
        Self {
            target,
            frame: None,
            rounding: CropRounding::default(),
            shrink_only: false,
            crop: None,
            is_unbounded: false,
            window: None,
            classes: None,
            matching: None,
            drops_outside: false,
            edges: Edges::default(),
            shrunk: None,
            nodata: None,
        }
    }

    /// To exactly this size.
    pub fn new(width: u32, height: u32) -> Self {
        Self::to(Target::Exact([width, height]))
    }

    /// To the largest size within this one that keeps the proportions. `u32::MAX` leaves a side open.
    pub fn fit(width: u32, height: u32) -> Self {
        Self::to(Target::Fit([width, height]))
    }

    /// To exactly this size, keeping the proportions by cropping both ends of one axis.
    pub fn fill(width: u32, height: u32) -> Self {
        Self::to(Target::Fill([width, height]))
    }

    /// To exactly this size: as [`Resize::fit`], and centred on the [border](Resize::border) colour.
    pub fn pad(width: u32, height: u32) -> Self {
        Self {
            frame: Some([width, height]),
            ..Self::fit(width, height)
        }
    }

    /// By a factor, to the nearest size of at least one pixel.
    pub fn scale(factor: f64) -> Self {
        Self::to(Target::Scale(factor))
    }

    /// So that the shorter side is this long, and the other keeps the proportions, rounded down as in torchvision.
    pub fn shortest(side: u32) -> Self {
        Self::to(Target::Shortest(side))
    }

    /// Gives only the middle of the resized picture, and computes no more. A side that is too short is padded with the
    /// [border](Resize::border) colour. It takes the place of the padding of [`Resize::pad`].
    pub fn center_crop(self, width: u32, height: u32) -> Self {
        Self {
            frame: Some([width, height]),
            ..self
        }
    }

    /// Sets where a centre crop begins, if that would be halfway into a pixel.
    pub fn crop_rounding(self, rounding: CropRounding) -> Self {
        Self { rounding, ..self }
    }

    /// Gives another library's bytes: codes are filtered as they are, with its edges, its weights and its rounding.
    /// The default filter is then Pillow's, which is bicubic. All but `Nearest` take `u8` alone.
    ///
    /// ```
    /// use texwarp::{Engine, Image, Match, Resize};
    ///
    /// let stripes = Image::from_vec(2, 1, 1, vec![0u8, 255])?;
    /// let resize = Resize::new(1, 1).matching(Match::Pillow);
    /// assert_eq!(Engine::new()?.run(&stripes, &resize)?.as_bytes(), [128]);
    /// # Ok::<(), texwarp::Error>(())
    /// ```
    pub fn matching(self, library: Match) -> Self {
        Self {
            matching: Some(library),
            ..self
        }
    }

    /// Resizes this part of the source, whose edges may lie between pixels. The filter still reads
    /// the pixels around it.
    pub fn crop(self, left: f64, top: f64, right: f64, bottom: f64) -> Self {
        Self {
            crop: Some([left, top, right, bottom]),
            ..self
        }
    }

    /// Makes no side longer than it is.
    pub fn shrink_only(self, shrink_only: bool) -> Self {
        Self {
            shrink_only,
            ..self
        }
    }

    /// Sets the filter.
    pub fn filter(self, filter: ResizeFilter) -> Self {
        Self {
            classes: (filter == ResizeFilter::Majority).then(Classes::default),
            ..self.under(filter.window())
        }
    }

    pub(crate) fn under(self, window: Window) -> Self {
        Self {
            window: Some(window),
            ..self
        }
    }

    fn window(&self) -> Window {
        self.window.unwrap_or(match self.matching {
            Some(_) => Window::CatmullRom,
            None => ResizeFilter::default().window(),
        })
    }

    /// From a region that may leave the source to this size, within any frame.
    pub(super) fn of_any_region(self, size: [u32; 2], region: [f64; 4]) -> Self {
        Self {
            target: Target::Exact(size),
            shrink_only: false,
            ..self.crop_anywhere(region)
        }
    }

    /// As [`Resize::crop`], for a region that may leave the source.
    pub(crate) fn crop_anywhere(self, region: [f64; 4]) -> Self {
        Self {
            crop: Some(region),
            is_unbounded: true,
            ..self
        }
    }

    /// Gives no weight to taps outside the image, as Pillow and torch do. The wrap mode stays the default.
    #[cfg(feature = "jobs")]
    pub(crate) fn dropping_outside(self, drops_outside: bool) -> Self {
        Self {
            drops_outside,
            ..self
        }
    }

    edge_setters!();

    nodata_setter!();

    fn spec(&self, source: &Shape, axes: &[Axis; 2], band: Band) -> Result<ResizeSpec> {
        let mut outside = self.edges.resolve(source, Wrap::Clamp)?;
        if self.votes() {
            // Its footprints end at the edge, but for rounding.
            outside.wrap = [Wrap::Clamp; 2];
        }
        Ok(ResizeSpec {
            target: self.target,
            shrink_only: self.shrink_only,
            crop: self.crop,
            size: axes.map(|axis| axis.all_outputs),
            frame: self.frame,
            rounding: self.rounding,
            window: self.window(),
            classes: self.classes,
            matching: self.matching,
            drops_outside: self.drops_outside,
            outside,
            shrunk: self.shrunk,
            band,
        })
    }

    /// The source as it is filtered: verbatim where texels are only copied.
    fn meaning(&self, source: Shape, axes: &[Axis; 2]) -> Shape {
        let size = axes.map(|axis| axis.all_outputs);
        let keeps_texels =
            |axis: &Axis| axis.origin.fract() == 0.0 && axis.extent == f64::from(axis.all_outputs);
        let is_same = match self.crop {
            Some([left, top, right, bottom]) => {
                axes.iter().all(keeps_texels) && [right - left, bottom - top] == size.map(f64::from)
            }
            None => size == source.size,
        };
        // Pillow takes even a plain crop through premultiplied alpha.
        let is_copy = is_same && (self.matching.is_none() || size == source.size);
        match self.matching {
            _ if self.copies() || (is_copy && self.window() != Window::Mitchell) => {
                source.verbatim()
            }
            Some(_) => Shape {
                color: Color::Data,
                ..source
            },
            None => source,
        }
    }
}

impl Builder for Resize {
    type Plan = ResizePlan;

    fn plan(&self, source: Shape, layout: Layout) -> Result<ResizePlan> {
        require_flat(layout)?;
        let (axes, margins) = self.shown_axes(source.size)?;
        let output = source.resized(axes.map(|axis| axis.outputs))?;
        let spec = self.spec(&source, &axes, Band::whole(source.size, output.size))?;
        let padding = (self.frame.filter(|&frame| frame != output.size)).map(|frame| {
            Padding::new(
                output,
                margins.map(f64::from),
                frame,
                self.edges.color(&source)?,
            )
        });
        Ok(ResizePlan {
            spec,
            meaning: self.meaning(source, &axes),
            output,
            axes,
            padding: padding.transpose()?,
        })
    }

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        let (source, result) = (evidence.source.base(), &evidence.results[0]);
        let band = (evidence.band).unwrap_or(Band::whole(source.shape.size, result.shape.size));
        let (axes, _) = self.shown_axes(band.source_size)?;
        let result_size = axes.map(|axis| axis.outputs);
        let Some(frame) = self.frame.filter(|&frame| frame != result_size) else {
            let spec = self.spec(&source.shape, &axes, band)?;
            return texwarp_golden::check_resize(evidence.judge, &spec, source, result);
        };
        texwarp_golden::check_size(band.result_size, frame.map(f64::from).into())?;
        let spec = self.spec(
            &source.shape,
            &axes,
            Band {
                result_size,
                ..band
            },
        )?;
        texwarp_golden::check_padded_resize(evidence.judge, &spec, frame, source, result)
    }

    fn admit(&mut self, number: NumberType, is_masked: bool) -> Result<()> {
        if let Some(library) = self.matching {
            require!(
                !matches!(self.window(), Window::Mitchell | Window::Area),
                "to match {library}, the filter is one of its own: nearest, box, bilinear, hamming, bicubic or lanczos3"
            );
            require!(
                self.edges.wrap.is_none(),
                "to match {library}, a resize has that library's edges, and takes no wrap mode"
            );
            require!(
                self.copies() || (self.nodata.is_none() && !is_masked),
                "to match {library}, a resize takes no nodata and no mask"
            );
            require!(
                self.copies() || number == NumberType::U8,
                "to match {library}, a resize takes uint8, not {number}, unless its filter is nearest"
            );
        }
        if let Some(classes) = &mut self.classes {
            *classes = Classes::new(number, self.nodata)?;
        }
        Ok(())
    }

    fn edges(&mut self) -> Option<&mut Edges> {
        Some(&mut self.edges)
    }

    fn nodata_mut(&mut self) -> Option<&mut Option<f64>> {
        Some(&mut self.nodata)
    }

    /// Columns are filtered first, which is wasteful if that makes many rows of a wide source.
    fn transposed(&self, source: &Shape) -> Option<Self> {
        /// The terms that one texel costs to transpose, and those of a job that is soon done either way.
        const TRANSPOSING: f64 = 16.0;
        const FEW_TERMS: f64 = 1e6;
        let ([x, y], _) = self.shown_axes(source.size).ok()?;
        let moved = x.covered() * y.covered() + f64::from(x.outputs) * f64::from(y.outputs);
        let other_way = terms([y, x]) + TRANSPOSING * moved;
        let swapped = |[across, down]: [u32; 2]| [down, across];
        let may_turn = !self.copies() && self.matching.is_none();
        (may_turn && terms([x, y]) > FEW_TERMS + 2.0 * other_way).then(|| Self {
            target: match self.target {
                Target::Exact(size) => Target::Exact(swapped(size)),
                Target::Fit(size) => Target::Fit(swapped(size)),
                Target::Fill(size) => Target::Fill(swapped(size)),
                either @ (Target::Scale(_) | Target::Shortest(_)) => either,
            },
            frame: self.frame.map(swapped),
            crop: (self.crop).map(|[left, top, right, bottom]| [top, left, bottom, right]),
            edges: self.edges.transposed(),
            shrunk: self.shrunk.map(|shrunk| Shrunk {
                whole_size: swapped(shrunk.whole_size),
                reversed: [shrunk.reversed[1], shrunk.reversed[0]],
                ..shrunk
            }),
            ..self.clone()
        })
    }

    fn copies(&self) -> bool {
        self.votes() || self.window == Some(Window::Nearest)
    }

    fn votes(&self) -> bool {
        self.classes.is_some()
    }
}
