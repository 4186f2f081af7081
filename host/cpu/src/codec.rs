//! The stages that encode and store the unrounded texels that filters work on.

use texwarp_kernels::filter::convert::{Export, split};
use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::filter::warp::TILE_SIDE;
use texwarp_kernels::lanes::Stored;

use crate::formats::{by_format, plain};
use crate::simd::{Planar, Staged, Vector, stage};
use crate::transfer::{self, Planes};

/// Those of an output that exports plain `f32` to planes, as they are.
///
/// # Safety
/// The output's export, if it has one, is readable.
#[inline(always)]
pub unsafe fn float_planes(output: Surface, format: Format) -> Option<Planes> {
    if !output.is_exporting() || format != plain(Component::F32, format.channels, false) {
        return None;
    }
    // SAFETY: an exporting output's address is its record's.
    let export = unsafe { &*(output.address as *const Export) };
    Planes::of(&export.to, format.channels.into()).filter(|_| export.copies)
}

/// Encodes a rectangle of texels, whose rows begin `pitch` texels apart.
///
/// # Safety
/// They have been written in whole vectors, and the rectangle of the output is this thread's.
#[inline(always)]
pub unsafe fn encode<V: Vector>(
    format: Format,
    (texels, pitch): (Planar, u32),
    output: Surface,
    [left, top]: [u32; 2],
    [width, height]: [u32; 2],
) {
    // SAFETY: each `x` begins a vector of the rectangle, and no store passes its width.
    unsafe {
        if let Some(planes) = float_planes(output, format) {
            return stage!(
                V,
                for y in 0..height {
                    // The next tile's rows are too short for the hardware to foresee.
                    planes.prefetch([left + width, top + y], width.min(TILE_SIDE));
                    for x in V::steps(0..width) {
                        let format = plain(Component::F32, format.channels, false);
                        let stored = format.encode(texels.read::<V>(format, y * pitch + x));
                        planes.store::<V>([left + x, top + y], width - x, stored);
                    }
                }
            );
        }
        if output.is_exporting() {
            return stage!(
                V,
                for y in 0..height {
                    for x in V::steps(0..width) {
                        let stored = format.encode(texels.read::<V>(format, y * pitch + x));
                        store::<V>(output, format, [left + x, top + y], width - x, stored);
                    }
                }
            );
        }
        by_format!(
            V,
            [
                rgb8, srgb_rgb8, grey8, rgba8, any_rgba8, srgb_grey8, rgb16, grey16, rgba16,
                rgb_f32, grey_f32, rgba_f32, any
            ],
            |format| for y in 0..height {
                let (row, bytes) = (texels.skip(y * pitch), format.texel_bytes());
                let start = output.address_of(left, top + y, bytes) as *mut u8;
                for x in V::steps(0..width) {
                    let stored = format.encode(row.read::<V>(format, x));
                    V::store_texels(
                        start.add(x as usize * bytes as usize),
                        bytes,
                        width - x,
                        stored,
                    );
                }
            }
        );
    }
}

/// Encodes a row of the output from column `first` on. `texels` gives the vector that begins so far from there.
///
/// # Safety
/// The row has `width` more pixels, which are this thread's to write.
#[inline(always)]
pub unsafe fn encode_row<V: Vector>(
    format: Format,
    output: Surface,
    [first, y]: [u32; 2],
    width: u32,
    texels: impl Fn(u32) -> Texel<V>,
) {
    const CHUNK: u32 = 256;
    let mut staged = Staged::<{ 4 * CHUNK as usize }>::new();
    let chunk = Planar(staged.at_mut(0));
    for left in (0..width).step_by(CHUNK as usize) {
        let count = CHUNK.min(width - left);
        // SAFETY: the chunk has room for its columns, which lie within the caller's row.
        unsafe {
            for x in V::steps(0..count) {
                chunk.write(format, x, texels(left + x));
            }
            encode::<V>(format, (chunk, 0), output, [first + left, y], [count, 1]);
        }
    }
}

/// Stores `count` encoded texels, or a vector if that is less. The output may be
/// [exporting](Surface::is_exporting).
///
/// # Safety
/// Those texels of the output, from (`x`, `y`) on, are this thread's to write.
#[inline(always)]
pub unsafe fn store<V: Vector>(
    output: Surface,
    format: Format,
    [x, y]: [u32; 2],
    count: u32,
    stored: Stored<V>,
) {
    // SAFETY: only the caller's texels are written, and an exporting output's address is its record's.
    unsafe {
        stage!(
            V,
            if output.is_exporting() {
                let numbers = split::<V>(stored, format.component.bytes());
                let export = &*(output.address as *const Export);
                transfer::store::<V>(export, [x, y], count.min(V::WIDTH), numbers);
            } else {
                let bytes = format.texel_bytes();
                let start = output.address_of(x, y, bytes) as *mut u8;
                V::store_texels(start, bytes, count, stored);
            }
        )
    }
}
