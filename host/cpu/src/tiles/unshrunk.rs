//! Tiles that need only the base, and whose footprints are the same small square throughout.

use texwarp_kernels::filter::state::{Interpolation, SamplerState};
use texwarp_kernels::filter::texel;
use texwarp_kernels::filter::warp::TILE_SIDE;

use super::bytes;
use super::interpolation::Interpolator;
use super::lookahead::Lookahead;
use super::patch::{Patch, Room};
use super::places::{PIXELS, Places};
use super::tile::Tile;
use crate::codec;
use crate::copies::can_copy;
use crate::formats::bytes_are_slots;
use crate::simd::{Planar, Staged, Vector};

/// Beyond this many texels for each pixel, a bilinear lookup of bytes is cheaper than their decoding.
const MOST_DECODED: u32 = 3 * TILE_SIDE * TILE_SIDE;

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
    let ([left, top], width) = (tile.start, tile.extent[0]);
    // SAFETY: a patch holds all that the lookups within the reach read, and each stage reads the rows that
    // the one before has written. Only the tile's pixels are stored.
    unsafe {
        if reach.sees_only_border(sampler, state) {
            fill_with_border::<V>(tile);
            return Some(());
        }
        let kind = reach.interpolation(sampler)?;
        if kind == Interpolation::Nearest && !can_copy(format, &output) {
            return None;
        }
        let radius = f32::from(kind as u8) / 2.0;
        let mut patch = Patch::stored(state, base, reach.texels(radius), &mut room.stored)?;
        let shares_decoding =
            format.srgb && format.channels > 1 && patch.size[0] * patch.size[1] <= MOST_DECODED;
        let blends_bytes =
            kind == Interpolation::Linear && bytes_are_slots(format) && !shares_decoding;
        if kind != Interpolation::Nearest && !blends_bytes && !patch.is_decoded(format, kind) {
            let outline = reach.outline_in(&patch);
            patch = patch.decode::<V>(format, true, outline, radius, &mut room.decoded)?;
        }

        let mut lookahead = Lookahead::new::<V>(next, 0..1);
        let (mut places, mut results) = (Places::new(), Staged::<{ 4 * PIXELS }>::new());
        for rows in Places::chunks(tile) {
            if kind == Interpolation::Nearest {
                lookahead.step(rows.clone());
                places.fill::<V, false>(tile, reach, &patch, rows.clone());
                bytes::copy(tile, &patch, &places, rows);
                continue;
            }
            // The requests for memory are spread out, since a burst of them stalls.
            let middle = rows.start.midpoint(rows.end);
            lookahead.step(rows.start..middle);
            places.fill::<V, true>(tile, reach, &patch, rows.clone());
            lookahead.step(middle..rows.end);
            let (height, results) = (rows.len() as u32, Planar(results.at_mut(0)));
            if blends_bytes {
                bytes::blend::<V>(format, patch, &places, height * TILE_SIDE, results);
            } else {
                let (is_light, pixels) = (state.options.is_light, height * TILE_SIDE);
                let interpolator = Interpolator {
                    patch,
                    format,
                    is_light,
                    pixels,
                    places: &places,
                    results,
                };
                interpolator.run::<V>(kind).then_some(())?;
            }
            codec::encode::<V>(
                format,
                (results, TILE_SIDE),
                output,
                [left, top + rows.start],
                [width, height],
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
    let row = |y| output.address_of(left, y, bytes) as *mut u8;
    for y in top..top + height {
        // SAFETY: the rows are the tile's, and the first is written before it is copied.
        unsafe {
            if y > top && !output.is_exporting() {
                row(y).copy_from_nonoverlapping(row(top), (width * bytes) as usize);
                continue;
            }
            for x in V::steps(0..width) {
                codec::store::<V>(output, format, [left + x, y], width - x, border);
            }
        }
    }
}
