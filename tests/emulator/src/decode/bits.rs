//! Logic, shifts and bit fields.

use super::{Decoded, Decoder, unsupported_type};
use crate::ptx::syntax::{Number, Operand, Type};

macro_rules! for_logic {
    ($type:expr, $T:ident => $body:expr) => {
        for_types!($type, $T => $body; Predicate 1 bool, Bits 16 u16, Bits 32 u32, Bits 64 u64)
    };
}

macro_rules! for_word {
    ($type:expr, $T:ident => $body:expr) => {
        for_types!($type, $T => $body; Bits 32 u32, Bits 64 u64)
    };
}

macro_rules! for_number {
    ($type:expr, $T:ident => $body:expr) => {
        for_types!($type, $T => $body; Unsigned 32 u32, Signed 32 i32, Unsigned 64 u64, Signed 64 i64)
    };
}

pub fn decode(decoder: &mut Decoder) -> Decoded {
    let kind = decoder.next_type()?;
    match decoder.name {
        "and" => for_logic!(kind, T => decoder.binary(|a: T, b: T| a & b)),
        "or" => for_logic!(kind, T => decoder.binary(|a: T, b: T| a | b)),
        "xor" => for_logic!(kind, T => decoder.binary(|a: T, b: T| a ^ b)),
        "not" => for_logic!(kind, T => decoder.unary(|a: T| !a)),
        "cnot" => for_width!(kind, T => decoder.unary(|a: T| T::from(a == 0))),
        "shl" => for_width!(kind, T => decoder.binary(T::unbounded_shl)),
        "shr" => for_integer!(kind, T => decoder.binary(T::unbounded_shr)),
        "popc" => for_word!(kind, T => decoder.unary(T::count_ones)),
        "clz" => for_word!(kind, T => decoder.unary(T::leading_zeros)),
        "brev" => for_word!(kind, T => decoder.unary(T::reverse_bits)),
        "bfind" => find(decoder, kind),
        "bfe" => for_number!(kind, T => decoder.ternary(|a: T, position: u32, length: u32| {
            // Shifts of a signed type bring in the sign, both past the top and above the field.
            let spare = T::BITS.saturating_sub(length & 0xff);
            a.unbounded_shr(position & 0xff).unbounded_shl(spare).unbounded_shr(spare)
        })),
        "bfi" => for_word!(kind, T => {
            let to = decoder.destination(T::BITS)?;
            let (a, b) = (decoder.source::<T>()?, decoder.source::<T>()?);
            let from = [a, b, decoder.source::<u32>()?, decoder.source::<u32>()?];
            decoder.map4(to, from, |a: T, b: T, position: u32, length: u32| {
                let field = (!T::MAX.unbounded_shl(length & 0xff)).unbounded_shl(position & 0xff);
                a.unbounded_shl(position & 0xff) & field | b & !field
            });
            Ok(())
        }),
        _ if kind.bits != 32 => Err(unsupported_type()),
        "lop3" => truth_table(decoder),
        "prmt" => permute(decoder),
        _ => with_limited_count(decoder, kind),
    }
}

fn find(decoder: &mut Decoder, kind: Type) -> Decoded {
    let as_shift = decoder.flag("shiftamt");
    for_number!(kind, T => decoder.unary(move |a: T| {
        let negative = kind.is_signed() && a.leading_zeros() == 0;
        match if negative { a.leading_ones() } else { a.leading_zeros() } {
            T::BITS => u32::MAX,
            leading if as_shift => leading,
            leading => T::BITS - 1 - leading,
        }
    }))
}

/// The instructions whose bit counts either clamp to 32 or wrap.
fn with_limited_count(decoder: &mut Decoder, kind: Type) -> Decoded {
    let clamps = decoder.one_of(&["clamp", "wrap"])? == "clamp";
    let limit = move |count: u32| if clamps { count.min(32) } else { count & 31 };
    let joined = |low: u32, high: u32| u64::from(high) << 32 | u64::from(low);
    match decoder.name {
        "shf" => match decoder.one_of(&["l", "r"])? {
            "l" => decoder.ternary(move |a, b, count| (joined(a, b) << limit(count) >> 32) as u32),
            _ => decoder.ternary(move |a, b, count| (joined(a, b) >> limit(count)) as u32),
        },
        "bmsk" => decoder.binary(move |position, width| {
            (!u32::MAX.unbounded_shl(limit(width))).unbounded_shl(limit(position))
        }),
        _ => for_types!(kind, T => decoder.binary(move |a: T, width| {
            let spare = 32 - limit(width);
            a.unbounded_shl(spare).unbounded_shr(spare)
        }); Unsigned 32 u32, Signed 32 i32),
    }
}

fn truth_table(decoder: &mut Decoder) -> Decoded {
    let Some(&Operand::Number(Number::Integer(table))) = decoder.remaining().last() else {
        return Err("the truth table must be a literal".into());
    };
    decoder.ternary(move |a: u32, b: u32, c: u32| {
        let choose = |by: u32, clear: u32, set: u32| by & set | !by & clear;
        let entry = |index: u32| (table as u32 >> index & 1).wrapping_neg();
        let pair = |index: u32| choose(c, entry(index), entry(index + 1));
        choose(a, choose(b, pair(0), pair(2)), choose(b, pair(4), pair(6)))
    })?;
    decoder.operand().map(drop)
}

/// The selectors that each mode of `prmt` stands for, by the low two bits of its control.
const PERMUTE_MODES: [(&str, [u32; 4]); 6] = [
    ("f4e", [0x3210, 0x4321, 0x5432, 0x6543]),
    ("b4e", [0x5670, 0x6701, 0x7012, 0x0123]),
    ("rc8", [0x0000, 0x1111, 0x2222, 0x3333]),
    ("ecl", [0x3210, 0x3211, 0x3222, 0x3333]),
    ("ecr", [0x0000, 0x1110, 0x2210, 0x3210]),
    ("rc16", [0x1010, 0x3232, 0x1010, 0x3232]),
];

fn permute(decoder: &mut Decoder) -> Decoded {
    match decoder.choice(&PERMUTE_MODES) {
        None => decoder.ternary(select_bytes),
        Some(mode) => decoder
            .ternary(move |a, b, control: u32| select_bytes(a, b, mode[control as usize & 3])),
    }
}

#[inline(always)]
fn select_bytes(a: u32, b: u32, selectors: u32) -> u32 {
    let mut result = 0;
    for index in 0..4 {
        let selector = selectors >> (4 * index);
        let byte = if selector & 4 == 0 { a } else { b } >> (8 * (selector & 3));
        let sign = (byte >> 7 & 1).wrapping_neg();
        result |= (if selector & 8 == 0 { byte } else { sign } & 0xff) << (8 * index);
    }
    result
}
