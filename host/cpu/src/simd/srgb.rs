//! 8-bit sRGB decoded into memory, a number at a time. Unless the table fits its registers, a vector
//! takes longer to gather the entries than these loads and stores do.

use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::srgb::LINEAR_OF_CODE;

use super::vector::{Vector, WIDEST};

pub static LINEAR_FLOATS: [f32; 256] = {
    let (mut table, mut code) = ([0.0; 256], 0);
    while code < 256 {
        table[code] = LINEAR_OF_CODE[code] as f32;
        code += 1;
    }
    table
};

/// The same entries as the first of two floats, and as the second, so that one store takes both.
static HALVES: [[u64; 256]; 2] = {
    let (mut tables, mut code) = ([[0; 256]; 2], 0);
    while code < 256 {
        tables[0][code] = LINEAR_FLOATS[code].to_bits() as u64;
        tables[1][code] = tables[0][code] << 32;
        code += 1;
    }
    tables
};

/// Whether the functions here decode this format, and quicker than `V` would.
#[inline(always)]
pub fn is_quicker<V: Vector>(format: Format) -> bool {
    format.uses_srgb_table() && format.channels % 2 == 1 && (V::WIDTH as usize) < WIDEST
}

/// The entry of a code, as one of two floats. The read is volatile, or the compiler would gather.
#[inline(always)]
unsafe fn half(number: usize, code: *const u8) -> u64 {
    // SAFETY: the caller vouches for the code.
    unsafe { std::ptr::read_volatile(&HALVES[number][usize::from(code.read())]) }
}

/// Decodes a vector's width of codes to as many floats.
///
/// # Safety
/// The codes are readable, and the floats are this thread's to write.
#[inline(always)]
pub unsafe fn decode_numbers<V: Vector>(codes: *const u8, target: *mut u64) {
    for pair in 0..V::WIDTH as usize / 2 {
        // SAFETY: the pair is among the caller's vector of codes, and of floats.
        unsafe {
            target
                .add(pair)
                .write_unaligned(half(0, codes.add(2 * pair)) | half(1, codes.add(2 * pair + 1)))
        };
    }
}
