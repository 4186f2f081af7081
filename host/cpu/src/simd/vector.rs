//! What every vector type offers the CPU's loops.

use std::ops::Range;

use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::lanes::{Int, Lanes, Stored, closure};

use super::resampling::Resampling;
use super::staged::Staged;
use super::summing::Summing;
use crate::built::assert_built;

/// Compiles an expression as a function of its own, with the instructions of a vector type. All vector
/// code that it calls must be `#[inline(always)]`.
macro_rules! stage {
    ($V:ty, $body:expr) => {
        <$V as texwarp_kernels::lanes::Lanes>::out_of_line(
            #[inline(always)]
            move || $body,
        )
    };
}
pub(crate) use stage;

/// The most lanes that a vector has.
pub const WIDEST: usize = 16;

pub const CACHE_LINE: usize = 64;

/// What the CPU's loops need beyond the filter maths: moves between lanes, and to and from rows.
pub trait Vector: Lanes + Resampling + Summing {
    const WIDTH: u32;

    /// So few processors need this type that it gets no loops for single formats.
    const IS_FALLBACK: bool = false;

    /// The first lane's place in each vector of a range.
    #[inline(always)]
    fn steps(range: Range<u32>) -> impl Iterator<Item = u32> {
        let count = range.end.saturating_sub(range.start).div_ceil(Self::WIDTH);
        (0..count).map(move |vector| range.start + vector * Self::WIDTH)
    }

    /// 0, 1, 2 and so on.
    fn iota() -> Self;

    /// The even and the odd lanes of `left` followed by `right`.
    fn deinterleave(left: Self, right: Self) -> [Self; 2];

    /// The lanes of `values` that `lanes` name, modulo the width.
    fn permute(values: Self::Int, lanes: Self::Int) -> Self::Int;

    /// A quad is four neighbouring lanes. This fills each with the 16 bytes at `address` of its number.
    ///
    /// # Safety
    /// They are readable.
    unsafe fn load_quads(address: impl Fn(usize) -> *const u8) -> Self;

    /// The opposite of [`Vector::load_quads`].
    ///
    /// # Safety
    /// The bytes are this thread's to write.
    unsafe fn store_quads(self, address: impl Fn(usize) -> *mut u8);

    /// The 16 bytes at each lane's offset, as its four words.
    ///
    /// # Safety
    /// They are readable.
    #[inline(always)]
    unsafe fn gather_quads(base: *const u8, offsets: Self::Int) -> Stored<Self> {
        let lanes = Staged::<WIDEST>::of(offsets);
        // SAFETY: each lane's offset has just been staged, and the caller vouches for its bytes.
        let words = Self::transpose_quads(each!(|lane| unsafe {
            Self::load_quads(closure!(|quad| base.add(lanes.lane(4 * quad + lane))))
        }));
        each!(|word| words[word].to_bits())
    }

    /// The two words at `address` of each lane's number.
    ///
    /// # Safety
    /// They are readable.
    unsafe fn load_pairs(address: impl Fn(usize) -> *const u8) -> [Self::Int; 2];

    /// A word for each lane, of the two bytes at `address` of its number and the two `apart` from those.
    ///
    /// # Safety
    /// They are readable.
    unsafe fn load_halves(address: impl Fn(usize) -> *const u8, apart: usize) -> Self::Int;

    /// Fills each quad with its lane of this number.
    fn spread(self, lane: usize) -> Self;

    /// Within each quad, lane i of vector j becomes lane j of vector i.
    fn transpose_quads(vectors: [Self; 4]) -> [Self; 4];

    /// Reads `count` texels of `bytes` bytes, or a whole vector if that is less. Other lanes are 0.
    ///
    /// # Safety
    /// All `count` texels are readable.
    unsafe fn load_texels(start: *const u8, bytes: u32, count: u32) -> Stored<Self>;

