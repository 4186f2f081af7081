//! Antialiased resizing.

use texwarp_core::requests::{Axis, ResizeSpec, Target, Window};
use texwarp_core::{
    Band, Edges, Layout, Result, Shape, Shrunk, VerifyTally, Wrap, check_size, edge_setters,
    named_enum, require,
};

use super::plan::{Builder, Evidence, nodata_setter, require_flat};
use super::resize_plan::{Padding, ResizePlan, terms};

named_enum! {
    /// The filter of a [`Resize`]. All but `Nearest` widen as the image shrinks.
    #[derive(Default)]
    ResizeFilter as "resize filter" {
        /// The sharpest, with some ringing.
        #[default]
        Lanczos3 = "lanczos3",
        /// A sharp cubic, which Pillow calls bicubic.
        CatmullRom = "catmull-rom",
        /// A softer cubic, with hardly any ringing.
        Mitchell = "mitchell",
        /// A tent.
        Bilinear = "bilinear",
        /// The mean of the texels whose centres a pixel covers.
        Box = "box",
        /// The mean of what a pixel covers, by area.
        Area = "area",
        /// One texel, copied exactly.
        Nearest = "nearest",
    }
}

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
    /// The size that the result is centred in.
    frame: Option<[u32; 2]>,
    shrink_only: bool,
    crop: Option<[f64; 4]>,
    /// The crop may leave the source.
    is_unbounded: bool,
    window: Window,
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
            shrink_only: false,
            crop: None,
            is_unbounded: false,
            window: ResizeFilter::default().window(),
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
        self.under(filter.window())
    }

    pub(crate) fn under(self, window: Window) -> Self {
        Self { window, ..self }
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

    /// How often a decoder may halve a source first. The filter is left enough of the shrinking to
    /// remove what the decoder's plain means would alias.
    #[cfg(feature = "jobs")]
    pub(crate) fn spare_halvings(&self, source: [u32; 2]) -> u32 {
        const LEAST_SHRINK: f64 = 1.8;
        let is_smooth = self.window.radius() >= 1.0 && self.nodata.is_none();
        let spare =
            |axis: Axis| (axis.extent / f64::from(axis.outputs) / LEAST_SHRINK).log2() as u32;
        self.axes(source)
            .ok()
            .filter(|_| is_smooth)
            .map_or(0, |[x, y]| spare(x).min(spare(y)))
    }

    #[cfg(feature = "jobs")]
    pub(crate) fn of_shrunk(&self, shrunk: Option<Shrunk>) -> Self {
        Self {
            shrunk,
            ..self.clone()
        }
    }

    fn axes_of_shrunk(&self, source: [u32; 2]) -> Result<[Axis; 2]> {
        let Some(Shrunk {
            whole_size,
            by,
            reversed,
        }) = self.shrunk
        else {
            return self.axes(source);
        };
        let whole = self.axes(whole_size)?;
        Ok([0, 1].map(|i| {
            let missing = if reversed[i] {
                source[i] * by - whole_size[i]
            } else {
                0
            };
            Axis {
                sources: source[i],
                all_sources: source[i],
                origin: (whole[i].origin + f64::from(missing)) / f64::from(by),
                extent: whole[i].extent / f64::from(by),
                ..whole[i]
            }
        }))
    }

    /// The corner and the size of what is resized.
    fn region(&self, [width, height]: [u32; 2]) -> Result<[[f64; 2]; 2]> {
        let whole = [0.0, 0.0, width.into(), height.into()];
        let [left, top, right, bottom] = self.crop.unwrap_or(whole);
        require!(
            left < right && top < bottom,
            "the crop {left},{top},{right},{bottom} is empty: give left, top, right and bottom"
        );
        require!(
            self.is_unbounded || (left.min(top) >= 0.0 && right <= whole[2] && bottom <= whole[3]),
            "the crop {left},{top},{right},{bottom} is not within the {width}x{height} image"
        );
        Ok([[left, top], [right - left, bottom - top]])
    }

    fn axes(&self, source: [u32; 2]) -> Result<[Axis; 2]> {
        let [corner, sides] = self.region(source)?;
        let scaled = |factor: f64| sides.map(|side| (side * factor).round().max(1.0) as u32);
        let ratios = |size: [u32; 2]| [0, 1].map(|i| f64::from(size[i]) / sides[i]);
        let size = match self.target {
            Target::Exact(size) | Target::Fill(size) => size,
            Target::Fit(bounds) => {
                check_size(bounds.map(|side| if side == u32::MAX { 1 } else { side }))?;
                scaled(ratios(bounds)[0].min(ratios(bounds)[1]))
            }
            Target::Scale(factor) => {
                require!(
                    factor > 0.0 && factor.is_finite(),
                    "the scale is a positive number, not {factor}"
                );
                scaled(factor)
            }
        };
        let size = match self.shrink_only {
            true => [0, 1].map(|i| size[i].min(scaled(1.0)[i])),
            false => size,
        };
        check_size(size)?;
        let mut axes = Axis::pair(source, size, self.window);
        for (i, axis) in axes.iter_mut().enumerate() {
            (axis.origin, axis.extent) = (corner[i], sides[i]);
            axis.drops_outside = self.drops_outside;
        }
        if let Target::Fill(_) = self.target {
            let (whole, cropped) = if ratios(size)[0] >= ratios(size)[1] {
                (0, 1)
            } else {
                (1, 0)
            };
            let extent = f64::from(size[cropped]) * axes[whole].extent / f64::from(size[whole]);
            axes[cropped].origin += (axes[cropped].extent - extent) / 2.0;
            axes[cropped].extent = extent;
        }
        Ok(axes)
    }

    /// Where a result of this size begins in its frame.
    fn margins(&self, size: [u32; 2]) -> [u32; 2] {
        [0, 1].map(|i| (self.frame.unwrap_or(size)[i] - size[i]) / 2)
    }

    /// The source position of the result's corner, and the texels that one of its pixels covers.
    #[cfg(feature = "jobs")]
    pub(crate) fn grid(&self, source: [u32; 2]) -> Result<[[f64; 2]; 2]> {
        let axes = self.axes(source)?;
        let margins = self.margins(axes.map(|axis| axis.outputs));
        Ok([
            [0, 1].map(|i| axes[i].position(-f64::from(margins[i]))),
            axes.map(|axis| axis.extent / f64::from(axis.outputs)),
        ])
    }

    fn spec(&self, source: &Shape, band: Band) -> Result<ResizeSpec> {
        Ok(ResizeSpec {
            target: self.target,
            shrink_only: self.shrink_only,
            crop: self.crop,
            window: self.window,
            drops_outside: self.drops_outside,
            outside: self.edges.resolve(source, Wrap::Clamp)?,
            shrunk: self.shrunk,
            band,
        })
    }
}

