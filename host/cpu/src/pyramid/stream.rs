//! A box pyramid of an image that comes a row at a time. Three rows of each level are held.

use texwarp_core::requests::{Extent, Rows};
use texwarp_core::{Result, Shape};

use super::row::{Above, HalveRow, completed_row};
use crate::simd::{InstructionSet, PlanarRows};

/// `read` fills the next row of the first level. `sink` is given each level's number and rows.
pub fn run(
    levels: &[Shape],
    mut read: impl FnMut(&mut [u8]) -> Result<()>,
    mut sink: impl FnMut(usize, &[u8]) -> Result<()>,
) -> Result<()> {
    let instructions = InstructionSet::best();
    let rows_of = |shape: &Shape, height| {
        Rows::on_host(Extent {
            height,
            ..Extent::of(shape)
        })
    };
    let buffers = |shape: &Shape| Ok((PlanarRows::new([shape.size[0], 3])?, rows_of(shape, 1)?));
    let smaller = levels[1..]
        .iter()
        .map(buffers)
        .collect::<Result<Vec<_>>>()?;
    let (base, mut row) = (rows_of(&levels[0], 3)?, vec![0; levels[0].row_bytes()]);
    for mut y in 0..levels[0].size[1] {
        read(&mut row)?;
        sink(0, &row)?;
        // SAFETY: no other thread has these rows.
        unsafe { base.write_row(y % 3, &row) };
        for (above, (unrounded, stored)) in smaller.iter().enumerate() {
            let source = levels[above];
            let Some(next) = completed_row(y, 0, source.size[1]) else {
                break;
            };
            y = next;
            let source_rows = [0, 1, 2].map(|row| (2 * y + row).min(source.size[1] - 1) % 3);
            let step = HalveRow {
                format: source.format(),
                source_size: source.size,
                y,
                columns: [0, levels[above + 1].size[0]],
                unrounded: unrounded.row(y % 3),
                stored: Some((stored.surface, 0)),
            };
            let rows = match above {
                0 => Above::Stored(base.surface, source_rows),
                _ => Above::Unrounded(source_rows.map(|row| smaller[above - 1].0.row(row))),
            };
            // SAFETY: the row that completes this one has just been made, and the two before it are held.
            unsafe { step.run(instructions, rows) };
            sink(above + 1, stored.bytes())?;
        }
    }
    Ok(())
}
