//! The weighted sums of both passes, for several vectors at once.
//!
//! They leave out the border, the floor, and the care that numbers near infinity need. Those are seldom
//! wanted, and [`super::mend`] sees to them. Otherwise they equal the kernels' `Sum` bit for bit.

use texwarp_kernels::filter::format::Component;
use texwarp_kernels::filter::headroom::{Headroom, is_finite};
use texwarp_kernels::lanes::{Mask, closure};

use crate::simd::Vector;

/// That of the kernels' anchored sums.
const HEADROOM: Headroom = Headroom(4.0);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Summation {
    Plain,
    /// Of differences from the first tap. Those of integers need no headroom, which changes no rounding.
    Anchored,
    /// Anchored, with headroom.
    Float,
}

impl Summation {
    #[inline(always)]
    pub fn of(component: Component) -> Self {
        match component {
            Component::U8 => Self::Plain,
            Component::U16 => Self::Anchored,
            Component::F16 | Component::F32 => Self::Float,
        }
    }

    /// The sums of `count` taps for each of some outputs, which have some vectors each. `weight` takes an
    /// output and a tap, and `read` takes those and a vector.
    #[inline(always)]
    pub fn sums<V: Vector, const OUTPUTS: usize, const VECTORS: usize>(
        self,
        [count, run_length]: [usize; 2],
        weight: impl Fn(usize, usize) -> f32,
        read: impl Fn(usize, usize, usize) -> V,
    ) -> [[V; VECTORS]; OUTPUTS] {
        let zero = V::splat(0.0);
        let anchors: [[V; VECTORS]; OUTPUTS] = all(closure!(|i, v| read(i, 0, v)));
        let add = closure!(
            |mut run: [[V; VECTORS]; OUTPUTS], taps: std::ops::Range<usize>| {
                for tap in taps {
                    run = all(closure!(|i: usize, v: usize| {
                        let term = match self {
                            Self::Plain => read(i, tap, v),
                            Self::Anchored => read(i, tap, v) - anchors[i][v],
                            Self::Float => HEADROOM.difference(read(i, tap, v), anchors[i][v]),
                        };
                        term.fma(V::splat(weight(i, tap)), run[i][v])
                    }));
                }
                run
            }
        );
        let first = all(closure!(|i: usize, v: usize| match self {
            Self::Plain => anchors[i][v].fma(V::splat(weight(i, 0)), zero),
            _ => zero,
        }));
        let (mut total, mut tap) = (add(first, 1..count.min(run_length)), run_length);
        while tap < count {
            let run = add([[zero; VECTORS]; OUTPUTS], tap..count.min(tap + run_length));
            total = all(closure!(|i: usize, v: usize| total[i][v] + run[i][v]));
            tap += run_length;
        }
        all(closure!(|i: usize, v: usize| match self {
            Self::Plain => total[i][v],
            Self::Anchored => total[i][v] + anchors[i][v],
            // Adding zero takes the sign from a sum that has underflowed.
            Self::Float => (total[i][v] + zero).fma(V::splat(HEADROOM.0), anchors[i][v]),
        }))
    }
}

/// An array of arrays, from loops that are certain to be inlined.
#[inline(always)]
fn all<V: Vector, const OUTPUTS: usize, const VECTORS: usize>(
    value: impl Fn(usize, usize) -> V,
) -> [[V; VECTORS]; OUTPUTS] {
    let mut values = [[V::splat(0.0); VECTORS]; OUTPUTS];
    for (i, vectors) in values.iter_mut().enumerate() {
        for (v, vector) in vectors.iter_mut().enumerate() {
            *vector = value(i, v);
        }
    }
    values
}

/// Notices sums that are not finite, by adding them all up. A false alarm costs only time.
pub struct Alarm<V>(V);

impl<V: Vector> Alarm<V> {
    #[inline(always)]
    pub fn new() -> Self {
        Self(V::splat(0.0))
    }

    #[inline(always)]
    pub fn watch(&mut self, summation: Summation, sums: &[V]) {
        if summation == Summation::Float {
            let mut total = sums[0];
            for &sum in &sums[1..] {
                total = total + sum;
            }
            self.0 = self.0 + total;
        }
    }

    #[inline(always)]
    pub fn is_raised(&self) -> bool {
        !is_finite(self.0).all()
    }
}