impl ResizeFilter {
    fn window(self) -> Window {
        match self {
            Self::Lanczos3 => Window::Lanczos3,
            Self::CatmullRom => Window::CatmullRom,
            Self::Mitchell => Window::Mitchell,
            Self::Bilinear => Window::Tent,
            Self::Box => Window::Box,
            Self::Area => Window::Area,
            Self::Nearest => Window::Nearest,
        }
    }
}

impl Builder for Resize {
    type Plan = ResizePlan;

    fn plan(&self, source: Shape, layout: Layout) -> Result<ResizePlan> {
        require_flat(layout)?;
        let axes = self.axes_of_shrunk(source.size)?;
        let output = source.resized(axes.map(|axis| axis.outputs))?;
        let keeps_texels =
            |axis: &Axis| axis.origin.fract() == 0.0 && axis.extent == f64::from(axis.outputs);
        let is_same = match self.crop {
            Some([left, top, right, bottom]) => {
                axes.iter().all(keeps_texels)
                    && [right - left, bottom - top] == output.size.map(f64::from)
            }
            None => output == source,
        };
        let copies = self.window == Window::Nearest || (is_same && self.window != Window::Mitchell);
        let meaning = if copies { source.verbatim() } else { source };
        let spec = self.spec(&source, Band::whole(source.size, output.size))?;
        let padding = (self.frame.filter(|&frame| frame != output.size)).map(|frame| {
            Padding::new(
                output,
                self.margins(output.size).map(f64::from),
                frame,
                self.edges.color(&source)?,
            )
        });
        Ok(ResizePlan {
            spec,
            meaning,
            output,
            axes,
            padding: padding.transpose()?,
        })
    }

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        let (source, result) = (evidence.source.base(), &evidence.results[0]);
        let band = (evidence.band).unwrap_or(Band::whole(source.shape.size, result.shape.size));
        let Some(frame) = self.frame else {
            let spec = self.spec(&source.shape, band)?;
            return texwarp_golden::check_resize(evidence.judge, &spec, source, result);
        };
        texwarp_golden::check_size(band.result_size, frame.map(f64::from).into())?;
        let result_size = self
            .axes_of_shrunk(band.source_size)?
            .map(|axis| axis.outputs);
        let spec = self.spec(
            &source.shape,
            Band {
                result_size,
                ..band
            },
        )?;
        texwarp_golden::check_padded_resize(evidence.judge, &spec, frame, source, result)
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
        let [x, y] = self.axes_of_shrunk(source.size).ok()?;
        let moved = x.extent * y.extent + f64::from(x.outputs) * f64::from(y.outputs);
        let other_way = terms([y, x]) + TRANSPOSING * moved;
        let swapped = |[across, down]: [u32; 2]| [down, across];
        (terms([x, y]) > FEW_TERMS + 2.0 * other_way && !self.copies()).then(|| Self {
            target: match self.target {
                Target::Exact(size) => Target::Exact(swapped(size)),
                Target::Fit(size) => Target::Fit(swapped(size)),
                Target::Fill(size) => Target::Fill(swapped(size)),
                scale @ Target::Scale(_) => scale,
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
        self.window == Window::Nearest
    }
}
