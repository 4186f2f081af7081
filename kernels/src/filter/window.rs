//! The weighted mean under a stretched window, on one level: along each row, and then of the rows.

use super::accumulator::{Anchor, Weighted};
use super::interpolation::weigh;
use super::level::Coordinate;
use super::policy::{FormatPolicy, Policy};
use super::ringing::{Floor, KEPT_BY_LOOKUP, is_central};
use super::state::Interpolation;
use super::taps::Taps;
use super::texel::{Texel, each};
use crate::lanes::{Lanes, Mask, closure, machine};
use crate::storage::AccessPolicy;

/// The texels that are visited reach this much further than the window, so that rounding leaves out
/// none that has a weight. Any way to visit them then gives the same sums.
const MARGIN: f32 = 1.0 + 1.0 / 4096.0;

/// S^-1 on one level.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Window<F> {
    /// By column and by row.
    pub(crate) x: [F; 2],
    pub(crate) y: [F; 2],
    /// How many columns and rows it reaches either way, for a radius of 1.
    pub(crate) extent: [F; 2],
}

#[inline(always)]
fn radius(kind: Interpolation) -> f32 {
    f32::from(kind as u8 / 2) * MARGIN
}

impl<F: Lanes> Window<F> {
    /// How many columns and rows are visited either way.
    #[inline(always)]
    pub fn reach(&self, kind: Interpolation) -> [F; 2] {
        [self.extent[0] * radius(kind), self.extent[1] * radius(kind)]
    }

    #[inline(always)]
    pub fn mean<P: Policy>(
        &self,
        taps: &Taps<F, P>,
        at: [Coordinate<F>; 2],
        wanted: F::Mask,
    ) -> Texel<F> {
        // Read for each use, which leaves a GPU's registers to the sums.
        let anchor = closure!(|| {
            machine::compiler_barrier();
            taps.needs_anchor().then(closure!(|| taps.nearest(at)))
        });
        // A CPU has too few registers for several rows, and the other ways to read a texel are too long to repeat.
        let takes_rows_together = const {
            cfg!(target_arch = "nvptx64") && Taps::<F, P>::IS_PLAIN && !P::Access::IS_INDIRECT
        };
        let mut sums = None;
        if takes_rows_together && self.x[1].abs().le(F::splat(0.0)).all() {
            let (total, floor) = self.upright_sums(taps, at, wanted, &anchor());
            let needs_negatives = taps.state().options.is_light
                && taps.may_be_negative()
                && floor
                    .may_raise_in(taps.format(), total.mean(&anchor()), KEPT_BY_LOOKUP)
                    .any();
            sums = (!needs_negatives).then_some((total, floor));
        }
        let (total, floor) = match sums {
            Some(sums) => sums,
            None => self.sums(taps, at, wanted, &anchor()),
        };
        let mean = total.mean(&anchor());
        match taps.state().options.is_light {
            true => floor.raise(mean, KEPT_BY_LOOKUP, total.weight.reciprocal()),
            false => mean,
        }
    }

    /// The offsets on a row, from the centre, between which both x and y are within the radius.
    #[inline(always)]
    fn columns(&self, radius: f32, dy: F) -> [F; 2] {
        const UPRIGHT: f32 = 1.0 / (1 << 30) as f32;
        let within = closure!(|[by_column, by_row]: [F; 2]| {
            let (step, start) = (by_column.reciprocal(), by_row * dy * -1.0);
            let (one, other) = ((start - radius) * step, (start + radius) * step);
            [one.min(other), one.max(other)]
        });
        let is_upright = self.y[0].abs().lt(F::splat(UPRIGHT));
        let binding = [
            F::select(is_upright, self.x[0], self.y[0]),
            F::select(is_upright, self.x[1], self.y[1]),
        ];
        let ([left, right], [low, high]) = (within(self.x), within(binding));
        [left.max(low), right.min(high)]
    }

