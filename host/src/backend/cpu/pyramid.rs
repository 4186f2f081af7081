//! Box pyramids. A pass streams a band of rows through several levels, which stay in the cache.

use std::ops::Range;

use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::halving::{halve, overlap};
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::lanes::closure;

use super::Cpu;
use super::simd::{Kernel, PlanarRows, Row, Vector};
use crate::Result;
use crate::backend::Plane;

/// What is left after this many levels is too little to matter.
const PASS_DEPTH: usize = 4;

/// Rows of a pass's last level in one band. Bands of odd sizes overlap by less than one of them.
const BAND_ROWS: u32 = 16;

pub fn build(cpu: &Cpu, pyramids: &[&[Plane]]) -> Result<()> {
    let mut passes = pyramids
        .iter()
        .map(|levels| Pass::new(levels, None))
        .collect::<Result<Vec<_>>>()?;
    while !passes.is_empty() {
        let texels = passes
            .iter()
            .map(|pass| pass.levels[0].shape.texels() / 4)
            .sum();
        let bands = passes
            .iter()
            .map(|pass| pass.height(pass.depth()).div_ceil(BAND_ROWS) as usize);
        cpu.try_each_part(bands, texels, &|pass, band| {
            passes[pass].run_band(cpu, band as u32)
        })?;
        passes = passes
            .into_iter()
            .filter_map(Pass::next)
            .collect::<Result<_>>()?;
    }
    Ok(())
}

struct Pass<'a> {
    /// From the pass's source to the end of the pyramid.
    levels: &'a [Plane<'a>],
    /// The source unrounded, unless it is the base.
    source: Option<PlanarRows>,
    /// The last level unrounded, if another pass follows.
    carry: Option<PlanarRows>,
}

impl<'a> Pass<'a> {
    fn new(levels: &'a [Plane<'a>], source: Option<PlanarRows>) -> Result<Self> {
        let carry =
            (levels.len() > PASS_DEPTH + 1).then(|| PlanarRows::new(levels[PASS_DEPTH].shape.size));
        Ok(Self {
            levels,
            source,
            carry: carry.transpose()?,
        })
    }

    fn next(self) -> Option<Result<Self>> {
        Some(Self::new(
            &self.levels[PASS_DEPTH.min(self.levels.len())..],
            Some(self.carry?),
        ))
    }

    fn depth(&self) -> usize {
        PASS_DEPTH.min(self.levels.len() - 1)
    }

    fn height(&self, level: usize) -> u32 {
        self.levels[level].shape.size[1]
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

        let (first_rows, end) = self.rows(band, 1);
        for mut y in first_rows.start..end {
            for level in 1..=depth {
                let (source, output) = (&self.levels[level - 1], &self.levels[level]);
                let owned = self.rows(band, level).0;
                let source_rows =
                    [0, 1, 2].map(|row| (2 * y + row).min(self.height(level - 1) - 1));
                let step = HalveRow {
                    format: source.shape.format(),
                    source_size: source.shape.size,
                    y,
                    unrounded: planar_row(level, y),
                    stored: owned.contains(&y).then_some(output.surface),
                };
                if level == 1 && self.source.is_none() {
                    cpu.instructions.run(
                        step.format,
                        Halve(step, StoredRows(source.surface, source_rows)),
                    );
                } else {
                    cpu.instructions.run(
                        step.format,
                        Halve(step, source_rows.map(|row| planar_row(level - 1, row))),
                    );
                }
                let Some(next) = completed_row(y, owned.start, self.height(level)) else {
                    break;
                };
                y = next;
            }
        }
        Ok(())
    }
}

/// The row of the next level that row `y` completes, in a band that starts at `top`.
fn completed_row(y: u32, top: u32, height: u32) -> Option<u32> {
    if height == 1 {
        return Some(0);
    }
    (y > top && (y ^ height) & 1 == 1).then(|| (y - 1) / 2)
}

/// The three rows above one row of the next level. The third is read only at odd heights.
trait SourceRows {
    /// # Safety
    /// The rows have been written, and the `count` texels from `x` on exist.
    unsafe fn read<V: Vector>(&self, format: Format, row: usize, x: u32, count: u32) -> Texel<V>;
}

struct StoredRows(Surface, [u32; 3]);

impl SourceRows for StoredRows {
    #[inline(always)]
    unsafe fn read<V: Vector>(&self, format: Format, row: usize, x: u32, count: u32) -> Texel<V> {
        // SAFETY: the caller vouches for the texels.
        unsafe { V::read(&self.0, format, [x, self.1[row]], count) }
    }
}

impl SourceRows for [Row; 3] {
    #[inline(always)]
    unsafe fn read<V: Vector>(&self, format: Format, row: usize, x: u32, _: u32) -> Texel<V> {
        // SAFETY: the caller vouches for the texels.
        unsafe { self[row].read(format, x) }
    }
}

/// Makes row `y` of the next level.
#[derive(Clone, Copy)]
struct HalveRow {
    format: Format,
    source_size: [u32; 2],
    y: u32,
    unrounded: Row,
    stored: Option<Surface>,
}

impl HalveRow {
    /// A vector of columns from `x` on, halved vertically.
    #[inline(always)]
    fn columns<V: Vector>(&self, rows: &impl SourceRows, format: Format, x: u32) -> Texel<V> {
        let [width, height] = self.source_size;
        if x >= width {
            return [V::splat(0.0); 4];
        }
        // SAFETY: the band has made these rows, and the texels are within them.
        let read = closure!(|row| unsafe { rows.read::<V>(format, row, x, width - x) });
        let (first, second) = (read(0), read(1));
        let third = if height % 2 == 1 { read(2) } else { second };
        halve([first, second, third], V::splat(self.y as f32), height)
    }
}

struct Halve<R>(HalveRow, R);

impl<R: SourceRows> Kernel for Halve<R> {
    #[inline(always)]
    fn run<V: Vector, const VARIANT: u8>(self) {
        let Self(step, rows) = self;
        let format = step.format.fixed::<VARIANT>();
        let width = step.source_size[0];
        let output_width = (width / 2).max(1);

        // An odd width's third texel lies in the next vector, so each turn finishes the one before.
        let mut held = [[V::splat(0.0); 2]; 4];
        for ahead in (0..output_width + V::WIDTH).step_by(V::WIDTH as usize) {
            let left = step.columns::<V>(&rows, format, 2 * ahead);
            let right = step.columns::<V>(&rows, format, 2 * ahead + V::WIDTH);
            let next = each!(|c| V::deinterleave(left[c], right[c]));
            let pairs = std::mem::replace(&mut held, next);
            let Some(x) = ahead.checked_sub(V::WIDTH) else {
                continue;
            };

            let (first, second) = (each!(|c| pairs[c][0]), each!(|c| pairs[c][1]));
            let third = each!(|c| first[c].shift_in(next[c][0]));
            let value = halve([first, second, third], V::iota() + x as f32, width);
            // SAFETY: the texels are within the level, in a row that this band alone writes.
            unsafe {
                step.unrounded.write(format, x, value);
                if let Some(surface) = step.stored {
                    V::write(&surface, format, [x, step.y], output_width - x, value);
                }
            }
        }
    }
}
