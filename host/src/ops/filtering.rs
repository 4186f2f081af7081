//! The steps that warps, remaps and samples share.

use crate::Result;
use crate::backend::{FilterJob, Pattern, Rows, Session};
use crate::batch::Resident;
use crate::sampling::Sampling;

/// One job's lookups.
pub struct Lookups<'a> {
    /// An index into the batch's sources.
    pub source: usize,
    pub sampling: &'a Sampling,
    /// The coarsest level that any of them reads.
    pub top_level: u32,
    pub pattern: Pattern<'a>,
    pub output: &'a Rows<'a>,
}

/// Builds what the filters read, and runs them.
pub fn run(session: &mut dyn Session, sources: &mut [Resident], all: Vec<Lookups>) -> Result<()> {
    let wanted: Vec<_> = all
        .iter()
        .map(|lookups| (lookups.source, lookups.sampling.filter, lookups.top_level))
        .collect();
    Resident::prepare(session, sources, &wanted)?;
    let jobs = all.into_iter().map(|lookups| FilterJob {
        sampling: lookups.sampling,
        source: sources[lookups.source].filterable(lookups.sampling.filter, lookups.top_level),
        pattern: lookups.pattern,
        output: lookups.output,
    });
    session.filter(&jobs.collect::<Vec<_>>())
}
