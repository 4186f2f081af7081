//! Operations from callers' arrays into callers' arrays, on the host or on a GPU.

use texwarp_core::requests::{DEFAULT_STREAM, StreamHandle};
use texwarp_core::{Result, Shape, Stack, require};

use super::executor::{self, Holder, Input, JobPlan, Output, Part};
use super::handle::Engine;
use super::operation::ArrayOperation;
use super::overlap;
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
    // SAFETY: the views borrow the arrays, and no part runs before they are known not to overlap.
    let parts = unsafe { parts(engine, jobs, outputs) }?;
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
        executor::run(engine, &parts, holder)
            .into_iter()
            .collect::<Result<()>>()
    };
    if on_device.is_empty() || parts.is_empty() {
        return run(None).map(|()| Pending::DONE);
    }
    let gpu = engine.gpu_holding(&on_device)?;
    let [own, first] = [gpu, &engine.shared.devices.started()[0]].map(|gpu| gpu.shared().ordinal());
    require!(
        own == first || parts.iter().all(|part| part.texture().is_none()),
        "the arrays are on GPU {own}, and textures on GPU {first}"
    );
    // SAFETY: the caller's stream is alive.
    let queued = unsafe {
        run(Some(Holder::on_stream(gpu, stream)))
            .and_then(|()| Pending::after(gpu.shared(), stream))
    };
    // After an error, the caller is about to let go of the arrays.
    queued.inspect_err(|_| drop(gpu.shared().reclaim()))
}

/// Pairs the results of each image of each job with the images of the outputs.
///
/// # Safety
/// As [`Part::of_job`], for the arrays of the views.
unsafe fn parts<'a>(
    engine: &Engine,
    jobs: &[(ArraySource<'a>, AnyOperation<'a>)],
    views: &[ArrayViewMut],
) -> Result<Vec<Part<'a>>> {
    require!(
        (views.windows(2))
            .all(|pair| pair[0].stack.first.is_on_device == pair[1].stack.first.is_on_device),
        "the outputs are all on the host, or all on a GPU"
    );
    let outputs = views.iter().flat_map(|view| {
        (0..view.stack.images).map(|index| Output {
            array: view.stack.image(index),
            mask: view.mask.map(|mask| mask.image(index)),
            normalization: view.normalization.as_deref().unwrap_or_default(),
        })
    });
    let (all, mut parts, mut count): (Vec<_>, _, _) = (outputs.collect(), Vec::new(), 0);
    for (source, operation) in jobs.iter().flat_map(|(source, operation)| {
        source
            .images()
            .into_iter()
            .map(move |image| (image, operation))
    }) {
        let (mut input, shape, layout) = source.first()?;
        let (mask, masks_border) = match source.0 {
            Origin::Array(array) => (array.mask.map(|mask| mask.first), array.masks_border),
            Origin::Texture(_) => (None, false),
        };
        let outputs = all.get(count..).unwrap_or_default();
        let is_converted = outputs
            .first()
            .is_some_and(|output| converts(&shape, output));
        let plan = JobPlan::for_arrays(
            shape,
            layout,
            operation,
            is_converted,
            mask.is_some() && !operation.copies(),
        )?;
        plan.check_input(engine, input)?;
        (plan.results.iter().zip(outputs))
            .try_for_each(|(result, output)| check_fit(result, output, mask.is_some()))?;
        count += plan.results.len();
        if count > all.len() {
            continue;
        }
        let is_verified = engine.shared.verifies_next();
        let mut outputs = outputs[..plan.results.len()].to_vec();
        // Where texels are copied, so are their flags, by a job of their own.
        if let (true, Input::Array(array)) = (operation.copies(), &mut input)
            && let (Some(flags), Some(output)) = (array.mask.take(), outputs[0].mask.take())
        {
            let mut operation = operation.clone();
            operation
                .nodata_mut()
                .into_iter()
                .for_each(|nodata| *nodata = None);
            (operation.edges().into_iter())
                .for_each(|edges| edges.border = [masks_border.into(); 4]);
            let (plan, outputs) = (
                JobPlan::new(flags.shape, layout, &operation)?,
                [output.into()],
            );
            // SAFETY: a view's mask has the sizes of its array, and is borrowed with it.
            parts.extend(unsafe {
                Part::of_job(plan, Input::Array(flags.into()), &outputs, is_verified)
            });
        }
        // SAFETY: each output has been found to fit its result, and the caller vouches for the rest.
        parts.extend(unsafe { Part::of_job(plan, input, &outputs, is_verified) });
    }
    require!(
        count == all.len(),
        "there are {count} results, and the output has room for {}",
        all.len()
    );
    Ok(parts)
}

fn converts(result: &Shape, output: &Output) -> bool {
    output.array.number != result.number || !output.normalization.is_empty()
}

fn check_fit(result: &Shape, output: &Output, is_masked: bool) -> Result<()> {
    let describe =
        |&Shape {
             size: [width, height],
             channels,
             ..
         }: &Shape| { format!("{height} high and {width} wide, with {channels} channels") };
    let (array, number) = (&output.array, output.array.number);
    require!(
        (array.size, array.channels) == (result.size, result.channels),
        "a result is {}, and its output {}",
        describe(result),
        describe(array)
    );
    require!(
        !converts(result, output) || !(result.number.holds_labels() || number.holds_labels()),
        "a result of {} cannot be scaled to {number}: give its output the same type",
        result.number
    );
    require!(
        is_masked || output.mask.is_none(),
        "the output has a mask, and its source has none"
    );
    Ok(())
}
