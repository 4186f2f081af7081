//! f32 and f64 arithmetic. Rounding to nearest uses the CPU; the other modes use `rounding`.

use super::{Decoded, Decoder, unsupported_type};
use crate::lanes::Value;
use crate::ptx::syntax::Type;
use crate::rounding::{Format, Rounding};

pub const ROUNDINGS: [(&str, Rounding); 4] = [
    ("rn", Rounding::Nearest),
    ("rz", Rounding::Zero),
    ("rm", Rounding::Down),
    ("rp", Rounding::Up),
];

pub trait Float: Value + Into<f64> {
    const FORMAT: Format;
    /// The only NaN that f32 arithmetic produces, and that of an invalid f64 operation.
    const CANONICAL_NAN: Self;
    fn canonical(self) -> Self;
    /// Like `canonical`, but an f64 NaN takes the payload of the first NaN among its sources.
    fn made_from<const N: usize>(self, sources: [Self; N]) -> Self;
    /// Clamps to [0, 1]. A NaN becomes 0.
    fn saturate(self) -> Self;
}

macro_rules! floats {
    ($($type:ty: $format:ident, $nan:expr;)*) => {$(
        impl Float for $type {
            const FORMAT: Format = Format::$format;
            const CANONICAL_NAN: Self = Self::from_bits($nan);
            #[inline(always)]
            fn canonical(self) -> Self {
                // In integers, since the optimiser takes one NaN to be as good as another.
                let (bits, magnitude) = (self.to_bits(), $nan);
                let is_nan = bits & magnitude > Self::INFINITY.to_bits();
                Self::from_bits(if is_nan { magnitude } else { bits })
            }
            #[inline(always)]
            fn made_from<const N: usize>(self, sources: [Self; N]) -> Self {
                let quiet = 1 << (Self::MANTISSA_DIGITS - 2);
                let inherits = Self::FORMAT == Format::F64 && self.is_nan();
                match sources.into_iter().find(|source| inherits && source.is_nan()) {
                    Some(source) => Self::from_bits(source.to_bits() | quiet),
                    None => self.canonical(),
                }
            }
            #[inline(always)]
            fn saturate(self) -> Self {
                if self > 0.0 { self.min(1.0) } else { 0.0 }
            }
        }
    )*};
}

floats! {
    f32: F32, u32::MAX >> 1;
    f64: F64, u64::MAX >> 1;
}

#[inline(always)]
pub fn flush(value: f32) -> f32 {
    if value.abs() < f32::MIN_POSITIVE {
        0f32.copysign(value)
    } else {
        value
    }
}

pub fn decode(decoder: &mut Decoder) -> Decoded {
    let kind = decoder.next_type()?;
    let single = kind.bits == 32;
    let flushes = single && decoder.flag("ftz");
    let saturates = single
        && matches!(decoder.name, "add" | "sub" | "mul" | "mad" | "fma")
        && decoder.flag("sat");
    decoder.flush_sources = flushes;
    let name = decoder.name;
    match name {
        "abs" => for_float!(kind, T => decoder.unary(|a: T| if a.is_nan() { a } else { a.abs() })),
        "neg" => for_float!(kind, T => decoder.unary(|a: T| -a)),
        "copysign" => {
            for_float!(kind, T => decoder.binary(|sign: T, magnitude: T| magnitude.copysign(sign)))
        }
        "min" | "max" => extremum(decoder, kind),
        "rsqrt" | "ex2" | "lg2" | "sin" | "cos" | "tanh" => {
            decoder.one_of(&["approx"])?;
            approximate(decoder, kind)
        }
        "sqrt" | "rcp" if decoder.flag("approx") => approximate(decoder, kind),
        "div" if single && decoder.flag("approx") => decoder.binary(divide_approximately),
        "div" if single && decoder.flag("full") => nearest(decoder, kind),
        _ => match decoder.choice(&ROUNDINGS) {
            None if !matches!(decoder.name, "add" | "sub" | "mul") => {
                Err("expected a rounding mode".into())
            }
            None | Some(Rounding::Nearest) => nearest(decoder, kind),
            Some(mode) => for_float!(kind, T => directed::<T>(decoder, mode)),
        },
    }?;
    if flushes {
        decoder.adjust(flush);
    }
    if saturates {
        decoder.adjust(f32::saturate);
    }
    Ok(())
}

