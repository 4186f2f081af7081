//! Stored texels to and from device surfaces, in the widest accesses that their size allows.

use super::{block, global, warp};
use crate::filter::address::Wrap;
use crate::filter::format::{Component, Format, FormatClass};
use crate::filter::halving;
use crate::filter::level::Surface;
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::{ALPHA, Texel, each};
use crate::lanes::{Int, Stored, Word, closure};

#[inline(always)]
fn stored(words: [u32; 4]) -> Stored<f32> {
    each!(|i| Word(words[i] as i32),)
}

/// # Safety
/// A texel of `bytes` bytes, in an aligned row that the kernel does not write, is at `address`.
#[inline(always)]
pub unsafe fn load(address: u64, bytes: u32) -> Stored<f32> {
    use global::{load_u8, load_u8_at, load_u16, load_u32};
    // SAFETY: each access is within the texel, and aligned since its size divides the texel's.
    stored(unsafe {
        match bytes {
            1 => [load_u8(address), 0, 0, 0],
            2 => [load_u16(address), 0, 0, 0],
            3 => [
                load_u8(address) | load_u8_at::<1>(address) << 8 | load_u8_at::<2>(address) << 16,
                0,
                0,
                0,
            ],
            4 => [load_u32(address), 0, 0, 0],
            6 => [
                load_u16(address) | load_u16(address + 2) << 16,
                load_u16(address + 4),
                0,
                0,
            ],
            8 => {
                let [low, high] = global::load_u32x2(address);
                [low, high, 0, 0]
            }
            12 => [
                load_u32(address),
                load_u32(address + 4),
                load_u32(address + 8),
                0,
            ],
            _ => global::load_u32x4(address),
        }
    })
}

/// # Safety
/// A texel of `bytes` bytes, in an aligned row, is at `address`, and is this thread's to write.
#[inline(always)]
pub unsafe fn store(address: u64, bytes: u32, texel: Stored<f32>) {
    use global::{store_u8, store_u16, store_u32};
    let [a, b, c, d] = each!(|i| texel[i].0 as u32,);
    // SAFETY: each access is within the texel, and aligned since its size divides the texel's.
    unsafe {
        match bytes {
            1 => store_u8(address, a),
            2 => store_u16(address, a),
            3 => {
                store_u8(address, a);
                store_u8(address + 1, a >> 8);
                store_u8(address + 2, a >> 16);
            }
            4 => store_u32(address, a),
            6 => {
                store_u16(address, a);
                store_u16(address + 2, a >> 16);
                store_u16(address + 4, b);
            }
            8 => global::store_u32x2(address, [a, b]),
            12 => {
                store_u32(address, a);
                store_u32(address + 4, b);
                store_u32(address + 8, c);
            }
            _ => global::store_u32x4(address, [a, b, c, d]),
        }
    }
}

/// Four texels of 1, 3 or 4 bytes.
///
/// # Safety
/// As [`load`], for all four. The first one's column is a multiple of 4.
#[inline(always)]
pub unsafe fn load_four(address: u64, bytes: u32) -> [Stored<f32>; 4] {
    // SAFETY: four texels start at a multiple of their size.
    let words = unsafe {
        match bytes {
            1 => {
                let word = global::load_u32(address);
                [word, word >> 8, word >> 16, word >> 24]
            }
            3 => {
                let [a, b, c, _] = load(address, 12);
                let (a, b, c) = (a.0 as u32, b.0 as u32, c.0 as u32);
                [a, a >> 24 | b << 8, b >> 16 | c << 16, c >> 8]
            }
            _ => global::load_u32x4(address),
        }
    };
    each!(|i| stored([words[i], 0, 0, 0]))
}

/// Decodes a pyramid's four texels from (`x`, `y`) on, of which the first `count` exist; the others hold
/// anything.
///
/// # Safety
/// As [`load`], for those that exist. `x` is a multiple of 4.
#[inline(always)]
pub unsafe fn read_four(
    surface: &Surface,
    format: Format,
    x: u32,
    y: u32,
    count: u32,
) -> [Texel<f32>; 4] {
    let bytes = format.texel_bytes();
    let address = surface.address_of(x, y, bytes);
    let mut texels = [stored([0; 4]); 4];
    // SAFETY: only texels that exist are read.
    unsafe {
        if count >= 4 && matches!(bytes, 1 | 3 | 4) {
            texels = load_four(address, bytes);
        } else if count > 0 {
            texels = each!(|i| load(
                address + u64::from((i as u32).min(count - 1) * bytes),
                bytes
            ));
        }
    }
    each!(|i| halving::decode(format, texels[i]))
}

/// Decodes a texel. Three bytes are loaded one by one, and so need no unpacking.
///
/// # Safety
/// As [`load`].
#[inline(always)]
pub unsafe fn read<T: FormatPolicy>(address: u64, format: Format) -> Texel<f32> {
    // SAFETY: only the texel's own bytes are loaded, and a byte is a code of the sRGB table.
    unsafe {
        if T::CLASS != FormatClass::Rgb8 {
            return format.decode(load(address, format.texel_bytes()));
        }
        let codes = [
            global::load_u8_at::<0>(address),
            global::load_u8_at::<1>(address),
            global::load_u8_at::<2>(address),
        ];
        each!(|c| match c {
            ALPHA => 0.0,
            _ if format.srgb => block::linear_of_word(codes[c]),
            _ => codes[c] as f32,
        })
    }
}

