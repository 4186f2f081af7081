//! Comparison and selection.

use super::builder::SINK;
use super::{Decoded, Decoder, unsupported_type};
use crate::lanes::{Register, Value};
use crate::ptx::syntax::{Class, Type};

// A comparison is the set of outcomes for which it holds.
const LESS: u32 = 1;
const EQUAL: u32 = 2;
const GREATER: u32 = 4;
const UNORDERED: u32 = 8;

const ORDERED_COMPARISONS: [(&str, u32); 6] = [
    ("eq", EQUAL),
    ("ne", LESS | GREATER),
    ("lt", LESS),
    ("le", LESS | EQUAL),
    ("gt", GREATER),
    ("ge", GREATER | EQUAL),
];
const UNSIGNED_COMPARISONS: [(&str, u32); 4] = [
    ("lo", LESS),
    ("ls", LESS | EQUAL),
    ("hi", GREATER),
    ("hs", GREATER | EQUAL),
];
const FLOAT_COMPARISONS: [(&str, u32); 8] = [
    ("equ", UNORDERED | EQUAL),
    ("neu", UNORDERED | LESS | GREATER),
    ("ltu", UNORDERED | LESS),
    ("leu", UNORDERED | LESS | EQUAL),
    ("gtu", UNORDERED | GREATER),
    ("geu", UNORDERED | GREATER | EQUAL),
    ("num", LESS | EQUAL | GREATER),
    ("nan", UNORDERED),
];

/// Truth tables, indexed by the comparison's result plus twice the predicate operand.
const COMBINATIONS: [(&str, u32); 3] = [("and", 0b1000), ("or", 0b1110), ("xor", 0b0110)];

pub fn decode(decoder: &mut Decoder) -> Decoded {
    let kind = decoder.next_type()?;
    match decoder.name {
        "setp" => set_predicate(decoder, kind),
        "set" => set(decoder, kind),
        "testp" => classify(decoder, kind),
        _ => select(decoder, kind),
    }
}

/// Consumes the comparison and its two operands.
fn compare(decoder: &mut Decoder, kind: Type, to: Register) -> Decoded {
    let outcomes = decoder
        .choice(&ORDERED_COMPARISONS)
        .or_else(|| match kind.class {
            Class::Unsigned => decoder.choice(&UNSIGNED_COMPARISONS),
            Class::Float => decoder.choice(&FLOAT_COMPARISONS),
            _ => None,
        });
    let outcomes = outcomes.ok_or("expected a comparison")?;
    if kind.is_float() {
        decoder.flush_sources = kind.bits == 32 && decoder.flag("ftz");
        for_float!(kind, T => compare_as::<T>(decoder, to, outcomes))
    } else {
        for_integer!(kind, T => compare_as::<T>(decoder, to, outcomes))
    }
}

fn compare_as<T: Value + PartialOrd>(
    decoder: &mut Decoder,
    to: Register,
    outcomes: u32,
) -> Decoded {
    let from = [decoder.source::<T>()?, decoder.source::<T>()?];
    let [less, equal, greater, unordered] =
        [LESS, EQUAL, GREATER, UNORDERED].map(|outcome| u32::from(outcomes & outcome != 0));
    decoder.map2(to, from, move |a: T, b: T| {
        let otherwise = if !T::FLOAT || a > b {
            greater
        } else {
            unordered
        };
        let otherwise = if a == b { equal } else { otherwise };
        if a < b { less } else { otherwise }
    });
    Ok(())
}

/// Compares, and returns registers with the combined result and with that of the negation.
fn compare_and_combine(
    decoder: &mut Decoder,
    kind: Type,
    table: Option<u32>,
) -> Decoded<[Register; 2]> {
    let holds = decoder.scratch(1);
    compare(decoder, kind, holds)?;
    let other = match table {
        Some(_) => decoder.source::<bool>()?,
        None => holds,
    };
    let table = table.unwrap_or(0b1010);
    Ok([false, true].map(|negated| {
        let combined = decoder.scratch(1);
        decoder.map2(combined, [holds, other], move |holds: bool, other: bool| {
            table >> (u32::from(holds != negated) + 2 * u32::from(other)) & 1
        });
        combined
    }))
}

fn set_predicate(decoder: &mut Decoder, kind: Type) -> Decoded {
    let (first, second) = decoder.destination_pair(1)?;
    let table = decoder.choice(&COMBINATIONS);
    if table.is_none() && second == SINK {
        return compare(decoder, kind, first);
    }
    let results = compare_and_combine(decoder, kind, table)?;
    for (to, from) in [first, second].into_iter().zip(results) {
        decoder.map1(to, from, |value: u32| value);
    }
    Ok(())
}

fn set(decoder: &mut Decoder, result: Type) -> Decoded {
    if result.bits != 32 {
        return Err(unsupported_type());
    }
    let (kind, to) = (decoder.next_type()?, decoder.destination(32)?);
    let table = decoder.choice(&COMBINATIONS);
    let [holds, _] = compare_and_combine(decoder, kind, table)?;
    let truth = if result.is_float() {
        1f32.to_bits()
    } else {
        u32::MAX
    };
    decoder.map1(to, holds, move |holds: bool| if holds { truth } else { 0 });
    Ok(())
}

fn select(decoder: &mut Decoder, kind: Type) -> Decoded {
    let to = decoder.destination(kind.bits)?;
    let (a, b) = (decoder.operand()?, decoder.operand()?);
    let a = decoder.register(a, kind.bits, kind.is_float())?;
    let b = decoder.register(b, kind.bits, kind.is_float())?;
    let condition = if decoder.name == "selp" {
        decoder.source::<bool>()?
    } else {
        not_negative(decoder)?
    };
    match kind.bits {
        64 => decoder.map3(
            to,
            [a, b, condition],
            |a: u64, b: u64, first: bool| if first { a } else { b },
        ),
        _ => decoder.map3(
            to,
            [a, b, condition],
            |a: u32, b: u32, first: bool| if first { a } else { b },
        ),
    }
    if let Some(flow) = decoder.flows.last_mut() {
        flow.selects = true;
    }
    Ok(())
}

/// The condition of `slct`.
fn not_negative(decoder: &mut Decoder) -> Decoded<Register> {
    let (kind, condition) = (decoder.next_type()?, decoder.scratch(1));
    decoder.flush_sources = kind.is_float() && decoder.flag("ftz");
    for_types!(kind, T => {
        let value = decoder.source::<T>()?;
        decoder.map1(condition, value, |value: T| value >= T::default());
        Ok(condition)
    }; Signed 32 i32, Float 32 f32)
}

fn classify(decoder: &mut Decoder, kind: Type) -> Decoded {
    let class = decoder.one_of(&[
        "finite",
        "infinite",
        "number",
        "notanumber",
        "normal",
        "subnormal",
    ])?;
    for_float!(kind, T => {
        let test: fn(T) -> bool = match class {
            "finite" => T::is_finite,
            "infinite" => T::is_infinite,
            "number" => |a| !a.is_nan(),
            "notanumber" => T::is_nan,
            // PTX counts zero as normal.
            "normal" => |a| a.is_normal() || a == 0.0,
            _ => T::is_subnormal,
        };
        decoder.unary(test)
    })
}
