//! The steps that warps, remaps and samples share.

use glam::DVec2;
use texwarp_core::requests::{Coverage, FilterRequest, Pattern, Rows, Session, VoteRequest};
use texwarp_core::{Few, Filter, Region, ResolvedSampler, Result, Wrap};

use super::resident::Resident;
use super::tiled;

/// One job's lookups.
#[derive(Clone, Copy)]
pub struct Lookups<'a> {
    /// An index into the batch's sources.
    pub source: usize,
    pub sampler: &'a ResolvedSampler,
    /// The coarsest level that any of them reads.
    pub top_level: u32,
    pub pattern: Pattern<'a>,
    pub output: &'a Rows<'a>,
}

impl<'a> Lookups<'a> {
    /// For a source that has been [prepared](Resident::prepare).
    pub fn request(&self, source: &'a Resident, is_tiled: bool) -> FilterRequest<'a> {
        FilterRequest {
            sampler: self.sampler,
            source: source.filterable(self.sampler.filter, self.top_level, is_tiled),
            pattern: self.pattern,
            output: self.output,
        }
    }
}

/// Builds what the filters read, and runs them.
pub fn run(
    session: &mut dyn Session,
    sources: &mut [Resident],
    mut all: Few<Lookups>,
) -> Result<()> {
    let is_vote = |lookups: &Lookups| lookups.sampler.filter == Filter::Majority;
    if all.iter().any(is_vote) {
        let votes = all
            .iter()
            .filter(|lookups| is_vote(lookups))
            .map(|lookups| VoteRequest {
                source: sources[lookups.source].base(),
                classes: lookups.sampler.classes,
                outside: lookups.sampler.outside,
                coverage: Coverage::Lookups(lookups.pattern),
                output: lookups.output,
            });
        session.vote(&votes.collect::<Vec<_>>())?;
        all = Few::from_iter(all.iter().copied().filter(|lookups| !is_vote(lookups)));
    }
    let wanted: Few<_> = all
        .iter()
        .map(|lookups| (lookups.source, lookups.sampler.filter, lookups.top_level))
        .collect();
    // A pyramid that ends with the batch is needed only where it is read, which points do not tell.
    let passing = all.iter().filter(|lookups| {
        let is_picture = !matches!(lookups.pattern, Pattern::Points { .. });
        session.fills_levels() && is_picture && !sources[lookups.source].is_kept
    });
    let tops: Few<_> = passing
        .map(|lookups| (lookups.source, lookups.top_level))
        .collect();
    let blank = Resident::allocate_pyramids(session, sources, tops.iter().copied())?;
    let outcome = Resident::prepare(session, sources, &wanted)
        .and_then(|()| filter(session, sources, &all, &blank));
    for &index in &blank {
        sources[index].discard_pyramid();
    }
    outcome
}

/// `blank` is in ascending order.
fn filter(
    session: &mut dyn Session,
    sources: &mut [Resident],
    all: &[Lookups],
    blank: &[usize],
) -> Result<()> {
    let mut tiled = Few::new();
    for lookups in all {
        tiled.push(tiled::prepare(
            session,
            &mut sources[lookups.source],
            lookups,
        )?);
    }
    let jobs = all.iter().zip(&tiled).map(|(lookups, &is_tiled)| {
        let mut request = lookups.request(&sources[lookups.source], is_tiled);
        request.source.is_blank = blank.binary_search(&lookups.source).is_ok();
        request
    });
    session.filter(&jobs.collect::<Few<_>>())
}

/// The region of a flat texture that lookups read, from their least and greatest positions in texels
/// and the level of detail of their longest footprint.
pub fn region(sampler: &ResolvedSampler, [least, most]: [DVec2; 2], lod: f64) -> Region {
    let size = sampler.layout.size;
    // These read sums and means that reach across the whole image.
    if matches!(sampler.filter, Filter::Sat | Filter::Rip) || least.cmpgt(most).any() {
        return Region::whole(size);
    }
    let lod = match sampler.filter.reads_levels() {
        true => (lod + f64::from(sampler.lod_bias.max(0.0))).max(sampler.lod_range[0].into()),
        false if sampler.filter == Filter::Majority => lod.max(0.0),
        false => 0.0,
    };
    // The widest window is three footprints to a side. Its texels are each up to two footprints wide,
    // and on a level of odd size they take in a little of their neighbours.
    let margin = 8.0 * lod.exp2() + 8.0;
    Region::of_ranges([0, 1].map(|axis| {
        let (wrap, side) = (sampler.outside.wrap[axis], f64::from(size[axis]));
        let slack = if matches!(wrap, Wrap::Border | Wrap::Clamp) {
            0.0
        } else {
            side
        };
        let [start, end] = [(least, -margin), (most, margin)].map(|(at, margin)| {
            (at[axis].clamp(-slack, side + slack) + margin).clamp(-side, 2.0 * side) as i32
        });
        match wrap.texels_of(start..end, size[axis]) {
            texels if texels.start >= 0 && texels.end <= size[axis] as i32 => texels,
            _ => 0..size[axis] as i32,
        }
    }))
}

/// The least and the greatest of the positions that are finite.
pub fn bounds(positions: impl Iterator<Item = DVec2>) -> [DVec2; 2] {
    let widen = |[least, most]: [DVec2; 2], at: DVec2| [least.min(at), most.max(at)];
    (positions.filter(|at| at.is_finite())).fold([DVec2::MAX, DVec2::MIN], widen)
}
