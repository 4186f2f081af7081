//! The texels that some pixels of a warp read, in shared memory. Each is wrapped and decoded once, for all
//! of its taps.

use core::marker::PhantomData;

use super::shared::Shared;
use super::{scalar, texels, thread};
use crate::filter::address::Wrap;
use crate::filter::format::Format;
use crate::filter::level::{Level, Surface};
use crate::filter::policy::FormatPolicy;
use crate::filter::state::SamplerState;
use crate::filter::texel::{Texel, each};
use crate::lanes::{Int, Lanes, Stored, Word, closure};
use crate::launch::BLOCK_THREADS;
use crate::storage::AccessPolicy;

/// A level whose surface is that of a [`Patch`].
#[derive(Clone, Copy)]
pub struct InPatch<T>(PhantomData<T>);

impl<T: FormatPolicy> AccessPolicy for InPatch<T> {
    const IS_PATCH: bool = true;

    #[inline(always)]
    unsafe fn read<F: Lanes>(level: &Level, _: u32, x: F::Int, y: F::Int, _: F::Int) -> Stored<F> {
        // SAFETY: the patch holds every texel that is asked for.
        let texel =
            unsafe { Place::<T>::of(&level.surface, x.smallest(), y.smallest()).read::<0>() };
        each!(|c| F::splat(texel[c]).to_bits())
    }
}

/// Where a decoded texel lies. It has only the slots that its class keeps.
#[derive(Clone, Copy)]
pub struct Place<T>(Shared<u32>, PhantomData<T>);

impl<T: FormatPolicy> Place<T> {
    const BYTES: u32 = 4 * T::SLOTS;

    #[inline(always)]
    pub fn of(patch: &Surface, x: i32, y: i32) -> Self {
        let row = (patch.address as u32).wrapping_add((y as u32).wrapping_mul(patch.pitch));
        let address = row.wrapping_add((x as u32).wrapping_mul(Self::BYTES));
        Self(Shared::at(address), PhantomData)
    }

    /// The texel this many to the right.
    ///
    /// # Safety
    /// It is within the patch, which has been filled.
    #[inline(always)]
    pub unsafe fn read<const RIGHT: usize>(self) -> Texel<f32> {
        // SAFETY: the texel has these slots, and was written before a barrier.
        let words = unsafe { self.0.read_slots::<RIGHT>(T::SLOTS) };
        each!(|c| f32::from_bits(words[c]))
    }
}

/// Some texels of a level, which may lie beyond its edges.
#[derive(Clone, Copy)]
pub struct Patch {
    /// Its address is where the level's first texel would lie, modulo 2^32.
    pub surface: Surface,
    pub corner: [i32; 2],
    pub size: [u32; 2],
}

impl Patch {
    /// The address of the surface of a patch that starts at `room`.
    #[inline(always)]
    pub fn address<T: FormatPolicy>(room: Shared<u8>, pitch: u32, [x, y]: [i32; 2]) -> u32 {
        let rows = Surface {
            address: room.address().into(),
            pitch,
            gather_limit: 0,
        };
        Place::<T>::of(&rows, -x, -y).0.address()
    }

    /// Reads its texels, and tells whether any is negative. A thread goes down a column.
    ///
    /// # Safety
    /// The whole block calls this, after a barrier that followed the room's last use. The level is readable.
    /// The patch has no more columns than the block has threads, and `is_within` the level only if it is.
    #[inline(always)]
    pub unsafe fn fill<T: FormatPolicy>(
        &self,
        state: &SamplerState,
        level: &Level,
        is_within: bool,
    ) -> bool {
        let ([column, row], [_, step]) = (
            scalar::divided(thread::index(), self.size[0]),
            scalar::divided(BLOCK_THREADS, self.size[0]),
        );
        let ([x, top], bottom) = (
            [self.corner[0] + column as i32, self.corner[1] + row as i32],
            self.corner[1] + self.size[1] as i32,
        );
        let mut signs = 0;
        let mut keep = closure!(|y: i32, texel: Texel<f32>| {
            let words = each!(|c| texel[c].to_bits());
            // SAFETY: each texel of the patch has one thread.
            unsafe {
                Place::<T>::of(&self.surface, x, y)
                    .0
                    .write_slots(T::SLOTS, words)
            };
            signs |= words[0] | words[1] | words[2] | words[3];
        });
        let read = closure!(|format: Format, x: i32, y: i32| {
            let address = level
                .surface
                .address_of(x as u32, y as u32, format.texel_bytes());
            // SAFETY: only indices within the level come here.
            unsafe { texels::read::<T>(address, format) }
        });
        let wrapped = closure!(|axis: usize, index: i32| texels::within(
            index,
            state.wrap[axis],
            level.size[axis],
            level.per_length[axis]
        ));

        if row >= step || top >= bottom {
            // The threads that are left over have no column.
        } else if is_within {
            texels::by_decoding::<T, _>(
                state.format,
                closure!(|format: Format| {
                    let (mut address, mut y) = (
                        level
                            .surface
                            .address_of(x as u32, top as u32, format.texel_bytes()),
                        top,
                    );
                    while y < bottom {
                        thread::keep_rolled();
                        // SAFETY: the texel is within the level.
                        keep(y, unsafe { texels::read::<T>(address, format) });
                        (address, y) = (
                            address + u64::from(step) * u64::from(level.surface.pitch),
                            y + step as i32,
                        );
                    }
                }),
            );
        } else {
            let (column, mut y) = (wrapped(0, x), top);
            let goes_on = state.wrap[1] != Wrap::Border;
            while y < bottom {
                thread::keep_rolled();
                let row = if goes_on { wrapped(1, y) } else { y };
                keep(
                    y,
                    match column >= 0 && Word(row).below(level.size[1]) {
                        true => read(state.format, column, row),
                        false => state.format.trim(state.border),
                    },
                );
                y += step as i32;
            }
        }
        // SAFETY: the whole block is here, with one class.
        unsafe {
            if T::IS_WIDE || T::IS_ANY {
                return thread::sync_any(signs >> 31 != 0);
            }
            thread::sync_threads();
        }
        false
    }
}
