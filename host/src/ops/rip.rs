//! RIP maps.

use texwarp_core::requests::{Session, TransferRequest};
use texwarp_core::{Few, Layout, Pixels, Result, Shape, VerifyTally};

use super::mips::hidden;
use super::plan::{Builder, Evidence, Plan, Planned, Work, require_flat};
use super::resident::Resident;
use super::tree::Tree;

/// Makes every combination of halving an image's width and halving its height, with the box filter.
///
/// In the result, `[j][i]` has been halved `i` times across and `j` times down. `[0][0]` is a copy
/// of the source.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RipMap {}

impl RipMap {
    /// The operation, which has no settings.
    pub fn new() -> Self {
        Self {}
    }
}

pub(crate) struct RipMapPlan(Shape);

impl Builder for RipMap {
    type Plan = RipMapPlan;

    fn plan(&self, source: Shape, layout: Layout) -> Result<RipMapPlan> {
        require_flat(layout).map(|()| RipMapPlan(source))
    }

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        let levels: Vec<_> = evidence.results.iter().map(Pixels::view).collect();
        texwarp_golden::check_rip_map(evidence.judge, evidence.source.base(), &levels, true)
    }
}

impl Plan for RipMapPlan {
    /// Row by row.
    fn results(&self) -> Few<Shape> {
        [self.0]
            .into_iter()
            .chain(Tree::rip_map_shapes(self.0))
            .collect()
    }

    fn bytes(&self, source: &Shape) -> usize {
        let copies = if source.has_straight_alpha() { 13 } else { 7 };
        copies * source.bytes() + source.unrounded().bytes()
    }

    fn work(&self, source: &Shape) -> Work {
        Work::new(3.0 * source.numbers() as f64, 4 * source.bytes())
    }

    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self>],
    ) -> Result<()> {
        let base = |job: &Planned<Self>| sources[job.source].base();
        let copies = (jobs.iter())
            .map(|job| TransferRequest::unscaled(base(job).strided(), job.outputs[0].strided()));
        // SAFETY: both are this session's planes, and the outputs are this step's to write.
        unsafe { session.transfer(&copies.collect::<Vec<_>>()) }?;
        let trees = (jobs.iter()).map(|job| Tree::rip_map(base(job).clone(), &job.outputs[1..]));
        Tree::grow(session, &trees.collect::<Vec<_>>())?;
        jobs.iter().try_for_each(|job| {
            hidden::restore(
                session,
                base(job).clone(),
                &job.outputs[1..],
                |session, base, levels| Tree::grow(session, &[Tree::rip_map(base, levels)]),
            )
        })
    }
}
