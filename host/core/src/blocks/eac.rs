//! Decodes the EAC blocks of one channel to all of their 11 bits, as the Khronos Data Format
//! Specification defines them.

use std::array;

use texwarp_kernels::storage::etc::EAC_STEPS;

use super::{SIDE, TEXELS};

/// A table's steps from the base, by index.
#[inline]
pub fn steps(table: usize) -> [i32; 8] {
    array::from_fn(|index| {
        let down = i32::from(EAC_STEPS[table] >> (4 * (index % 4)) & 15);
        if index < 4 { -down } else { down - 1 }
    })
}

/// How far each texel is from the base, in rows from the top. The block counts down the columns.
fn offsets(block: [u8; 8]) -> [i32; TEXELS] {
    let steps = steps(usize::from(block[1] & 15));
    let (scale, indices) = (
        (i32::from(block[1] >> 4) * 8).max(1),
        u64::from_be_bytes(block),
    );
    array::from_fn(|i| {
        steps[(indices >> (45 - 3 * (i % SIDE * SIDE + i / SIDE))) as usize & 7] * scale
    })
}

/// With the bits repeated to fill 16.
pub(super) fn unsigned(block: [u8; 8]) -> [u16; TEXELS] {
    offsets(block).map(|offset| {
        let code = (i32::from(block[0]) * 8 + 4 + offset).clamp(0, 2047) as u16;
        code << 5 | code >> 6
    })
}

pub(super) fn signed(block: [u8; 8]) -> [f32; TEXELS] {
    let base = i32::from(block[0] as i8).max(-127) * 8;
    offsets(block).map(|offset| (base + offset).clamp(-1023, 1023) as f32 / 1023.0)
}
