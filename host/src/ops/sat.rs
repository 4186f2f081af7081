//! Summed-area tables.

use super::{Delivers, Outline, Planned, Resident, Stages, Work};
use crate::{Pixels, Result, SumType, VerifyTally, golden};
use texwarp_core::requests::{Export, Extent, Rows, Session, SumRequest};
use texwarp_core::{Layout, Shape, Workers};
use texwarp_golden::HostCopy;

/// Makes the [`SumTable`](crate::SumTable) of an image's stored numbers.
///
/// ```
/// use texwarp::{Engine, Image, Sat};
///
/// let table = Engine::new()?.run(&Image::from_vec(2, 2, 1, vec![1u8, 2, 3, 4])?, &Sat::new())?;
/// assert_eq!(table.sums::<u32>()?, [1, 3, 4, 10]);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Sat {}

impl Sat {
    /// The operation, which has no settings.
    pub fn new() -> Self {
        Self {}
    }
}

impl Stages for Sat {
    type Plan = Shape;
    type Output = Pixels;

    fn plan(&self, source: Shape) -> Result<Shape> {
        Ok(source)
    }

    fn bytes(_: &Shape, source: &Shape) -> usize {
        SumType::of(source).table_bytes(source)
    }

    fn work(plan: &Shape, source: &Shape) -> Work {
        Work::new(0.3 * source.numbers() as f64, Self::bytes(plan, source))
    }

    fn execute(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Shape>],
    ) -> Result<Vec<Pixels>> {
        let outputs = sum(session, sources, jobs)?;
        let buffers = session.download_rows(outputs)?;
        Ok(jobs
            .iter()
            .zip(buffers)
            .map(|(job, buffer)| unsafe {
                Pixels::from_buffer(SumType::of(job.plan).table_of(job.plan), buffer)
            })
            .collect())
    }

    fn verify(
        &self,
        _: &Workers,
        source: &HostCopy,
        _: Layout,
        output: &Pixels,
    ) -> Result<VerifyTally> {
        golden::check_sums(source.base(), output)
    }
}

fn sum(
    session: &mut dyn Session,
    sources: &[Resident],
    jobs: &[Planned<Shape>],
) -> Result<Vec<Rows<'static>>> {
    let extents: Vec<_> = jobs
        .iter()
        .map(|job| Extent::of_sums(SumType::of(job.plan), job.plan))
        .collect();
    let outputs = session.allocate_rows(&extents)?;
    let sums = jobs.iter().zip(&outputs).map(|(job, output)| SumRequest {
        source: sources[job.source].base(),
        for_filters: false,
        sum_type: SumType::of(job.plan),
        output,
    });
    session.sum(&sums.collect::<Vec<_>>())?;
    Ok(outputs)
}

impl Delivers for Sat {
    fn outlines(source: &Shape) -> Vec<Outline> {
        vec![Outline {
            number: SumType::of(source).into(),
            is_picture: false,
            ..(*source).into()
        }]
    }

    unsafe fn deliver(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Shape>],
        exports: &[Export],
    ) -> Result<()> {
        let outputs = sum(session, sources, jobs)?;
        let numbers = jobs.iter().map(|job| SumType::of(job.plan).into());
        // SAFETY: the same contract.
        unsafe { session.export(outputs.iter().zip(numbers), exports) }
    }

    fn results(output: &Pixels) -> Vec<&[u8]> {
        vec![output.as_bytes()]
    }
}
