//! Vectors for the kernels' maths, and the choice among them at run time.
//!
//! A vector type of an instruction set is named only inside that set's `Entry`, which is what makes
//! its intrinsics safe to call.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod planar;
mod portable;
mod scratch;
mod staged;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use planar::{PlanarRows, Row};
pub use scratch::Scratch;
pub use staged::Staged;
use texwarp_kernels::filter::format::{Format, FormatClass};
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::policy::{AnyFormat, FormatPolicy, R8, Rgb8, Rgba8, VerbatimRgba8};
use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::lanes::{Int, Lanes, Stored};

use texwarp_core::{Error, ErrorKind, Result, Simd};

/// The most lanes that a vector has.
pub const WIDEST: usize = 16;

pub const CACHE_LINE: usize = 64;

/// What the CPU's loops need beyond the filter maths: moves between lanes, and to and from rows.
pub trait Vector: Lanes {
    const WIDTH: u32;

    /// 0, 1, 2 and so on.
    fn iota() -> Self;

    /// The even and the odd lanes of `left` followed by `right`.
    fn deinterleave(left: Self, right: Self) -> [Self; 2];

    /// Drops the first lane, and appends the first of `next`.
    fn shift_in(self, next: Self) -> Self;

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

    /// The sum up to each lane, and that of all lanes in each.
    #[inline(always)]
    fn running_sums(mut values: Self::Int) -> [Self::Int; 2] {
        let (lane, int) = (Self::iota().round_to_int(), Self::Int::splat);
        for round in 0..Self::WIDTH.ilog2() {
            let earlier = Self::permute(values, lane - int(1 << round));
            values = values + Self::Int::select(lane.lt(int(1 << round)), int(0), earlier);
        }
        [values, Self::permute(values, int(Self::WIDTH as i32 - 1))]
    }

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

    /// For each lane, the sum of those of a vector's width of bytes that its four words of `weights`
    /// have a 1 for. `None` if the instruction set has no fast way.
    ///
    /// # Safety
    /// The bytes are readable.
    #[inline(always)]
    unsafe fn weigh_bytes(_start: *const u8, _weights: &[Self::Int; 4]) -> Option<Self::Int> {
        None
    }

    /// Loads and decodes the texels from (`x`, `y`) on.
    ///
    /// # Safety
    /// As [`Vector::load_texels`].
    #[inline(always)]
    unsafe fn read(surface: &Surface, format: Format, [x, y]: [u32; 2], count: u32) -> Texel<Self> {
        let bytes = format.texel_bytes();
        let start = surface.address_of(x, y, bytes) as *const u8;
        prefetch(start.wrapping_add(STREAM_AHEAD));
        // SAFETY: the same contract.
        format.decode(unsafe { Self::load_texels(start, bytes, count) })
    }

    /// Encodes and stores the texels from (`x`, `y`) on.
    ///
    /// # Safety
    /// As [`Vector::store_texels`].
    #[inline(always)]
    unsafe fn write(
        surface: &Surface,
        format: Format,
        [x, y]: [u32; 2],
        count: u32,
        texels: Texel<Self>,
    ) {
        let bytes = format.texel_bytes();
        // SAFETY: the same contract.
        unsafe {
            Self::store_texels(
                surface.address_of(x, y, bytes) as *mut u8,
                bytes,
                count,
                format.encode(texels),
            )
        }
    }
}

