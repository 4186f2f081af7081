//! Tiles that need only the base, and whose footprints are the same small square throughout.

use texwarp_kernels::filter::state::{Interpolation, SamplerState};
use texwarp_kernels::filter::texel;
use texwarp_kernels::filter::warp::TILE_SIDE;

use super::interpolation::{Interpolator, Target};
use super::lookahead::Lookahead;
use super::patch::{Patch, Room};
use super::tile::{TILE_PIXELS, Tile};
use crate::codec;
use crate::formats::{by_texel_bytes, bytes_are_slots, is_plain};
use crate::simd::{Planar, Staged, Vector};

/// Beyond this many texels, bilinear lookups of sRGB bytes are cheaper if each tap decodes its own.
const MOST_DECODED: u64 = 3 * TILE_PIXELS as u64;

/// A turned tile that shrinks by two reads this many.
const MOST_COPIED: u32 = 112 * 112;

/// Draws the tile if there is a quick way, and gives `None` if not. The memory of the `next` is asked for
/// meanwhile.
///
/// # Safety
/// The job's base is readable, and the tile is this thread's to write.
#[inline(always)]
pub unsafe fn draw<V: Vector>(tile: &Tile, next: Option<&Tile>, room: &mut Room) -> Option<()> {
    let (reach, sampler, state) = (
        tile.reach.as_ref()?,
        tile.request.sampler,
        &tile.job.sampler,
    );
    let (format, output, base) = (state.format, tile.job.output, &tile.levels[0]);
    // SAFETY: a patch holds all that the lookups within the reach read, and each stage reads the rows that
    // the one before has written. Only the tile's pixels are stored.
    unsafe {
        if reach.sees_only_border(sampler, state) {
            fill_with_border::<V>(tile);
            return Some(());
        }
        let kind = reach.interpolation(sampler)?;
        let around = (reach, f32::from(kind as u8) / 2.0);
        let mut patch = Patch::stored::<V>(state, base, around, MOST_COPIED, &mut room.wrapped)?;
        let decodes_taps = kind == Interpolation::Linear
            && bytes_are_slots(format)
            && (!format.srgb || patch.texels() > MOST_DECODED);
        if kind != Interpolation::Nearest && !decodes_taps {
            patch = patch.decoded::<V>(&mut room.decoded)?;
        }

        let (interpolator, lookahead) = (
            Interpolator::new(tile, reach, &patch),
            &mut Lookahead::new::<V>(next, 0..1),
        );
        let mut results = Staged::<{ 4 * TILE_PIXELS }>::new();
        let results = Planar(results.at_mut(0));
        let is_stored = kind == Interpolation::Nearest
            || (kind == Interpolation::Linear && is_plain::<V>(format) && !output.is_exporting());
        match kind {
            Interpolation::Nearest => interpolator.copy_nearest::<V>(output, lookahead),
            Interpolation::Linear => {
                let target = if is_stored {
                    Target::Stored(output)
                } else {
                    Target::Unrounded(results)
                };
                interpolator.linear::<V>(target, lookahead)
            }
            _ => interpolator
                .windowed::<V>(kind, state, results, lookahead)
                .then_some(())?,
        }
        if !is_stored {
            codec::encode::<V>(
                format,
                (results, TILE_SIDE),
                output,
                tile.start,
                tile.extent,
            );
        }
    }
    Some(())
}

/// # Safety
/// The tile is this thread's to write.
#[inline(always)]
unsafe fn fill_with_border<V: Vector>(tile: &Tile) {
    let (SamplerState { format, border, .. }, output) = (tile.job.sampler, tile.job.output);
    let ([left, top], [width, height], bytes) = (tile.start, tile.extent, format.texel_bytes());
    let border = format.encode(format.trim(texel::splat::<V>(border)));
    // SAFETY: each store stops at the tile's width.
    unsafe {
        if output.is_exporting() {
            for y in top..top + height {
                for x in V::steps(0..width) {
                    codec::store::<V>(output, format, [left + x, y], width - x, border);
                }
            }
            return;
        }
        by_texel_bytes!(V, |bytes| for y in top..top + height {
            for x in V::steps(0..width) {
                V::store_texels(
                    output.address_of(left + x, y, bytes) as *mut u8,
                    bytes,
                    width - x,
                    border,
                );
            }
        })
    }
}
