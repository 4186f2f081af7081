//! Operations from callers' arrays into callers' arrays, on the host or on a GPU.

mod channels;
mod delivery;
mod overlap;
mod parts;
pub mod sharing;

use parts::Part;
pub use sharing::Pending;

use super::Device;
use crate::ops::Delivers;
use crate::{
    ArrayOperation, ArrayShape, ArrayView, ArrayViewMut, Engine, Image, ImageView, NumberType,
    Result, Texture,
};
use texwarp_core::requests::{DEFAULT_STREAM, StreamHandle};
use texwarp_core::{Stack, require};

/// The input of [`Engine::run_into`]: an [`ArrayView`], an [`ImageView`], an `&Image` or a `&Texture`.
#[derive(Clone, Copy, Debug)]
pub struct ArraySource<'a>(Origin<'a>);

#[derive(Clone, Copy, Debug)]
enum Origin<'a> {
    Array(ArrayView<'a>),
    Texture(&'a Texture),
}

impl<'a> ArraySource<'a> {
    /// What the operation makes of one of its images: one result, or else each level.
    ///
    /// # Errors
    /// `InvalidInput` if the operation does not suit the source.
    pub fn results(&self, operation: &impl ArrayOperation) -> Result<Vec<ArrayShape>> {
        operation.results(self)
    }

    pub(crate) fn number(&self) -> NumberType {
        match self.0 {
            Origin::Array(array) => array.stack.first.number,
            Origin::Texture(texture) => texture.shape().component().into(),
        }
    }

    /// Each image on its own.
    #[doc(hidden)]
    pub fn images(self) -> Vec<Self> {
        match self.0 {
            Origin::Array(array) => array.images().map(Self::from).collect(),
            Origin::Texture(_) => vec![self],
        }
    }
}

impl<'a> From<ArrayView<'a>> for ArraySource<'a> {
    fn from(array: ArrayView<'a>) -> Self {
        Self(Origin::Array(array))
    }
}

impl<'a> From<ImageView<'a>> for ArraySource<'a> {
    fn from(view: ImageView<'a>) -> Self {
        ArrayView::from(view).into()
    }
}

impl<'a> From<&'a Image> for ArraySource<'a> {
    fn from(image: &'a Image) -> Self {
        image.view().into()
    }
}

impl<'a> From<&'a Texture> for ArraySource<'a> {
    fn from(texture: &'a Texture) -> Self {
        Self(Origin::Texture(texture))
    }
}

impl Engine {
    /// Runs each job on each image of its source, and fills the images of `outputs` with the
    /// results, in order. A batch is a few launches, however many images it has.
    ///
    /// If any array is on a GPU, the work runs there, after that of the default stream. No picture
    /// between two such arrays crosses the bus.
    ///
    /// ```
    /// use texwarp::{ArrayLayout, ArrayView, ArrayViewMut, Engine, Resize};
    ///
    /// let frames = vec![255u8; 8 * 30 * 40 * 3];
    /// let mut batch = vec![0f32; 8 * 3 * 16 * 16];
    /// let source = ArrayView::new(&frames, ArrayLayout::nhwc(8, 30, 40, 3))?;
    /// let output = ArrayViewMut::new(&mut batch, ArrayLayout::nchw(8, 3, 16, 16))?;
    /// Engine::new()?.run_into([(source, &Resize::new(16, 16))], [output.normalize(&[0.5], &[0.25])?])?;
    /// assert!(batch.iter().all(|number| (number - 2.0).abs() < 1e-6));
    /// # Ok::<(), texwarp::Error>(())
    /// ```
    ///
    /// # Errors
    /// `InvalidInput`, before anything is written, if an operation does not suit its source, a result
    /// does not fit its output, an output may overlap another array, or an array is on a GPU that the
    /// engine does not use. Else as [`Engine::run`].
    pub fn run_into<'a, 'o, 'r, S: Into<ArraySource<'a>>, O: ArrayOperation + 'o>(
        &self,
        jobs: impl IntoIterator<Item = (S, &'o O)>,
        outputs: impl IntoIterator<Item = ArrayViewMut<'r>>,
    ) -> Result<()> {
        // SAFETY: the default stream is always there, and the work is waited for, even after an error.
        unsafe { self.queue_on(jobs, outputs, DEFAULT_STREAM) }?.wait()
    }

