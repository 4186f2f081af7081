//! `cvt`, between every pair of integer and floating-point types.

use super::float::{Float, ROUNDINGS, flush};
use super::{Decoded, Decoder, unsupported_type};
use crate::lanes::{Register, Value};
use crate::ptx::syntax::{Class, Type};
use crate::rounding::{Format, Rounding, f16_to_f32};

const INTEGER_ROUNDINGS: [(&str, Rounding); 4] = [
    ("rni", Rounding::Nearest),
    ("rzi", Rounding::Zero),
    ("rmi", Rounding::Down),
    ("rpi", Rounding::Up),
];

const F32: Type = Type {
    class: Class::Float,
    bits: 32,
};

macro_rules! for_any_integer {
    ($type:expr, $T:ident => $body:expr) => {
        for_types!($type, $T => $body; Signed 8 i8, Signed 16 i16, Signed 32 i32, Signed 64 i64,
            Unsigned 8 u8, Unsigned 16 u16, Unsigned 32 u32, Unsigned 64 u64)
    };
}

pub fn decode(decoder: &mut Decoder) -> Decoded {
    if let Some(format) = decoder.choice(&[("f16x2", Format::F16), ("bf16x2", Format::BF16)]) {
        decoder.one_of(&["f32"])?;
        let mode = rounding(decoder)?;
        let narrow = move |value: f32| format.encode(value.into(), mode) as u32;
        return decoder.binary(move |high, low| narrow(high) << 16 | narrow(low));
    }
    let (to, from) = (decoder.next_type()?, decoder.next_type()?);
    let saturates = decoder.flag("sat");
    let flushes = (to == F32 || from == F32) && decoder.flag("ftz");
    decoder.flush_sources = flushes;
    let result = decoder.destination(to.bits)?;
    match (from.is_float(), to.is_float()) {
        (false, false) => {
            for_any_integer!(from, T => integer_to_integer::<T>(decoder, to, saturates))?
        }
        (false, true) => integer_to_float(decoder, to, from)?,
        (true, false) => float_to_integer(decoder, to, from)?,
        (true, true) => float_to_float(decoder, to, from)?,
    }

    if flushes && to == F32 {
        decoder.adjust(flush);
    }
    if saturates && to.is_float() {
        match (to.class, to.bits) {
            (Class::Float, 16) => decoder.adjust(|bits: u16| {
                Format::F16.encode(f16_to_f32(bits).saturate().into(), Rounding::Nearest) as u16
            }),
            _ => for_float!(to, T => {
                decoder.adjust(T::saturate);
                Ok(())
            })?,
        }
    }
    // A register wider than the result takes it extended: by its sign if it is a signed integer.
    if result.bits > to.bits && !to.is_float() {
        for_any_integer!(to, T => {
            match result.bits {
                64 => decoder.adjust(T::to_register),
                _ => decoder.adjust(|value: T| value),
            }
            Ok(())
        })?;
    } else if result.bits == 64 && to.bits < 64 {
        decoder.adjust(u32::to_register);
    }
    Ok(())
}

fn rounding(decoder: &mut Decoder) -> Decoded<Rounding> {
    Ok(decoder
        .choice(&ROUNDINGS)
        .ok_or("expected a rounding mode")?)
}

fn format(kind: Type) -> Format {
    match (kind.class, kind.bits) {
        (Class::BrainFloat, _) => Format::BF16,
        (_, 16) => Format::F16,
        (_, 32) => Format::F32,
        _ => Format::F64,
    }
}

/// Writes the low bits of what `formula` gives to the result.
fn write_bits<T: Value>(
    decoder: &mut Decoder,
    to: Type,
    from: Register,
    formula: impl Fn(T) -> u64 + Send + Sync + 'static,
) {
    match to.bits {
        64 => decoder.map1(decoder.result, from, formula),
        _ => decoder.map1(decoder.result, from, move |value| formula(value) as u32),
    }
}

fn integer_to_integer<T: Value + Into<i128>>(
    decoder: &mut Decoder,
    to: Type,
    saturates: bool,
) -> Decoded {
    let source = decoder.source::<T>()?;
    match (to.class, saturates) {
        (Class::Signed | Class::Unsigned, false) => write_bits(decoder, to, source, T::to_register),
        (Class::Signed | Class::Unsigned, true) => {
            let least = if to.is_signed() {
                -1 << (to.bits - 1)
            } else {
                0
            };
            let greatest = least + (1 << to.bits) - 1;
            write_bits(decoder, to, source, move |value: T| {
                value.into().clamp(least, greatest) as u64
            });
        }
        _ => return Err(unsupported_type()),
    }
    Ok(())
}

