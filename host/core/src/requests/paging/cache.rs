//! The page table and the cache of a virtual texture.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard};

use texwarp_kernels::storage::pages::ABSENT;
use texwarp_kernels::storage::{Indirection, Packing};

use crate::requests::Rows;
use crate::{PageSource, Workers, lock};

pub struct Pager<'a> {
    pub source: Arc<dyn PageSource + 'a>,
    pub(super) workers: Arc<Workers>,
    pub(super) cache: Rows<'static>,
    /// The levels' tables, one below the other.
    pub(super) table: Rows<'static>,
    /// The first row of each.
    pub(super) tops: Vec<u32>,
    pub(super) contents: Mutex<Contents>,
}

pub struct Contents {
    /// The host's copy of the table, and the rows in which it is ahead.
    pub(super) table: Vec<Vec<i32>>,
    pub(super) changed: BTreeSet<u32>,
    /// The row and column of the entry that names each slot.
    pub(super) occupants: Vec<Option<[u32; 2]>>,
    /// Slots are reused in the order that they were filled.
    pub(super) oldest: usize,
}

impl Contents {
    pub fn slots(&self) -> usize {
        self.occupants.len()
    }

    pub(super) fn set(&mut self, [row, column]: [u32; 2], entry: i32) {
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
        let mut contents = lock(&self.contents);
        // An interrupt may have come between a page's load and the table's.
        if self.contents.is_poisoned() {
            self.forget_all(&mut contents);
            self.contents.clear_poison();
        }
        contents
    }

    /// After a failure on the way to the device, no page can be trusted.
    pub fn forget_all(&self, contents: &mut Contents) {
        contents.table.iter_mut().for_each(|row| row.fill(ABSENT));
        contents.changed.extend(0..contents.table.len() as u32);
        contents.occupants.fill(None);
    }
}
