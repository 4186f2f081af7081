//! What every vector type offers the CPU's loops.

use std::ops::Range;

use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::srgb::LINEAR_OF_CODE;
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::lanes::{Int, Lanes, Stored, closure};

use super::resampling::Resampling;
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

    /// The four words at `address` of each lane's number.
    ///
    /// # Safety
    /// They are readable.
    #[inline(always)]
    unsafe fn load_fours(address: impl Fn(usize) -> *const u8) -> Stored<Self> {
        // SAFETY: the caller vouches for 16 bytes at each lane's address.
        let words = Self::transpose_quads(each!(|lane| unsafe {
            Self::load_quads(closure!(|quad| address(4 * quad + lane)))
        }));
        each!(|word| words[word].to_bits())
    }

    /// The eight words at `address` of each lane's number.
    ///
    /// # Safety
    /// They are readable.
    #[inline(always)]
    unsafe fn load_eights(address: impl Fn(usize) -> *const u8) -> [Stored<Self>; 2] {
        // SAFETY: the caller vouches for 32 bytes at each lane's address.
        let quads = each!(|lane| unsafe {
            Self::load_two_quads(closure!(|quad| address(4 * quad + lane)))
        });
        let half = closure!(|half: usize| {
            let words = Self::transpose_quads(each!(|lane| quads[lane][half]));
            each!(|word| words[word].to_bits())
        });
        [half(0), half(1)]
    }

    /// [`Vector::load_quads`] at each address, and 16 bytes further.
    ///
    /// # Safety
    /// Those 32 bytes are readable.
    #[inline(always)]
    unsafe fn load_two_quads(address: impl Fn(usize) -> *const u8) -> [Self; 2] {
        // SAFETY: the caller vouches for both halves.
        let half = closure!(|skipped: usize| unsafe {
            Self::load_quads(closure!(|quad| address(quad).add(skipped)))
        });
        [half(0), half(16)]
    }

    /// Decodes `count` bytes of sRGB to their entries of [`LINEAR_OF_CODE`].
    ///
    /// # Safety
    /// The codes and 7 more bytes are readable. The entries and 63 more are this thread's to write.
    #[inline(always)]
    unsafe fn decode_srgb(codes: *const u8, count: u32, entries: *mut u16) {
        /// The entries as each quarter of a word, so that one store takes four.
        static QUARTERS: [[u64; 256]; 4] = {
            let (mut tables, mut i) = ([[0; 256]; 4], 0);
            while i < 4 * 256 {
                tables[i / 256][i % 256] = (LINEAR_OF_CODE[i % 256] as u64) << (i / 256 * 16);
                i += 1;
            }
            tables
        };
        // SAFETY: the last step passes the count by at most 7. The read is volatile, or the compiler would gather.
        let four = closure!(|first: usize| unsafe {
            let [a, b, c, d] = each!(|i| std::ptr::read_volatile(
                &QUARTERS[i][usize::from(codes.add(first + i).read())]
            ));
            entries
                .add(first)
                .cast::<u64>()
                .write_unaligned(a | b | c | d);
        });
        for step in 0..count.div_ceil(8) as usize {
            four(8 * step);
            four(8 * step + 4);
        }
    }

    /// The two words at `address` of each lane's number.
    ///
    /// # Safety
    /// They are readable.
    unsafe fn load_pairs(address: impl Fn(usize) -> *const u8) -> [Self::Int; 2];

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
    (#[$inlining:meta] $type:ty: $($name:ident::$method:ident($a:ident $(, $b:ident: $right:ty)?) = $value:expr;)*) => {$(
        impl std::ops::$name$(<$right>)? for $type {
            type Output = Self;
            #[$inlining]
            fn $method(self $(, $b: $right)?) -> Self {
                let $a = self.0;
                Self($value)
            }
        }
    )*};
    ($type:ty: $($rest:tt)*) => {
        $crate::simd::vector::operators! { #[inline(always)] $type: $($rest)* }
    };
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
