//! What the x86 instruction sets share: texels read with hardware gathers.

use std::arch::x86_64::*;

use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, Lanes, Mask, Stored, Word, closure, split_pair};

use super::{Staged, Vector, WIDEST};

/// Calls intrinsics that touch registers alone.
macro_rules! registers {
    ($value:expr) => {
        // SAFETY: the vector types are used only where their instructions were detected.
        unsafe { $value }
    };
}
pub(super) use registers;

/// Declares the test for an instruction set, and the functions in which it is enabled.
macro_rules! entry_point {
    ($vector:ty: $($feature:tt),*) => {
        pub fn is_available() -> bool {
            $(is_x86_feature_detected!($feature))&&*
        }

        /// As a method, each kernel is compiled with its own module, in parallel and incrementally.
        pub trait Entry: super::Kernel + Sized {
            /// # Safety
            /// The instructions are available.
            $(#[target_feature(enable = $feature)])*
            #[inline(never)]
            unsafe fn enter<T: texwarp_kernels::filter::policy::FormatPolicy>(self) {
                self.run::<$vector, T>();
            }
        }

        impl<K: super::Kernel> Entry for K {}

        $(#[target_feature(enable = $feature)])*
        #[inline(never)]
        fn call<T>(body: impl FnOnce() -> T) -> T {
            body()
        }
    };
}
pub(super) use entry_point;

pub trait Gather: Vector {
    /// # Safety
    /// Four bytes are readable at each offset.
    unsafe fn words(base: *const u8, offsets: Self::Int) -> Self::Int;
}

/// The eight bytes at each offset. A gather instruction would do it no faster, and takes so many
/// micro-operations that nothing else can overlap it.
///
/// # Safety
/// They are readable.
#[inline(always)]
unsafe fn word_pairs<V: Vector>(base: *const u8, offsets: V::Int) -> [V::Int; 2] {
    let mut lanes = Staged::<WIDEST>::new();
    // SAFETY: the same contract, and a vector fits.
    unsafe {
        lanes.set(0, offsets);
        V::load_pairs(closure!(|lane: usize| base.add(lanes.lane(lane))))
    }
}

/// [`Vector::load_halves`] of four lanes.
///
/// # Safety
/// The same.
#[inline(always)]
pub unsafe fn four_halves(address: impl Fn(usize) -> *const u8, apart: usize) -> __m128i {
    // SAFETY: the same contract.
    unsafe {
        let [a, b, c, d] = each!(|lane| {
            let first = address(lane).cast::<i16>();
            [
                first.read_unaligned(),
                first.byte_add(apart).read_unaligned(),
            ]
        });
        _mm_setr_epi16(a[0], a[1], b[0], b[1], c[0], c[1], d[0], d[1])
    }
}

/// The eight bytes at each of two addresses.
///
/// # Safety
/// They are readable.
#[inline(always)]
pub unsafe fn two_pairs(first: *const u8, second: *const u8) -> __m128 {
    // SAFETY: the same contract.
    unsafe {
        _mm_castpd_ps(_mm_setr_pd(
            first.cast::<f64>().read_unaligned(),
            second.cast::<f64>().read_unaligned(),
        ))
    }
}

/// The byte offsets of texels, if a gather may read at all of them.
#[inline(always)]
fn offsets<V: Gather>(surface: &Surface, bytes: u32, x: V::Int, y: V::Int) -> Option<V::Int> {
    let offsets = y * V::Int::splat(surface.pitch as i32) + x * V::Int::splat(bytes as i32);
    (surface.gather_limit == Surface::NO_LIMIT
        || offsets.lt(V::Int::splat(surface.gather_limit)).all())
    .then_some(offsets)
}

/// # Safety
/// As [`Lanes::gather`].
#[inline(always)]
pub unsafe fn gather<V: Gather>(surface: &Surface, bytes: u32, x: V::Int, y: V::Int) -> Stored<V> {
    let (base, zero) = (surface.address as *const u8, V::Int::splat(0));
    // SAFETY: the caller vouches for the texels, and the gather limit for 16 bytes from each.
    unsafe {
        let Some(offsets) = offsets::<V>(surface, bytes, x, y) else {
            return lane_by_lane::<V>(surface, bytes, x, y);
        };
        if bytes <= 4 {
            return [V::words(base, offsets), zero, zero, zero];
        }
        let [a, b] = word_pairs::<V>(base, offsets);
        let [c, d] = if bytes > 8 {
            word_pairs::<V>(base.add(8), offsets)
        } else {
            [zero; 2]
        };
        [a, b, c, d]
    }
}

/// # Safety
/// As [`Lanes::gather_pair`].
#[inline(always)]
pub unsafe fn gather_pair<V: Gather>(
    surface: &Surface,
    bytes: u32,
    x: V::Int,
    y: V::Int,
) -> [Stored<V>; 2] {
    let (base, zero) = (surface.address as *const u8, V::Int::splat(0));
    // SAFETY: as in `gather`.
    unsafe {
        let right = x + V::Int::splat(1);
        if bytes > 4 {
            return [
                gather::<V>(surface, bytes, x, y),
                gather::<V>(surface, bytes, right, y),
            ];
        }
        let [first, second] = match offsets::<V>(surface, bytes, x, y) {
            None => [
                lane_by_lane::<V>(surface, bytes, x, y)[0],
                lane_by_lane::<V>(surface, bytes, right, y)[0],
            ],
            Some(offsets) if bytes <= 2 => split_pair([V::words(base, offsets), zero], bytes),
            Some(offsets) => split_pair(word_pairs::<V>(base, offsets), bytes),
        };
        [[first, zero, zero, zero], [second, zero, zero, zero]]
    }
}

/// For the last texels of a surface, and for surfaces of 2 GiB or more.
#[inline(always)]
unsafe fn lane_by_lane<V: Gather>(
    surface: &Surface,
    bytes: u32,
    x: V::Int,
    y: V::Int,
) -> Stored<V> {
    #[cold]
    #[inline(never)]
    unsafe fn read(surface: Surface, bytes: u32, lanes: usize, words: &mut [[Word; WIDEST]; 4]) {
        let [xs, ys, ..] = *words;
        for (lane, (x, y)) in xs.into_iter().zip(ys).enumerate().take(lanes) {
            // SAFETY: the caller vouches for the position.
            let texel = unsafe { f32::gather(&surface, bytes, x, y) };
            (0..4).for_each(|word| words[word][lane] = texel[word]);
        }
    }

    let mut words = [[Word(0); WIDEST]; 4];
    // SAFETY: a vector of integers is its lanes in order, and the caller vouches for the positions.
    unsafe {
        words[0].as_mut_ptr().cast::<V::Int>().write_unaligned(x);
        words[1].as_mut_ptr().cast::<V::Int>().write_unaligned(y);
        read(*surface, bytes, V::WIDTH as usize, &mut words);
        each!(|word| words[word].as_ptr().cast::<V::Int>().read_unaligned())
    }
}

/// Implements the gathers of [`Lanes`] for a [`Gather`].
macro_rules! hardware_gathers {
    () => {
        const GATHERS_PAIRS: bool = true;

        #[inline(always)]
        fn unzip([left, right]: [Ints; 2]) -> [Ints; 2] {
            let [even, odd] = Self::deinterleave(Self::from_bits(left), Self::from_bits(right));
            [even.to_bits(), odd.to_bits()]
        }

        #[inline(always)]
        unsafe fn gather(surface: &Surface, bytes: u32, x: Ints, y: Ints) -> Stored<Self> {
            // SAFETY: the same contract.
            unsafe { super::x86::gather::<Self>(surface, bytes, x, y) }
        }

        #[inline(always)]
        unsafe fn gather_pair(
            surface: &Surface,
            bytes: u32,
            x: Ints,
            y: Ints,
        ) -> [Stored<Self>; 2] {
            // SAFETY: the same contract.
            unsafe { super::x86::gather_pair::<Self>(surface, bytes, x, y) }
        }
    };
}
pub(super) use hardware_gathers;
