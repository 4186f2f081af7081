//! Summed-area tables.

use texwarp_core::requests::{Session, SumRequest};
use texwarp_core::{Few, Layout, Result, Shape, SumType, VerifyTally};
use texwarp_kernels::filter::addends::Addends;

use super::plan::{Builder, Evidence, Plan, Planned, Work, require_flat};
use super::resident::Resident;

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

pub(crate) struct SatPlan {
    sum_type: SumType,
    table: Shape,
}

impl Builder for Sat {
    type Plan = SatPlan;

    fn plan(&self, source: Shape, layout: Layout) -> Result<SatPlan> {
        require_flat(layout)?;
        let sum_type = SumType::of(&source);
        Ok(SatPlan {
            sum_type,
            table: sum_type.table_of(&source),
        })
    }

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        texwarp_golden::check_sums(evidence.judge, evidence.source.base(), &evidence.results[0])
    }

    fn makes_pictures(&self) -> bool {
        false
    }
}

impl Plan for SatPlan {
    fn results(&self) -> Few<Shape> {
        Few::One(self.table)
    }

    fn bytes(&self, _: &Shape) -> usize {
        self.table.bytes()
    }

    fn work(&self, source: &Shape) -> Work {
        Work::new(0.3 * source.numbers() as f64, self.table.bytes())
    }

    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self>],
    ) -> Result<()> {
        let sums = jobs.iter().map(|job| SumRequest {
            source: sources[job.source].base(),
            addends: Addends::Stored,
            sum_type: job.plan.sum_type,
            output: job.outputs[0].rows.clone(),
            peak: None,
        });
        session.sum(&sums.collect::<Few<_>>())
    }
}
