//! Numbers to and from callers' arrays, one at a time, since those may have any strides.

use glam::DMat3;

use super::{global, scalar, thread};
use crate::filter::convert::{Array, Export, Scalar, narrowed, widened};
use crate::filter::format::canonical;
use crate::filter::level::Surface;
use crate::lanes::{Lanes, Word, closure};
use crate::launch::{BLOCK_WARPS, WARP_LANES};

/// # Safety
/// A number of eight bytes is at `address`, and the kernel does not write it.
#[inline(always)]
pub unsafe fn load_u64(address: u64) -> u64 {
    // SAFETY: an array's numbers are aligned to their size.
    let [low, high] = unsafe { global::load_u32x2(address) };
    u64::from(high) << 32 | u64::from(low)
}

/// # Safety
/// As [`load_u64`].
#[inline(always)]
pub unsafe fn load_f64(address: u64) -> f64 {
    // SAFETY: the caller vouches for the eight bytes at `address`.
    f64::from_bits(unsafe { load_u64(address) })
}

/// # Safety
/// A number of eight bytes is at `address`, and is this thread's to write.
#[inline(always)]
pub unsafe fn store_u64(address: u64, bits: u64) {
    // SAFETY: an array's numbers are aligned to their size.
    unsafe { global::store_u32x2(address, [bits as u32, (bits >> 32) as u32]) }
}

/// # Safety
/// Such a number is at `address`, and the kernel does not write it.
#[inline(always)]
pub unsafe fn load(address: u64, scalar: Scalar) -> Word {
    // SAFETY: the load has the number's size, to which an array's numbers are aligned.
    Word(unsafe {
        match scalar.bytes() {
            1 => global::load_u8(address),
            2 => global::load_u16(address),
            4 => global::load_u32(address),
            _ => narrowed(load_u64(address)),
        }
    } as i32)
}

/// # Safety
/// A number of this size is at `address`, and is this thread's to write.
#[inline(always)]
pub unsafe fn store_number(address: u64, bytes: u32, bits: u32) {
    // SAFETY: the store has the number's size, to which an array's numbers are aligned.
    unsafe {
        match bytes {
            1 => global::store_u8(address, bits),
            2 => global::store_u16(address, bits),
            4 => global::store_u32(address, bits),
            _ => store_u64(address, widened(bits)),
        }
    }
}

/// Converts and stores what `next` gives for each channel in turn.
///
/// # Safety
/// The pixel exists, and is this thread's to write.
#[inline(always)]
pub unsafe fn store(export: &Export, x: u32, y: u32, mut next: impl FnMut() -> Word) {
    let (to, channels) = (export.to, scalar::opaque(export.channels.into()));
    let mut address = to.address_of(x, y);
    for channel in 0..channels as usize {
        let bits = export.convert::<f32>(channel, next()).0 as u32;
        // SAFETY: the address is that of one of the pixel's channels.
        unsafe { store_number(address, to.scalar.bytes(), bits) };
        address = address.wrapping_add_signed(to.strides[2]);
    }
}

/// Stores one pixel's first `count` numbers, in an output of `f32` that may be exporting.
///
/// # Safety
/// The pixel exists, and is this thread's to write.
#[inline(always)]
pub unsafe fn store_floats(output: &Surface, count: u32, [x, y]: [u32; 2], mut numbers: [f32; 4]) {
    let mut next = closure!(|| {
        let [first, a, b, c] = numbers;
        numbers = [a, b, c, first];
        Lanes::to_bits(canonical(first))
    });
    // SAFETY: an exporting output has the address of its export, and any other has the pixel in its rows.
    unsafe {
        if output.is_exporting() {
            return store(&*(output.address as *const Export), x, y, next);
        }
        for channel in 0..count {
            global::store_u32(
                output.address_of(x, y, 4 * count) + u64::from(4 * channel),
                next().0 as u32,
            );
        }
    }
}

/// A matrix of 6 or 9 floats, row by row in an array of this width.
///
/// # Safety
/// The array is readable.
#[inline(always)]
pub unsafe fn load_matrix(numbers: &Array, width: u32, count: u32) -> DMat3 {
    let number = closure!(|index: u32| {
        if index >= count {
            return f64::from(u8::from(index == 8));
        }
        let [x, y] = scalar::divided(index, width);
        let address = numbers.address_of(x, y);
        // SAFETY: the array has this number, of its own type.
        unsafe {
            match numbers.scalar {
                Scalar::F64 => load_f64(address),
                other => other.decode::<f32>(load(address, other)).into(),
            }
        }
    });
    let column = closure!(|x: u32| [number(x), number(3 + x), number(6 + x)]);
    DMat3::from_cols_array_2d(&[column(0), column(1), column(2)])
}

/// Numbers of one channel that lie at equal steps in a tile.
#[derive(Clone, Copy)]
pub struct Run {
    pub first: [u32; 2],
    pub channel: u32,
    pub step: [u32; 2],
    /// At least 1.
    pub count: u32,
}

impl Run {
    /// The address of its first number in an array, where the tile starts at `corner`, and the step to the next.
    #[inline(always)]
    pub fn within(&self, array: &Array, [left, top]: [u32; 2]) -> (u64, i64) {
        let first = array.address_of_number(
            left + self.first[0],
            top + self.first[1],
            self.channel as usize,
        );
        (
            first,
            i64::from(self.step[0]) * array.strides[0] + i64::from(self.step[1]) * array.strides[1],
        )
    }
}

/// Shares a tile's numbers out among the block. A warp has every eighth row, and its lanes get neighbours in the
/// array's memory, whether the channels are interleaved or are planes.
#[inline(always)]
pub fn for_each_run(array: &Array, [width, height]: [u32; 2], channels: u32, visit: impl Fn(Run)) {
    let is_planar = array.strides[2].unsigned_abs() > array.strides[0].unsigned_abs();
    // A run goes along its row, unless the warp takes all of that at once.
    let (is_down, lane) = (width <= WARP_LANES, thread::lane_id());
    let mut y = thread::warp_id();
    while y < height {
        for turn in 0..scalar::opaque(channels) {
            let [channel, x] = if is_planar {
                [turn, lane]
            } else {
                scalar::divided(turn * WARP_LANES + lane, channels)
            };
            if x < width {
                let (step, count) = match is_down {
                    true => ([0, BLOCK_WARPS], (height - y - 1) / BLOCK_WARPS + 1),
                    false => ([WARP_LANES, 0], (width - x - 1) / WARP_LANES + 1),
                };
                visit(Run {
                    first: [x, y],
                    channel,
                    step,
                    count,
                });
            }
        }
        y += if is_down { height } else { BLOCK_WARPS };
    }
}
