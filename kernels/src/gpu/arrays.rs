//! Numbers to and from callers' arrays, one at a time, since those may have any strides.

use super::{global, scalar, texels};
use crate::filter::convert::{Export, Scalar, narrowed, widened};
use crate::filter::format::Format;
use crate::filter::level::Surface;
use crate::filter::texel::Texel;
use crate::lanes::Word;

/// # Safety
/// An `f64` is at `address`, and the kernel does not write it.
#[inline(always)]
pub unsafe fn load_f64(address: u64) -> f64 {
    // SAFETY: an array's numbers are aligned to their size.
    let [low, high] = unsafe { global::load_u32x2(address) };
    f64::from_bits(u64::from(high) << 32 | u64::from(low))
}

/// # Safety
/// A number of eight bytes is at `address`, and is this thread's to write.
#[inline(always)]
pub unsafe fn store_u64(address: u64, bits: u64) {
    // SAFETY: an array's numbers are aligned to their size.
    unsafe { global::store_u32x2(address, [bits as u32, (bits >> 32) as u32]) }
}

/// # Safety
/// Such a number is at `address`, and the kernel does not write it.
#[inline(always)]
pub unsafe fn load(address: u64, scalar: Scalar) -> Word {
    // SAFETY: the load has the number's size, to which an array's numbers are aligned.
    Word(unsafe {
        match scalar.bytes() {
            1 => global::load_u8(address),
            2 => global::load_u16(address),
            4 => global::load_u32(address),
            _ => narrowed(load_f64(address).to_bits()),
        }
    } as i32)
}

/// Converts and stores what `next` gives for each channel in turn.
///
/// # Safety
/// The pixel exists, and is this thread's to write.
#[inline(always)]
pub unsafe fn store(export: &Export, x: u32, y: u32, mut next: impl FnMut() -> Word) {
    let (to, channels) = (export.to, scalar::opaque(export.channels.into()));
    let mut address = to.address_of(x, y);
    for channel in 0..channels as usize {
        let bits = export.convert::<f32>(channel, next()).0 as u32;
        // SAFETY: the address is that of one of the pixel's channels, and the store has its size.
        unsafe {
            match to.scalar.bytes() {
                1 => global::store_u8(address, bits),
                2 => global::store_u16(address, bits),
                4 => global::store_u32(address, bits),
                _ => store_u64(address, widened(bits)),
            }
        }
        address = address.wrapping_add_signed(to.strides[2]);
    }
}

/// As [`texels::write`], to an output that may be [exporting](Surface::is_exporting).
///
/// # Safety
/// As [`store`].
#[inline(always)]
pub unsafe fn write(output: &Surface, format: Format, x: u32, y: u32, texel: Texel<f32>) {
    let (mut rest, bytes) = (format.encode(texel), format.texel_bytes());
    // SAFETY: the output holds the pixel. If it is exporting, its address is that of an `Export`
    // that the host wrote.
    unsafe {
        if !output.is_exporting() {
            return texels::store(output.address_of(x, y, bytes), bytes, rest);
        }
        // Shifted, not indexed: an index would put the words in local memory.
        store(
            &*(output.address as *const Export),
            x,
            y,
            #[inline(always)]
            || {
                let [a, b, c, d] = rest;
                rest = match format.component.bytes() {
                    1 => [a >> 8, b, c, d],
                    2 => [a >> 16 | b << 16, b >> 16, c, d],
                    _ => [b, c, d, d],
                };
                a
            },
        );
    }
}
