//! IEEE 754 arithmetic in software, for the rounding modes and formats that Rust lacks.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Nearest,
    Zero,
    Down,
    Up,
}

/// A binary floating-point format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format {
    exponent_bits: u32,
    fraction_bits: u32,
}

impl Format {
    pub const F16: Self = Self {
        exponent_bits: 5,
        fraction_bits: 10,
    };
    pub const BF16: Self = Self {
        exponent_bits: 8,
        fraction_bits: 7,
    };
    pub const F32: Self = Self {
        exponent_bits: 8,
        fraction_bits: 23,
    };
    pub const F64: Self = Self {
        exponent_bits: 11,
        fraction_bits: 52,
    };

    fn sign(self, negative: bool) -> u64 {
        u64::from(negative) << (self.exponent_bits + self.fraction_bits)
    }

    fn infinity(self) -> u64 {
        ((1 << self.exponent_bits) - 1) << self.fraction_bits
    }

    /// The exponent of the smallest subnormal.
    fn least_exponent(self) -> i32 {
        2 - (1 << (self.exponent_bits - 1)) - self.fraction_bits as i32
    }

    /// The bits of `value` in this format. A NaN becomes PTX's canonical one.
    pub fn encode(self, value: f64, mode: Rounding) -> u64 {
        if value.is_nan() {
            self.sign(true) - 1
        } else if value.is_infinite() {
            self.sign(value < 0.0) | self.infinity()
        } else {
            Exact::from(value).round(self, mode)
        }
    }

    pub fn encode_integer(self, value: i128, mode: Rounding) -> u64 {
        let exact = Exact {
            negative: value < 0,
            significand: value.unsigned_abs(),
            exponent: 0,
        };
        exact.round(self, mode)
    }

    pub fn fma(self, a: f64, b: f64, c: f64, mode: Rounding) -> u64 {
        if !(a.is_finite() && b.is_finite() && c.is_finite()) {
            return self.encode(a.mul_add(b, c), mode);
        }
        let sum = Exact::from(a).times(b.into()).plus(c.into(), mode);
        sum.round(self, mode)
    }

    pub fn multiply(self, a: f64, b: f64, mode: Rounding) -> u64 {
        if !(a.is_finite() && b.is_finite()) {
            return self.encode(a * b, mode);
        }
        Exact::from(a).times(b.into()).round(self, mode)
    }

    pub fn divide(self, a: f64, b: f64, mode: Rounding) -> u64 {
        if !(a.is_finite() && b.is_finite()) || a == 0.0 || b == 0.0 {
            return self.encode(a / b, mode);
        }
        let (a, b) = (
            Exact::from(a).with_top_bit(126),
            Exact::from(b).with_top_bit(52),
        );
        let inexact = a.significand % b.significand != 0;
        let quotient = Exact {
            negative: a.negative != b.negative,
            significand: (a.significand / b.significand) | u128::from(inexact),
            exponent: a.exponent - b.exponent,
        };
        quotient.round(self, mode)
    }

    pub fn sqrt(self, a: f64, mode: Rounding) -> u64 {
        if !a.is_finite() || a <= 0.0 {
            return self.encode(a.sqrt(), mode);
        }
        let a = Exact::from(a).with_top_bit(124);
        let a = a.with_top_bit(124 + (a.exponent & 1) as u32);
        let floor = a.significand.isqrt();
        let significand = floor | u128::from(floor * floor != a.significand);
        Exact {
            negative: false,
            significand,
            exponent: a.exponent / 2,
        }
        .round(self, mode)
    }
}

/// Widens an f16 without branches, so that it vectorises.
#[inline(always)]
pub fn f16_to_f32(bits: u16) -> f32 {
    let (sign, magnitude) = (u32::from(bits >> 15) << 31, u32::from(bits & 0x7fff));
    let widened = match magnitude {
        ..0x400 => (magnitude as f32 / (1 << 24) as f32).to_bits(),
        0x400..=0x7bff => (magnitude << 13) + ((127 - 15) << 23),
        0x7c00 => f32::INFINITY.to_bits(),
        _ => return f32::from_bits(0x7fff_ffff),
    };
    f32::from_bits(sign | widened)
}

/// `significand * 2^exponent`. Where bits were lost, far below any format's last, bit 0 is set.
#[derive(Clone, Copy)]
struct Exact {
    negative: bool,
    significand: u128,
    exponent: i32,
}

impl From<f64> for Exact {
    fn from(value: f64) -> Self {
        let field = (value.to_bits() >> 52 & 0x7ff) as i32;
        let fraction = value.to_bits() & ((1 << 52) - 1);
        Self {
            negative: value.is_sign_negative(),
            significand: u128::from(fraction | u64::from(field != 0) << 52),
            exponent: field.max(1) - 1075,
        }
    }
}

fn shift_right_sticky(value: u128, amount: u32) -> u128 {
    let kept = value.unbounded_shr(amount);
    kept | u128::from(kept.unbounded_shl(amount) != value)
}

impl Exact {
    /// The same non-zero value, with its significand shifted up to the given bit.
    fn with_top_bit(self, bit: u32) -> Self {
        let shift = bit - self.significand.ilog2();
        Self {
            significand: self.significand << shift,
            exponent: self.exponent - shift as i32,
            ..self
        }
    }

    fn times(self, other: Self) -> Self {
        Self {
            negative: self.negative != other.negative,
            significand: self.significand * other.significand,
            exponent: self.exponent + other.exponent,
        }
    }

    fn plus(self, other: Self, mode: Rounding) -> Self {
        let same_sign = self.negative == other.negative;
        let mut sum = match (self.significand, other.significand) {
            (0, _) => other,
            (_, 0) => self,
            _ => {
                let mut terms = [self, other].map(|term| term.with_top_bit(125));
                terms.sort_by_key(|term| (term.exponent, term.significand));
                let [small, large] = terms;
                let gap = large.exponent.abs_diff(small.exponent);
                let aligned = shift_right_sticky(small.significand, gap);
                let significand = if same_sign {
                    large.significand + aligned
                } else {
                    large.significand - aligned
                };
                Self {
                    significand,
                    ..large
                }
            }
        };
        if sum.significand == 0 && !same_sign {
            sum.negative = mode == Rounding::Down;
        }
        sum
    }

    fn round(self, format: Format, mode: Rounding) -> u64 {
        let sign = format.sign(self.negative);
        if self.significand == 0 {
            return sign;
        }
        let value = self.with_top_bit(127);
        let least = format.least_exponent();
        let last_place = (value.exponent + 127 - format.fraction_bits as i32).max(least);
        // Two bits stay below the last place: the half, and whether anything lies beneath it.
        let dropped = (last_place - 2).abs_diff(value.exponent);
        let extended = shift_right_sticky(value.significand, dropped) as u64;
        let (kept, rest) = (extended >> 2, extended & 3);
        let outward = mode
            == if self.negative {
                Rounding::Down
            } else {
                Rounding::Up
            };
        let increment = match mode {
            Rounding::Nearest => rest + (kept & 1) > 2,
            _ => outward && rest != 0,
        };
        // The significand's leading bit, and any carry out of it, add to the exponent field.
        let field = u64::from(last_place.abs_diff(least)).min(1 << format.exponent_bits);
        let magnitude = (field << format.fraction_bits) + kept + u64::from(increment);
        let may_overflow = outward || mode == Rounding::Nearest;
        sign | magnitude.min(format.infinity() - u64::from(!may_overflow))
    }
}
