//! Lookups that read stored texels with no tests: the nearest of integers, and bilinear ones of bytes.

use std::ops::Range;
use std::slice::from_raw_parts;

use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::texel::{self, Texel};
use texwarp_kernels::filter::warp::TILE_SIDE;
use texwarp_kernels::lanes::{Int, closure, split_pair};

use super::patch::Patch;
use super::places::Places;
use super::tile::Tile;
use crate::copies::copy_texels;
use crate::formats::by_format;
use crate::simd::{Planar, Vector};

/// Copies the nearest texels.
///
/// # Safety
/// The rows have been placed in this patch, and the tile is this thread's to write.
#[inline(always)]
pub unsafe fn copy(tile: &Tile, patch: &Patch, places: &Places, rows: Range<u32>) {
    let ([left, top], width) = (tile.start, tile.extent[0] as usize);
    for y in rows.clone() {
        let offsets = places.offsets.at((y - rows.start) * TILE_SIDE);
        let output = tile.job.output.address_of(left, top + y, patch.stride) as *mut u8;
        // SAFETY: each pixel of the row has an offset, which lies within the patch.
        unsafe {
            copy_texels(
                patch.stride,
                patch.start,
                from_raw_parts(offsets, width),
                output,
            )
        };
    }
}

/// Bilinear lookups of a format whose bytes are its slots.
///
/// # Safety
/// The pixels have been placed in this patch, and `results` has room for them.
#[inline(always)]
pub unsafe fn blend<V: Vector>(
    format: Format,
    patch: Patch,
    places: &Places,
    pixels: u32,
    results: Planar,
) {
    by_format!(
        V,
        [rgb8, rgba8, grey8, srgb_grey8, any_rgba8, any8],
        |format| for pixel in V::steps(0..pixels) {
            // SAFETY: the pixel begins a vector of those.
            unsafe { results.write(format, pixel, mix::<V>(format, &patch, places, pixel)) }
        }
    )
}

/// # Safety
/// The vector of pixels has been placed in this patch.
#[inline(always)]
unsafe fn mix<V: Vector>(format: Format, patch: &Patch, places: &Places, pixel: u32) -> Texel<V> {
    let (zero, pitch) = (V::Int::splat(0), patch.pitch as usize);
    // SAFETY: the offsets and fractions have been written, and a patch allows eight bytes at each texel.
    unsafe {
        let upper =
            closure!(|lane: usize| patch.start.add(places.offsets.lane(pixel as usize + lane)));
        let [upper, lower] = if format.channels == 1 {
            let square = V::load_halves(upper, pitch);
            [[square, zero], [square >> 16, zero]]
        } else {
            [
                V::load_pairs(upper),
                V::load_pairs(closure!(|lane: usize| upper(lane).add(pitch))),
            ]
        };
        let along_row = closure!(|words: [V::Int; 2]| {
            let [first, second] = split_pair(words, format.texel_bytes());
            let across = places.fractions[0].get::<V>(pixel);
            texel::lerp(
                format.decode([first, zero, zero, zero]),
                format.decode([second, zero, zero, zero]),
                across,
            )
        });
        texel::lerp(
            along_row(upper),
            along_row(lower),
            places.fractions[1].get::<V>(pixel),
        )
    }
}