    /// Writes `count` texels of `bytes` bytes, or a whole vector if that is less.
    ///
    /// # Safety
    /// Those texels are this thread's to write.
    unsafe fn store_texels(start: *mut u8, bytes: u32, count: u32, texels: Stored<Self>);

    /// Loads and decodes the texels from (`x`, `y`) on.
    ///
    /// # Safety
    /// As [`Vector::load_texels`].
    #[inline(always)]
    unsafe fn read(surface: &Surface, format: Format, [x, y]: [u32; 2], count: u32) -> Texel<Self> {
        let bytes = format.texel_bytes();
        let start = surface.address_of(x, y, bytes) as *const u8;
        prefetch(start.wrapping_add(STREAM_AHEAD));
        // SAFETY: the caller promises the `count` texels at this address.
        format.decode(unsafe { Self::load_texels(start, bytes, count) })
    }
}

/// In test builds, asserts that each lane's texel has been built, with those after it up to `length`.
#[inline(always)]
pub fn check_built<F: Lanes>(address: u64, [x, y]: [F::Int; 2], length: i32) {
    if cfg!(debug_assertions) {
        stage!(F, {
            let columns = x.smallest()..x.largest() + length;
            assert_built(address, [columns, y.smallest()..y.largest() + 1]);
        })
    }
}

/// [`Lanes::map_lanes`], for a vector that is `N` floats in memory.
#[inline(always)]
pub fn map_lanes<V: Vector, const N: usize>(
    values: [V; 4],
    map: impl Fn([f32; 4]) -> [f32; 4],
) -> [V; 4] {
    const { assert!(size_of::<V>() == size_of::<[f32; N]>()) };
    // SAFETY: both are plain floats, and as many.
    let mut lanes: [[f32; N]; 4] = unsafe { std::mem::transmute_copy(&values) };
    let [a, b, c, d] = &mut lanes;
    for i in 0..N {
        [a[i], b[i], c[i], d[i]] = map([a[i], b[i], c[i], d[i]]);
    }
    // SAFETY: the sizes are asserted to be equal, and any floats make a vector.
    unsafe { std::mem::transmute_copy(&lanes) }
}

/// Asks for a cache line that will soon be read. Any address will do.
#[inline(always)]
pub fn prefetch(_address: *const u8) {
    // SAFETY: every x86-64 has the instruction, and it cannot fault.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// As [`prefetch`], for a line that is wanted later, or that would push another out of the first cache.
#[inline(always)]
pub fn prefetch_far(_address: *const u8) {
    // SAFETY: every x86-64 has the instruction, and it cannot fault.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(_address.cast());
    }
}

/// [`prefetch_far`] of some bytes.
#[inline(always)]
pub fn prefetch_lines(start: *const u8, bytes: usize) {
    for line in 0..bytes.div_ceil(CACHE_LINE) {
        prefetch_far(start.wrapping_add(line * CACHE_LINE));
    }
}

/// How far along a row a streaming loop asks for its source. The hardware starts anew on each page.
const STREAM_AHEAD: usize = 2048;

/// Implements operators whose bodies are single expressions.
macro_rules! operators {
    ($type:ty: $($name:ident::$method:ident($a:ident $(, $b:ident: $right:ty)?) = $value:expr;)*) => {$(
        impl std::ops::$name$(<$right>)? for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self $(, $b: $right)?) -> Self {
                let $a = self.0;
                Self($value)
            }
        }
    )*};
}
pub(super) use operators;

/// Implements the operators of a float vector with an `f32`.
macro_rules! scalar_operators {
    ($type:ty) => {
        $crate::simd::vector::operators! { $type:
            Add::add(a, b: f32) = (Self(a) + Self::splat(b)).0;
            Sub::sub(a, b: f32) = (Self(a) - Self::splat(b)).0;
            Mul::mul(a, b: f32) = (Self(a) * Self::splat(b)).0;
        }
    };
}
pub(super) use scalar_operators;
