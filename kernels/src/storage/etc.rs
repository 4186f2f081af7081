//! One texel of a block of ETC2, which includes ETC1. A block is a big-endian word of 64 bits, and
//! counts its texels down the columns.

use crate::lanes::{Int, Mask, closure};

/// The small and the large step from a half block's colour, for each of its tables.
pub const MODIFIERS: [[u8; 8]; 2] = [
    [2, 5, 9, 13, 18, 24, 33, 47],
    [8, 17, 29, 42, 60, 80, 106, 183],
];

/// The steps of the T and H modes.
pub const DISTANCES: [u8; 8] = [3, 6, 11, 16, 23, 32, 41, 64];

/// The four steps down of each EAC table, from the lowest digit. Each step up is one shorter.
pub const EAC_STEPS: [u16; 16] = [
    0xf963, 0xda73, 0xd852, 0xd642, 0xc863, 0xb973, 0xb874, 0xb853, 0xa862, 0xa852, 0xa842, 0xa752,
    0xa743, 0xa321, 0x9864, 0x9753,
];

/// The upper and the lower half of a block, from the words that were loaded.
#[inline(always)]
fn big_endian<I: Int>([low, high]: [I; 2]) -> [I; 2] {
    let swapped = closure!(|word: I| {
        word << 24 | (word & I::splat(0xff00)) << 8 | word >> 8 & I::splat(0xff00) | word >> 24
    });
    [swapped(low), swapped(high)]
}

#[inline(always)]
fn bits<I: Int>(word: I, shift: u32, width: u32) -> I {
    word >> shift & I::splat((1 << width) - 1)
}

#[inline(always)]
fn is_set<I: Int>(word: I, bit: u32) -> I::Mask {
    !(word & I::splat(1 << bit)).below(1)
}

#[inline(always)]
fn widened<I: Int>(bits: I, width: u32) -> I {
    bits << (8 - width) | bits >> (2 * width - 8)
}

#[inline(always)]
fn clamped<I: Int>(code: I) -> I {
    code.max(I::splat(0)).min(I::splat(255))
}

/// The tables lie in the code, since a lookup in memory would be another gather.
#[inline(always)]
fn entry<I: Int>(table: [u8; 8], index: I) -> I {
    let all = u64::from_le_bytes(table);
    let four = I::select(
        index.below(4),
        I::splat(all as i32),
        I::splat((all >> 32) as i32),
    );
    four.shift_right((index & I::splat(3)) << 3) & I::splat(255)
}

/// The colour at (`x`, `y`) of a block, with no alpha unless the format has `punch_through` alpha.
#[inline(always)]
pub fn color<I: Int>(block: [I; 2], x: I, y: I, punch_through: bool) -> I {
    let (int, [head, tail]) = (I::splat, big_endian(block));
    let selectors = tail.shift_right(x << 2 | y);
    let (is_odd, is_late) = (is_set(selectors, 0), is_set(selectors, 16));
    // With punch-through alpha every block is differential, and this bit says that it is opaque.
    let is_differential = is_set(head, 1) | I::Mask::splat(punch_through);
    let has_holes = !is_set(head, 1) & I::Mask::splat(punch_through);

    let is_second = !I::select(is_set(head, 0), y, x).below(2);
    let channel = closure!(|shift: u32| {
        let first = bits(head, shift + 3, 5);
        let second = first + (((head >> shift) + int(4)) & int(7)) - int(4);
        let own = I::select(is_second, head >> shift, head >> (shift + 4)) & int(15);
        let fine = widened(I::select(is_second, second, first), 5);
        (
            I::select(is_differential, fine, own * int(17)),
            is_differential & !second.below(32),
        )
    });
    // The first channel whose difference overflows selects one of ETC2's own modes.
    let ((mut red, is_t), (mut green, is_h), (mut blue, is_planar)) =
        (channel(24), channel(16), channel(8));
    let table = I::select(is_second, head >> 2, head >> 5) & int(7);
    let small = I::select(has_holes, int(0), entry(MODIFIERS[0], table));
    let step = I::select(is_odd, entry(MODIFIERS[1], table), small);
    let mut offset = I::select(is_late, int(0) - step, step);

    let is_painted = is_t | is_h;
    if is_painted.any() {
        let (paint, step) = painted(head, is_t, is_odd, is_late);
        let channel = closure!(|shift: u32, otherwise: I| {
            I::select(is_painted, bits(paint, shift, 4) * int(17), otherwise)
        });
        (red, green, blue) = (channel(8, red), channel(4, green), channel(0, blue));
        offset = I::select(is_painted, step, offset);
    }
    let mut word = clamped(red + offset) | clamped(green + offset) << 8;
    word = word | clamped(blue + offset) << 16;
    let is_planar = is_planar & !is_painted;
    if is_planar.any() {
        word = I::select(is_planar, planar(head, tail, x, y), word);
    }
    let is_hole = has_holes & is_late & !is_odd & !is_planar;
    let opaque = int(if punch_through { 0xff << 24 } else { 0 });
    I::select(is_hole, int(0), word | opaque)
}

