//! Tone curves, from stored numbers to light. White is 1 on both sides.

use moxcms::ToneReprCurve;

/// A curve this near to another is taken for it. Profiles round their curves.
const SAME_CURVE: f64 = 0.002;

#[derive(Clone)]
pub enum Curve {
    /// ICC's most general function: (a x + b)^g + e from x = d on, and c x + f before.
    Parametric([f64; 7]),
    /// At even steps from black to white.
    Table(Vec<u16>),
    /// Those of ITU-R BT.2100, with the reference whites of BT.2408.
    Pq,
    Hlg,
}

impl Curve {
    pub const LINE: Self = Self::power(1.0);
    pub const SRGB: Self = Self::Parametric([
        2.4,
        1.0 / 1.055,
        0.055 / 1.055,
        1.0 / 12.92,
        0.04045,
        0.0,
        0.0,
    ]);

    pub const fn power(exponent: f64) -> Self {
        Self::Parametric([exponent, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0])
    }

    /// moxcms has evaluators too, but its power function gives NaN for black.
    pub fn of_icc(curve: &ToneReprCurve) -> Option<Self> {
        let numbers: Vec<f64> = match curve {
            ToneReprCurve::Lut(table) => {
                return Some(match table[..] {
                    [] => Self::LINE,
                    [exponent] => Self::power(f64::from(exponent) / 256.0),
                    _ => Self::Table(table.clone()),
                });
            }
            ToneReprCurve::Parametric(numbers) => numbers.iter().map(|&own| own.into()).collect(),
        };
        Some(Self::Parametric(match numbers[..] {
            [g] => [g, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0],
            [g, a, b] => [g, a, b, 0.0, -b / a, 0.0, 0.0],
            [g, a, b, floor] => [g, a, b, 0.0, -b / a, floor, floor],
            [g, a, b, c, d] => [g, a, b, c, d, 0.0, 0.0],
            _ => numbers.try_into().ok()?,
        }))
    }

    /// By the code points of ITU-T H.273. Browsers show the curves of television as sRGB's.
    pub fn of_cicp(transfer: u8) -> Option<Self> {
        Some(match transfer {
            1 | 2 | 6 | 13..=15 => Self::SRGB,
            4 => Self::power(2.2),
            5 => Self::power(2.8),
            8 => Self::LINE,
            16 => Self::Pq,
            18 => Self::Hlg,
            _ => return None,
        })
    }

    /// A negative float gives the opposite of a positive one's light.
    pub fn light(&self, stored: f64) -> f64 {
        if stored < 0.0 {
            return -self.light(-stored);
        }
        match self {
            &Self::Parametric([g, a, b, c, d, e, f]) => match stored >= d {
                true => libm::pow((a * stored + b).max(0.0), g) + e,
                false => c * stored + f,
            },
            Self::Table(table) => {
                let place = stored.min(1.0) * (table.len() - 1) as f64;
                let index = (place as usize).min(table.len() - 2);
                let [low, high] = [table[index], table[index + 1]].map(f64::from);
                (low + (high - low) * (place - index as f64)) / 65535.0
            }
            Self::Pq => {
                let root = libm::pow(stored.min(1.0), 32.0 / 2523.0);
                let ratio = (root - 107.0 / 128.0).max(0.0) / ((2413.0 - 2392.0 * root) / 128.0);
                libm::pow(ratio, 8192.0 / 1305.0) * 10000.0 / 203.0
            }
            Self::Hlg => {
                let scene = |signal: f64| match signal <= 0.5 {
                    true => signal * signal / 3.0,
                    false => {
                        (libm::exp((signal - 0.559_910_73) / 0.178_832_77) + 0.284_668_92) / 12.0
                    }
                };
                scene(stored) / scene(0.75)
            }
        }
    }

    /// The way back, from black to white. It is slow, and so for single colours.
    pub fn stored(&self, light: f64) -> f64 {
        let halve = |[low, high]: [f64; 2], _| match (low + high) / 2.0 {
            middle if self.light(middle) < light => [middle, high],
            middle => [low, middle],
        };
        match light > self.light(0.0) {
            true => (0..40).fold([0.0, 1.0], halve)[1],
            false => 0.0,
        }
    }

    pub fn is_like(&self, other: &Self) -> bool {
        let mut steps = (0..=32).map(|step| f64::from(step) / 32.0);
        steps.all(|x| (self.light(x) - other.light(x)).abs() < SAME_CURVE)
    }
}
