//! The requests that make a pyramid's levels.

use texwarp_core::requests::{MipsPlan, Plane, Session};
use texwarp_core::{Result, Shape};

use super::finish::round_levels;
use crate::ops::plan::{Plan, Planned, Work};
use crate::ops::resident::Resident;
use crate::ops::tree::Tree;

impl Plan for MipsPlan {
    fn results(&self) -> Vec<Shape> {
        self.shapes().collect()
    }

    fn bytes(&self, source: &Shape) -> usize {
        let levels: usize = self.shapes().map(|level| level.bytes()).sum();
        match (self.is_plain_box(), self.needs_finish()) {
            (true, _) => levels + source.texels() / 16,
            (_, false) => levels + source.unrounded().bytes() / 3,
            _ => levels + source.bytes() + source.unrounded().bytes(),
        }
    }

    fn work(&self, source: &Shape) -> Work {
        let per_number = if self.is_plain_box() { 0.2 } else { 1.0 };
        let results = match self.needs_finish() {
            true => source.bytes() + source.unrounded().bytes() / 3,
            false => source.bytes() / 3,
        };
        Work::new(per_number * source.numbers() as f64, results)
    }

    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self>],
    ) -> Result<()> {
        let base = |job: &Planned<Self>| sources[job.source].base_as(job.plan.meaning);
        let (boxes, others): (Vec<_>, Vec<_>) =
            jobs.iter().partition(|job| job.plan.is_plain_box());
        let pyramids = boxes.iter().map(|job| [&[base(job)], job.outputs].concat());
        let pyramids: Vec<Vec<Plane>> = pyramids.collect();
        session.build_pyramids(&pyramids.iter().map(Vec::as_slice).collect::<Vec<_>>())?;

        // Levels that the host adjusts go there unrounded.
        let unrounded = others.iter().map(|job| {
            let shapes = job.plan.shapes().filter(|_| job.plan.needs_finish());
            session.allocate(&shapes.map(Shape::unrounded).collect::<Vec<_>>())
        });
        let unrounded = unrounded.collect::<Result<Vec<_>>>()?;
        let chains = others.iter().zip(&unrounded).map(|(job, unrounded)| Tree {
            base: base(job),
            nodes: if unrounded.is_empty() {
                job.outputs
            } else {
                unrounded
            },
            parents: (0..job.outputs.len()).collect(),
            window: job.plan.window,
            outside: job.plan.outside,
            rounded: unrounded.is_empty(),
        });
        Tree::grow(session, &chains.collect::<Vec<_>>())?;
        for (job, levels) in others
            .iter()
            .zip(unrounded)
            .filter(|(job, _)| job.plan.needs_finish())
        {
            let mut levels = session.download([base(job)].into_iter().chain(levels).collect())?;
            let base = levels.remove(0);
            for (level, output) in round_levels(job.plan, &base, levels.into_iter())?
                .iter()
                .zip(job.outputs)
            {
                // SAFETY: the outputs are this step's to write.
                unsafe { session.write_rows(output, 0, level.as_bytes()) }?;
            }
        }
        Ok(())
    }
}
