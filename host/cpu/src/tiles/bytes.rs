//! Lookups that read stored texels with no tests: the nearest of integers, and bilinear ones of bytes.

use std::ops::Range;

use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::texel::{self, Texel};
use texwarp_kernels::filter::warp::TILE_SIDE;
use texwarp_kernels::lanes::{Int, closure, split_pair};

use super::patch::Patch;
use super::places::Places;
use super::{Reach, Tile};
use crate::copies::copy_texels;
use crate::simd::Vector;

/// Copies the nearest texels. `before_rows` is called for every row.
///
/// # Safety
/// The patch holds what the reach reads, and the tile is this thread's to write.
#[inline(always)]
pub unsafe fn copy<V: Vector>(
    tile: &Tile,
    reach: &Reach,
    patch: &Patch,
    mut before_rows: impl FnMut(Range<u32>),
) {
    let (mut places, [left, top]) = (Places::new(), tile.start);
    for rows in Places::batches(tile) {
        before_rows(rows.clone());
        // SAFETY: the same contract, and the rows are placed before they are copied.
        unsafe {
            places.fill::<V, false>(tile, reach, patch, rows.clone());
            for y in rows.clone() {
                let offsets = std::slice::from_raw_parts(
                    places.offsets.at((y - rows.start) * TILE_SIDE),
                    tile.extent[0] as usize,
                );
                let output = tile.job.output.address_of(left, top + y, patch.stride);
                copy_texels(patch.stride, patch.start, offsets, output as *mut u8);
            }
        }
    }
}

/// Bilinear lookups of a format that has a class of its own.
///
/// # Safety
/// As [`copy`].
#[inline(always)]
pub unsafe fn blend<V: Vector>(
    tile: &Tile,
    reach: &Reach,
    patch: &Patch,
    format: Format,
    mut before_rows: impl FnMut(Range<u32>),
) {
    let (mut places, patch) = (Places::new(), *patch);
    for rows in Places::batches(tile) {
        before_rows(rows.clone());
        // SAFETY: as in `copy`.
        unsafe {
            places.fill::<V, true>(tile, reach, &patch, rows.clone());
            tile.write_rows(
                format,
                rows,
                closure!(|format, pixel| mix::<V>(format, &patch, &places, pixel)),
            );
        }
    }
}

/// # Safety
/// The vector of pixels has been placed in this patch.
#[inline(always)]
unsafe fn mix<V: Vector>(format: Format, patch: &Patch, places: &Places, pixel: u32) -> Texel<V> {
    let (zero, pitch) = (V::Int::splat(0), patch.pitch as usize);
    // SAFETY: the same contract, and a patch allows eight bytes at each texel.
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
