//! The page table and the cache of a virtual texture.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use texwarp_kernels::storage::pages::ABSENT;
use texwarp_kernels::storage::{Indirection, Packing};

use crate::Result;
use crate::requests::{Extent, Plane, Rows, Session};
use crate::{Page, PageSource, Workers, require};

/// This many pages for each thread are decoded before they go to the cache.
const DECODED_AT_ONCE: usize = 8;

pub struct Pager<'a> {
    pub source: Arc<dyn PageSource + 'a>,
    workers: Arc<Workers>,
    cache: Rows<'static>,
    /// The levels' tables, one below the other.
    table: Rows<'static>,
    /// The first row of each.
    tops: Vec<u32>,
    contents: Mutex<Contents>,
}

pub struct Contents {
    /// The host's copy of the table, and the rows in which it is ahead.
    table: Vec<Vec<i32>>,
    changed: BTreeSet<u32>,
    /// The row and column of the entry that names each slot.
    occupants: Vec<Option<[u32; 2]>>,
    /// Slots are reused in the order that they were filled.
    oldest: usize,
}

impl<'a> Pager<'a> {
    /// With the levels, whose rows are their parts of the page table.
    pub fn new(
        session: &mut dyn Session,
        workers: &Arc<Workers>,
        source: impl PageSource + 'a,
        cache_bytes: usize,
    ) -> Result<(Self, Vec<Plane<'static>>)> {
        let page = source.page_shape();
        let grids: Vec<_> = source
            .shapes()
            .iter()
            .map(|shape| shape.size.map(|side| side.div_ceil(page.size[0])))
            .collect();
        let pages: usize = grids
            .iter()
            .map(|&[across, down]| across as usize * down as usize)
            .sum();
        let slots = (cache_bytes / page.bytes())
            .min(pages)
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
        let table = session
            .allocate_rows(&[Extent {
                row_bytes: 4 * grids[0][0] as usize,
                height,
                alignment: 4,
            }])?
            .remove(0);
        let cache = session
            .allocate_rows(&[Extent {
                height: slots as u32 * page.size[1],
                ..Extent::of(&page)
            }])?
            .remove(0);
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
}

impl Contents {
    pub fn slots(&self) -> usize {
        self.occupants.len()
    }

    fn set(&mut self, [row, column]: [u32; 2], entry: i32) {
        self.table[row as usize][column as usize] = entry;
        self.changed.insert(row);
    }
}

impl Pager<'_> {
    pub fn for_kernels(&self) -> Indirection {
        Indirection {
            cache: self.cache.surface,
            table: self.table.surface.address,
            page_shift: self.source.page_shape().size[0].ilog2(),
            packing: Packing::Pages,
        }
    }

    /// Whoever holds the contents is alone in reading or writing the cache and the table.
    pub fn lock(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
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
                // SAFETY: the caller holds the contents.
                unsafe {
                    session.write_rows(&self.cache, slot as u32 * page.height(), page.as_bytes())
                }?;
                contents.set(place(index), slot as i32);
                (contents.occupants[slot], contents.oldest) =
                    (Some(place(index)), (slot + 1) % contents.slots());
            }
        }
        for &row in &contents.changed {
            // SAFETY: as above.
            unsafe {
                session.write_rows(
                    &self.table,
                    row,
                    bytemuck::cast_slice(&contents.table[row as usize]),
                )
            }?;
        }
        contents.changed.clear();
        Ok(())
    }

    /// After a failure on the way to the device, no page can be trusted.
    pub fn forget_all(&self, contents: &mut Contents) {
        contents.table.iter_mut().for_each(|row| row.fill(ABSENT));
        contents.changed.extend(0..contents.table.len() as u32);
        contents.occupants.fill(None);
    }
}
