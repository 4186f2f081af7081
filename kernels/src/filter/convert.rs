//! Stored numbers to those of a caller's array, which has a type and strides of its own.

use super::format::canonical;
use super::texel::each;
use crate::lanes::{Int, Lanes, Stored};

/// The low two bits of each number are the log2 of the size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Scalar {
    U8 = 0,
    U16 = 1,
    I16 = 4 + 1,
    F16 = 8 + 1,
    /// The upper half of an `f32`.
    BF16 = 12 + 1,
    F32 = 2,
    /// Lanes hold it as an `f32`: it is narrowed as it is loaded, and widened as it is stored.
    F64 = 3,
}

impl Scalar {
    #[inline(always)]
    pub const fn bytes(self) -> u32 {
        1 << (self as u32 & 3)
    }

    #[inline(always)]
    pub const fn is_integer(self) -> bool {
        matches!(self, Self::U8 | Self::U16 | Self::I16)
    }

    /// The number in the low bits.
    #[inline(always)]
    pub fn decode<F: Lanes>(self, bits: F::Int) -> F {
        let int = F::Int::splat;
        match self {
            Self::U8 => F::from_int(bits & int(0xff)),
            Self::U16 => F::from_int(bits & int(0xffff)),
            Self::I16 => F::from_int((bits & int(0x7fff)) - (bits & int(0x8000))),
            Self::F16 => F::from_half(bits & int(0xffff)),
            Self::BF16 => F::from_bits(bits << 16),
            Self::F32 | Self::F64 => F::from_bits(bits),
        }
    }

    /// The nearest number, in the low bits.
    #[inline(always)]
    pub(super) fn encode<F: Lanes>(self, value: F) -> F::Int {
        let number = F::select(value.le(value), value, F::splat(0.0));
        match self {
            Self::U8 => number.limit(0.0, 255.0).round_to_int(),
            Self::U16 => number.limit(0.0, 65535.0).round_to_int(),
            Self::I16 => number.limit(-32768.0, 32767.0).round_to_int(),
            Self::F16 => canonical(value).to_half(),
            Self::BF16 => {
                let int = F::Int::splat;
                // The NaN would round up to another number.
                let bits = canonical(value).to_bits().min(int(0x7fff_0000));
                // A tie carries into the upper half only if that is odd.
                (bits + int(0x7fff) + (bits >> 16 & int(1))) >> 16
            }
            Self::F32 | Self::F64 => canonical(value).to_bits(),
        }
    }
}

/// The bits of an `f64` as those of the nearest `f32`.
#[inline(always)]
pub fn narrowed(bits: u64) -> u32 {
    (f64::from_bits(bits) as f32).to_bits()
}

/// The reverse of [`narrowed`], with one NaN for all machines.
#[inline(always)]
pub fn widened(bits: u32) -> u64 {
    match f32::from_bits(bits) {
        number if number.is_nan() => 0x7ff8 << 48,
        number => f64::from(number).to_bits(),
    }
}

/// Up to four channels of an image, anywhere in memory.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Array {
    pub address: u64,
    /// In bytes, along x, y and the channels.
    pub strides: [i64; 3],
    pub scalar: Scalar,
}

impl Array {
    /// That of a pixel's first channel.
    #[inline(always)]
    pub fn address_of(&self, x: u32, y: u32) -> u64 {
        let offset = i64::from(x) * self.strides[0] + i64::from(y) * self.strides[1];
        self.address.wrapping_add_signed(offset)
    }

    #[inline(always)]
    pub fn address_of_number(&self, x: u32, y: u32, channel: usize) -> u64 {
        (self.address_of(x, y)).wrapping_add_signed(channel as i64 * self.strides[2])
    }
}

/// Where numbers go, and what is done to them on the way.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Export {
    pub scale: [f32; 4],
    pub offset: [f32; 4],
    pub to: Array,
    pub from: Scalar,
    pub channels: u8,
    /// The bits go as they are.
    pub copies: bool,
}

impl Export {
    /// The number is in the low bits, before and after.
    #[inline(always)]
    pub fn convert<F: Lanes>(&self, channel: usize, bits: F::Int) -> F::Int {
        if self.copies {
            return bits;
        }
        let scaling = [self.scale[channel % 4], self.offset[channel % 4]];
        converted::<F>(bits, [self.from, self.to.scalar], scaling)
    }
}

#[inline(always)]
pub fn converted<F: Lanes>(
    bits: F::Int,
    [from, to]: [Scalar; 2],
    [scale, offset]: [f32; 2],
) -> F::Int {
    to.encode((from.decode::<F>(bits)).fma(F::splat(scale), F::splat(offset)))
}

/// A texel's numbers of 1, 2 or 4 `bytes`, each in the low bits of a word.
#[inline(always)]
pub fn split<F: Lanes>(texel: Stored<F>, bytes: u32) -> [F::Int; 4] {
    match bytes {
        1 => each!(|c| texel[0] >> (8 * c as u32)),
        2 => each!(|c| texel[c / 2] >> (16 * (c as u32 % 2))),
        _ => texel,
    }
}

/// The reverse of [`split`].
#[inline(always)]
pub fn join<F: Lanes>(numbers: [F::Int; 4], bytes: u32) -> Stored<F> {
    let (zero, mask) = (
        F::Int::splat(0),
        F::Int::splat((u32::MAX >> (32 - 8 * bytes)) as i32),
    );
    let [a, b, c, d] = each!(|c| numbers[c] & mask);
    match bytes {
        1 => [a | b << 8 | c << 16 | d << 24, zero, zero, zero],
        2 => [a | b << 16, c | d << 16, zero, zero],
        _ => numbers,
    }
}
