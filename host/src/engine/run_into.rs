//! Operations from callers' arrays into callers' arrays, on the host or on a GPU.

use texwarp_core::requests::DEFAULT_STREAM;
use texwarp_core::{Few, Result};

use super::batch::Batch;
use super::handle::Engine;
use super::operation::ArrayOperation;
use super::sharing::Pending;
use super::source::ArraySource;
use crate::data::{ArrayShape, ArrayViewMut};

impl ArraySource<'_> {
    /// What the operation makes of one of its images: one result, or else each level.
    ///
    /// # Errors
    /// `InvalidInput` if the operation does not suit the source.
    pub fn results(&self, operation: &impl ArrayOperation) -> Result<Vec<ArrayShape>> {
        let (operation, mut batch) = (operation.to_any(), Batch::default());
        Ok(batch.add(*self, &operation)?.collect())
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
    /// engine does not use. `Backend` if the stream is being captured into a CUDA graph. Else as [`Engine::run`].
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
        unsafe { self.queue_on(jobs, outputs, stream.as_inner() as usize) }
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
        let (jobs, outputs): (Few<_>, Few<_>) = (jobs.collect(), outputs.into_iter().collect());
        let mut batch = Batch::of(jobs.iter().map(|(source, operation)| (*source, operation)));
        // SAFETY: the caller keeps the stream and the arrays alive until the work is done.
        unsafe { batch.queue(self, &outputs, stream) }
    }
}