fn integer_to_float(decoder: &mut Decoder, to: Type, from: Type) -> Decoded {
    let (mode, format, result) = (rounding(decoder)?, format(to), decoder.result);
    for_any_integer!(from, T => {
        let source = decoder.source::<T>()?;
        match (format, mode) {
            (Format::F32, Rounding::Nearest) => decoder.map1(result, source, |value: T| value as f32),
            (Format::F64, Rounding::Nearest) => decoder.map1(result, source, |value: T| value as f64),
            _ => write_bits(decoder, to, source, move |value: T| format.encode_integer(value.into(), mode)),
        }
        Ok(())
    })
}

/// Consumes the source as an f32 or an f64. The 16-bit formats widen exactly.
fn float_source(decoder: &mut Decoder, from: Type) -> Decoded<(Register, Type)> {
    if from.bits > 16 {
        return for_float!(from, T => Ok((decoder.source::<T>()?, from)));
    }
    let (source, widened) = (decoder.source::<u16>()?, decoder.scratch(32));
    match from.class {
        Class::BrainFloat => decoder.map1(widened, source, |bits: u32| bits << 16),
        _ => decoder.map1(widened, source, f16_to_f32),
    }
    Ok((widened, F32))
}

fn round_to_integral(
    decoder: &mut Decoder,
    kind: Type,
    to: Register,
    from: Register,
    mode: Rounding,
) -> Decoded {
    for_float!(kind, T => {
        match mode {
            Rounding::Nearest => decoder.map1(to, from, |a: T| a.round_ties_even().made_from([a])),
            Rounding::Zero => decoder.map1(to, from, |a: T| a.trunc().made_from([a])),
            Rounding::Down => decoder.map1(to, from, |a: T| a.floor().made_from([a])),
            Rounding::Up => decoder.map1(to, from, |a: T| a.ceil().made_from([a])),
        }
        Ok(())
    })
}

fn float_to_integer(decoder: &mut Decoder, to: Type, from: Type) -> Decoded {
    let mode = decoder
        .choice(&INTEGER_ROUNDINGS)
        .ok_or("expected an integer rounding mode")?;
    let (mut source, from) = float_source(decoder, from)?;
    if mode != Rounding::Zero {
        let rounded = decoder.scratch(from.bits);
        round_to_integral(decoder, from, rounded, source, mode)?;
        source = rounded;
    }
    for_float!(from, F => for_any_integer!(to, T => {
        // Both PTX and `as` saturate. A NaN gives 0, or the top bit if either type has 64 bits.
        let nan: T = if from.bits == 64 || T::BITS == 64 { 1 << (T::BITS - 1) } else { 0 };
        decoder.map1(decoder.result, source, move |a: F| if a.is_nan() { nan } else { a as T });
        Ok(())
    }))
}

fn float_to_float(decoder: &mut Decoder, to: Type, from: Type) -> Decoded {
    let exact = to == from || to.bits > from.bits;
    let mode = if exact {
        Rounding::Nearest
    } else {
        rounding(decoder)?
    };
    let integral = if to == from {
        decoder.choice(&INTEGER_ROUNDINGS)
    } else {
        None
    };
    let (mut source, from) = float_source(decoder, from)?;
    if let Some(mode) = integral {
        if to == from {
            return round_to_integral(decoder, from, decoder.result, source, mode);
        }
        let rounded = decoder.scratch(from.bits);
        round_to_integral(decoder, from, rounded, source, mode)?;
        source = rounded;
    }
    let (format, result) = (format(to), decoder.result);
    for_float!(from, T => {
        let widen = <T as Into<f64>>::into;
        match (format, mode) {
            (Format::F64, _) => decoder.map1(result, source, widen),
            (Format::F32, Rounding::Nearest) => decoder.map1(result, source, move |a| (widen(a) as f32).canonical()),
            _ => decoder.map1(result, source, move |a| format.encode(widen(a), mode) as u32),
        }
        Ok(())
    })
}
