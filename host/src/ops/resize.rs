//! Antialiased resizing.

use std::sync::Arc;

use super::{
    Delivers, Draws, Maskable, Planned, Resident, Stages, Work, delivers_by_drawing, nodata_setter,
};
use crate::{Filter, Pixels, Result, Sampler, Transform, VerifyTally, Warp, Wrap, golden};
use texwarp_core::requests::{
    Axis, Plane, Processor, ResizePlan, ResizeSpec, Session, Target, Window,
};
use texwarp_core::{
    Edges, Layout, Shape, Shrunk, Workers, check_size, edge_setters, named_enum, require,
};
use texwarp_golden::HostCopy;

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
    window: Window,
    edges: Edges,
    /// The source stands for a larger picture.
    shrunk: Option<Shrunk>,
    nodata: Option<f64>,
}

impl Resize {
    fn to(target: Target) -> Self {
        Self {
            target,
            frame: None,
            shrink_only: false,
            crop: None,
            window: ResizeFilter::default().window(),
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

    pub(super) fn under(self, window: Window) -> Self {
        Self { window, ..self }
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
            left.min(top) >= 0.0 && right <= whole[2] && bottom <= whole[3],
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

    /// What puts a result of this size in its frame, if it has one.
    pub(crate) fn padding(&self, size: [u32; 2]) -> Result<Option<Warp>> {
        let Some([width, height]) = self.frame.filter(|&frame| frame != size) else {
            return Ok(None);
        };
        let [left, top] = self.margins(size).map(f64::from);
        let sampler = Sampler::new()
            .filter(Filter::Nearest)
            .wrap(Wrap::Border)
            .border(self.edges.border);
        let shift = Transform::from_rows(&[1.0, 0.0, left, 0.0, 1.0, top])?;
        Ok(Some(Warp::new(shift).size(width, height).sampler(sampler)))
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

    fn spec(&self, source: &Shape) -> Result<ResizeSpec> {
        Ok(ResizeSpec {
            target: self.target,
            shrink_only: self.shrink_only,
            crop: self.crop,
            window: self.window,
            outside: self.edges.resolve(source, Wrap::Clamp)?,
            shrunk: self.shrunk,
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

impl Stages for Resize {
    type Plan = ResizePlan;
    type Output = Pixels;

    fn plan(&self, source: Shape) -> Result<ResizePlan> {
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
        Ok(ResizePlan {
            meaning,
            output,
            axes,
            padding: (self.padding(output.size)?)
                .map(|warp| warp.plan(output))
                .transpose()?,
            spec: self.spec(&source)?,
        })
    }

    fn bytes(plan: &ResizePlan, _: &Shape) -> usize {
        plan.output.bytes() + (plan.padding.as_ref()).map_or(0, |padding| padding.output.bytes())
    }

    fn work(plan: &ResizePlan, source: &Shape) -> Work {
        let [across, down] = plan.axes.map(|axis| axis.taps());
        let [width, height] = plan.output.size.map(f64::from);
        let terms = height * (plan.axes[0].extent * down + width * across);
        Work {
            longest_sum: across.max(down) as usize,
            ..Work::new(0.06 * terms * source.channels as f64, plan.output.bytes())
        }
    }

    fn execute(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<ResizePlan>],
    ) -> Result<Vec<Pixels>> {
        let outputs = Self::draw(session, sources, jobs)?;
        session.download(outputs)
    }

    fn execute_in_parts(
        _: &Arc<Workers>,
        device: &dyn Processor,
        host: &mut dyn Session,
        source: &mut Resident,
        plan: &ResizePlan,
    ) -> Result<Option<Pixels>> {
        // The rest is for the weights, the rows' padding, and other users of the device.
        let room = device.free_bytes()? / 2;
        let (source, output) = (source.base_as(plan.meaning), host.allocate(&[plan.output])?);
        (device.open()?).resample_from_host(&plan.request(&source, &output[0]), room)?;
        let Some(plan) = &plan.padding else {
            return Ok(host.download(output)?.pop());
        };
        let inner = &mut [Resident::new(output[0].clone())];
        Ok(Warp::execute(host, inner, &[Planned { source: 0, plan }])?.pop())
    }

    fn verify(
        &self,
        workers: &Workers,
        source: &HostCopy,
        _: Layout,
        output: &Pixels,
    ) -> Result<VerifyTally> {
        let (spec, axes) = (
            self.spec(&source.shape())?,
            self.axes_of_shrunk(source.shape().size)?,
        );
        let size = axes.map(|axis| axis.outputs);
        let inner = (self.frame)
            .map(|frame| golden::within_padding(&spec, frame, size, output))
            .transpose()?;
        golden::check_resize(
            workers,
            &spec,
            source.base(),
            inner.as_ref().unwrap_or(output),
        )
    }
}

impl Draws for Resize {
    fn output(plan: &ResizePlan) -> Shape {
        (plan.padding.as_ref()).map_or(plan.output, |padding| padding.output)
    }

    fn draw_into(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<ResizePlan>],
        outputs: &[Plane],
    ) -> Result<()> {
        let inputs: Vec<Plane> = jobs
            .iter()
            .map(|job| sources[job.source].base_as(job.plan.meaning))
            .collect();
        let (mut resized, mut inner, mut paddings, mut frames) =
            (outputs.to_vec(), vec![], vec![], vec![]);
        for (job, output) in jobs.iter().zip(&mut resized) {
            let Some(plan) = &job.plan.padding else {
                continue;
            };
            frames.push(std::mem::replace(
                output,
                session.allocate(&[job.plan.output])?.remove(0),
            ));
            paddings.push(Planned {
                source: inner.len(),
                plan,
            });
            inner.push(Resident::new(output.clone()));
        }
        let resamples = jobs
            .iter()
            .zip(&inputs)
            .zip(&resized)
            .map(|((job, source), output)| job.plan.request(source, output));
        session.resample(&resamples.collect::<Vec<_>>())?;
        match paddings.is_empty() {
            true => Ok(()),
            false => Warp::draw_into(session, &mut inner, &paddings, &frames),
        }
    }
}

impl Maskable for Resize {
    fn nodata(&self) -> Option<f64> {
        self.nodata
    }
}

impl Delivers for Resize {
    delivers_by_drawing!();

    fn edges(&mut self) -> Option<&mut Edges> {
        Some(&mut self.edges)
    }

    fn copies(&self) -> bool {
        self.window == Window::Nearest
    }
}
