//! Texels that are moved as they are, for the filters that take the nearest.

use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::Surface;

/// Whether a copy gives what decoding and encoding would. They make every NaN the same one.
pub fn can_copy(format: Format, output: &Surface) -> bool {
    format == format.verbatim() && !format.component.is_float() && !output.is_exporting()
}

/// Writes the texels at `offsets` from `source` one after another. They have up to eight `bytes`.
///
/// # Safety
/// They are readable, and as many at `output` are this thread's to write.
#[inline(never)]
pub unsafe fn copy_texels(bytes: u32, source: *const u8, offsets: &[u32], output: *mut u8) {
    #[inline(always)]
    unsafe fn copy<const BYTES: usize>(source: *const u8, offsets: &[u32], output: *mut u8) {
        // SAFETY: the caller vouches for the texels.
        let copy = |i: usize, offset: u32| unsafe {
            (output.add(i * BYTES)).copy_from_nonoverlapping(source.add(offset as usize), BYTES)
        };
        let (eights, rest) = offsets.as_chunks::<8>();
        for (i, eight) in eights.iter().enumerate() {
            (8 * i..)
                .zip(eight)
                .for_each(|(i, &offset)| copy(i, offset));
        }
        (8 * eights.len()..)
            .zip(rest)
            .for_each(|(i, &offset)| copy(i, offset));
    }
    // SAFETY: each arm copies texels of the caller's size, and of those only.
    unsafe {
        match bytes {
            1 => copy::<1>(source, offsets, output),
            2 => copy::<2>(source, offsets, output),
            3 => copy::<3>(source, offsets, output),
            4 => copy::<4>(source, offsets, output),
            6 => copy::<6>(source, offsets, output),
            _ => copy::<8>(source, offsets, output),
        }
    }
}
