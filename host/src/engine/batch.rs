//! The jobs of one call from callers' arrays into callers' arrays.

use texwarp_core::requests::StreamHandle;
use texwarp_core::{Few, Result, Stack, require};

use super::devices::Device;
use super::executor::{self, Holder, Part};
use super::handle::Engine;
use super::overlap;
use super::pairing::Pairing;
use super::planner::{Arrays, Planner};
use super::sharing::Pending;
use super::source::{ArraySource, Origin};
use crate::data::{ArrayShape, ArrayViewMut};
use crate::ops::AnyOperation;

/// A binding learns each job's results from it, makes their arrays, and runs it with the plan that it has.
#[derive(Default)]
pub struct Batch<'a> {
    jobs: Few<(ArraySource<'a>, &'a AnyOperation<'a>)>,
    planner: Planner<'a>,
}

impl<'a> Batch<'a> {
    pub(super) fn of(jobs: impl Iterator<Item = (ArraySource<'a>, &'a AnyOperation<'a>)>) -> Self {
        Self {
            jobs: jobs.collect(),
            planner: Planner::default(),
        }
    }

    /// For about so many jobs.
    #[cfg(feature = "jobs")]
    pub fn with_capacity(jobs: usize) -> Self {
        Self {
            jobs: Few::with_capacity(jobs),
            planner: Planner::default(),
        }
    }

    /// Adds a job, and gives its [results](ArraySource::results).
    ///
    /// # Errors
    /// `InvalidInput` if the operation does not suit the source.
    pub fn add(
        &mut self,
        source: ArraySource<'a>,
        operation: &'a AnyOperation<'a>,
    ) -> Result<impl Iterator<Item = ArrayShape>> {
        let (shape, layout) = source.shape()?;
        let has_mask = matches!(source.0, Origin::Array(array) if array.mask.is_some());
        let plan = (self.planner).plan(
            shape,
            layout,
            operation,
            Arrays {
                has_mask,
                ..Arrays::default()
            },
        )?;
        self.jobs.push((source, operation));
        Ok(plan.results.iter().copied().map(ArrayShape::of))
    }

    /// Runs the jobs into the images of `outputs`.
    ///
    /// # Safety
    /// As [`Engine::queue_on`].
    ///
    /// # Errors
    /// As [`Engine::run_into`].
    pub unsafe fn queue(
        &mut self,
        engine: &Engine,
        outputs: &[ArrayViewMut],
        stream: StreamHandle,
    ) -> Result<Pending> {
        let Self { jobs, planner } = self;
        planner.rewind();
        // Every job is planned before anything is written. Only the first parts are kept for the run.
        // SAFETY: the views borrow the arrays, and no part runs before they are known not to overlap.
        let mut pairing = unsafe { Pairing::new(engine, jobs, outputs) }?;
        let (mut parts, mut rest) = (pairing.next_parts(planner, true)?, pairing.clone());
        let has_texture = |parts: &[Part]| parts.iter().any(|part| part.texture().is_some());
        let mut has_textures = has_texture(&parts);
        while !pairing.is_done() {
            has_textures |= has_texture(&pairing.next_parts(planner, false)?);
        }
        pairing.check_count()?;
        let (has_work, mut read, mut written) = (!parts.is_empty(), Few::new(), Few::new());
        for (source, operation) in jobs.iter() {
            if let Origin::Array(array) = &source.0 {
                read.push(array.stack);
                read.extend(array.mask);
            }
            read.extend(operation.device_operand().map(Stack::from));
            read.extend(operation.gradient());
        }
        for output in outputs {
            written.push(output.stack);
            written.extend(output.mask);
        }
        overlap::check(&read, &written)?;
        let on_device = (read.iter().chain(&written))
            .filter(|array| array.first.is_on_device && !array.is_empty());
        let on_device: Vec<_> = on_device.collect();
        let mut run = |holder| loop {
            (executor::run(engine, &parts, holder).iter()).try_for_each(Result::clone)?;
            if rest.is_done() {
                return Ok(());
            }
            parts = Few::new();
            parts = rest.next_parts(planner, true)?;
        };
        if !has_work {
            return Ok(Pending::DONE);
        }
        if on_device.is_empty() {
            return run(None).map(|()| Pending::DONE);
        }
        let gpu = engine.gpu_holding(&on_device)?;
        let [own, first] =
            [gpu, &engine.shared.devices.started()[0]].map(|gpu| gpu.shared().ordinal());
        require!(
            own == first || !has_textures,
            "the arrays are on GPU {own}, and textures on GPU {first}"
        );
        // SAFETY: the caller's stream is alive.
        unsafe { gpu.shared().check_not_captured(stream) }?;
        let reclaim = Reclaim(gpu);
        // SAFETY: the caller's stream is alive.
        let queued = unsafe {
            run(Some(Holder::on_stream(gpu, stream)))?;
            Pending::after(gpu.shared(), stream)?
        };
        std::mem::forget(reclaim);
        Ok(queued)
    }
}

/// Waits for a GPU after an error or an interrupt, when the caller is about to let go of the arrays.
struct Reclaim<'a>(&'a Device);

impl Drop for Reclaim<'_> {
    fn drop(&mut self) {
        drop(self.0.shared().reclaim());
    }
}
