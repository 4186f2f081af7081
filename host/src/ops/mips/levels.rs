//! The requests that make a pyramid's levels.

use texwarp_core::requests::{Axis, MipsPlan, Plane, Session, Weights};
use texwarp_core::{Few, Result, Shape};

use super::bleed::Bleed;
use super::finish::{round_levels, unit_normals};
use super::hidden;
use crate::ops::plan::{Plan, Planned, Work};
use crate::ops::resident::Resident;
use crate::ops::tree::Tree;

impl Plan for MipsPlan {
    fn results(&self) -> Few<Shape> {
        let base = self.has_base.then_some(self.meaning);
        base.into_iter().chain(self.shapes()).collect()
    }

    fn bytes(&self, source: &Shape) -> usize {
        let levels: usize = self.shapes().map(|level| level.bytes()).sum();
        let hides = self.meaning.has_straight_alpha() && !self.needs_only_halving();
        // Bleeding keeps four `f64` for each texel from level 1 on, and the largest of those levels twice.
        let bleeding = 2 * source.bytes() + 20 * source.texels();
        let copies = 3 * levels * usize::from(hides)
            + 2 * source.bytes() * usize::from(self.has_base)
            + bleeding * usize::from(self.bleeds);
        // A filter's weights are those of a resize to half the size.
        let half = Axis::pair(
            source.size,
            source.size.map(|side| side.div_ceil(2)),
            self.window,
        );
        let weights: usize = half
            .iter()
            .map(|axis| Weights::bytes(axis, source.channels))
            .sum();
        levels
            + copies
            + match (self.is_plain_box(), self.needs_finish()) {
                // A CPU thread keeps a few unrounded rows of each level.
                (true, _) => source.texels() / 16 + 64 * source.size[0] as usize,
                (_, false) => weights + source.unrounded().bytes() / 3,
                _ => weights + source.bytes() + source.unrounded().bytes(),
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
        // An image of one texel has no later level, though its first may be a result.
        let halved = || jobs.iter().filter(|job| !later(job).is_empty());
        let (boxes, others): (Few<_>, Few<_>) = halved().partition(|job| job.plan.is_plain_box());
        let pyramids = boxes.iter().map(|job| [&[base(job)], later(job)].concat());
        let pyramids: Few<Vec<Plane>> = pyramids.collect();
        session.build_pyramids(&pyramids.iter().map(Vec::as_slice).collect::<Few<_>>())?;

        // Levels that the host adjusts go there unrounded.
        let unrounded = others.iter().map(|job| {
            let shapes = job.plan.shapes().filter(|_| job.plan.needs_finish());
            session.allocate(&shapes.map(Shape::unrounded).collect::<Vec<_>>())
        });
        let unrounded = unrounded.collect::<Result<Vec<_>>>()?;
        let chains = others.iter().zip(&unrounded).map(|(job, unrounded)| Tree {
            base: base(job),
            nodes: if job.plan.needs_finish() {
                unrounded
            } else {
                later(job)
            },
            parents: (0..job.plan.shapes().count()).collect(),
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
            let rounded = round_levels(job.plan, &base, levels.into_iter())?;
            for (level, output) in rounded.iter().zip(later(job)) {
                // SAFETY: the outputs are this step's to write.
                unsafe { session.write_rows(output, 0, level.as_bytes()) }?;
            }
        }
        for job in halved().filter(|job| !job.plan.needs_only_halving()) {
            hidden::restore(session, base(job), later(job), |session, base, levels| {
                session.build_pyramids(&[&[&[base], levels].concat()])
            })?;
        }
        for job in jobs
            .iter()
            .filter(|job| job.plan.has_base || job.plan.bleeds)
        {
            adjust(session, job, base(job))?;
        }
        Ok(())
    }
}

/// The outputs from level 1 on.
fn later<'a>(job: &Planned<'a, MipsPlan>) -> &'a [Plane<'a>] {
    &job.outputs[usize::from(job.plan.has_base)..]
}

/// Makes level 0 if it is a result, and bleeds every level.
fn adjust(session: &mut dyn Session, job: &Planned<MipsPlan>, base: Plane) -> Result<()> {
    let (plan, made) = (job.plan, if job.plan.bleeds { later(job) } else { &[] });
    let mut levels = session.download([base].into_iter().chain(made.iter().cloned()).collect())?;
    let bleed = Bleed::new(plan, levels[0].view());
    if plan.has_base && plan.normal_map {
        levels[0] = unit_normals(levels[0].view())?;
    }
    let levels = levels
        .into_iter()
        .enumerate()
        .skip(usize::from(!plan.has_base));
    for ((number, mut level), output) in levels.zip(job.outputs) {
        if let Some(bleed) = &bleed {
            level = bleed.apply(number, level.view())?;
        }
        // SAFETY: the outputs are this step's to write.
        unsafe { session.write_rows(output, 0, level.as_bytes()) }?;
    }
    Ok(())
}
