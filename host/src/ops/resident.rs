//! A source in a back end's memory, with what has been derived from it.

use std::cmp::Reverse;
use std::sync::Arc;

use texwarp_core::requests::paging::Pager;
use texwarp_core::requests::{Filterable, Plane, Rows, Session, Storage, SumRequest};
use texwarp_core::{Few, Filter, PageSource, Result, Shape, Workers};
use texwarp_golden::HostCopy;
use texwarp_kernels::filter::addends::Addends;
use texwarp_kernels::filter::level::level_size;

use super::slices;
use super::tree::Tree;

#[derive(Clone)]
pub(crate) struct Resident<'a> {
    /// The source, then the first levels of its box pyramid.
    pub levels: Few<Plane<'a>>,
    /// How many slices each level has stacked, if its pyramid is yet to be built. They are halved one by one.
    pub slices: u32,
    /// The levels are not ours, and there may be fewer than a whole pyramid has.
    pub is_stored: bool,
    /// It is a texture's, and outlives the batch.
    pub is_kept: bool,
    pub storage: Storage<'a>,
    pub derived: Derived,
}

/// What is built only when a filter asks for it.
#[derive(Clone, Default)]
pub(crate) struct Derived {
    /// The levels of the RIP map after the source, row by row.
    pub rip_map: Vec<Plane<'static>>,
    /// The summed-area table that filters read.
    pub table: Option<Rows<'static>>,
    /// The levels in tiles.
    pub tiled: Vec<Rows<'static>>,
    /// The coarsest level of a pyramid that was built in part, and not kept.
    discarded_top: u32,
}

impl<'a> Resident<'a> {
    pub fn new(base: Plane<'a>) -> Self {
        Self {
            levels: Few::One(base),
            is_stored: false,
            ..Self::stored(Vec::new(), Storage::Texels)
        }
    }

    pub fn stored(levels: Vec<Plane<'a>>, storage: Storage<'a>) -> Self {
        Self {
            levels: levels.into(),
            slices: 1,
            is_stored: true,
            is_kept: false,
            storage,
            derived: Derived::default(),
        }
    }

    pub fn paged(
        session: &mut dyn Session,
        workers: &Arc<Workers>,
        source: impl PageSource + 'a,
        cache_bytes: usize,
    ) -> Result<Self> {
        let (pager, levels) = Pager::new(session, workers, source, cache_bytes)?;
        Ok(Self::stored(levels, Storage::Pages(Arc::new(pager))))
    }

