//! The recent accesses to each byte of some memory, and whether a new one conflicts with them.

use super::bits::Bits;
use super::order::{BlockOrder, Moment};
use crate::lanes::WARP;
use std::ops::Range;

const PAGE_BYTES: usize = 1024;
const WORD_SHIFT: u32 = 2;

/// Strong accesses are the volatile, relaxed, acquiring, releasing and atomic ones.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Write,
    StrongWrite,
    Read,
    StrongRead,
}

impl Class {
    const ALL: [Self; 4] = [Self::Write, Self::StrongWrite, Self::Read, Self::StrongRead];

    pub fn writes(self) -> bool {
        matches!(self, Self::Write | Self::StrongWrite)
    }

    pub fn is_strong(self) -> bool {
        matches!(self, Self::StrongWrite | Self::StrongRead)
    }

    /// How many accesses a cell remembers. Of two readers, one at least is not the next writer.
    fn depth(self) -> usize {
        if self.writes() { 1 } else { 2 }
    }
}

#[derive(Clone, Copy, Default)]
pub struct Stamp {
    pub moment: Moment,
    pub line: u32,
    /// Whether it is strong only towards its own block.
    pub block_scoped: bool,
    /// Whether it is a strong write that a strong read has seen.
    pub observed: bool,
}

pub enum Conflict {
    Race(Class, Stamp),
    /// A non-coherent load meets this write.
    Written(Stamp),
    /// A write meets a non-coherent load.
    ReadOnly,
}

struct Page {
    /// A cell is a word until a narrower access splits the page into bytes.
    cell_shift: u32,
    /// For each class, every cell's stamps, or nothing until the page sees that class.
    stamps: [Vec<Stamp>; 4],
    read_only: Option<Bits>,
}

#[derive(Default)]
pub struct Shadow {
    pages: Vec<Option<Box<Page>>>,
}

impl Shadow {
    /// An access is aligned, so it lies in one page.
    #[inline(always)]
    fn page(&mut self, offset: usize, size: usize) -> (&mut Page, Range<usize>) {
        let (index, start) = (offset / PAGE_BYTES, offset % PAGE_BYTES);
        if index >= self.pages.len() {
            self.pages.resize_with(index + 1, || None);
        }
        (
            self.pages[index].get_or_insert_with(Page::new),
            start..start + size,
        )
    }

    /// Notes an `ld.global.nc`.
    #[inline(always)]
    pub fn read_only(&mut self, offset: usize, size: usize) -> Result<(), Conflict> {
        let (page, bytes) = self.page(offset, size);
        for class in [Class::Write, Class::StrongWrite] {
            if let Some(write) = page
                .stamps(class, &bytes)
                .iter()
                .find(|write| write.moment.block != 0)
            {
                return Err(Conflict::Written(*write));
            }
        }
        page.read_only
            .get_or_insert_with(|| Bits::clear(PAGE_BYTES))
            .set(bytes);
        Ok(())
    }

    /// Notes any other access.
    #[inline(always)]
    pub fn access(
        &mut self,
        offset: usize,
        size: usize,
        class: Class,
        stamp: Stamp,
        order: &BlockOrder,
    ) -> Result<(), Conflict> {
        let (page, bytes) = self.page(offset, size);
        if size < 1 << page.cell_shift {
            page.split();
        }
        if class.writes()
            && page
                .read_only
                .as_ref()
                .is_some_and(|bits| bits.any(bytes.clone()))
        {
            return Err(Conflict::ReadOnly);
        }
        for other in Class::ALL {
            if class.writes() || other.writes() {
                let both_strong = class.is_strong() && other.is_strong();
                for earlier in page.stamps(other, &bytes) {
                    let tolerated = if both_strong {
                        in_scope(earlier, &stamp)
                    } else {
                        earlier.observed
                    };
                    if !tolerated && !order.precedes(earlier.moment, stamp.moment.thread) {
                        return Err(Conflict::Race(other, *earlier));
                    }
                }
            }
        }
        page.remember(class, &bytes, stamp, order);
        Ok(())
    }
}

fn in_scope(a: &Stamp, b: &Stamp) -> bool {
    a.moment.block == b.moment.block || !(a.block_scoped || b.block_scoped)
}

impl Page {
    #[cold]
    fn new() -> Box<Self> {
        Box::new(Self {
            cell_shift: WORD_SHIFT,
            stamps: Default::default(),
            read_only: None,
        })
    }

    #[inline(always)]
    fn slots(&self, class: Class, bytes: &Range<usize>) -> Range<usize> {
        let (first, last) = (
            bytes.start >> self.cell_shift,
            (bytes.end - 1) >> self.cell_shift,
        );
        first * class.depth()..(last + 1) * class.depth()
    }

    #[inline(always)]
    fn stamps(&self, class: Class, bytes: &Range<usize>) -> &[Stamp] {
        self.stamps[class as usize]
            .get(self.slots(class, bytes))
            .unwrap_or_default()
    }

    #[cold]
    fn split(&mut self) {
        for (class, stamps) in Class::ALL.into_iter().zip(&mut self.stamps) {
            let cells = stamps.chunks(class.depth());
            *stamps = cells
                .flat_map(|cell| [cell; 1 << WORD_SHIFT])
                .flatten()
                .copied()
                .collect();
        }
        self.cell_shift = 0;
    }

    #[inline(always)]
    fn remember(&mut self, class: Class, bytes: &Range<usize>, stamp: Stamp, order: &BlockOrder) {
        let slots = self.slots(class, bytes);
        let stamps = &mut self.stamps[class as usize];
        if stamps.is_empty() {
            stamps.resize(
                (PAGE_BYTES >> self.cell_shift) * class.depth(),
                Stamp::default(),
            );
        }
        if class.writes() {
            return stamps[slots].fill(stamp);
        }
        // Beside the newest read stays the one that is least likely to be ordered with it.
        let distance = |other: &Stamp| {
            let (own, other) = (stamp.moment, other.moment);
            match own.thread ^ other.thread {
                _ if order.is_settled(other) => 0,
                _ if own.block != other.block => 3,
                0 => 0,
                differing => 1 + u32::from(differing >= WARP as u32),
            }
        };
        for [newest, distant] in stamps[slots].as_chunks_mut().0 {
            if distance(newest) >= distance(distant) {
                *distant = *newest;
            }
            *newest = stamp;
        }
        if class == Class::StrongRead {
            self.observe(bytes);
        }
    }

    /// A strong write precedes whatever follows a strong read of it, with no fence needed. Who has
    /// read it is not kept, so it stops counting against any weak access.
    fn observe(&mut self, bytes: &Range<usize>) {
        let slots = self.slots(Class::StrongWrite, bytes);
        let writes = self.stamps[Class::StrongWrite as usize].get_mut(slots);
        writes
            .into_iter()
            .flatten()
            .for_each(|write| write.observed = true);
    }
}
