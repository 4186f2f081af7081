//! Sets a virtual texture's cache up in a back end's memory, and loads pages into it.

use std::sync::{Arc, Mutex};

use texwarp_kernels::storage::pages::ABSENT;

use super::cache::{Contents, Pager};
use crate::requests::{Extent, Plane, Session};
use crate::{Page, PageSource, Result, Shape, Workers, require};

/// This many pages for each thread are decoded before they go to the cache.
const DECODED_AT_ONCE: usize = 8;

impl<'a> Pager<'a> {
    /// With the levels, whose rows are their parts of the page table.
    pub fn new(
        session: &mut dyn Session,
        workers: &Arc<Workers>,
        source: impl PageSource + 'a,
        cache_bytes: usize,
    ) -> Result<(Self, Vec<Plane<'static>>)> {
        let page = source.page_shape();
        let grid = |shape: &Shape| shape.size.map(|side| side.div_ceil(page.size[0]));
        let grids: Vec<_> = source.shapes().iter().map(grid).collect();
        let count = |&[across, down]: &[u32; 2]| across as usize * down as usize;
        let slots = (cache_bytes / page.bytes())
            .min(grids.iter().map(count).sum())
            .min((i32::MAX as u32 / page.size[1]) as usize);
        require!(
            slots > 0,
            "a cache of {cache_bytes} bytes holds no page, which takes {}",
            page.bytes()
        );

        let mut height = 0;
        let tops: Vec<_> = grids
            .iter()
            .map(|&[_, down]| (height, height += down).0)
            .collect();
        let table = session.allocate_one(Extent {
            height,
            ..Extent::of_list::<i32>(grids[0][0] as usize)
        })?;
        let cache = session.allocate_one(Extent {
            height: slots as u32 * page.size[1],
            ..Extent::of(&page)
        })?;
        // SAFETY: the cache is fresh. Absent pages read as this slot.
        unsafe { session.write_rows(&cache, 0, &vec![0; page.bytes()]) }?;
        session.finish()?;

        let level = |(&shape, &top)| Plane {
            shape,
            rows: table.rows_below(top),
        };
        let levels = source.shapes().iter().zip(&tops).map(level).collect();
        let contents = Contents {
            table: vec![vec![ABSENT; grids[0][0] as usize]; height as usize],
            changed: (0..height).collect(),
            occupants: vec![None; slots],
            oldest: 0,
        };
        let pager = Pager {
            source: Arc::new(source),
            workers: workers.clone(),
            cache,
            table,
            tops,
            contents: Mutex::new(contents),
        };
        Ok((pager, levels))
    }

    /// Loads the pages with these entries, which are absent and distinct, and updates the table.
    pub fn load(
        &self,
        session: &mut dyn Session,
        contents: &mut Contents,
        entries: &[u32],
    ) -> Result<()> {
        let stride = self.table.surface.pitch / 4;
        for entries in entries.chunks(DECODED_AT_ONCE * self.workers.threads()) {
            let place = |index: usize| [entries[index] / stride, entries[index] % stride];
            let pages = self.workers.map(entries.len(), usize::MAX, |index| {
                let [row, column] = place(index);
                let level = self.tops.partition_point(|&top| top <= row) - 1;
                self.source.read(Page {
                    level,
                    at: [column, row - self.tops[level]],
                })
            });
            for (index, page) in pages.into_iter().enumerate() {
                let (page, slot) = (page?, contents.oldest);
                if let Some(evicted) = contents.occupants[slot].take() {
                    contents.set(evicted, ABSENT);
                }
                let top = slot as u32 * page.height();
                // SAFETY: whoever holds the contents is alone in using the cache.
                unsafe { session.write_rows(&self.cache, top, page.as_bytes()) }?;
                contents.set(place(index), slot as i32);
                (contents.occupants[slot], contents.oldest) =
                    (Some(place(index)), (slot + 1) % contents.slots());
            }
        }
        for &row in &contents.changed {
            let entries = bytemuck::cast_slice(&contents.table[row as usize]);
            // SAFETY: whoever holds the contents is alone in using the table.
            unsafe { session.write_rows(&self.table, row, entries) }?;
        }
        contents.changed.clear();
        Ok(())
    }
}