/// A texel's colour of 4:4:4 bits in the T or else the H mode, and its step from that.
#[inline(always)]
fn painted<I: Int>(head: I, is_t: I::Mask, is_odd: I::Mask, is_late: I::Mask) -> (I, I) {
    let int = I::splat;
    let first = I::select(
        is_t,
        bits(head, 27, 2) << 10 | bits(head, 16, 10),
        bits(head, 24, 7) << 5 | bits(head, 19, 2) << 3 | bits(head, 15, 3),
    );
    let second = I::select(is_t, head >> 4, head >> 3) & int(0xfff);
    // H keeps the last bit of its distance in the order of its colours.
    let order = I::select(first.lt(second), int(0), int(1));
    let distance = entry(
        DISTANCES,
        I::select(
            is_t,
            head >> 1 & int(6) | head & int(1),
            head & int(4) | (head & int(1)) << 1 | order,
        ),
    );
    let is_down = is_odd & (is_late | !is_t);
    let step = I::select(is_down, int(0) - distance, distance);
    (
        I::select(is_late | is_t & is_odd, second, first),
        I::select(is_t & !is_odd, int(0), step),
    )
}

/// The plane through the colours at the origin, four texels across and four down.
#[inline(always)]
fn planar<I: Int>(head: I, tail: I, x: I, y: I) -> I {
    let channel = closure!(|width: u32, origin: I, across: I, down: I| {
        let origin = widened(origin, width);
        let slopes = x * (widened(across, width) - origin) + y * (widened(down, width) - origin);
        ((slopes + (origin << 2) + I::splat(2)).max(I::splat(0)) >> 2).min(I::splat(255))
    });
    let red_across = bits(head, 2, 5) << 1 | bits(head, 0, 1);
    let green = bits(head, 24, 1) << 6 | bits(head, 17, 6);
    let blue = bits(head, 16, 1) << 5 | bits(head, 11, 2) << 3 | bits(head, 7, 3);
    channel(6, bits(head, 25, 6), red_across, bits(tail, 13, 6))
        | channel(7, green, tail >> 25, bits(tail, 6, 7)) << 8
        | channel(6, blue, bits(tail, 19, 6), bits(tail, 0, 6)) << 16
}

/// The code at (`x`, `y`) of an EAC block of 8 bits.
#[inline(always)]
pub fn alpha<I: Int>(block: [I; 2], x: I, y: I) -> I {
    let (int, [head, tail]) = (I::splat, big_endian(block));
    let texel = x << 2 | y;
    let eight_indices = I::select(texel.below(8), head << 8 | tail >> 24, tail);
    let index = eight_indices.shift_right(int(21) - (texel & int(7)) * int(3));

    let two_tables = closure!(|first: usize| {
        int(i32::from(EAC_STEPS[first]) | i32::from(EAC_STEPS[first + 1]) << 16)
    });
    let of_four = closure!(|first: usize| {
        I::select(is_set(head, 17), two_tables(first + 2), two_tables(first))
    });
    let of_eight = closure!(|first: usize| {
        I::select(is_set(head, 18), of_four(first + 4), of_four(first))
    });
    let steps = I::select(is_set(head, 19), of_eight(8), of_eight(0));
    let down = steps.shift_right(head >> 12 & int(16) | (index & int(3)) << 2) & int(15);
    let step = I::select(is_set(index, 2), down - int(1), int(0) - down);
    clamped((head >> 24) + step * bits(head, 20, 4))
}
