//! Texels of labels, as the bits of their classes.

use std::ops::Range;

use texwarp_kernels::filter::majority::Labels;

/// The class of a region, if it has only one.
///
/// # Safety
/// The labels have these columns and rows.
pub unsafe fn class_throughout(
    labels: &Labels,
    across: Range<u32>,
    down: Range<u32>,
) -> Option<u64> {
    let (bytes, top) = (labels.texel_bytes, down.start);
    let start = |y| labels.surface.address_of(across.start, y, bytes);
    // SAFETY: the caller vouches for these texels.
    let row = |y| unsafe {
        std::slice::from_raw_parts(start(y) as *const u8, across.len() * bytes as usize)
    };
    let first = row(top);
    let is_uniform = first[bytes as usize..] == first[..first.len() - bytes as usize]
        && down.skip(1).all(|y| row(y) == first);
    // SAFETY: this is the first of them.
    is_uniform.then(|| unsafe { load(start(top), bytes) })
}

/// # Safety
/// A texel of so many bytes is readable there.
#[inline(always)]
pub unsafe fn load(address: u64, bytes: u32) -> u64 {
    let start = address as *const u8;
    // SAFETY: each arm reads within the texel.
    unsafe {
        let short = |offset| u64::from(start.add(offset).cast::<u16>().read_unaligned());
        let word = || u64::from(start.cast::<u32>().read_unaligned());
        match bytes {
            1 => start.read().into(),
            2 => short(0),
            3 => short(0) | u64::from(start.add(2).read()) << 16,
            4 => word(),
            6 => word() | short(4) << 32,
            _ => start.cast::<u64>().read_unaligned(),
        }
    }
}

/// # Safety
/// A texel of so many bytes there is this thread's to write.
#[inline(always)]
pub unsafe fn store(address: u64, bytes: u32, class: u64) {
    let texel = class.to_le_bytes();
    // SAFETY: the caller owns so many bytes, and each arm copies a constant number.
    let copy =
        |bytes| unsafe { (address as *mut u8).copy_from_nonoverlapping(texel.as_ptr(), bytes) };
    match bytes {
        1 => copy(1),
        2 => copy(2),
        3 => copy(3),
        4 => copy(4),
        6 => copy(6),
        _ => copy(8),
    }
}