/// [`Lanes::map_lanes`], for a vector that is `N` floats in memory.
#[inline(always)]
fn map_lanes<V: Vector, const N: usize>(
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
    // SAFETY: as above.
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

/// How far along a row a streaming loop asks for its source. The hardware starts anew on each page.
pub const STREAM_AHEAD: usize = 2048;

/// A loop to be compiled for each instruction set and each [`FormatClass`].
pub trait Kernel {
    /// Must be `#[inline(always)]`, as must all vector code that it calls.
    fn run<V: Vector, T: FormatPolicy>(self);
}

/// For work away from the CPU's kernels, which take most of a build: compiles one variant of each.
const QUICK_BUILD: bool = option_env!("TEXWARP_QUICK_BUILD").is_some();

/// An instruction set that this processor has.
#[derive(Clone, Copy)]
pub struct InstructionSet(Simd);

impl InstructionSet {
    pub fn best() -> Self {
        Simd::ALL
            .iter()
            .rev()
            .find_map(|&simd| Self::new(simd).ok())
            .unwrap_or(Self(Simd::Portable))
    }

    pub fn new(simd: Simd) -> Result<Self> {
        let available = match simd {
            #[cfg(target_arch = "x86_64")]
            Simd::Avx2 => avx2::is_available(),
            #[cfg(target_arch = "x86_64")]
            Simd::Avx512 => avx512::is_available(),
            _ => simd == Simd::Portable,
        };
        let missing = || {
            Error::new(
                ErrorKind::Backend,
                format_args!("this processor lacks {simd}"),
            )
        };
        available.then_some(Self(simd)).ok_or_else(missing)
    }

    pub fn simd(self) -> Simd {
        self.0
    }

    /// Runs `kernel` as compiled for the class of `format`.
    pub fn run(self, format: Format, kernel: impl Kernel) {
        if const { QUICK_BUILD } {
            return self.run_any(kernel);
        }
        match format.class() {
            FormatClass::Any => self.run_for::<AnyFormat>(kernel),
            FormatClass::R8 => self.run_for::<R8>(kernel),
            FormatClass::Rgb8 => self.run_for::<Rgb8>(kernel),
            FormatClass::Rgba8 => self.run_for::<Rgba8>(kernel),
            FormatClass::VerbatimRgba8 => self.run_for::<VerbatimRgba8>(kernel),
        }
    }

    /// Runs a kernel that is not worth compiling for each class of formats.
    pub fn run_any(self, kernel: impl Kernel) {
        self.run_for::<AnyFormat>(kernel);
    }

    fn run_for<T: FormatPolicy>(self, kernel: impl Kernel) {
        #[cfg(target_arch = "x86_64")]
        if const { QUICK_BUILD } {
            assert!(avx2::is_available(), "a quick build needs AVX2");
            // SAFETY: the processor has these instructions.
            return unsafe { avx2::Entry::enter::<T>(kernel) };
        }
        match self.0 {
            // SAFETY: `new` found these instructions.
            #[cfg(target_arch = "x86_64")]
            Simd::Avx2 => unsafe { avx2::Entry::enter::<T>(kernel) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            Simd::Avx512 => unsafe { avx512::Entry::enter::<T>(kernel) },
            // An x86 processor this old is too rare to spend compile time on each class.
            #[cfg(target_arch = "x86_64")]
            _ => portable::Entry::enter::<AnyFormat>(kernel),
            #[cfg(not(target_arch = "x86_64"))]
            _ => portable::Entry::enter::<T>(kernel),
        }
    }
}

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
use operators;

/// Implements the operators of a float vector with an `f32`.
macro_rules! scalar_operators {
    ($type:ty) => {
        $crate::simd::operators! { $type:
            Add::add(a, b: f32) = (Self(a) + Self::splat(b)).0;
            Sub::sub(a, b: f32) = (Self(a) - Self::splat(b)).0;
            Mul::mul(a, b: f32) = (Self(a) * Self::splat(b)).0;
        }
    };
}
use scalar_operators;

/// Vectors as another type of lanes, for generic code that does not know them to be the same.
#[inline(always)]
pub fn recast<A: Lanes, B: Lanes>(vectors: [A; 4]) -> [B; 4] {
    const { assert!(size_of::<A>() == size_of::<B>()) };
    // SAFETY: both are plain floats, and as many.
    unsafe { std::mem::transmute_copy(&vectors) }
}
