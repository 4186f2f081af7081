//! What every operation implements.

use std::sync::Arc;

use super::Resident;
use crate::{Filter, Pixels, Result, VerifyTally};
use texwarp_core::requests::{Plane, Processor, Session};
use texwarp_core::{Layout, Shape, Strided, Workers, require};
use texwarp_golden::HostCopy;

/// An operation, written once for all back ends.
pub(crate) trait Stages: Sync {
    /// The operation, checked against one source and with nothing left open.
    type Plan: Sync;
    type Output: Send + Sync;

    fn plan(&self, source: Shape) -> Result<Self::Plan>;

    /// `source` has the layout's slices stacked.
    fn plan_texture(&self, source: Shape, layout: Layout) -> Result<Self::Plan> {
        require!(
            layout.is_flat(),
            "a texture of kind {} can only be sampled",
            layout.kind
        );
        self.plan(source)
    }

    /// The filter of an operation that reads its source by lookups alone.
    fn filter(_: &Self::Plan) -> Option<Filter> {
        None
    }

    /// Its map or its points, if they are on a GPU.
    fn device_operand(&self) -> Option<Strided> {
        None
    }

    /// About how much memory a job takes beside its source: its output, and what is built for it.
    fn bytes(plan: &Self::Plan, source: &Shape) -> usize;

    fn work(plan: &Self::Plan, source: &Shape) -> Work;

    /// Runs a job that does not fit `device` whole, if this operation can, from a source that is
    /// with `host`.
    fn execute_in_parts(
        _workers: &Arc<Workers>,
        _device: &dyn Processor,
        _host: &mut dyn Session,
        _source: &mut Resident,
        _plan: &Self::Plan,
    ) -> Result<Option<Self::Output>> {
        Ok(None)
    }

    /// Gives one output for each job.
    fn execute(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self::Plan>],
    ) -> Result<Vec<Self::Output>>;

    /// Has the golden model judge an output. It is given no plan, so that a fault there shows.
    fn verify(
        &self,
        workers: &Workers,
        source: &HostCopy,
        layout: Layout,
        output: &Self::Output,
    ) -> Result<VerifyTally>;
}

/// An operation whose result is one image.
pub(crate) trait Draws: Stages<Output = Pixels> {
    fn output(plan: &Self::Plan) -> Shape;

    /// Fills an output for each job.
    fn draw_into(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self::Plan>],
        outputs: &[Plane],
    ) -> Result<()>;

    /// As [`Stages::execute`], but the results stay with the back end.
    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self::Plan>],
    ) -> Result<Vec<Plane<'static>>> {
        let shapes: Vec<_> = jobs.iter().map(|job| Self::output(job.plan)).collect();
        let outputs = session.allocate(&shapes)?;
        Self::draw_into(session, sources, jobs, &outputs).map(|()| outputs)
    }
}

/// One job of a batch.
pub(crate) struct Planned<'a, Plan> {
    /// An index into the batch's sources.
    pub source: usize,
    pub plan: &'a Plan,
}

/// What a job takes, beside the upload of its source.
#[derive(Clone, Copy, Default)]
pub(crate) struct Work {
    /// On one core.
    pub nanoseconds: f64,
    /// Its operands and its output.
    pub bus_bytes: usize,
    /// The terms of its longest sum, which one GPU thread would add.
    pub longest_sum: usize,
}

impl Work {
    pub fn new(nanoseconds: f64, bus_bytes: usize) -> Self {
        Self {
            nanoseconds,
            bus_bytes,
            longest_sum: 0,
        }
    }
}