fn nearest(decoder: &mut Decoder, kind: Type) -> Decoded {
    for_float!(kind, T => match decoder.name {
        "add" => decoder.binary(|a: T, b: T| (a + b).made_from([a, b])),
        "sub" => decoder.binary(|a: T, b: T| (a - b).made_from([a, b])),
        "mul" => decoder.binary(|a: T, b: T| (a * b).made_from([a, b])),
        "div" => decoder.binary(|a: T, b: T| (a / b).made_from([a, b])),
        "rcp" => decoder.unary(|a: T| a.recip().made_from([a])),
        "sqrt" => decoder.unary(|a: T| a.sqrt().made_from([a])),
        _ => decoder.ternary(|a: T, b: T, c: T| a.mul_add(b, c).made_from([a, b, c])),
    })
}

fn directed<T: Float>(decoder: &mut Decoder, mode: Rounding) -> Decoded {
    let fma = move |a, b, c| T::from_register(T::FORMAT.fma(a, b, c, mode));
    let divide = move |a, b| T::from_register(T::FORMAT.divide(a, b, mode));
    match decoder.name {
        "add" => decoder.binary(move |a: T, b: T| fma(b.into(), 1.0, a.into()).made_from([a, b])),
        "sub" => decoder.binary(move |a: T, b: T| fma(b.into(), -1.0, a.into()).made_from([a, b])),
        "mul" => decoder.binary(move |a: T, b: T| {
            T::from_register(T::FORMAT.multiply(a.into(), b.into(), mode)).made_from([a, b])
        }),
        "div" => decoder.binary(move |a: T, b: T| divide(a.into(), b.into()).made_from([a, b])),
        "rcp" => decoder.unary(move |a: T| divide(1.0, a.into()).made_from([a])),
        "sqrt" => decoder
            .unary(move |a: T| T::from_register(T::FORMAT.sqrt(a.into(), mode)).made_from([a])),
        _ => decoder.ternary(move |a: T, b: T, c: T| {
            fma(a.into(), b.into(), c.into()).made_from([a, b, c])
        }),
    }
}

/// `div.approx` multiplies by a reciprocal, which is zero where it would be subnormal.
fn divide_approximately(a: f32, b: f32) -> f32 {
    let vanishes = b.abs() > f32::MIN_POSITIVE.recip();
    if vanishes {
        a * 0f32.copysign(b)
    } else {
        a / b
    }
    .canonical()
}

/// These results lie within PTX's error bounds, but are not the hardware's bits.
fn approximate(decoder: &mut Decoder, kind: Type) -> Decoded {
    let function: fn(f64) -> f64 = match decoder.name {
        "rsqrt" => |a| a.sqrt().recip(),
        "rcp" => f64::recip,
        _ if kind.bits != 32 => return Err(unsupported_type()),
        "sqrt" => f64::sqrt,
        "ex2" => f64::exp2,
        "lg2" => f64::log2,
        "sin" => f64::sin,
        "cos" => f64::cos,
        _ => f64::tanh,
    };
    if kind.bits == 64 && decoder.flag("ftz") {
        // These forms see and produce only the upper 32 bits.
        let upper = |a: f64| {
            let kept = if a.is_subnormal() {
                1 << 63
            } else {
                u64::MAX << 32
            };
            f64::from_bits(a.to_bits() & kept)
        };
        return decoder.unary(move |a: f64| upper(function(upper(a)).canonical()));
    }
    for_float!(kind, T => decoder.unary(move |a: T| (function(Into::into(a)) as T).made_from([a])))
}

/// A NaN loses to a number unless `.NaN` is given, and -0 is less than +0.
fn extremum(decoder: &mut Decoder, kind: Type) -> Decoded {
    let propagates = kind.bits == 32 && decoder.flag("NaN");
    let minimum = decoder.name == "min";
    for_float!(kind, T => decoder.binary(move |a: T, b: T| {
        let less = (a < b) | ((a == b) & a.is_sign_negative());
        let chosen = if b.is_nan() | (!a.is_nan() & (less == minimum)) { a } else { b };
        if propagates & (a.is_nan() | b.is_nan()) { T::CANONICAL_NAN } else { chosen.made_from([a, b]) }
    }))
}
