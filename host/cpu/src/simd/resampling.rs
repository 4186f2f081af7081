//! The instructions that only a resize needs.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;

use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Lanes, Word};

use super::portable::{Floats, Ints};
use super::srgb::LINEAR_FLOATS;

pub trait Resampling: Lanes {
    /// How many bytes [`Resampling::shuffle_bytes`] moves.
    const SHUFFLED_BYTES: usize = 16;

    /// A byte for each lane.
    ///
    /// # Safety
    /// They are readable.
    unsafe fn widen_bytes(start: *const u8) -> Self::Int;

    /// Two bytes for each lane.
    ///
    /// # Safety
    /// They are readable.
    unsafe fn widen_shorts(start: *const u8) -> Self::Int;

    /// The linear light of four vectors of 8-bit sRGB codes, in their order.
    ///
    /// # Safety
    /// They are readable.
    unsafe fn load_linear(start: *const u8) -> [Self; 4];

    /// Two numbers within the range of `i32`, as the nearest halves of a word.
    #[inline(always)]
    fn to_shorts(low: Self, high: Self) -> Self::Int {
        low.limit(0.0, 65535.0).round_to_int() | high.limit(0.0, 65535.0).round_to_int() << 16
    }

    /// Quad i of vector j becomes quad j of vector i, among as many vectors as each has quads.
    fn exchange_quads(vectors: [Self; 4]) -> [Self; 4];

    /// Writes the first `bytes` of the vector, which has at least so many.
    ///
    /// # Safety
    /// They are this thread's to write.
    #[inline(always)]
    unsafe fn store_first(self, start: *mut u8, bytes: usize) {
        // SAFETY: the vector has the bytes, and the caller owns as many.
        unsafe { start.copy_from_nonoverlapping((&raw const self).cast(), bytes) }
    }

    /// Writes the bytes of `source` that the first bytes of `indices` name.
    ///
    /// # Safety
    /// Both sides have [`Resampling::SHUFFLED_BYTES`], and the indices are below that number.
    unsafe fn shuffle_bytes(source: *const u8, indices: Self, target: *mut u8);
}

impl Resampling for Floats {
    #[inline(always)]
    unsafe fn widen_bytes(start: *const u8) -> Ints {
        // SAFETY: the caller vouches for a byte for each lane.
        let bytes = unsafe { start.cast::<[u8; 4]>().read() };
        Ints(each!(|lane| Word(bytes[lane].into())))
    }

    #[inline(always)]
    unsafe fn widen_shorts(start: *const u8) -> Ints {
        // SAFETY: the caller vouches for two bytes for each lane.
        let shorts = unsafe { start.cast::<[u16; 4]>().read_unaligned() };
        Ints(each!(|lane| Word(shorts[lane].into())))
    }

    #[inline(always)]
    unsafe fn load_linear(start: *const u8) -> [Self; 4] {
        // SAFETY: the caller vouches for four vectors of codes.
        let codes = unsafe { start.cast::<[[u8; 4]; 4]>().read() };
        each!(|i| Self(each!(|lane| LINEAR_FLOATS[usize::from(codes[i][lane])])))
    }

    #[inline(always)]
    fn exchange_quads(vectors: [Self; 4]) -> [Self; 4] {
        vectors
    }

    #[inline(always)]
    unsafe fn shuffle_bytes(source: *const u8, indices: Self, target: *mut u8) {
        let indices = (&raw const indices).cast::<u8>();
        // SAFETY: each has 16 bytes, and every aarch64 has the instructions.
        #[cfg(target_arch = "aarch64")]
        unsafe {
            use std::arch::aarch64::{vld1q_u8, vqtbl1q_u8, vst1q_u8};
            vst1q_u8(target, vqtbl1q_u8(vld1q_u8(source), vld1q_u8(indices)));
        }
        #[cfg(not(target_arch = "aarch64"))]
        for byte in 0..Self::SHUFFLED_BYTES {
            // SAFETY: each has so many bytes, and the indices name those of the source.
            unsafe { *target.add(byte) = *source.add(usize::from(*indices.add(byte))) };
        }
    }
}
