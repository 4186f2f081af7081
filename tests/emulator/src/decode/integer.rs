//! Integer arithmetic.

use super::builder::CARRY;
use super::{Decoded, Decoder, unsupported_type};
use crate::lanes::Value;
use crate::ptx::syntax::Type;

pub fn decode(decoder: &mut Decoder) -> Decoded {
    let kind = decoder.next_type()?;
    let carry_out = matches!(
        decoder.name,
        "add" | "addc" | "sub" | "subc" | "mad" | "madc"
    ) && decoder.flag("cc");
    if carry_out || matches!(decoder.name, "addc" | "subc" | "madc") {
        return with_carry(decoder, kind, carry_out);
    }
    let is_s32 = kind.is_signed() && kind.bits == 32;
    let name = decoder.name;
    match name {
        "add" if is_s32 && decoder.flag("sat") => decoder.binary(i32::saturating_add),
        "sub" if is_s32 && decoder.flag("sat") => decoder.binary(i32::saturating_sub),
        "add" => for_width!(kind, T => decoder.binary(T::wrapping_add)),
        "sub" => for_width!(kind, T => decoder.binary(T::wrapping_sub)),
        "neg" => for_width!(kind, T => decoder.unary(T::wrapping_neg)),
        "abs" => {
            for_types!(kind, T => decoder.unary(T::wrapping_abs); Signed 16 i16, Signed 32 i32, Signed 64 i64)
        }
        "min" | "max" => {
            match decoder.name {
                "min" => for_integer!(kind, T => decoder.binary(T::min))?,
                _ => for_integer!(kind, T => decoder.binary(T::max))?,
            }
            if is_s32 && decoder.flag("relu") {
                decoder.adjust(|value: i32| value.max(0));
            }
            Ok(())
        }
        // PTX leaves division by zero unspecified. Here it gives all ones.
        "div" => {
            for_integer!(kind, T => decoder.binary(|a: T, b: T| if b == 0 { !0 } else { a.wrapping_div(b) }))
        }
        "rem" => {
            for_integer!(kind, T => decoder.binary(|a: T, b: T| if b == 0 { !0 } else { a.wrapping_rem(b) }))
        }
        "sad" => {
            for_integer!(kind, T => decoder.ternary(|a: T, b: T, c: T| c.wrapping_add(a.abs_diff(b) as T)))
        }
        "mul" | "mad" => multiply(decoder, kind),
        "mul24" | "mad24" => multiply24(decoder, kind),
        _ => dot_product(decoder, kind),
    }
}

/// The upper half of a full product.
fn high<T: Value + Into<i128>>(a: T, b: T) -> T {
    let product = match T::BITS {
        64 => (a.into().wrapping_mul(b.into()) >> 64) as u64,
        _ => a.to_register().wrapping_mul(b.to_register()) >> T::BITS,
    };
    T::from_register(product)
}

fn multiply(decoder: &mut Decoder, kind: Type) -> Decoded {
    match (decoder.name, decoder.one_of(&["lo", "hi", "wide"])?) {
        ("mul", "lo") => for_width!(kind, T => decoder.binary(T::wrapping_mul)),
        ("mul", "hi") => for_integer!(kind, T => decoder.binary(high::<T>)),
        (_, "lo") => {
            for_width!(kind, T => decoder.ternary(|a: T, b: T, c: T| a.wrapping_mul(b).wrapping_add(c)))
        }
        (_, "hi") if kind.is_signed() && kind.bits == 32 && decoder.flag("sat") => {
            decoder.ternary(|a: i32, b: i32, c: i32| high(a, b).saturating_add(c))
        }
        (_, "hi") => {
            for_integer!(kind, T => decoder.ternary(|a: T, b: T, c: T| high(a, b).wrapping_add(c)))
        }
        _ => match (kind.is_signed(), kind.bits) {
            (false, 16) => multiply_wide::<u16, u32>(decoder),
            (true, 16) => multiply_wide::<i16, u32>(decoder),
            (false, 32) => multiply_wide::<u32, u64>(decoder),
            (true, 32) => multiply_wide::<i32, u64>(decoder),
            _ => Err(unsupported_type()),
        },
    }
}

