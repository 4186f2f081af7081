//! Missing numbers, as weights that travel with the pixels.
//!
//! A source is split into its values, with zero for what is missing, and into weights of 1 and 0.
//! An operation filters both, and each result is their quotient.

use super::convert::{self, Scalar};
use super::format::{Component, Format, canonical};
use super::headroom::is_finite;
use super::texel::{ALPHA, each};
use crate::lanes::{Int, Lanes, Mask, closure};

/// A result with less weight is missing. Exactly half is common, and must not be lost to rounding.
const LEAST_WEIGHT: f32 = 0.5 - 1.0 / 4096.0;

/// A pixel's channels, each in the low bits of a word. Those that it lacks hold anything.
pub type Numbers<F> = [<F as Lanes>::Int; 4];

/// Whether each of a pixel's channels is missing.
pub type Flags<F> = [<F as Lanes>::Mask; 4];

/// Which numbers of a pixel go missing together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Sharing {
    /// Each channel has a weight of its own.
    None,
    /// The pixel has one weight, and is missing if any of its numbers is.
    AnyNumber,
    /// The pixel has one weight, and is missing if all of its colours are.
    AllColors,
}

/// What is missing in a source, and how a result says so.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Rule {
    /// An `f64` that is missing, compared before it is narrowed. NaN if there is none.
    pub wide_nodata: f64,
    /// A number that is missing. NaN equals none.
    pub nodata: f32,
    /// The number of a missing result, in `format`.
    pub filler: u32,
    /// What an integer result becomes if it would read as missing: where its mean is at most
    /// `nodata`, and where it is greater. Both are in `format`.
    pub neighbours: [u32; 2],
    /// The number that stands for 1 in an array whose integers are filtered as floats.
    pub white: f32,
    /// How the numbers are filtered.
    pub format: Format,
    /// How the source stores them.
    pub scalar: Scalar,
    pub sharing: Sharing,
    pub is_nan_missing: bool,
    /// A mask says what is missing, so a result may be any number.
    pub is_masked: bool,
}

impl Rule {
    #[inline(always)]
    pub fn channels(&self) -> usize {
        self.format.channels.into()
    }

    /// How many weights a pixel has.
    #[inline(always)]
    pub fn weights(&self) -> usize {
        match self.sharing {
            Sharing::None => self.channels(),
            _ => 1,
        }
    }

    #[inline(always)]
    pub fn has_wide_nodata(&self) -> bool {
        !self.wide_nodata.is_nan()
    }

    /// A pixel's values and weights, as the bits of `f32`. `flagged` numbers are missing, whatever
    /// they are.
    #[inline(always)]
    pub fn split<F: Lanes>(&self, stored: Numbers<F>, flagged: Flags<F>) -> [Numbers<F>; 2] {
        let mut numbers = each!(|c| self.scalar.decode::<F>(stored[c]));
        let missing = self.shared::<F>(each!(|c| flagged[c] | self.is_nodata(numbers[c])));
        if self.white != 1.0 {
            numbers = each!(|c| numbers[c] / F::splat(self.white));
        }
        let mut values = self.format.decode::<F>(match self.format.component {
            Component::F32 => each!(|c| numbers[c].to_bits()),
            narrow => convert::join::<F>(stored, narrow.bytes()),
        });
        if self.channels() == 2 {
            values[1] = values[ALPHA];
        }
        if self.format.component.is_float() {
            values = each!(|c| canonical(values[c]));
        }
        let kept = closure!(|c: usize, value: F| F::select(missing[c], F::splat(0.0), value));
        [
            each!(|c| kept(c, values[c]).to_bits()),
            each!(|c| kept(c, F::splat(1.0)).to_bits()),
        ]
    }

    /// From a pixel's filtered values and weights to its numbers in `format`, and which are missing.
    #[inline(always)]
    pub fn join<F: Lanes>(&self, [values, mut weights]: [Numbers<F>; 2]) -> (Numbers<F>, Flags<F>) {
        if self.sharing != Sharing::None {
            weights = [weights[0]; 4];
        }
        let weights = each!(|c| F::from_bits(weights[c]));
        let means = each!(|c| match c < self.channels() {
            true => quotient(F::from_bits(values[c]), weights[c]),
            false => F::splat(0.0),
        });
        let mut texel = means;
        if self.channels() == 2 {
            texel[ALPHA] = means[1];
        }
        let bytes = self.format.component.bytes();
        let mut numbers = convert::split::<F>(self.format.encode(texel), bytes);
        if self.scalar.is_integer() && !self.is_masked {
            numbers = self.kept_apart(numbers, means);
        }
        let mut missing = each!(|c| weights[c].lt(F::splat(LEAST_WEIGHT)));
        let filler = F::Int::splat(self.filler as i32);
        numbers = each!(|c| F::Int::select(missing[c], filler, numbers[c]));
        if self.is_masked {
            missing = each!(|c| is_nan(self.filtered_scalar().decode::<F>(numbers[c])));
        }
        (numbers, missing)
    }

