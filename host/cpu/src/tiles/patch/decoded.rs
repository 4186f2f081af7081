//! A patch decoded once for all its taps, to the smallest plain format that holds its values.

use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::texel::each;

use super::outline::Sides;
use super::{Patch, Store};
use crate::formats::{by_format, plain};
use crate::simd::{Vector, stage};

impl Patch {
    /// Itself, if its format is one that [`by_plain_format`](crate::formats::by_plain_format) lists. `None` if
    /// it is too large to decode.
    ///
    /// # Safety
    /// The patch is readable. The result lasts as long as it and `store`.
    #[inline(always)]
    pub unsafe fn decoded<V: Vector>(&self, store: &mut Store) -> Option<Self> {
        let (format, [width, height]) = (self.format, self.size);
        let has_alpha = format.channels % 2 == 0;
        let decoded = match format.component {
            _ if V::IS_FALLBACK || format.channels == 2 => Format::WORKING,
            Component::U8 if format.srgb && !has_alpha => {
                plain(Component::U16, format.channels, false)
            }
            Component::U8 | Component::U16 if format == format.verbatim() => format,
            _ => format.unrounded(),
        };
        if decoded == format {
            return Some(*self);
        }
        let (source, sides) = (*self, &Sides::new(self.outline));
        let target = self.blank(decoded, self.size, store)?;
        // A row's ends take long to work out, so that is done for several rows, and ahead of them.
        macro_rules! for_each_row {
            (|$y:ident, $columns:ident| $body:expr) => {{
                const ROWS: u32 = 2;
                let mut next = sides.columns(0, ROWS, width);
                for top in (0..height).step_by(ROWS as usize) {
                    let $columns =
                        std::mem::replace(&mut next, sides.columns(top + ROWS, ROWS, width));
                    for $y in top..height.min(top + ROWS) {
                        $body
                    }
                }
            }};
        }
        if decoded.component == Component::U16 {
            let channels = u32::from(format.channels);
            stage!(
                V,
                for_each_row!(|y, columns| {
                    let count = columns.len() as u32 * channels;
                    let codes = source.address_of(columns.start, y, channels);
                    // SAFETY: the codes are within a row of the source, and what passes their end goes to a later row
                    // of the target, or to the spare bytes of its store.
                    unsafe {
                        V::decode_srgb(
                            codes,
                            count,
                            target.address_of(columns.start, y, 2 * channels).cast(),
                        )
                    };
                })
            );
        } else {
            by_format!(V, [any_rgba8, any_grey, any_rgb, any], |format| {
                let channels = if V::IS_FALLBACK || format.channels == 2 {
                    4
                } else {
                    format.channels
                };
                let bytes = 4 * u32::from(channels);
                for_each_row!(|y, columns| for x in V::steps(columns.clone()) {
                    let x = x.min(width - V::WIDTH);
                    // SAFETY: the vector of texels is within both patches.
                    unsafe {
                        let start = source.address_of(x, y, format.texel_bytes());
                        let texels = format.decode::<V>(V::load_texels(
                            start,
                            format.texel_bytes(),
                            V::WIDTH,
                        ));
                        let words = each!(|slot| texels[slot].to_bits());
                        V::store_texels(target.address_of(x, y, bytes), bytes, V::WIDTH, words);
                    }
                })
            });
        }
        Some(target)
    }
}