/// The index that one beyond an edge stands for, or -1 for the border. It is not inlined, since it is long
/// and few texels need it.
#[inline(never)]
pub fn wrapped(index: i32, wrap: Wrap, size: u32, per_length: f32) -> i32 {
    match wrap {
        Wrap::Border => -1,
        _ => wrap.apply_two::<f32>([Word(index); 2], size, per_length)[0].0,
    }
}

/// [`wrapped`] of any index.
#[inline(always)]
pub fn within(index: i32, wrap: Wrap, size: u32, per_length: f32) -> i32 {
    match Word(index).below(size) {
        true => index,
        false => wrapped(index, wrap, size, per_length),
    }
}

/// Calls `body` with `format`, if that is one of its class's usual ways to decode. Each of those gets a copy of
/// the body, whose loops then have no branch on the format.
#[inline(always)]
pub fn by_usual_decoding<T: FormatPolicy, R>(
    format: Format,
    mut body: impl FnMut(Format) -> R,
) -> Option<R> {
    let mut known = closure!(|component, srgb| Some(body(Format {
        component,
        srgb,
        ..format
    })));
    match (format.component, format.srgb) {
        _ if T::IS_ANY => None,
        (_, true) if !T::IS_WIDE => known(Component::U8, true),
        (_, false) if !T::IS_WIDE => known(Component::U8, false),
        (Component::F32, false) => known(Component::F32, false),
        (Component::F16, false) => known(Component::F16, false),
        _ => None,
    }
}

/// [`by_usual_decoding`], with one more copy for all other formats.
#[inline(always)]
pub fn by_decoding<T: FormatPolicy, R>(format: Format, mut body: impl FnMut(Format) -> R) -> R {
    // A call through a reference is not always inlined.
    #[allow(clippy::redundant_closure)]
    match by_usual_decoding::<T, R>(format, closure!(|known| body(known))) {
        Some(result) => result,
        None => body(format),
    }
}

/// Encodes a texel and stores it at (`x`, `y`).
///
/// # Safety
/// As [`store`].
#[inline(always)]
pub unsafe fn write(surface: &Surface, format: Format, x: u32, y: u32, texel: Texel<f32>) {
    let bytes = format.texel_bytes();
    // SAFETY: the caller vouches for the position.
    unsafe { store(surface.address_of(x, y, bytes), bytes, format.encode(texel)) }
}

/// [`write`] to a level of a pyramid.
///
/// # Safety
/// As [`store`].
#[inline(always)]
pub unsafe fn write_one(surface: &Surface, format: Format, x: u32, y: u32, texel: Texel<f32>) {
    let (bytes, stored) = (format.texel_bytes(), halving::encode(format, texel));
    // SAFETY: the caller vouches for the position.
    unsafe { store(surface.address_of(x, y, bytes), bytes, stored) }
}

/// Encodes two texels of a pyramid and stores them from (`x`, `y`) on, the second only if `both`.
///
/// # Safety
/// As [`store`]. `x` is even.
#[inline(always)]
pub unsafe fn write_two(
    surface: &Surface,
    format: Format,
    x: u32,
    y: u32,
    texels: [Texel<f32>; 2],
    both: bool,
) {
    let bytes = format.texel_bytes();
    let address = surface.address_of(x, y, bytes);
    let (first, second) = (
        halving::encode(format, texels[0]),
        halving::encode(format, texels[1]),
    );
    // SAFETY: the caller vouches for the texels, and two start at a multiple of their size.
    unsafe {
        if both && bytes == 4 {
            global::store_u32x2(address, [first[0].0 as u32, second[0].0 as u32]);
        } else {
            store(address, bytes, first);
            if both {
                store(address + u64::from(bytes), bytes, second);
            }
        }
    }
}

/// [`warp::shuffle_xor`] of the slots that `format` has.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn shuffle_xor(format: Format, texel: Texel<f32>, lane_mask: u32) -> Texel<f32> {
    // SAFETY: the caller vouches for the other lanes, which have the same format.
    unsafe {
        each!(|c| if format.has(c) {
            warp::shuffle_xor(texel[c], lane_mask)
        } else {
            0.0
        })
    }
}

/// [`warp::shuffle_down`] of the slots that `format` has.
///
/// # Safety
/// The whole warp makes this call.
#[inline(always)]
pub unsafe fn shuffle_down(format: Format, texel: Texel<f32>, distance: u32) -> Texel<f32> {
    // SAFETY: the caller vouches for the other lanes, which have the same format.
    unsafe {
        each!(|c| if format.has(c) {
            warp::shuffle_down(texel[c], distance)
        } else {
            0.0
        })
    }
}