    #[inline(always)]
    fn sums<P: Policy>(
        &self,
        taps: &Taps<F, P>,
        [u, v]: [Coordinate<F>; 2],
        wanted: F::Mask,
        anchor: &Anchor<F>,
    ) -> (Weighted<F>, Floor<F>) {
        let (options, zero) = (&taps.state().options, F::splat(0.0));
        let (kind, is_light) = (options.minifying, options.is_light);
        let (mut total, mut floor) = (Weighted::nothing(), Floor::default());
        let [_, down] = self.reach(kind);
        let mut row = (v.fraction - down).floor() + 1.0;
        loop {
            let in_rows = wanted & (row - v.fraction).lt(down);
            if !in_rows.any() {
                return (total, floor);
            }
            // Lanes that have finished keep reading at their centres, and weigh that by nothing.
            let step = F::select(in_rows, row, zero);
            let (dy, y) = (step - v.fraction, v.whole + step.round_to_int());
            let ([left, right], mut sum) = (self.columns(radius(kind), dy), Weighted::nothing());
            let mut column = (u.fraction + left).floor() + 1.0;
            loop {
                machine::keep_rolled();
                let dx = column - u.fraction;
                let live = in_rows & dx.lt(right);
                if !live.any() {
                    break;
                }
                let stretched = closure!(|dx: F| {
                    let [x, y] = [self.x, self.y];
                    weigh(kind, dx.fma(x[0], dy * x[1])) * weigh(kind, dx.fma(y[0], dy * y[1]))
                });
                let weights = [stretched(dx), stretched(column + 1.0 - u.fraction)];
                let x = u.whole + F::select(live, column, zero).round_to_int();
                let texels = taps.two(x, y, F::Mask::splat(true));
                let mut add = closure!(|i: usize| {
                    let weight = F::select(live, weights[i], zero);
                    sum.add(anchor, weight, texels[i]);
                    sum.weight = sum.weight + weight;
                    if is_light {
                        floor.add(taps.format(), weight, texels[i]);
                    }
                });
                add(0);
                add(1);
                column = column + 2.0;
            }
            (total, row) = (total.plus(sum), row + 1.0);
        }
    }

    /// [`Window::sums`] without a shear, where a weight is that of its column times that of its row. Several
    /// rows share each column's. The floor takes no account of negative texels.
    #[inline(always)]
    fn upright_sums<P: Policy>(
        &self,
        taps: &Taps<F, P>,
        [u, v]: [Coordinate<F>; 2],
        wanted: F::Mask,
        anchor: &Anchor<F>,
    ) -> (Weighted<F>, Floor<F>) {
        let (options, zero) = (&taps.state().options, F::splat(0.0));
        // Anchored sums of several slots leave registers for fewer.
        let together = const {
            if (P::Format::IS_WIDE || P::Format::IS_ANY) && P::Format::SLOTS > 1 {
                2
            } else {
                4
            }
        };
        let (kind, [across, down]) = (options.minifying, self.reach(options.minifying));
        let (mut total, mut floor) = (Weighted::nothing(), Floor::default());
        let mut row = (v.fraction - down).floor() + 1.0;
        while (wanted & (row - v.fraction).lt(down)).any() {
            machine::keep_rolled();
            let rows = each!(|i| {
                let dy = row + i as f32 - v.fraction;
                let live = wanted & dy.lt(down) & F::Mask::splat(i < together);
                let y = v.whole + F::select(live, row + i as f32, zero).round_to_int();
                (
                    taps.index(1, y),
                    F::select(live, weigh(kind, dy * self.y[1]), zero),
                )
            });
            let (mut sums, mut column) = (
                [Weighted::nothing(); 4],
                (u.fraction - across).floor() + 1.0,
            );
            while (wanted & (column - u.fraction).lt(across)).any() {
                machine::keep_rolled();
                let x = taps.index(0, u.whole + column.round_to_int());
                let own = weigh(kind, (column - u.fraction) * self.x[0]);
                let weights = each!(|i| own * rows[i].1);
                sums = each!(|i| {
                    let mut sum = sums[i];
                    sum.add(anchor, weights[i], taps.at(x, rows[i].0));
                    sum.weight = sum.weight + weights[i];
                    sum
                });
                let heaviest = weights[0].max(weights[1]).max(weights[2].max(weights[3]));
                if options.is_light && is_central(heaviest).any() {
                    // Few are, so they are read again and not kept.
                    machine::compiler_barrier();
                    let mut add = closure!(|i: usize| if i < together {
                        floor.add_if_central(weights[i], taps.at(x, rows[i].0))
                    });
                    add(0);
                    add(1);
                    add(2);
                    add(3);
                }
                column = column + 1.0;
            }
            total = total.plus(sums[0]).plus(sums[1]);
            if together > 2 {
                total = total.plus(sums[2]).plus(sums[3]);
            }
            row = row + together as f32;
        }
        (total, floor)
    }
}
