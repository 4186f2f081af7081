//! A pixel's footprint as a parallelogram, and how much of each texel it covers.
//!
//! This is `f64`, since the areas of two classes in a resize may differ by one part in all of the source's texels.

use super::footprint::Jacobian;
use super::texel::each;
use crate::lanes::{Lanes, closure, machine};

/// In texels. A footprint that is thinner is widened, so that a line or a point has an area.
const THINNEST: f64 = 1.0 / 1024.0;

/// No image is longer, and an index that far from any position still fits an `i32`.
const LONGEST_SIDE: f32 = (1 << 24) as f32;

/// Stands for zero in a divisor.
const TINY: f64 = 1e-30;

#[derive(Clone, Copy)]
pub struct Parallelogram {
    center: [f64; 2],
    /// Those that meet at its top corner: the left one, and the right one. Neither goes up.
    sides: [[f64; 2]; 2],
}

impl Parallelogram {
    #[inline(always)]
    pub fn new(center: [f64; 2], a: [f64; 2], b: [f64; 2]) -> Self {
        let downwards = closure!(|[x, y]: [f64; 2]| if y < 0.0 { [-x, -y] } else { [x, y] });
        let (a, b) = (downwards(a), downwards(b));
        Self {
            center,
            sides: if cross(a, b) < 0.0 { [a, b] } else { [b, a] },
        }
    }

    /// What a lookup's derivatives make of its pixel.
    #[inline(always)]
    pub fn of_lookup(center: [f64; 2], Jacobian { du, dv }: Jacobian<f32>) -> Self {
        let bounded = closure!(|step: f32| f64::from(step.limit(-LONGEST_SIDE, LONGEST_SIDE)));
        let (x, y) = (
            [bounded(du[0]), bounded(dv[0])],
            [bounded(du[1]), bounded(dv[1])],
        );
        let (mut long, mut short) = if dot(x, x) < dot(y, y) {
            (y, x)
        } else {
            (x, y)
        };
        if dot(long, long) < THINNEST * THINNEST {
            (long, short) = ([THINNEST, 0.0], [0.0, THINNEST]);
        }
        let (area, length2) = (cross(long, short), dot(long, long));
        if area * area < THINNEST * THINNEST * length2 {
            let across = (THINNEST * machine::sqrt_f64(length2) - area) / length2;
            short = [short[0] - long[1] * across, short[1] + long[0] * across];
        }
        Self::new(center, long, short)
    }

    /// The same, where a unit is so many texels along each axis.
    #[inline(always)]
    pub fn in_units(&self, [across, down]: [f64; 2]) -> Self {
        let scaled = closure!(|[x, y]: [f64; 2]| [x / across, y / down]);
        Self {
            center: scaled(self.center),
            sides: [scaled(self.sides[0]), scaled(self.sides[1])],
        }
    }

    #[inline(always)]
    pub fn area(&self) -> f64 {
        cross(self.sides[1], self.sides[0])
    }

    #[inline(always)]
    pub fn extent(&self, axis: usize) -> f64 {
        self.sides[0][axis].abs() + self.sides[1][axis].abs()
    }

    /// The first of the texels that it reaches along an axis, and the one after the last.
    #[inline(always)]
    pub fn texels(&self, axis: usize) -> [i32; 2] {
        let half = 0.5 * self.extent(axis);
        texels_between(self.center[axis] - half, self.center[axis] + half)
    }

    /// Its part within a row of texels.
    #[inline(always)]
    pub fn row(&self, y: i32) -> Row {
        let [left, right] = self.sides;
        let top = [
            self.center[0] - 0.5 * (left[0] + right[0]),
            self.center[1] - 0.5 * (left[1] + right[1]) - f64::from(y),
        ];
        let after = closure!(|side: [f64; 2]| [top[0] + side[0], top[1] + side[1]]);
        let (starts, sides) = (
            [top, after(left), top, after(right)],
            [left, right, right, left],
        );
        Row(each!(|i| Edge::new(starts[i], sides[i])))
    }
}

#[inline(always)]
fn dot(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[0] + a[1] * b[1]
}

#[inline(always)]
fn cross(a: [f64; 2], b: [f64; 2]) -> f64 {
    a[0] * b[1] - a[1] * b[0]
}

/// Nothing here is NaN, for which [`f64::min`] takes several instructions more.
#[inline(always)]
fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

#[inline(always)]
fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// Baseline x86-64 would call a function for [`f64::floor`].
#[inline(always)]
fn floor(position: f64) -> i32 {
    let whole = position as i32;
    whole - i32::from(f64::from(whole) > position)
}

/// There is at least one.
#[inline(always)]
fn texels_between(low: f64, high: f64) -> [i32; 2] {
    let first = floor(low);
    [first, (-floor(-high)).max(first + 1)]
}

/// The part of a side that lies between the heights 0 and 1.
#[derive(Clone, Copy)]
struct Edge {
    height: f64,
    left: f64,
    width: f64,
}

impl Edge {
    #[inline(always)]
    fn new([x, y]: [f64; 2], [run, rise]: [f64; 2]) -> Self {
        let below_start = closure!(|level: f64| lesser(greater(level - y, 0.0), rise));
        let (from, to, slope) = (
            below_start(0.0),
            below_start(1.0),
            run / greater(rise, TINY),
        );
        let ends = match to > from {
            true => [x + from * slope, x + to * slope],
            false => [x; 2],
        };
        Self {
            height: to - from,
            left: lesser(ends[0], ends[1]),
            width: (ends[1] - ends[0]).abs(),
        }
    }

    /// The integral over its height of the lesser of its own x and this one.
    #[inline(always)]
    fn integral_up_to(&self, x: f64) -> f64 {
        let passed = lesser(greater(x - self.left, 0.0), self.width);
        let bend = 0.5 * passed * passed / greater(self.width, TINY);
        self.height * (lesser(x, self.left) + passed - bend)
    }
}

/// The two left edges, and then the two right ones.
pub struct Row([Edge; 4]);

impl Row {
    /// As [`Parallelogram::texels`].
    #[inline(always)]
    pub fn texels(&self) -> [i32; 2] {
        let [a, b, c, d] = each!(|i| match self.0[i] {
            edge if edge.height > 0.0 => [edge.left, edge.left + edge.width],
            _ => [f64::MAX, f64::MIN],
        });
        let (low, high) = (lesser(a[0], b[0]), greater(c[1], d[1]));
        match low <= high {
            true => texels_between(low, high),
            false => [0; 2],
        }
    }

    /// The area that lies to the left of a column.
    #[inline(always)]
    pub fn area_before(&self, column: i32) -> f64 {
        let [a, b, c, d] = each!(|i| self.0[i].integral_up_to(column.into()));
        (c + d) - (a + b)
    }
}
