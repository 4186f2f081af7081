//! Values with their derivatives by the screen's x and y.

use core::f32::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};
use core::ops::{Add, Mul, Sub};

use glam::Vec3;

use crate::lanes::Lanes;

#[derive(Clone, Copy)]
pub struct Varying<T> {
    pub value: T,
    pub by_x: T,
    pub by_y: T,
}

impl<T: Copy> Varying<T> {
    /// For a linear function.
    #[inline(always)]
    pub fn map<U>(self, linear: impl Fn(T) -> U) -> Varying<U> {
        Varying {
            value: linear(self.value),
            by_x: linear(self.by_x),
            by_y: linear(self.by_y),
        }
    }

    /// The product rule, for a function that is linear in each argument.
    #[inline(always)]
    pub fn product<U: Copy, V: Add<Output = V>>(
        self,
        other: Varying<U>,
        times: impl Fn(T, U) -> V,
    ) -> Varying<V> {
        Varying {
            value: times(self.value, other.value),
            by_x: times(self.by_x, other.value) + times(self.value, other.by_x),
            by_y: times(self.by_y, other.value) + times(self.value, other.by_y),
        }
    }

    #[inline(always)]
    pub fn plus(self, constant: T) -> Self
    where
        T: Add<Output = T>,
    {
        Self {
            value: self.value + constant,
            ..self
        }
    }

    #[inline(always)]
    pub fn times(self, factor: Varying<f32>) -> Self
    where
        T: Add<Output = T> + Mul<f32, Output = T>,
    {
        self.product(factor, |value, factor| value * factor)
    }
}

impl<T: Sub<Output = T>> Sub for Varying<T> {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            value: self.value - other.value,
            by_x: self.by_x - other.by_x,
            by_y: self.by_y - other.by_y,
        }
    }
}

impl Varying<f32> {
    /// The chain rule.
    #[inline(always)]
    fn through(self, value: f32, slope: f32) -> Self {
        Self {
            value,
            by_x: self.by_x * slope,
            by_y: self.by_y * slope,
        }
    }

    #[inline(always)]
    pub fn reciprocal(self) -> Self {
        let value = 1.0 / self.value;
        self.through(value, -value * value)
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        let value = Lanes::sqrt(Lanes::max(self.value, f32::MIN_POSITIVE));
        self.through(value, 0.5 / value)
    }

    /// atan2. Its derivatives do not see the jump, so a seam is filtered like any other place.
    #[inline(always)]
    pub fn angle_from(self, x: Self) -> Self {
        let per_radius2 = 1.0
            / Lanes::max(
                self.value * self.value + x.value * x.value,
                f32::MIN_POSITIVE,
            );
        let turn =
            self.through(0.0, x.value * per_radius2) - x.through(0.0, self.value * per_radius2);
        turn.plus(atan2(self.value, x.value))
    }
}

impl Varying<Vec3> {
    #[inline(always)]
    pub fn dot(self, other: Self) -> Varying<f32> {
        self.product(other, Vec3::dot)
    }

    #[inline(always)]
    pub fn unit(self) -> Self {
        self.times(self.dot(self).sqrt().reciprocal())
    }
}

/// From exactly rounded operations, since no two maths libraries agree to the bit.
#[inline(always)]
fn atan2(y: f32, x: f32) -> f32 {
    let (up, across) = (Lanes::abs(y), Lanes::abs(x));
    let ratio = Lanes::min(up, across) / Lanes::max(Lanes::max(up, across), f32::MIN_POSITIVE);
    let (base, z) = if ratio > SQRT_2 - 1.0 {
        (FRAC_PI_4, (ratio - 1.0) / (ratio + 1.0))
    } else {
        (0.0, ratio)
    };
    // z - z^3/3 + z^5/5 - ..., and |z| < 0.415.
    let term = |tail: f32, power: f32| 1.0 / power - z * z * tail;
    let within_octant = base
        + z * term(
            term(
                term(
                    term(term(term(term(1.0 / 15.0, 13.0), 11.0), 9.0), 7.0),
                    5.0,
                ),
                3.0,
            ),
            1.0,
        );
    let within_quadrant = if up > across {
        FRAC_PI_2 - within_octant
    } else {
        within_octant
    };
    let angle = if x < 0.0 {
        PI - within_quadrant
    } else {
        within_quadrant
    };
    if y < 0.0 { -angle } else { angle }
}
