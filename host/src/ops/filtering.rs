//! The steps that warps, remaps and samples share.

use std::collections::BTreeSet;

use super::{Resident, tiled};
use crate::Result;
use texwarp_core::ResolvedSampler;
use texwarp_core::requests::{FilterRequest, Filterable, Pattern, Rows, Session};

/// One job's lookups.
pub struct Lookups<'a> {
    /// An index into the batch's sources.
    pub source: usize,
    pub sampler: &'a ResolvedSampler,
    /// The coarsest level that any of them reads.
    pub top_level: u32,
    pub pattern: Pattern<'a>,
    pub output: &'a Rows<'a>,
}

/// Builds what the filters read, and runs them.
pub fn run(session: &mut dyn Session, sources: &mut [Resident], all: Vec<Lookups>) -> Result<()> {
    let wanted: Vec<_> = all
        .iter()
        .map(|lookups| (lookups.source, lookups.sampler.filter, lookups.top_level))
        .collect();
    // A pyramid that ends with the batch is needed only where it is read, which points do not tell.
    let passing = all.iter().filter(|lookups| {
        let is_picture = !matches!(lookups.pattern, Pattern::Points { .. });
        session.fills_levels() && is_picture && !sources[lookups.source].is_kept
    });
    let tops: Vec<_> = passing
        .map(|lookups| (lookups.source, lookups.top_level))
        .collect();
    let blank = Resident::allocate_pyramids(session, sources, tops)?;
    let outcome = Resident::prepare(session, sources, &wanted)
        .and_then(|()| filter(session, sources, all, &blank));
    for index in blank {
        sources[index].discard_pyramid();
    }
    outcome
}

fn filter(
    session: &mut dyn Session,
    sources: &mut [Resident],
    all: Vec<Lookups>,
    blank: &BTreeSet<usize>,
) -> Result<()> {
    let tiled = all.iter().map(|lookups| {
        tiled::prepare(
            session,
            &mut sources[lookups.source],
            lookups.sampler,
            lookups.pattern,
        )
    });
    let tiled = tiled.collect::<Result<Vec<_>>>()?;
    let jobs = all
        .into_iter()
        .zip(tiled)
        .map(|(lookups, is_tiled)| FilterRequest {
            sampler: lookups.sampler,
            source: Filterable {
                is_blank: blank.contains(&lookups.source),
                ..sources[lookups.source].filterable(
                    lookups.sampler.filter,
                    lookups.top_level,
                    is_tiled,
                )
            },
            pattern: lookups.pattern,
            output: lookups.output,
        });
    session.filter(&jobs.collect::<Vec<_>>())
}
