//! What an operation needs to have its results in a caller's arrays.

use super::{Draws, Planned, Resident, Stages};
use crate::{NumberType, Result};
use texwarp_core::requests::{Export, Session};
use texwarp_core::{Edges, Shape};

/// One result, as the back end makes it.
#[derive(Clone, Copy)]
pub(crate) struct Outline {
    pub size: [u32; 2],
    pub channels: usize,
    pub number: NumberType,
    /// It holds texels of the source's kind, not sums or samples.
    pub is_picture: bool,
}

impl From<Shape> for Outline {
    fn from(shape: Shape) -> Self {
        Self {
            size: shape.size,
            channels: shape.channels,
            number: shape.component().into(),
            is_picture: true,
        }
    }
}

pub(crate) trait Delivers: Stages + Clone {
    fn outlines(plan: &Self::Plan) -> Vec<Outline>;

    /// As [`Stages::execute`], but each outline of each job in turn goes through its export.
    ///
    /// # Safety
    /// As [`Session::transfer`].
    unsafe fn deliver(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self::Plan>],
        exports: &[Export],
    ) -> Result<()>;

    /// The numbers of each outline, without gaps.
    fn results(output: &Self::Output) -> Vec<&[u8]>;

    /// If it reads outside its source.
    fn edges(&mut self) -> Option<&mut Edges> {
        None
    }

    /// Whether each result is a copy of one texel.
    fn copies(&self) -> bool {
        false
    }

    /// The option by which one channel depends on which the others are, if any.
    fn joins_channels(&self) -> Option<&'static str> {
        None
    }

    /// The same operation, with a copy of its [device operand](Stages::device_operand).
    fn on_host(&self, _session: &mut dyn Session) -> Result<Self> {
        Ok(self.clone())
    }
}

/// [`Delivers::deliver`] in the pass that draws, where the back end can.
///
/// # Safety
/// The same.
pub(super) unsafe fn draw<O: Draws>(
    session: &mut dyn Session,
    sources: &mut [Resident],
    jobs: &[Planned<O::Plan>],
    exports: &[Export],
) -> Result<()> {
    let is_plain = sources.iter().all(|source| !source.storage.is_indirect());
    let shapes: Vec<_> = jobs.iter().map(|job| O::output(job.plan)).collect();
    // SAFETY: the same contract.
    unsafe {
        if is_plain && session.exports_as_it_draws() {
            let outputs = session.outputs_in(&shapes, exports)?;
            return O::draw_into(session, sources, jobs, &outputs);
        }
        let planes = O::draw(session, sources, jobs)?;
        session.export_planes(&planes, exports)
    }
}

/// The part of [`Delivers`] that is the same for all that [draw](Draws).
macro_rules! delivers_by_drawing {
    () => {
        fn outlines(plan: &Self::Plan) -> Vec<super::Outline> {
            vec![Self::output(plan).into()]
        }

        unsafe fn deliver(
            session: &mut dyn Session,
            sources: &mut [Resident],
            jobs: &[Planned<Self::Plan>],
            exports: &[texwarp_core::requests::Export],
        ) -> Result<()> {
            // SAFETY: the same contract.
            unsafe { super::delivery::draw::<Self>(session, sources, jobs, exports) }
        }

        fn results(output: &Pixels) -> Vec<&[u8]> {
            vec![output.as_bytes()]
        }
    };
}
pub(super) use delivers_by_drawing;
