//! Operations from callers' arrays into callers' arrays, on the host or on a GPU.

use texwarp_core::requests::{DEFAULT_STREAM, StreamHandle};
use texwarp_core::{Result, Stack, require};

use super::devices::Device;
use super::executor::{self, Holder, JobPlan, Part};
use super::handle::Engine;
use super::operation::ArrayOperation;
use super::overlap;
use super::pairing::Pairing;
use super::sharing::Pending;
use super::source::{ArraySource, Origin};
use crate::data::{ArrayShape, ArrayViewMut};
use crate::ops::AnyOperation;

impl ArraySource<'_> {
    /// What the operation makes of one of its images: one result, or else each level.
    ///
    /// # Errors
    /// `InvalidInput` if the operation does not suit the source.
    pub fn results(&self, operation: &impl ArrayOperation) -> Result<Vec<ArrayShape>> {
        let (_, shape, layout) = self.first()?;
        let (operation, is_masked) = (
            operation.to_any(),
            matches!(self.0, Origin::Array(array) if array.mask.is_some()),
        );
        let plan = JobPlan::for_arrays(
            shape,
            layout,
            &operation,
            false,
            is_masked && !operation.copies(),
        )?;
        Ok(plan.results.into_iter().map(ArrayShape::of).collect())
    }
}

impl Engine {
    /// Runs each job on each image of its source, and fills the images of `outputs` with the
    /// results, in order. A batch is a few launches for every 2,048 images.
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
        // SAFETY: the stream is borrowed, and the caller keeps the arrays alive until the work is done.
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
            .map(|(source, operation)| (source.into(), operation.to_any()));
        let outputs: Vec<_> = outputs.into_iter().collect();
        // SAFETY: the caller keeps the stream and the arrays alive until the work is done.
        unsafe { queue(self, &jobs.collect::<Vec<_>>(), &outputs, stream) }
    }
}

/// # Safety
/// As [`Engine::queue_on`].
unsafe fn queue(
    engine: &Engine,
    jobs: &[(ArraySource, AnyOperation)],
    outputs: &[ArrayViewMut],
    stream: StreamHandle,
) -> Result<Pending> {
    // Every job is planned before anything is written. Only the first parts are kept for the run.
    // SAFETY: the views borrow the arrays, and no part runs before they are known not to overlap.
    let mut pairing = unsafe { Pairing::new(engine, jobs, outputs) }?;
    let (mut parts, rest) = (pairing.next_parts(true)?, pairing.clone());
    let has_texture = |parts: &[Part]| parts.iter().any(|part| part.texture().is_some());
    let mut has_textures = has_texture(&parts);
    while !pairing.is_done() {
        has_textures |= has_texture(&pairing.next_parts(false)?);
    }
    pairing.check_count()?;
    let has_work = !parts.is_empty();
    let arrays = jobs.iter().flat_map(|(source, operation)| {
        let operand = operation.device_operand().map(Stack::from);
        match source.0 {
            Origin::Array(array) => [Some(array.stack), array.mask, operand],
            Origin::Texture(_) => [None, None, operand],
        }
    });
    let inputs: Vec<_> = arrays.flatten().collect();
    let outputs: Vec<_> = (outputs
        .iter()
        .flat_map(|output| [Some(output.stack), output.mask])
        .flatten())
    .collect();
    overlap::check(&inputs, &outputs)?;
    let on_device = (inputs.iter().chain(&outputs))
        .filter(|array| array.first.is_on_device && !array.is_empty());
    let on_device: Vec<_> = on_device.collect();
    let run = |holder| {
        let mut rest = rest;
        while !parts.is_empty() {
            executor::run(engine, &parts, holder)
                .into_iter()
                .collect::<Result<()>>()?;
            parts.clear();
            parts = rest.next_parts(true)?;
        }
        Ok(())
    };
    if on_device.is_empty() || !has_work {
        return run(None).map(|()| Pending::DONE);
    }
    let gpu = engine.gpu_holding(&on_device)?;
    let [own, first] = [gpu, &engine.shared.devices.started()[0]].map(|gpu| gpu.shared().ordinal());
    require!(
        own == first || !has_textures,
        "the arrays are on GPU {own}, and textures on GPU {first}"
    );
    let reclaim = Reclaim(gpu);
    // SAFETY: the caller's stream is alive.
    let queued = unsafe {
        run(Some(Holder::on_stream(gpu, stream)))?;
        Pending::after(gpu.shared(), stream)?
    };
    std::mem::forget(reclaim);
    Ok(queued)
}

/// Waits for a GPU after an error or an interrupt, when the caller is about to let go of the arrays.
struct Reclaim<'a>(&'a Device);

impl Drop for Reclaim<'_> {
    fn drop(&mut self) {
        drop(self.0.shared().reclaim());
    }
}
