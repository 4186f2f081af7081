//! The weighted mean under a stretched window, on one level: along each row, and then of the rows.

use super::accumulator::{Anchor, Weighted};
use super::interpolation::weigh;
use super::level::Coordinate;
use super::policy::{FormatPolicy, Policy};
use super::ringing::{Floor, KEPT_BY_LOOKUP, is_central};
use super::state::Interpolation;
use super::stencil::{Pair, Stencil};
use super::taps::Taps;
use super::texel::{Texel, each};
use crate::lanes::{Lanes, Mask, Weight, closure, machine};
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

/// The texels under a window, in the lanes that are wanted.
#[derive(Clone, Copy)]
pub struct Windowed<F: Lanes> {
    window: Window<F>,
    kind: Interpolation,
    at: [Coordinate<F>; 2],
    wanted: F::Mask,
}

/// One row of them, which lies `dy` below the centre in the lanes that have it.
struct Row<F: Lanes> {
    y: F::Int,
    dy: F,
    lanes: F::Mask,
}

impl<F: Lanes> Windowed<F> {
    #[inline(always)]
    fn for_each_row(&self, mut visit: impl FnMut(Row<F>)) {
        let ([_, down], [_, v]) = (self.window.reach(self.kind), self.at);
        let mut row = (v.fraction - down).floor() + 1.0;
        loop {
            let lanes = self.wanted & (row - v.fraction).lt(down);
            if !lanes.any() {
                return;
            }
            // Lanes that have finished keep reading at their centres, and weigh that by nothing.
            let step = F::select(lanes, row, F::splat(0.0));
            visit(Row {
                y: v.whole + step.round_to_int(),
                dy: step - v.fraction,
                lanes,
            });
            row = row + 1.0;
        }
    }

    #[inline(always)]
    fn along(&self, Row { y, dy, lanes }: Row<F>, mut visit: impl FnMut(Pair<F>)) {
        let (
            Self {
                window,
                kind,
                at: [u, _],
                ..
            },
            zero,
        ) = (*self, F::splat(0.0));
        let [left, right] = window.columns(radius(kind), dy);
        let mut column = (u.fraction + left).floor() + 1.0;
        loop {
            machine::keep_rolled();
            let dx = column - u.fraction;
            let live = lanes & dx.lt(right);
            if !live.any() {
                return;
            }
            let weight = closure!(|dx: F| {
                let [x, y] = [window.x, window.y];
                let own =
                    weigh(kind, dx.fma(x[0], dy * x[1])) * weigh(kind, dx.fma(y[0], dy * y[1]));
                F::select(live, own, zero)
            });
            let x = u.whole + F::select(live, column, zero).round_to_int();
            visit(Pair::in_row(
                [x, y],
                [weight(dx), weight(column + 1.0 - u.fraction)],
            ));
            column = column + 2.0;
        }
    }
}

impl<F: Lanes> Stencil<F> for Windowed<F> {
    #[inline(always)]
    fn for_each_pair(&self, mut visit: impl FnMut(Pair<F>)) {
        // A call through a reference is not always inlined.
        #[allow(clippy::redundant_closure)]
        self.for_each_row(closure!(|row| self.along(row, closure!(|pair| visit(pair)))));
    }
}

impl<F: Lanes> Window<F> {
    /// That of plain interpolation.
    #[inline(always)]
    pub fn unstretched() -> Self {
        let (zero, one) = (F::splat(0.0), F::splat(1.0));
        Self {
            x: [one, zero],
            y: [zero, one],
            extent: [one; 2],
        }
    }

    #[inline(always)]
    pub fn stencil<W: Weight<F>>(
        &self,
        kind: Interpolation,
        at: [Coordinate<W>; 2],
        wanted: F::Mask,
    ) -> Windowed<W> {
        let both = closure!(|[first, second]: [F; 2]| [W::constant(first), W::constant(second)]);
        let window = Window {
            x: both(self.x),
            y: both(self.y),
            extent: both(self.extent),
        };
        Windowed {
            window,
            kind,
            at,
            wanted,
        }
    }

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
        at: [Coordinate<F>; 2],
        wanted: F::Mask,
        anchor: &Anchor<F>,
    ) -> (Weighted<F>, Floor<F>) {
        let (kind, is_light) = (
            taps.state().options.minifying,
            taps.state().options.is_light,
        );
        let (mut total, mut floor) = (Weighted::nothing(), Floor::default());
        let stencil = self.stencil(kind, at, wanted);
        stencil.for_each_row(closure!(|row: Row<F>| {
            let mut sum = Weighted::nothing();
            let add_pair = closure!(|Pair {
                                         at: [x, y],
                                         along_row,
                                         weights,
                                     }| {
                let texels = taps.two(x, y, along_row);
                let mut add = closure!(|i: usize| {
                    sum.add(anchor, weights[i], texels[i]);
                    sum.weight = sum.weight + weights[i];
                    if is_light {
                        floor.add(taps.format(), weights[i], texels[i]);
                    }
                });
                add(0);
                add(1);
            });
            stencil.along(row, add_pair);
            total = total.plus(sum);
        }));
        (total, floor)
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
