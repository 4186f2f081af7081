//! What the x86 instruction sets share: gathers, and the words of texels dealt out to lanes.

use std::arch::x86_64::*;

use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, Lanes, Mask, Stored, closure, split_pair};

use super::staged::Staged;
use super::vector::{Vector, WIDEST, check_built, stage};

/// Calls intrinsics that touch registers alone.
macro_rules! registers {
    ($value:expr) => {
        // SAFETY: the vector types are used only where their instructions were detected.
        unsafe { $value }
    };
}
pub(super) use registers;

/// For much source that comes to a few instructions. Forced inlining would copy all of it to each use, dead ones too.
/// This is optimised once, and is then so small that it is inlined anyway.
macro_rules! optimised_once {
    ($value:expr) => {{
        let body = texwarp_kernels::lanes::closure!(move || $value);
        registers!(body.enter_inline())
    }};
}
pub(super) use optimised_once;

/// Declares the test for an instruction set, and the function in which it is enabled.
macro_rules! entry_point {
    ($($feature:tt),*) => {
        pub fn is_available() -> bool {
            $(is_x86_feature_detected!($feature))&&*
        }

        /// As a method of its closure, each stage is compiled with its own module, in parallel and
        /// incrementally.
        trait Stage<T>: FnOnce() -> T + Sized {
            /// # Safety
            /// The instructions are available.
            $(#[target_feature(enable = $feature)])*
            #[inline(never)]
            unsafe fn enter(self) -> T {
                self()
            }

            /// # Safety
            /// The instructions are available.
            $(#[target_feature(enable = $feature)])*
            #[inline]
            unsafe fn enter_inline(self) -> T {
                self()
            }
        }

        impl<T, F: FnOnce() -> T> Stage<T> for F {}
    };
}
pub(super) use entry_point;

pub trait Gather: Vector {
    /// The word at each offset.
    ///
    /// # Safety
    /// Eight bytes are readable at each.
    #[inline(always)]
    unsafe fn words(base: *const u8, offsets: Self::Int) -> Self::Int {
        // SAFETY: a pair is those eight bytes.
        unsafe { Self::word_pairs(base, offsets)[0] }
    }

    /// The two words at each offset. A gather instruction would be no faster, and takes so many
    /// micro-operations that nothing else can overlap it.
    ///
    /// # Safety
    /// They are readable.
    #[inline(always)]
    unsafe fn word_pairs(base: *const u8, offsets: Self::Int) -> [Self::Int; 2] {
        let lanes = Staged::<WIDEST>::of(offsets);
        // SAFETY: each lane's offset has just been staged, and the caller vouches for its bytes.
        unsafe { Self::load_pairs(closure!(|lane: usize| base.add(lanes.lane(lane)))) }
    }

    /// The opposite of [`Vector::deinterleave`].
    fn interleave(even: Self::Int, odd: Self::Int) -> [Self::Int; 2];
}

/// Deals out the words of texels of three `bytes` or more. Each `register` holds whole texels, padded to
/// 4, 8 or 16 bytes.
#[inline(always)]
pub fn from_registers<V: Vector>(bytes: u32, register: impl Fn(usize) -> V::Int) -> Stored<V> {
    let (first, zero) = (register(0), V::Int::splat(0));
    if bytes <= 4 {
        return [first, zero, zero, zero];
    }
    let left = V::deinterleave(V::from_bits(first), V::from_bits(register(1)));
    if bytes <= 8 {
        return [left[0].to_bits(), left[1].to_bits(), zero, zero];
    }
    let right = V::deinterleave(V::from_bits(register(2)), V::from_bits(register(3)));
    let [a, c] = V::deinterleave(left[0], right[0]);
    let [b, d] = V::deinterleave(left[1], right[1]);
    [a.to_bits(), b.to_bits(), c.to_bits(), d.to_bits()]
}

/// The opposite of [`from_registers`].
#[inline(always)]
pub fn to_registers<V: Gather>(bytes: u32, [a, b, c, d]: Stored<V>, store: impl Fn(usize, V::Int)) {
    let [left, right] = if bytes <= 4 {
        [[a; 2]; 2]
    } else if bytes <= 8 {
        [V::interleave(a, b); 2]
    } else {
        let (even, odd) = (V::interleave(a, c), V::interleave(b, d));
        [
            V::interleave(even[0], odd[0]),
            V::interleave(even[1], odd[1]),
        ]
    };
    store(0, left[0]);
    if bytes > 4 {
        store(1, left[1]);
    }
    if bytes > 8 {
        store(2, right[0]);
        store(3, right[1]);
    }
}

/// The eight bytes at each of two addresses.
///
/// # Safety
/// They are readable.
#[inline(always)]
pub unsafe fn two_pairs(first: *const u8, second: *const u8) -> __m128 {
    // SAFETY: the reads are of those eight bytes, and need no alignment.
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
    let is_readable = offsets.lt(V::Int::splat(surface.gather_limit));
    is_readable.all().then_some(offsets)
}

/// # Safety
/// As [`Lanes::gather`].
#[inline(always)]
pub unsafe fn gather<V: Gather>(surface: &Surface, bytes: u32, x: V::Int, y: V::Int) -> Stored<V> {
    let (base, zero) = (surface.address as *const u8, V::Int::splat(0));
    check_built::<V>(surface.address, [x, y], 1);
    // SAFETY: the caller vouches for the texels, and the gather limit for 16 bytes from each.
    unsafe {
        match offsets::<V>(surface, bytes, x, y) {
            None => lane_by_lane::<V>(surface.address, surface.pitch, bytes, x, y),
            Some(offsets) if bytes <= 4 => [V::words(base, offsets), zero, zero, zero],
            Some(offsets) => {
                let lanes = Staged::<WIDEST>::of(offsets);
                V::load_fours(closure!(|lane| base.add(lanes.lane(lane))))
            }
        }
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
    check_built::<V>(surface.address, [x, y], 2);
    // SAFETY: the caller vouches for both texels, and the gather limit for 16 bytes from the first.
    unsafe {
        let words = match offsets::<V>(surface, bytes, x, y) {
            Some(offsets) if bytes <= 2 => [V::words(base, offsets), zero],
            Some(offsets) if bytes <= 4 => V::word_pairs(base, offsets),
            _ => {
                let (surface, right) = (*surface, x + V::Int::splat(1));
                let read = closure!(move |x| gather::<V>(&surface, bytes, x, y));
                return stage!(V, [read(x), read(right)]);
            }
        };
        let [first, second] = split_pair(words, bytes);
        [[first, zero, zero, zero], [second, zero, zero, zero]]
    }
}

/// For the last texels of a surface, and for surfaces of 2 GiB or more. Were it given the surface, the
/// whole sampler would stay in memory, and its format would not be known to the compiler.
///
/// # Safety
/// As [`Lanes::gather`].
#[cold]
#[inline(never)]
unsafe fn lane_by_lane<V: Vector>(
    address: u64,
    pitch: u32,
    bytes: u32,
    x: V::Int,
    y: V::Int,
) -> Stored<V> {
    let surface = Surface::new(address, pitch, 0);
    let read = move |[x, y, ..]: [f32; 4]| {
        // SAFETY: the caller vouches for each lane's position.
        unsafe { f32::gather(&surface, bytes, Lanes::to_bits(x), Lanes::to_bits(y)) }
            .map(Lanes::from_bits)
    };
    stage!(V, {
        let words = V::map_lanes(each!(|i| V::from_bits([x, y][i % 2])), read);
        each!(|word| words[word].to_bits())
    })
}

/// Implements what [`Lanes`] asks alike of every [`Gather`].
macro_rules! shared_methods {
    () => {
        const GATHERS_PAIRS: bool = true;

        #[inline(always)]
        fn out_of_line<T>(body: impl FnOnce() -> T) -> T {
            registers!(body.enter())
        }

        #[inline(always)]
        fn srgb_octave(bits: Ints) -> Self {
            // A function's name would be called through a shim, which is not always inlined.
            #[allow(clippy::redundant_closure)]
            let octave = closure!(|nibble| texwarp_kernels::filter::srgb::octave(nibble));
            super::x86::optimised_once!(Self::of_nibble(bits, octave))
        }

        #[inline(always)]
        unsafe fn gather(surface: &Surface, bytes: u32, x: Ints, y: Ints) -> Stored<Self> {
            // SAFETY: the trait's caller promises that the surface holds each lane's texel.
            unsafe { super::x86::gather::<Self>(surface, bytes, x, y) }
        }

        #[inline(always)]
        unsafe fn gather_pair(
            surface: &Surface,
            bytes: u32,
            x: Ints,
            y: Ints,
        ) -> [Stored<Self>; 2] {
            // SAFETY: the trait's caller promises that the surface holds both texels of each lane.
            unsafe { super::x86::gather_pair::<Self>(surface, bytes, x, y) }
        }
    };
}
pub(super) use shared_methods;

/// Implements the loads of [`Vector`] that fill a quad at a time, for a module that has a `join` of quads.
macro_rules! shared_loads {
    () => {
        #[inline(always)]
        unsafe fn load_quads(address: impl Fn(usize) -> *const u8) -> Self {
            // SAFETY: the caller vouches for 16 bytes at each quad's address.
            join(closure!(|quad| unsafe {
                _mm_loadu_ps(address(quad).cast())
            }))
        }
    };
}
pub(super) use shared_loads;
