//! The levels that one thread streams rows through, with the latest rows of each.

use texwarp_core::Result;
use texwarp_kernels::filter::format::Format;

use super::row::{Above, CHUNK_ABOVE, Halver};
use crate::lines::{Aligned, Lines, Row};
use crate::simd::{InstructionSet, WIDEST, vectorised};

/// A row of the next level needs at most the three latest.
const RECENT_ROWS: usize = 3;

/// The places from one line of a level to the next, which leave a spare vector.
fn pitch(lines: Lines, width: u32) -> usize {
    (width as usize * lines.stride as usize).next_multiple_of(WIDEST) + WIDEST
}

/// All the unrounded rows of a level.
pub struct Unrounded {
    memory: Aligned,
    pitch: usize,
    lines: usize,
}

impl Unrounded {
    pub fn new(format: Format, [width, height]: [u32; 2]) -> Result<Self> {
        let lines = Lines::of(format);
        let (pitch, lines) = (pitch(lines, width), lines.count());
        let bytes = height as usize * lines * pitch * size_of::<f32>();
        Ok(Self {
            memory: Aligned::uninitialized(bytes)?,
            pitch,
            lines,
        })
    }

    #[inline]
    pub fn row(&self, y: u32) -> Row {
        let (start, pitch) = (self.memory.start(), self.pitch);
        Row { start, pitch }.skip(y as usize * self.lines * pitch)
    }
}

struct Link {
    halver: Halver,
    recent: Row,
}

/// Its levels are numbered from 1, after their source.
pub struct Chain {
    instructions: InstructionSet,
    links: Vec<Link>,
    _memory: Aligned,
}

impl Chain {
    /// `levels` gives the size of the level above each, with the first column to make and the one after the last.
    pub fn new(
        instructions: InstructionSet,
        format: Format,
        levels: impl Iterator<Item = ([u32; 2], [u32; 2])> + Clone,
    ) -> Result<Self> {
        let lines = Lines::of(format);
        let pitch = |[width, _]: [u32; 2]| pitch(lines, (width / 2).max(1));
        let lines_of_level = 2 + RECENT_ROWS * lines.count();
        let places: usize = levels.clone().map(|(size, _)| pitch(size)).sum();
        let memory =
            Aligned::uninitialized((CHUNK_ABOVE + places * lines_of_level) * size_of::<f32>())?;
        let chunk = memory.start::<f32>();
        let mut start = chunk.wrapping_add(CHUNK_ABOVE);
        let link = |(source_size, columns): ([u32; 2], [u32; 2])| {
            let pitch = pitch(source_size);
            let shares = Row { start, pitch };
            start = shares.line(lines_of_level);
            let halver = Halver {
                lines,
                source_size,
                places: columns.map(|x| x as usize * lines.stride as usize),
                shares,
                chunk,
            };
            if source_size[0] & 1 == 1 {
                let halver = &halver;
                // SAFETY: the shares have lines as long as the level's.
                unsafe { vectorised!(instructions, |V| halver.tabulate_shares::<V>()) };
            }
            let recent = shares.skip(2 * pitch);
            Link { halver, recent }
        };
        Ok(Self {
            instructions,
            links: levels.map(link).collect(),
            _memory: memory,
        })
    }

    /// Where row `y` of a level is held until three more have been made.
    #[inline]
    pub fn recent(&self, level: usize, y: u32) -> Row {
        let Link { halver, recent } = &self.links[level - 1];
        recent.skip(y as usize % RECENT_ROWS * halver.lines.count() * recent.pitch)
    }

    /// The rows of the level above that row `y` of a level is made from.
    #[inline]
    pub fn rows_above(&self, level: usize, y: u32) -> [u32; 3] {
        let last = self.links[level - 1].halver.source_size[1] - 1;
        [0, 1, 2].map(|row| (2 * y + row).min(last))
    }

    /// Those rows, for any level but the first.
    #[inline]
    pub fn recent_above(&self, level: usize, y: u32) -> Above {
        Above::Unrounded(self.rows_above(level, y).map(|y| self.recent(level - 1, y)))
    }

    /// # Safety
    /// As [`Halver::run`].
    #[inline]
    pub unsafe fn halve(
        &self,
        level: usize,
        y: u32,
        above: &Above,
        output: Row,
        stored: Option<u64>,
    ) {
        let halver = &self.links[level - 1].halver;
        // SAFETY: the caller vouches for the rows.
        unsafe {
            vectorised!(self.instructions, |V| halver
                .run::<V>(y, above, output, stored))
        }
    }
}
