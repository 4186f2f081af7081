//! The instructions that only blurs, tables and pyramids need.
//!
//! A `stride` is the numbers from one texel to the next, from 1 to 4. It must be a constant where a method
//! is inlined, as must a count of lanes or of bytes.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;

use std::ops::Add;

use texwarp_kernels::lanes::Lanes;

pub trait Summing: Lanes {
    type Doubles: Doubles;

    /// The sum of each lane and those that lie a whole number of strides before it.
    fn running_sums(values: Self::Int, stride: u32) -> Self::Int;

    /// For each lane, the sum of those of a vector's width of bytes that its four words of `weights` have a 1 for.
    ///
    /// # Safety
    /// The bytes are readable.
    unsafe fn weigh_bytes(start: *const u8, weights: &[Self::Int; 4]) -> Self::Int;

    /// The even and the odd texels from `start` on, as many whole ones as a vector holds.
    ///
    /// # Safety
    /// Those texels are readable.
    unsafe fn load_alternate(start: *const f32, stride: u32) -> [Self; 2];

    /// As [`Summing::load_alternate`], of integers of one or two `bytes`. The low half of each lane has the
    /// even texel's number, and the high half the odd one's.
    ///
    /// # Safety
    /// Those texels are readable.
    unsafe fn load_alternate_codes(start: *const u8, bytes: u32, stride: u32) -> Self::Int;

    /// A byte in each half of each lane.
    ///
    /// # Safety
    /// Twice as many bytes as lanes are readable.
    unsafe fn load_shorts(start: *const u8) -> Self::Int;

    /// The high half of the product of each half of each lane.
    fn scale_shorts(shorts: Self::Int, factors: Self::Int) -> Self::Int;

    /// The lanes of several vectors in order, as bytes or as shorts. They must fit.
    fn pack_bytes(vectors: [Self::Int; 4]) -> Self::Int;
    fn pack_shorts(vectors: [Self::Int; 2]) -> Self::Int;

    /// The same of each half of each lane, as bytes.
    fn pack_short_bytes(vectors: [Self::Int; 2]) -> Self::Int;
}

/// A vector of `f64`, with four lanes or more.
pub trait Doubles: Copy + Add<Output = Self> {
    const WIDTH: usize;

    fn zero() -> Self;

    /// # Safety
    /// A float for each lane is readable.
    unsafe fn load_floats(start: *const f32) -> Self;

    /// Writes fewer lanes than there are.
    ///
    /// # Safety
    /// Those are this thread's to write.
    unsafe fn store_first(self, start: *mut f64, count: usize);

    fn has_nan(self) -> bool;

    /// With [`f64::NAN`] for any NaN.
    fn canonical(self) -> Self;

    /// Moves `values` up by fewer `lanes` than there are. The last of `earlier` come in.
    fn shifted_up(earlier: Self, values: Self, lanes: usize) -> Self;

    /// The last texel over and over, beginning with its number `first`. That is 0 unless the stride is 3.
    fn repeat_last(self, stride: usize, first: usize) -> Self;

    /// The even and the odd texels of two vectors, for a stride of 2, and the way back.
    fn deinterleave_pairs(vectors: [Self; 2]) -> [Self; 2];
    fn interleave_pairs(vectors: [Self; 2]) -> [Self; 2];

    /// Every fourth number, from each of the first four on, and the way back.
    fn deinterleave_fours(vectors: [Self; 4]) -> [Self; 4];
    fn interleave_fours(vectors: [Self; 4]) -> [Self; 4];
}