fn multiply_wide<T: Value, Wide: Value>(decoder: &mut Decoder) -> Decoded {
    let product = |a: T, b: T| a.to_register().wrapping_mul(b.to_register());
    match decoder.name {
        "mul" => decoder.binary(move |a, b| Wide::from_register(product(a, b))),
        _ => decoder.ternary(move |a, b, c: Wide| {
            Wide::from_register(product(a, b).wrapping_add(c.to_register()))
        }),
    }
}

/// A field of `width` bits, extended by its sign or by zeros.
fn field(value: u32, position: u32, width: u32, signed: bool) -> i32 {
    let top = value << (32 - width - position);
    if signed {
        top as i32 >> (32 - width)
    } else {
        (top >> (32 - width)) as i32
    }
}

fn multiply24(decoder: &mut Decoder, kind: Type) -> Decoded {
    if kind.bits != 32 {
        return Err(unsupported_type());
    }
    let shift = if decoder.one_of(&["lo", "hi"])? == "hi" {
        16
    } else {
        0
    };
    let factor = move |value| i64::from(field(value, 0, 24, kind.is_signed()));
    let product = move |a: u32, b: u32| ((factor(a) * factor(b)) >> shift) as i32;
    let name = decoder.name;
    match name {
        "mul24" => decoder.binary(product),
        _ if shift != 0 && kind.is_signed() && decoder.flag("sat") => {
            decoder.ternary(move |a, b, c: i32| product(a, b).saturating_add(c))
        }
        _ => decoder.ternary(move |a, b, c: i32| product(a, b).wrapping_add(c)),
    }
}

fn dot_product(decoder: &mut Decoder, first: Type) -> Decoded {
    let second = decoder.next_type()?;
    if first.bits != 32 || second.bits != 32 {
        return Err(unsupported_type());
    }
    let (terms, first_byte) = match decoder.name {
        "dp4a" => (4, 0),
        _ => (
            2,
            if decoder.one_of(&["lo", "hi"])? == "hi" {
                2
            } else {
                0
            },
        ),
    };
    let width = 32 / terms;
    decoder.ternary(move |a: u32, b: u32, c: i32| {
        (0..terms).fold(c, |sum, term| {
            let a = field(a, term * width, width, first.is_signed());
            sum.wrapping_add(a * field(b, (first_byte + term) * 8, 8, second.is_signed()))
        })
    })
}

fn with_carry(decoder: &mut Decoder, kind: Type, carry_out: bool) -> Decoded {
    let carry_in = if decoder.name.ends_with('c') {
        CARRY
    } else {
        decoder.builder.constant(0, 1)
    };
    let subtracts = decoder.name.starts_with("sub");
    for_types!(kind, T => {
        let to = decoder.destination(T::BITS)?;
        let (mut a, mut b) = (decoder.source::<T>()?, decoder.source::<T>()?);
        if decoder.name.starts_with("mad") {
            let product = decoder.scratch(T::BITS);
            match decoder.one_of(&["lo", "hi"])? {
                "lo" => decoder.map2(product, [a, b], T::wrapping_mul),
                _ => decoder.map2(product, [a, b], high::<T>),
            }
            (a, b) = (product, decoder.source::<T>()?);
        }
        let exact = move |a: T, b: T, carry: bool| {
            let unsigned = |value: T| i128::from(value) & ((1 << T::BITS) - 1);
            let term = unsigned(b) + i128::from(carry);
            unsigned(a) + if subtracts { -term } else { term }
        };
        // The destination may be a source, so the sum waits until the carry is known.
        let sum = decoder.scratch(T::BITS);
        decoder.map3(sum, [a, b, carry_in], move |a, b, carry| exact(a, b, carry) as T);
        if carry_out {
            decoder.map3(CARRY, [a, b, carry_in], move |a, b, carry| exact(a, b, carry) >> T::BITS != 0);
        }
        decoder.map1(to, sum, |sum: T| sum);
        Ok(())
    }; Unsigned 32 u32, Signed 32 i32, Unsigned 64 u64, Signed 64 i64)
}
