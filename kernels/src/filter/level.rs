//! Where the texels of a pyramid level lie, and where a sample lies among them.

use super::address::Wrap;
use crate::lanes::{Int, Lanes};

/// Rows of texels in the memory of whichever back end runs the filter.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(16))]
pub struct Surface {
    pub address: u64,
    /// Bytes from one row to the next.
    pub pitch: u32,
    /// A CPU's gather has 32-bit offsets, and reads up to [`Surface::GATHER_BYTES`] whatever the
    /// texel's size. It may be used at byte offsets below this one.
    pub gather_limit: i32,
}

impl Surface {
    pub const GATHER_BYTES: usize = 16;

    /// The gather limit of a surface of 2 GiB or more, and of one that needs none.
    pub const TOO_LARGE: i32 = i32::MIN;
    pub const NO_LIMIT: i32 = i32::MAX;

    /// `readable` bytes may be read from `address` on.
    pub fn new(address: u64, pitch: u32, readable: usize) -> Self {
        let gather_limit = i32::try_from(readable).map_or(Self::TOO_LARGE, |readable| {
            readable - Self::GATHER_BYTES as i32 + 1
        });
        Self {
            address,
            pitch,
            gather_limit,
        }
    }

    /// An output that has no rows. Its texels go through the [`Export`](super::convert::Export) at
    /// this address.
    pub fn exporting(record: u64) -> Self {
        Self::new(record, 0, 0)
    }

    #[inline(always)]
    pub fn is_exporting(&self) -> bool {
        self.pitch == 0
    }

    #[inline(always)]
    pub fn address_of(&self, x: u32, y: u32, texel_bytes: u32) -> u64 {
        self.address + u64::from(y) * u64::from(self.pitch) + u64::from(x) * u64::from(texel_bytes)
    }
}

/// One level of a pyramid.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Level {
    pub surface: Surface,
    /// Of one slice.
    pub size: [u32; 2],
    /// As [`Wrap::per_length`].
    pub per_length: [f32; 2],
    /// This level's texels per base texel.
    pub scale: [f32; 2],
    /// The address of a [`crate::storage::Indirection`], for indirect access.
    pub indirection: u64,
    /// `scale` with 32 fraction bits, for coordinates too large for `f32`.
    pub(crate) fixed_scale: [i64; 2],
}

impl Level {
    pub fn new(surface: Surface, size: [u32; 2], base_size: [u32; 2], wrap: [Wrap; 2]) -> Self {
        let ratio = |axis: usize| f64::from(size[axis]) / f64::from(base_size[axis]);
        // To share a coarser level's edge texel would move its reflection by that whole texel.
        let wrap = |axis: usize| match size[axis] == base_size[axis] {
            true => wrap[axis],
            false => Wrap::Mirror,
        };
        Self {
            surface,
            size,
            per_length: [0, 1].map(|axis| wrap(axis).per_length(size[axis])),
            scale: [0, 1].map(|axis| ratio(axis) as f32),
            indirection: 0,
            fixed_scale: [0, 1].map(|axis| (ratio(axis) * FIXED_ONE + 0.5) as i64),
        }
    }
}

const FIXED_ONE: f64 = (1u64 << 32) as f64;

/// The bound on a position's origin and on its offset, so that their sum fits an `i32`.
pub const FARTHEST: i32 = 1 << 29;

/// The size of level `index` of a pyramid.
#[inline(always)]
pub fn level_size(base: [u32; 2], index: u32) -> [u32; 2] {
    [(base[0] >> index).max(1), (base[1] >> index).max(1)]
}

/// How many levels a whole pyramid has, its base included.
pub fn level_count(base: [u32; 2]) -> u32 {
    base[0].max(base[1]).ilog2() + 1
}

/// A position along one axis of a level, in texels.
#[derive(Clone, Copy)]
pub struct Coordinate<F: Lanes> {
    pub whole: F::Int,
    pub fraction: F,
}

impl<F: Lanes> Coordinate<F> {
    #[inline(always)]
    pub fn new(origin: F::Int, offset: F) -> Self {
        Self::near(origin, offset.limit(-FARTHEST as f32, FARTHEST as f32))
    }

    /// For an offset that is known to be within [`FARTHEST`].
    #[inline(always)]
    pub fn near(origin: F::Int, offset: F) -> Self {
        let floor = offset.floor();
        Self {
            whole: origin + floor.round_to_int(),
            fraction: offset - floor,
        }
    }

    /// The texel whose centre is nearest, for a coordinate measured from the first centre.
    #[inline(always)]
    pub fn nearest(self) -> F::Int {
        F::Int::select(
            self.fraction.lt(F::splat(0.5)),
            self.whole,
            self.whole + F::Int::splat(1),
        )
    }

    #[inline(always)]
    pub fn select(mask: F::Mask, yes: Self, no: Self) -> Self {
        Self {
            whole: F::Int::select(mask, yes.whole, no.whole),
            fraction: F::select(mask, yes.fraction, no.fraction),
        }
    }
}

/// A position in base texels, as a small offset from a whole origin. One `f32` would be a
/// thousandth of a texel out in a large image, which is 65 codes of a 16-bit edge.
#[derive(Clone, Copy)]
pub struct Position<F> {
    pub origin: [i32; 2],
    pub offset: [F; 2],
}

impl<F: Lanes> Position<F> {
    /// The position on the base level, less `shift`.
    #[inline(always)]
    pub fn on_base(&self, shift: f32) -> [Coordinate<F>; 2] {
        [
            Coordinate::new(F::Int::splat(self.origin[0]), self.offset[0] - shift),
            Coordinate::new(F::Int::splat(self.origin[1]), self.offset[1] - shift),
        ]
    }

    /// The position on `level`, measured from the centre of its first texel.
    #[inline(always)]
    pub fn between_centers(&self, level: &Level) -> [Coordinate<F>; 2] {
        [self.along(level, 0), self.along(level, 1)]
    }

    #[inline(always)]
    fn along(&self, level: &Level, axis: usize) -> Coordinate<F> {
        let origin = i64::from(self.origin[axis]) * level.fixed_scale[axis];
        let fraction = origin as u32 as f32 * (1.0 / FIXED_ONE) as f32;
        let offset = self.offset[axis].fma(F::splat(level.scale[axis]), F::splat(fraction - 0.5));
        Coordinate::new(F::Int::splat((origin >> 32) as i32), offset)
    }
}