    /// As [`Engine::run_into`], but work on a GPU goes on this stream, and is not waited for.
    ///
    /// # Safety
    /// Until that work is done, the textures and the arrays on the GPU stay alive, nothing on another
    /// stream writes them, and nothing there reads the outputs.
    ///
    /// # Errors
    /// As [`Engine::run_into`].
    #[cfg(feature = "cuda")]
    pub unsafe fn queue_into<'a, 'o, 'r, S: Into<ArraySource<'a>>, O: ArrayOperation + 'o>(
        &self,
        jobs: impl IntoIterator<Item = (S, &'o O)>,
        outputs: impl IntoIterator<Item = ArrayViewMut<'r>>,
        stream: &cust::stream::Stream,
    ) -> Result<Pending> {
        // SAFETY: the same contract.
        unsafe { self.queue_on(jobs, outputs, stream.as_inner() as StreamHandle) }
    }

    /// `queue_into` for bindings, which have a `CUstream`.
    ///
    /// # Safety
    /// The same, and the stream is alive.
    #[doc(hidden)]
    pub unsafe fn queue_on<'a, 'o, 'r, S: Into<ArraySource<'a>>, O: ArrayOperation + 'o>(
        &self,
        jobs: impl IntoIterator<Item = (S, &'o O)>,
        outputs: impl IntoIterator<Item = ArrayViewMut<'r>>,
        stream: usize,
    ) -> Result<Pending> {
        let jobs = jobs
            .into_iter()
            .map(|(source, operation)| (source.into(), operation));
        let outputs: Vec<_> = outputs.into_iter().collect();
        // SAFETY: the same contract.
        unsafe { O::queue(self, &jobs.collect::<Vec<_>>(), &outputs, stream) }
    }
}

pub(super) fn results<O: Delivers>(source: &ArraySource, operation: &O) -> Result<Vec<ArrayShape>> {
    parts::cut(source, operation, false).map(|(_, shapes)| shapes)
}

/// # Safety
/// As [`Engine::queue_on`].
pub(super) unsafe fn queue<O: Delivers>(
    engine: &Engine,
    jobs: &[(ArraySource, &O)],
    outputs: &[ArrayViewMut],
    stream: StreamHandle,
) -> Result<Pending> {
    let parts = parts::plan(engine, jobs, outputs)?;
    let arrays = jobs.iter().filter_map(|(source, _)| match source.0 {
        Origin::Array(array) => Some(array.stack()),
        Origin::Texture(_) => None,
    });
    let operands = jobs
        .iter()
        .filter_map(|(_, operation)| operation.device_operand());
    let inputs: Vec<_> = arrays.chain(operands.map(Stack::from)).collect();
    let outputs: Vec<_> = outputs.iter().map(|output| output.stack).collect();
    overlap::check(&inputs, &outputs)?;

    let all = inputs.iter().chain(&outputs);
    let on_device: Vec<_> = all
        .filter(|array| array.first.is_on_device && !array.is_empty())
        .collect();
    // SAFETY: the views borrow the arrays, which do not overlap, and the caller vouches for the rest.
    unsafe {
        if on_device.is_empty() || parts.is_empty() {
            return delivery::from_host(engine, &parts).map(|()| Pending::DONE);
        }
        let gpu = engine.gpu_holding(&on_device)?;
        check_textures(engine, gpu, &parts)?;
        let outcome = delivery::on_stream(engine, gpu, &parts, stream);
        match outcome.and_then(|()| Pending::after(gpu.shared(), stream)) {
            // The caller is about to let go of the arrays.
            Err(error) => (drop(gpu.shared().reclaim()), Err(error)).1,
            pending => pending,
        }
    }
}

fn check_textures<O: Delivers>(engine: &Engine, gpu: &Device, parts: &[Part<O>]) -> Result<()> {
    let first = engine.shared.devices.started()[0].shared().ordinal();
    require!(
        gpu.shared().ordinal() == first || parts.iter().all(|part| part.source.texture().is_none()),
        "the arrays are on GPU {}, and textures on GPU {first}",
        gpu.shared().ordinal()
    );
    Ok(())
}