    pub fn base(&self) -> &Plane<'a> {
        &self.levels[0]
    }

    /// A copy in `session`'s memory of the levels, which are on the host and have no gaps.
    pub fn upload(&self, session: &mut dyn Session) -> Result<Self> {
        let extents: Vec<_> = self.levels.iter().map(|level| level.extent).collect();
        let copies = self.levels.iter().zip(session.allocate_rows(&extents)?);
        let levels = copies.map(|(level, rows)| {
            // SAFETY: the rows are fresh.
            unsafe { session.write_rows(&rows, 0, level.bytes()) }?;
            Ok(Plane {
                shape: level.shape,
                rows,
            })
        });
        Ok(Self {
            levels: levels.collect::<Result<_>>()?,
            derived: Derived::default(),
            ..self.clone()
        })
    }

    /// The source's numbers with another meaning.
    pub fn base_as(&self, shape: Shape) -> Plane<'a> {
        Plane {
            shape,
            ..self.base().clone()
        }
    }

    pub fn host_copy(&self, session: &mut dyn Session) -> Result<HostCopy<'a>> {
        // The judge sees such a pyramid whole.
        let mut whole = [self.clone()];
        Self::build_pyramids(session, &mut whole, [(0, self.derived.discarded_top)])?;
        let [Self { levels, .. }] = whole;
        Ok(HostCopy {
            is_stored: self.is_stored,
            rip_map: session.download(self.derived.rip_map.clone())?,
            ..HostCopy::of(&self.storage, session, levels.to_vec())?
        })
    }

    fn rip_map(&self) -> impl Iterator<Item = &Plane<'a>> {
        std::iter::once(self.base()).chain(&self.derived.rip_map)
    }

    /// For each (index, filter, coarsest level), builds what that filter reads of that source.
    pub fn prepare(
        session: &mut dyn Session,
        sources: &mut [Self],
        wanted: &[(usize, Filter, u32)],
    ) -> Result<()> {
        let using = |filter| {
            wanted
                .iter()
                .filter(move |wanted| wanted.1 == filter)
                .map(|wanted| wanted.0)
        };
        Self::build_pyramids(
            session,
            sources,
            wanted.iter().map(|&(index, _, level)| (index, level)),
        )?;
        Self::build_rip_maps(session, sources, using(Filter::Rip))?;
        Self::build_tables(session, sources, using(Filter::Sat))
    }

    /// What [`Resident::prepare`] has built.
    pub fn filterable(&self, filter: Filter, top_level: u32, is_tiled: bool) -> Filterable<'_> {
        let levels = match filter {
            Filter::Rip => self.rip_map().collect(),
            _ => self.levels.iter().take(top_level as usize + 1).collect(),
        };
        Filterable {
            levels,
            is_stored: self.is_stored,
            is_blank: false,
            tiled: is_tiled.then_some(&self.derived.tiled),
            storage: &self.storage,
            table: self
                .derived
                .table
                .as_ref()
                .filter(|_| filter == Filter::Sat),
        }
    }

    fn build_rip_maps(
        session: &mut dyn Session,
        sources: &mut [Self],
        wanted: impl Iterator<Item = usize>,
    ) -> Result<()> {
        let lacking = distinct(wanted.filter(|&index| sources[index].derived.rip_map.is_empty()));
        if lacking.is_empty() {
            return Ok(());
        }
        let shapes =
            |&index: &usize| Tree::rip_map_shapes(sources[index].base().shape).collect::<Vec<_>>();
        let maps = lacking.iter().map(|index| session.allocate(&shapes(index)));
        let maps = maps.collect::<Result<Vec<_>>>()?;
        let trees = (lacking.iter().zip(&maps))
            .map(|(&index, levels)| Tree::rip_map(sources[index].base().clone(), levels));
        Tree::grow(session, &trees.collect::<Vec<_>>())?;
        for (index, levels) in lacking.into_iter().zip(maps) {
            sources[index].derived.rip_map = levels;
        }
        Ok(())
    }

    pub fn build_tables(
        session: &mut dyn Session,
        sources: &mut [Self],
        wanted: impl Iterator<Item = usize>,
    ) -> Result<()> {
        let lacking = distinct(wanted.filter(|&index| sources[index].derived.table.is_none()));
        if lacking.is_empty() {
            return Ok(());
        }
        let extents: Vec<_> = lacking
            .iter()
            .map(|&index| SumRequest::extent_for_filters(&sources[index].base().shape))
            .collect();
        let tables = session.allocate_rows(&extents)?;
        let bases: Vec<_> = lacking.iter().map(|&index| sources[index].base()).collect();
        let (mut first, mut further) = (Vec::new(), Vec::new());
        for (base, tables) in bases.into_iter().zip(&tables) {
            let request = |addends| SumRequest::for_filters(base, addends, tables);
            let finite = request(Addends::Finite);
            if let Some(peak) = &finite.peak {
                // SAFETY: the rows are fresh.
                unsafe { session.write_rows(peak, 0, &vec![0; peak.extent.row_bytes]) }?;
                further.extend([Addends::Ordinary, Addends::Outliers].map(request));
            }
            first.push(finite);
        }
        // The back end leaves the further tables out if the first finds no outlier.
        ([first, further].into_iter().filter(|jobs| !jobs.is_empty()))
            .try_for_each(|jobs| session.sum(&jobs))?;
        for (index, table) in lacking.into_iter().zip(tables) {
            sources[index].derived.table = Some(table);
        }
        Ok(())
    }

    /// For each (index, level), builds that source's pyramid down to that level.
    fn build_pyramids(
        session: &mut dyn Session,
        sources: &mut [Self],
        wanted: impl IntoIterator<Item = (usize, u32)>,
    ) -> Result<()> {
        let blank = Self::allocate_pyramids(session, sources, wanted)?;
        if blank.is_empty() {
            return Ok(());
        }
        let pyramids = blank.iter().map(|&index| &sources[index]);
        slices::halve_each(session, pyramids.map(|own| (&own.levels[..], own.slices)))
    }

    /// As [`Resident::build_pyramids`], but new levels stay blank. Gives the sources that have some, in order.
    pub fn allocate_pyramids(
        session: &mut dyn Session,
        sources: &mut [Self],
        wanted: impl IntoIterator<Item = (usize, u32)>,
    ) -> Result<Vec<usize>> {
        let is_lacking = |&(index, level): &(usize, u32)| {
            !sources[index].is_stored && sources[index].levels.len() <= level as usize
        };
        let mut tops: Vec<_> = wanted.into_iter().filter(is_lacking).collect();
        if tops.is_empty() {
            return Ok(Vec::new());
        }
        tops.sort_unstable_by_key(|&(index, top)| (index, Reverse(top)));
        tops.dedup_by_key(|&mut (index, _)| index);
        let shapes = tops.iter().flat_map(|&(index, top)| {
            let (base, slices) = (sources[index].base().shape, sources[index].slices);
            (1..=top).map(move |level| {
                let [width, height] = level_size([base.size[0], base.size[1] / slices], level);
                base.with_size([width, height * slices])
            })
        });
        let mut planes = session.allocate(&shapes.collect::<Vec<_>>())?.into_iter();
        for &(index, top) in &tops {
            // Unrounded values run down the whole chain, so it cannot resume from a stored level.
            sources[index].levels.truncate(1);
            sources[index]
                .levels
                .extend(planes.by_ref().take(top as usize));
        }
        Ok(tops.into_iter().map(|(index, _)| index).collect())
    }

    pub fn discard_pyramid(&mut self) {
        self.derived.discarded_top = self.levels.len() as u32 - 1;
        self.levels.truncate(1);
    }
}

/// In ascending order.
fn distinct(indices: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut indices: Vec<_> = indices.collect();
    indices.sort_unstable();
    indices.dedup();
    indices
}
