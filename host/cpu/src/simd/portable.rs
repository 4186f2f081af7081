//! Vectors as plain arrays, which the compiler maps to whatever the target always has.

use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::srgb;
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Int, Lanes, Mask, Stored, Word};

use super::vector::{Vector, check_built, map_lanes, scalar_operators};

/// As a method of its closure, each stage is compiled with its own module.
trait Stage<T>: FnOnce() -> T + Sized {
    #[inline(never)]
    fn enter(self) -> T {
        self()
    }
}

impl<T, F: FnOnce() -> T> Stage<T> for F {}

/// Writes small methods. Forced inlining expands them in dead branches too, before those are dropped. These need no
/// target feature, so on x86, where they are a mere fallback, they are left to the ordinary inliner.
macro_rules! inlined {
    ($(fn $name:ident($($argument:tt)*) -> $result:ty = $value:expr;)*) => {$(
        #[cfg_attr(target_arch = "x86_64", inline)]
        #[cfg_attr(not(target_arch = "x86_64"), inline(always))]
        fn $name($($argument)*) -> $result {
            $value
        }
    )*};
}
pub(super) use inlined;

/// The same for operators.
macro_rules! operators {
    ($($rest:tt)*) => {
        #[cfg(target_arch = "x86_64")]
        $crate::simd::vector::operators! { #[inline] $($rest)* }
        #[cfg(not(target_arch = "x86_64"))]
        $crate::simd::vector::operators! { $($rest)* }
    };
}
pub(super) use operators;

/// Writes the methods that baseline x86 has no instruction for. Inlined there, they would be most
/// of the crate's compile time.
macro_rules! inlined_unless_x86 {
    ($(fn $name:ident($($argument:tt)*) -> $result:ty = $value:expr;)*) => {$(
        #[cfg_attr(target_arch = "x86_64", inline(never))]
        #[cfg_attr(not(target_arch = "x86_64"), inline(always))]
        fn $name($($argument)*) -> $result {
            $value
        }
    )*};
}

#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Floats(pub(super) [f32; 4]);

#[derive(Clone, Copy)]
pub struct Ints(pub(super) [Word; 4]);

#[derive(Clone, Copy)]
pub struct Masks(pub(super) [bool; 4]);

operators! { Masks:
    BitAnd::bitand(a, b: Masks) = each!(|i| a[i] & b.0[i]);
    BitOr::bitor(a, b: Masks) = each!(|i| a[i] | b.0[i]);
    Not::not(a) = each!(|i| !a[i]);
}

impl Mask for Masks {
    inlined! {
        fn splat(value: bool) -> Self = Self([value; 4]);
        fn any(self) -> bool = self.0 != [false; 4];
        fn all(self) -> bool = self.0 == [true; 4];
    }
}

operators! { Ints:
    Add::add(a, b: Ints) = each!(|i| a[i] + b.0[i]);
    Sub::sub(a, b: Ints) = each!(|i| a[i] - b.0[i]);
    Mul::mul(a, b: Ints) = each!(|i| a[i] * b.0[i]);
    BitAnd::bitand(a, b: Ints) = each!(|i| a[i] & b.0[i]);
    BitOr::bitor(a, b: Ints) = each!(|i| a[i] | b.0[i]);
    Shl::shl(a, b: u32) = each!(|i| a[i] << b);
    Shr::shr(a, b: u32) = each!(|i| a[i] >> b);
}

impl Int for Ints {
    type Mask = Masks;

    inlined! {
        fn splat(value: i32) -> Self = Self([Word(value); 4]);
        fn min(self, other: Self) -> Self = Self(each!(|i| self.0[i].min(other.0[i])));
        fn max(self, other: Self) -> Self = Self(each!(|i| self.0[i].max(other.0[i])));
        fn lt(self, other: Self) -> Masks = Masks(each!(|i| self.0[i].lt(other.0[i])));
        fn below(self, limit: u32) -> Masks = Masks(each!(|i| self.0[i].below(limit)));
        fn select(mask: Masks, yes: Self, no: Self) -> Self =
            Self(each!(|i| Word::select(mask.0[i], yes.0[i], no.0[i])));
        fn shift_right(self, counts: Self) -> Self = Self(each!(|i| self.0[i].shift_right(counts.0[i])));
        fn smallest(self) -> i32 = self.0[0].min(self.0[1]).min(self.0[2].min(self.0[3])).0;
        fn largest(self) -> i32 = self.0[0].max(self.0[1]).max(self.0[2].max(self.0[3])).0;
    }
}

operators! { Floats:
    Add::add(a, b: Floats) = each!(|i| a[i] + b.0[i]);
    Sub::sub(a, b: Floats) = each!(|i| a[i] - b.0[i]);
    Mul::mul(a, b: Floats) = each!(|i| a[i] * b.0[i]);
    Div::div(a, b: Floats) = each!(|i| a[i] / b.0[i]);
}
scalar_operators!(Floats);

impl Lanes for Floats {
    type Mask = Masks;
    type Int = Ints;

    inlined! {
        fn map_lanes(values: [Self; 4], map: impl Fn([f32; 4]) -> [f32; 4]) -> [Self; 4] =
            map_lanes::<Self, 4>(values, map);
        fn splat(value: f32) -> Self = Self([value; 4]);
        fn sqrt(self) -> Self = Self(each!(|i| self.0[i].sqrt()));
        fn abs(self) -> Self = Self(each!(|i| self.0[i].abs()));
        fn min(self, other: Self) -> Self = Self(each!(|i| self.0[i].min(other.0[i])));
        fn max(self, other: Self) -> Self = Self(each!(|i| self.0[i].max(other.0[i])));
        fn lt(self, other: Self) -> Masks = Masks(each!(|i| self.0[i] < other.0[i]));
        fn le(self, other: Self) -> Masks = Masks(each!(|i| self.0[i] <= other.0[i]));
        fn select(mask: Masks, yes: Self, no: Self) -> Self =
            Self(each!(|i| f32::select(mask.0[i], yes.0[i], no.0[i])));
        fn from_int(value: Ints) -> Self = Self(each!(|i| f32::from_int(value.0[i])));
        fn to_bits(self) -> Ints = Ints(each!(|i| Lanes::to_bits(self.0[i])));
        fn from_bits(bits: Ints) -> Self = Self(each!(|i| Lanes::from_bits(bits.0[i])));
    }

    inlined_unless_x86! {
        fn fma(self, factor: Self, term: Self) -> Self = Self(each!(|i| self.0[i].fma(factor.0[i], term.0[i])));
        fn floor(self) -> Self = Self(each!(|i| self.0[i].floor()));
        fn round_to_int(self) -> Ints = Ints(each!(|i| self.0[i].round_to_int()));
        fn srgb_octave(bits: Ints) -> Self = srgb::octave(Self::from_int(bits & Ints::splat(15)));
        fn to_half(self) -> Ints = Ints(each!(|i| self.0[i].to_half()));
        fn from_half(bits: Ints) -> Self = Self(each!(|i| f32::from_half(bits.0[i])));
    }

    #[inline(always)]
    fn out_of_line<T>(body: impl FnOnce() -> T) -> T {
        body.enter()
    }

    #[inline]
    fn linear_of_codes(codes: Ints) -> [Self; 3] {
        let colors = each!(|i| f32::linear_of_codes(codes.0[i]));
        [
            Self(each!(|i| colors[i][0])),
            Self(each!(|i| colors[i][1])),
            Self(each!(|i| colors[i][2])),
        ]
    }

    #[cfg_attr(target_arch = "x86_64", inline(never))]
    #[cfg_attr(not(target_arch = "x86_64"), inline(always))]
    unsafe fn gather(surface: &Surface, bytes: u32, x: Ints, y: Ints) -> Stored<Self> {
        check_built::<Self>(surface.address, [x, y], 1);
        // SAFETY: the caller vouches for the positions.
        by_word(each!(|i| unsafe {
            f32::gather(surface, bytes, x.0[i], y.0[i])
        }))
    }
}

#[inline(always)]
fn by_word(texels: [Stored<f32>; 4]) -> Stored<Floats> {
    each!(|word| Ints(each!(|i| texels[i][word])))
}

impl Vector for Floats {
    const WIDTH: u32 = 4;
    const IS_FALLBACK: bool = cfg!(target_arch = "x86_64");

    inlined! {
        fn permute(values: Ints, lanes: Ints) -> Ints = Ints(each!(|i| values.0[lanes.0[i].0 as usize % 4]));
        fn iota() -> Self = Self(each!(|i| i as f32));
        fn deinterleave(left: Self, right: Self) -> [Self; 2] = {
            let (Self([a, b, c, d]), Self([e, f, g, h])) = (left, right);
            [Self([a, c, e, g]), Self([b, d, f, h])]
        };
        fn spread(self, lane: usize) -> Self = Self([self.0[lane]; 4]);
        fn transpose_quads(vectors: [Self; 4]) -> [Self; 4] = each!(|i| Self(each!(|j| vectors[j].0[i])));
    }

    #[inline(always)]
    unsafe fn load_quads(address: impl Fn(usize) -> *const u8) -> Self {
        // SAFETY: the caller vouches for 16 bytes at the one quad's address.
        unsafe { address(0).cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    unsafe fn load_pairs(address: impl Fn(usize) -> *const u8) -> [Ints; 2] {
        // SAFETY: the caller vouches for eight bytes at each lane's address.
        let pairs = each!(|lane| unsafe { address(lane).cast::<[Word; 2]>().read_unaligned() });
        [
            Ints(each!(|lane| pairs[lane][0])),
            Ints(each!(|lane| pairs[lane][1])),
        ]
    }

    #[inline(always)]
    unsafe fn store_quads(self, address: impl Fn(usize) -> *mut u8) {
        // SAFETY: the caller owns the 16 bytes at the one quad's address.
        unsafe { address(0).cast::<Self>().write_unaligned(self) }
    }

    #[cfg_attr(target_arch = "x86_64", inline(never))]
    #[cfg_attr(not(target_arch = "x86_64"), inline(always))]
    unsafe fn load_texels(start: *const u8, bytes: u32, count: u32) -> Stored<Self> {
        let mut texels = [[Word(0); 4]; 4];
        for (i, texel) in texels.iter_mut().enumerate().take(count as usize) {
            // SAFETY: the caller vouches for the texel, which is at most as large as the words.
            unsafe {
                start
                    .add(i * bytes as usize)
                    .copy_to_nonoverlapping(texel.as_mut_ptr().cast(), bytes as usize)
            };
        }
        by_word(texels)
    }

    #[cfg_attr(target_arch = "x86_64", inline(never))]
    #[cfg_attr(not(target_arch = "x86_64"), inline(always))]
    unsafe fn store_texels(start: *mut u8, bytes: u32, count: u32, texels: Stored<Self>) {
        for i in 0..count.min(Self::WIDTH) as usize {
            let texel = each!(|word| texels[word].0[i]);
            // SAFETY: the caller owns the texel, which is at most as large as the words.
            unsafe {
                start
                    .add(i * bytes as usize)
                    .copy_from_nonoverlapping(texel.as_ptr().cast(), bytes as usize)
            };
        }
    }
}