    /// Whether [`Rule::rounded`] changes numbers to the source's type.
    #[inline(always)]
    pub fn rounds(&self) -> bool {
        self.is_masked && self.scalar.is_integer()
    }

    /// What [`Rule::join`] gives, as the integers of a masked array. Those that are missing are 0.
    #[inline(always)]
    pub fn rounded<F: Lanes>(&self, numbers: Numbers<F>) -> Numbers<F> {
        match self.rounds() {
            true => each!(|c| self.scalar.encode(F::from_bits(numbers[c]) * self.white)),
            false => numbers,
        }
    }

    #[inline(always)]
    fn filtered_scalar(&self) -> Scalar {
        match self.format.component {
            Component::F32 => Scalar::F32,
            _ => self.scalar,
        }
    }

    #[inline(always)]
    fn is_nodata<F: Lanes>(&self, number: F) -> F::Mask {
        equal(number, self.nodata) | (is_nan(number) & F::Mask::splat(self.is_nan_missing))
    }

    /// From the numbers that are marked to those that are missing.
    #[inline(always)]
    fn shared<F: Lanes>(&self, marked: Flags<F>) -> Flags<F> {
        let has = closure!(|c: usize| F::Mask::splat(c < self.channels()));
        match self.sharing {
            Sharing::None => marked,
            Sharing::AnyNumber => {
                [marked[0] | (marked[1] & has(1)) | (marked[2] & has(2)) | (marked[3] & has(3)); 4]
            }
            Sharing::AllColors => [marked[0] & ((marked[1] & marked[2]) | !has(2)); 4],
        }
    }

    /// Moves integers by one if they would read as missing. Of a colour, only the last moves.
    #[inline(always)]
    fn kept_apart<F: Lanes>(&self, numbers: Numbers<F>, means: [F; 4]) -> Numbers<F> {
        let seems_missing = self.shared::<F>(each!(|c| {
            let integer = match self.format.component {
                Component::F32 => self.scalar.encode(F::from_bits(numbers[c])),
                _ => numbers[c],
            };
            equal(self.scalar.decode::<F>(integer), self.nodata)
        }));
        let last_color = if self.channels() > 2 { 2 } else { 0 };
        let [lower, higher] = self.neighbours;
        each!(|c| {
            let may_move = F::Mask::splat(self.sharing == Sharing::None || c == last_color);
            let neighbour = F::Int::select(
                F::splat(self.nodata).lt(means[c]),
                F::Int::splat(higher as i32),
                F::Int::splat(lower as i32),
            );
            F::Int::select(seems_missing[c] & may_move, neighbour, numbers[c])
        })
    }
}

#[inline(always)]
fn equal<F: Lanes>(number: F, other: f32) -> F::Mask {
    number.le(F::splat(other)) & F::splat(other).le(number)
}

#[inline(always)]
fn is_nan<F: Lanes>(number: F) -> F::Mask {
    !number.le(number)
}

/// Both sums were rounded, so beside a hole a plateau of 500 would come out as 499.99997. A quotient
/// that is as near as that to a number of 16 binary digits is that number.
#[inline(always)]
fn quotient<F: Lanes>(value: F, weight: F) -> F {
    let (int, ratio) = (F::Int::splat, value / weight);
    let bits = ratio.limit(f32::MIN, f32::MAX).to_bits();
    let short = (bits + int(0x80)) & int(!0xff);
    let roundings = F::Int::select(equal(weight, 1.0), int(2), int(16));
    let is_far = roundings.lt((bits - short).max(short - bits));
    let snapped = F::Int::select(is_far | !is_finite(F::from_bits(short)), bits, short);
    let mean = F::select(is_nan(ratio), ratio, F::from_bits(snapped));
    F::select(is_finite(value), mean, value)
}
