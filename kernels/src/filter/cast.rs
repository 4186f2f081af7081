//! Labels to another number type, with no scaling. They have up to 64 bits, so lanes do not hold them.

use super::convert::Scalar;
use crate::lanes::Word;

/// What the numbers of an array are, beside their size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Class {
    Bool,
    Unsigned,
    Signed,
    Float,
}

/// The bits of a label as those of another type. A float loses its fraction, and a narrower integer keeps the low bits.
#[inline(always)]
pub fn cast(bits: u64, [from, to]: [Class; 2], [from_scalar, to_scalar]: [Scalar; 2]) -> u64 {
    let unused = 64 - 8 * from_scalar.bytes();
    let whole = match (from, from_scalar) {
        (Class::Bool, _) => (bits != 0).into(),
        (Class::Unsigned, _) => bits as i64,
        (Class::Signed, _) => (bits << unused) as i64 >> unused,
        (Class::Float, Scalar::F64) => f64::from_bits(bits) as i64,
        (Class::Float, narrow) => narrow.decode::<f32>(Word(bits as i32)) as i64,
    };
    let is_negative = from != Class::Unsigned && whole < 0;
    let magnitude = match is_negative {
        true => whole.unsigned_abs(),
        false => whole as u64,
    };
    match (to, to_scalar) {
        (Class::Bool, _) => (whole != 0).into(),
        (Class::Float, Scalar::F64) => (magnitude as f64).to_bits() | u64::from(is_negative) << 63,
        (Class::Float, narrow) => {
            let number = (magnitude as f32).to_bits() | u32::from(is_negative) << 31;
            (narrow.encode(f32::from_bits(number)).0 as u32).into()
        }
        _ => whole as u64,
    }
}
