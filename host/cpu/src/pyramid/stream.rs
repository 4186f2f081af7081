//! A box pyramid of an image that comes a row at a time. Three rows of each level are held.

use texwarp_core::requests::{Extent, Rows};
use texwarp_core::{Result, Shape};

use super::chain::Chain;
use super::row::{Above, completed_row};
use crate::simd::InstructionSet;

/// `read` fills the next row of the first level. `sink` is given each level's number and rows.
pub fn run(
    levels: &[Shape],
    mut read: impl FnMut(&mut [u8]) -> Result<()>,
    mut sink: impl FnMut(usize, &[u8]) -> Result<()>,
) -> Result<()> {
    let halvings = levels
        .windows(2)
        .map(|pair| (pair[0].size, [0, pair[1].size[0]]));
    let chain = Chain::new(InstructionSet::best(), levels[0].format(), halvings)?;
    let rows_of = |shape: &Shape, height| {
        Rows::on_host(Extent {
            height,
            ..Extent::of(shape)
        })
    };
    let smaller = levels[1..]
        .iter()
        .map(|shape| rows_of(shape, 1))
        .collect::<Result<Vec<_>>>()?;
    let (base, mut row) = (rows_of(&levels[0], 3)?, vec![0; levels[0].row_bytes()]);
    for mut y in 0..levels[0].size[1] {
        read(&mut row)?;
        sink(0, &row)?;
        // SAFETY: no other thread has these rows.
        unsafe { base.write_row(y % 3, &row) };
        for (level, stored) in (1..).zip(&smaller) {
            let Some(next) = completed_row(y, 0, levels[level - 1].size[1]) else {
                break;
            };
            y = next;
            let above = match level {
                1 => Above::Stored(base.surface, chain.rows_above(1, y).map(|y| y % 3)),
                _ => chain.recent_above(level, y),
            };
            let address = Some(stored.surface.address);
            // SAFETY: the row that completes this one has just been made, and the two before it are held.
            unsafe { chain.halve(level, y, &above, chain.recent(level, y), address) };
            sink(level, stored.bytes())?;
        }
    }
    Ok(())
}
