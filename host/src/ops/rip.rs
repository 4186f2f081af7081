//! RIP maps.

use super::{Delivers, Outline, Planned, Resident, Stages, Work};
use crate::{Pixels, Result, VerifyTally, golden};
use texwarp_core::requests::{Export, Plane, Session};
use texwarp_core::{Layout, Shape, Workers};
use texwarp_golden::HostCopy;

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

impl Stages for RipMap {
    type Plan = Shape;
    type Output = Vec<Vec<Pixels>>;

    fn plan(&self, source: Shape) -> Result<Shape> {
        Ok(source)
    }

    fn bytes(_: &Shape, source: &Shape) -> usize {
        7 * source.bytes() + source.unrounded().bytes()
    }

    fn work(_: &Shape, source: &Shape) -> Work {
        Work::new(3.0 * source.numbers() as f64, 4 * source.bytes())
    }

    fn execute(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Shape>],
    ) -> Result<Vec<Self::Output>> {
        let planes = levels(session, sources, jobs)?;
        let mut images = session.download(planes)?.into_iter();
        let grid = |job: &Planned<Shape>| {
            let [across, down] = job.plan.size.map(|side| side.ilog2() as usize + 1);
            (0..down)
                .map(|_| images.by_ref().take(across).collect())
                .collect()
        };
        Ok(jobs.iter().map(grid).collect())
    }

    fn verify(
        &self,
        workers: &Workers,
        source: &HostCopy,
        _: Layout,
        output: &Self::Output,
    ) -> Result<VerifyTally> {
        golden::check_rip_map(
            workers,
            source.base(),
            &output
                .iter()
                .flatten()
                .map(Pixels::view)
                .collect::<Vec<_>>(),
        )
    }
}

/// Those of each job in turn, row by row.
fn levels<'a>(
    session: &mut dyn Session,
    sources: &mut [Resident<'a>],
    jobs: &[Planned<Shape>],
) -> Result<Vec<Plane<'a>>> {
    Resident::build_rip_maps(session, sources, jobs.iter().map(|job| job.source))?;
    Ok(jobs
        .iter()
        .flat_map(|job| sources[job.source].rip_map().cloned())
        .collect())
}

impl Delivers for RipMap {
    fn outlines(source: &Shape) -> Vec<Outline> {
        let [widths, heights] = source
            .size
            .map(|side| (0..=side.ilog2()).map(move |level| side >> level));
        let row = |height| {
            widths.clone().map(move |width| {
                Shape {
                    size: [width, height],
                    ..*source
                }
                .into()
            })
        };
        heights.flat_map(row).collect()
    }

    unsafe fn deliver(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Shape>],
        exports: &[Export],
    ) -> Result<()> {
        let planes = levels(session, sources, jobs)?;
        // SAFETY: the same contract.
        unsafe { session.export_planes(&planes, exports) }
    }

    fn results(output: &Self::Output) -> Vec<&[u8]> {
        output.iter().flatten().map(Pixels::as_bytes).collect()
    }
}
