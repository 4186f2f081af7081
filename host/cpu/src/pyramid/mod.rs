//! Box pyramids. A pass streams a band of rows through several levels, which stay in the cache.

mod row;
pub mod stream;

use std::ops::Range;

use texwarp_core::requests::Plane;
use texwarp_core::{Region, Result};
use texwarp_kernels::filter::halving::overlap;

use self::row::{Above, HalveRow, completed_row};
use crate::cpu::Cpu;
use crate::simd::{PlanarRows, WIDEST};

/// What is left after this many levels is too little to matter.
const PASS_DEPTH: usize = 4;

/// Rows of a pass's last level in one band. Bands of odd sizes overlap by less than one of them.
const BAND_ROWS: u32 = 16;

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
        let area = |pass: &Halvings| {
            pass.region(1)
                .map(|[start, end]| (end - start) as usize)
                .iter()
                .product::<usize>()
        };
        let bands = passes.iter().map(|pass| pass.bands().len());
        cpu.try_each_part(bands, passes.iter().map(area).sum(), &|pass, band| {
            passes[pass].run_band(cpu, passes[pass].bands().start + band as u32)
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

/// One sweep through a pyramid's memory, which makes up to [`PASS_DEPTH`] levels.
struct Halvings<'a> {
    /// What to fill of the pyramid's last level.
    last_region: Ends,
    /// From the pass's source to the end of the pyramid.
    levels: &'a [Plane<'a>],
    /// The source unrounded, unless it is the base.
    source: Option<PlanarRows>,
    /// The last level unrounded, if another pass follows.
    carry: Option<PlanarRows>,
}

impl<'a> Halvings<'a> {
    fn new(levels: &'a [Plane<'a>], last_region: Ends, source: Option<PlanarRows>) -> Result<Self> {
        let carry =
            (levels.len() > PASS_DEPTH + 1).then(|| PlanarRows::new(levels[PASS_DEPTH].shape.size));
        Ok(Self {
            last_region,
            levels,
            source,
            carry: carry.transpose()?,
        })
    }

    fn next(self) -> Option<Result<Self>> {
        Some(Self::new(
            &self.levels[PASS_DEPTH.min(self.levels.len())..],
            self.last_region,
            Some(self.carry?),
        ))
    }

    fn depth(&self) -> usize {
        PASS_DEPTH.min(self.levels.len() - 1)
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

    fn bands(&self) -> Range<u32> {
        let [top, bottom] = self.region(self.depth())[1];
        top / BAND_ROWS..bottom.div_ceil(BAND_ROWS)
    }

    /// The rows of a level that a band stores, and how far down it must compute them.
    fn rows(&self, band: u32, level: usize) -> (Range<u32>, u32) {
        let (below, height) = ((self.depth() - level) as u32, self.height(level));
        let (top, bottom) = (
            (band * BAND_ROWS) << below,
            ((band + 1) * BAND_ROWS) << below,
        );
        if (band + 1) * BAND_ROWS >= self.height(self.depth()) {
            return (top..height, height);
        }
        (top..bottom, bottom + overlap(height, below))
    }

    fn run_band(&self, cpu: &Cpu, band: u32) -> Result<()> {
        let depth = self.depth();
        // A row of the next level needs at most the three latest.
        let recent = self.levels[1..=depth]
            .iter()
            .map(|level| PlanarRows::new([level.shape.size[0], 3]));
        let recent = recent.collect::<Result<Vec<_>>>()?;
        let planar_row = |level: usize, y: u32| match (level, &self.source, &self.carry) {
            (0, Some(source), _) => source.row(y),
            (PASS_DEPTH, _, Some(carry)) => carry.row(y),
            _ => recent[level - 1].row(y % 3),
        };

        let columns: Vec<_> = (1..=depth).map(|level| self.region(level)[0]).collect();
        let (first_rows, end) = self.rows(band, 1);
        for mut y in first_rows.start..end {
            for (level, &columns) in (1..).zip(&columns) {
                let (source, output) = (&self.levels[level - 1], &self.levels[level]);
                let owned = self.rows(band, level).0;
                let source_rows =
                    [0, 1, 2].map(|row| (2 * y + row).min(self.height(level - 1) - 1));
                let step = HalveRow {
                    format: source.shape.format(),
                    source_size: source.shape.size,
                    y,
                    columns,
                    unrounded: planar_row(level, y),
                    stored: owned.contains(&y).then_some((output.surface, y)),
                };
                let above = match (level, &self.source) {
                    (1, None) => Above::Stored(source.surface, source_rows),
                    _ => Above::Unrounded(source_rows.map(|row| planar_row(level - 1, row))),
                };
                // SAFETY: the band has made the rows above, and it alone writes this one.
                unsafe { step.run(cpu.instructions, above) };
                let Some(next) = completed_row(y, owned.start, self.height(level)) else {
                    break;
                };
                y = next;
            }
        }
        Ok(())
    }
}
