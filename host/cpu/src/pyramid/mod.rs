//! Box pyramids. A pass streams a band of rows through several levels, which stay in the cache.

mod chain;
mod row;
mod squares;
pub mod stream;
#[cfg(test)]
mod tests;

use std::ops::Range;

use texwarp_core::requests::Plane;
use texwarp_core::{Region, Result};
use texwarp_kernels::filter::halving::overlap;

use self::chain::{Chain, Unrounded};
use self::row::{Above, completed_row};
use crate::cpu::Cpu;
use crate::simd::WIDEST;

/// What is left after this many levels is too little to matter.
const PASS_DEPTH: usize = 4;

/// The fewest rows of a pass's last level in one band. Bands of odd sizes overlap by less than one of them.
const BAND_ROWS: u32 = 16;

/// The fewest texels of a pass's first level that repay the setting up of a band.
const BAND_TEXELS: usize = 1 << 14;

/// The first column of a level and the one after its last, and the same of its rows.
type Ends = [[u32; 2]; 2];

/// Fills at least what lies over each region of a base.
pub fn build<'a>(
    cpu: &Cpu,
    pyramids: impl Iterator<Item = (&'a [Plane<'a>], Region)>,
) -> Result<()> {
    let mut passes = pyramids
        .map(|(levels, region)| Halvings::new(levels, last_region(levels, region), None))
        .collect::<Result<Vec<_>>>()?;
    while !passes.is_empty() {
        let (bands, texels) = (
            passes.iter().map(|pass| pass.bands),
            passes.iter().map(Halvings::texels),
        );
        cpu.try_each_part(bands, texels.sum(), &|pass, band| {
            passes[pass].run_band(cpu, band)
        })?;
        passes = passes
            .into_iter()
            .filter_map(Halvings::next)
            .collect::<Result<_>>()?;
    }
    Ok(())
}

/// What [`build`] is sure to fill rightly of each level after the base, by its address: all that lies
/// under the last level's region.
pub fn filled<'a>(levels: &'a [Plane], region: Region) -> impl Iterator<Item = (u64, Region)> + 'a {
    let (region, last) = (
        last_region(levels, region),
        levels[levels.len() - 1].shape.size,
    );
    (0..)
        .zip(levels[1..].iter().rev())
        .map(move |(below, level)| {
            let along = |axis: usize| match region[axis] {
                [start, end] if end < last[axis] => (start << below) as i32..(end << below) as i32,
                [start, _] => (start << below) as i32..level.shape.size[axis] as i32,
            };
            (
                level.surface.address,
                Region::of_ranges([along(0), along(1)]),
            )
        })
}

/// What to fill of the last level. It begins at a whole vector.
fn last_region(levels: &[Plane], region: Region) -> Ends {
    let (base, last) = (levels[0].shape.size, levels[levels.len() - 1].shape.size);
    let [[left, right], rows] = [0, 1].map(|axis| {
        let (Range { start, end }, size) = (region.range(axis), u64::from(last[axis]));
        let [start, end] = [start, end].map(|at| at as u64 * size / u64::from(base[axis]));
        [start.min(size - 1) as u32, (end + 2).min(size) as u32]
    });
    [[left / WIDEST as u32 * WIDEST as u32, right], rows]
}

/// One sweep through a pyramid's memory. It makes [`PASS_DEPTH`] levels, or all if one band is enough.
struct Halvings<'a> {
    /// What to fill of the pyramid's last level.
    last_region: Ends,
    /// From the pass's source to the end of the pyramid.
    levels: &'a [Plane<'a>],
    depth: usize,
    bands: usize,
    /// The source unrounded, unless it is the base.
    source: Option<Unrounded>,
    /// The last level unrounded, if another pass follows.
    carry: Option<Unrounded>,
}

impl<'a> Halvings<'a> {
    fn new(levels: &'a [Plane<'a>], last_region: Ends, source: Option<Unrounded>) -> Result<Self> {
        let mut pass = Self {
            last_region,
            levels,
            depth: levels.len() - 1,
            bands: 1,
            source,
            carry: None,
        };
        let most_bands = pass.texels() / BAND_TEXELS;
        if most_bands > 1 {
            pass.depth = pass.depth.min(PASS_DEPTH);
            let [top, bottom] = pass.region(pass.depth)[1];
            pass.bands = most_bands.min((bottom - top).div_ceil(BAND_ROWS) as usize);
        }
        if pass.depth + 1 < levels.len() {
            let last = levels[pass.depth].shape;
            pass.carry = Some(Unrounded::new(last.format(), last.size)?);
        }
        Ok(pass)
    }

    fn next(self) -> Option<Result<Self>> {
        let levels = &self.levels[self.depth..];
        Some(Self::new(levels, self.last_region, Some(self.carry?)))
    }

    fn height(&self, level: usize) -> u32 {
        self.levels[level].shape.size[1]
    }

    /// What the last region is made from, on one of this pass's levels.
    fn region(&self, level: usize) -> Ends {
        let (below, size) = (self.levels.len() - 1 - level, self.levels[level].shape.size);
        [0, 1].map(|axis| {
            let [start, end] = self.last_region[axis].map(u64::from);
            // An odd size on the way adds a texel of its level.
            [
                (start << below) as u32,
                ((end + 1) << below).min(size[axis].into()) as u32,
            ]
        })
    }

    /// Those that it makes of its first level.
    fn texels(&self) -> usize {
        let [[left, right], [top, bottom]] = self.region(1);
        (right - left) as usize * (bottom - top) as usize
    }

    /// The rows of a level that lie over some of the last level's, and how far down those read it.
    #[inline]
    fn rows(&self, [top, bottom]: [u32; 2], level: usize) -> (Range<u32>, u32) {
        let (below, height) = ((self.depth - level) as u32, self.height(level));
        if bottom == self.height(self.depth) {
            return (top << below..height, height);
        }
        let end = bottom << below;
        (top << below..end, end + overlap(height, below))
    }

    fn run_band(&self, cpu: &Cpu, band: usize) -> Result<()> {
        let [top, bottom] = self.region(self.depth)[1];
        let band =
            [band, band + 1].map(|edge| top + ((bottom - top) as usize * edge / self.bands) as u32);
        let levels = (1..self.depth + 1)
            .map(|level| (self.levels[level - 1].shape.size, self.region(level)[0]));
        let chain = Chain::new(cpu.instructions, self.levels[0].shape.format(), levels)?;
        let (first_rows, end) = self.rows(band, 1);
        for mut y in first_rows.start..end {
            for level in 1..self.depth + 1 {
                let above = match (level, &self.source) {
                    (1, None) => Above::Stored(self.levels[0].surface, chain.rows_above(1, y)),
                    (1, Some(source)) => {
                        Above::Unrounded(chain.rows_above(1, y).map(|y| source.row(y)))
                    }
                    _ => chain.recent_above(level, y),
                };
                let output = match &self.carry {
                    Some(carry) if level == self.depth => carry.row(y),
                    _ => chain.recent(level, y),
                };
                let owned = self.rows(band, level).0;
                let stored =
                    (owned.contains(&y)).then(|| self.levels[level].surface.address_of(0, y, 0));
                // SAFETY: the band has made the rows above, and it alone writes this one.
                unsafe { chain.halve(level, y, &above, output, stored) };
                let Some(next) = completed_row(y, owned.start, self.height(level)) else {
                    break;
                };
                y = next;
            }
        }
        Ok(())
    }
}
