//! A patch with its columns as rows, so that taps down a column are one load too.

use texwarp_kernels::lanes::closure;

use super::outline::{Outline, Sides};
use super::{Patch, Store};
use crate::formats::{PlainFormat, by_plain_format};
use crate::simd::{Vector, WIDEST};
use crate::tiles::runs::load_run;

/// The columns that are read at a time.
const COLUMNS: u32 = 4;

impl Patch {
    /// `None` if it is too large to copy.
    ///
    /// # Safety
    /// The patch is plain and readable. The result lasts as long as `store`.
    #[inline(always)]
    pub unsafe fn transposed<V: Vector>(&self, store: &mut Store) -> Option<Self> {
        let (source, [width, height]) = (*self, self.size);
        let target = self.blank(self.format, [height, width], store)?;
        let sides = &Sides::new(self.outline);
        by_plain_format!(V, source.format, |T| for top in V::steps(0..height) {
            let bytes = T::BYTES;
            let rows: [_; WIDEST] = std::array::from_fn(closure!(|lane| source.address_of(
                0,
                (top + lane as u32).min(height - 1),
                0
            )));
            for x in sides
                .columns(top, V::WIDTH, width)
                .step_by(COLUMNS as usize)
            {
                let x = x.min(width - COLUMNS);
                // SAFETY: the columns are within the source, and the target's rows are whole vectors.
                unsafe {
                    let address =
                        closure!(|lane: usize| rows[lane].add((x * bytes) as usize).cast_const());
                    let run = load_run!(V, COLUMNS * T::BYTES, address);
                    texwarp_kernels::each!(|i| V::store_texels(
                        target.address_of(top, x + i as u32, bytes),
                        bytes,
                        V::WIDTH,
                        run.stored(bytes, i)
                    ));
                }
            }
        });
        Some(Self {
            corner: [self.corner[1], self.corner[0]],
            outline: self.outline.map(Outline::transposed),
            ..target
        })
    }
}
