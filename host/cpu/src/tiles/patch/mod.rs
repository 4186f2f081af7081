//! The texels that one tile reads, laid out so that a lookup needs no tests, and the taps along a row are one load.

mod decoded;
mod outline;
#[cfg(test)]
mod tests;
mod transposed;
mod wrapped;

use std::cell::Cell;

use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::state::SamplerState;
use texwarp_kernels::lanes::{Int, Mask};

pub use self::outline::{Outline, greater, lesser};
use self::wrapped::Wrapped;
use super::reach::Reach;
use crate::built::assert_built;
use crate::simd::{CACHE_LINE, Vector, WIDEST};

/// Memory that a thread keeps for its patches.
#[derive(Default)]
pub struct Room {
    pub wrapped: Wrapped,
    pub decoded: Store,
    pub transposed: Store,
}

impl Room {
    /// It is taken meanwhile, since a signal's handler may make a call of its own within `work`.
    pub fn with<T>(work: impl FnOnce(&mut Self) -> T) -> T {
        thread_local!(static ROOM: Cell<Option<Box<Room>>> = const { Cell::new(None) });
        let mut room = ROOM.take().unwrap_or_default();
        room.wrapped.expect(&[]);
        let result = work(&mut room);
        ROOM.set(Some(room));
        result
    }
}

/// That of one patch.
#[derive(Default)]
pub struct Store(Vec<u8>);

impl Store {
    /// At least `bytes` from the start of a cache line, with two more lines after them.
    #[inline(always)]
    fn reserve(&mut self, bytes: usize) -> *mut u8 {
        let length = bytes + 3 * CACHE_LINE;
        if self.0.len() < length {
            self.0.resize(length, 0);
        }
        let start = self.0.as_mut_ptr();
        start.wrapping_add(start.addr().wrapping_neg() % CACHE_LINE)
    }
}

/// A rectangle of texels, at least a vector wide. Sixteen more bytes may be read after each.
#[derive(Clone, Copy)]
pub struct Patch {
    pub start: *const u8,
    pub format: Format,
    pub pitch: u32,
    /// Where the first lies on its level.
    pub corner: [i32; 2],
    pub size: [u32; 2],
    /// Texels outside it may hold anything.
    outline: Option<Outline>,
    /// A copy of more texels would cost more than it saves.
    most_copied: u32,
}

impl Patch {
    /// The texels within `radius` of a reach: the level's own, or else a copy with the wrap mode applied. `None`
    /// if that would be too large, or no stored texel is the border colour.
    ///
    /// # Safety
    /// The level is readable. The patch lasts as long as it and `wrapped`.
    #[inline(always)]
    pub unsafe fn stored<V: Vector>(
        state: &SamplerState,
        level: &Level,
        (reach, radius): (&Reach, f32),
        most_copied: u32,
        wrapped: &mut Wrapped,
    ) -> Option<Self> {
        let (Level { surface, size, .. }, format) = (level, state.format);
        let mut patch = Self::over(reach, radius, format, most_copied);
        let ([left, top], [last_x, last_y]) = (patch.corner, patch.last());
        let is_inside = left.min(top) >= 0 && last_x < size[0].into() && last_y < size[1].into();
        let last = last_y * i64::from(surface.pitch) + last_x * i64::from(format.texel_bytes());
        if is_inside && last + 16 < surface.gather_limit.into() {
            assert_built(
                surface.address,
                [left..last_x as i32 + 1, top..last_y as i32 + 1],
            );
            patch.start =
                surface.address_of(left as u32, top as u32, format.texel_bytes()) as *const u8;
            patch.pitch = surface.pitch;
            return Some(patch);
        }
        // SAFETY: the caller vouches for the level, which is all that the copy reads.
        unsafe { wrapped.copy::<V>(&patch, state, level, radius) }
    }

    /// With no memory yet.
    #[inline(always)]
    fn over(reach: &Reach, radius: f32, format: Format, most_copied: u32) -> Self {
        let [[left, right], [top, bottom]] = reach.texels(radius);
        Self {
            start: std::ptr::null(),
            format,
            pitch: 0,
            corner: [left, top],
            size: [
                right.abs_diff(left).max(WIDEST as u32),
                bottom.abs_diff(top),
            ],
            outline: reach.outline_from([left, top], radius),
            most_copied,
        }
    }

    /// Where its last texel lies on the level.
    #[inline(always)]
    fn last(&self) -> [i64; 2] {
        [0, 1].map(|axis| i64::from(self.corner[axis]) + i64::from(self.size[axis]) - 1)
    }

    #[inline(always)]
    pub fn texels(&self) -> u64 {
        u64::from(self.size[0]) * u64::from(self.size[1])
    }

    /// Whether it has `count` texels along a row from each lane's on, which are the level's.
    #[inline(always)]
    pub fn holds<V: Vector>(&self, [x, y]: [V::Int; 2], count: u32) -> bool {
        let [left, top] = self.corner;
        ((x - V::Int::splat(left)).below(self.size[0] + 1 - count)
            & (y - V::Int::splat(top)).below(self.size[1]))
        .all()
    }

    /// From the start to a texel of the level, modulo 2^32.
    #[inline(always)]
    pub fn offset_of(&self, [x, y]: [i32; 2]) -> i32 {
        let along = |steps: i32, bytes: u32| steps.wrapping_mul(bytes as i32);
        along(x.wrapping_sub(self.corner[0]), self.format.texel_bytes())
            .wrapping_add(along(y.wrapping_sub(self.corner[1]), self.pitch))
    }

    /// One of this size in `store`, whose rows have room for whole vectors. `None` if it is too large.
    #[inline(always)]
    fn blank(&self, format: Format, size: [u32; 2], store: &mut Store) -> Option<Self> {
        (self.texels() <= self.most_copied.into()).then(|| {
            let pitch = size[0].next_multiple_of(WIDEST as u32) * format.texel_bytes();
            Self {
                start: store.reserve(pitch as usize * size[1] as usize),
                format,
                pitch,
                size,
                ..*self
            }
        })
    }

    #[inline(always)]
    fn address_of(&self, x: u32, y: u32, texel_bytes: u32) -> *mut u8 {
        let offset = y as usize * self.pitch as usize + x as usize * texel_bytes as usize;
        self.start.wrapping_add(offset).cast_mut()
    }
}
