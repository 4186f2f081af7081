//! A lookup as a list of weighted texels. A filter says which those are, and a sink what becomes of them:
//! they are gathered, or a gradient is scattered to them, or their weights are differentiated.

use super::level::{Coordinate, Level};
use super::policy::Policy;
use super::sampler::{Lookup, Sampler};
use super::state::Interpolation;
use super::taps::Taps;
use super::texel::{Texel, each};
use super::window::Window;
use crate::lanes::{Int, Lanes, Mask, Weight, closure, machine};

/// A texel and the next one along its row, or else down its column. They have not been wrapped.
#[derive(Clone, Copy)]
pub struct Pair<W: Lanes> {
    pub at: [W::Int; 2],
    pub along_row: W::Mask,
    pub weights: [W; 2],
}

impl<W: Lanes> Pair<W> {
    #[inline(always)]
    pub fn in_row(at: [W::Int; 2], weights: [W; 2]) -> Self {
        Self {
            at,
            along_row: W::Mask::splat(true),
            weights,
        }
    }

    #[inline(always)]
    pub fn texels(&self) -> [[W::Int; 2]; 2] {
        let ([x, y], one) = (self.at, W::Int::splat(1));
        let next = [
            W::Int::select(self.along_row, x + one, x),
            W::Int::select(self.along_row, y, y + one),
        ];
        [self.at, next]
    }

    /// A running total of weights, with these two.
    #[inline(always)]
    pub fn added_to(&self, total: W) -> W {
        total + (self.weights[0] + self.weights[1])
    }

    #[inline(always)]
    fn times(self, factor: W) -> Self {
        Self {
            weights: [self.weights[0] * factor, self.weights[1] * factor],
            ..self
        }
    }
}

/// The texels of one weighted mean, on one level. Their weights need not add up to 1.
pub trait Stencil<W: Lanes> {
    /// They do, so their total need not be found.
    const IS_NORMALIZED: bool = false;

    /// While other lanes go on, one that has finished gets texels of no weight.
    fn for_each_pair(&self, visit: impl FnMut(Pair<W>));

    /// Visits each pair, and gives the total of their weights.
    #[inline(always)]
    fn total_after(&self, mut visit: impl FnMut(Pair<W>)) -> W {
        let mut total = W::splat(0.0);
        self.for_each_pair(closure!(|pair: Pair<W>| {
            total = pair.added_to(total);
            visit(pair);
        }));
        if const { Self::IS_NORMALIZED } {
            W::splat(1.0)
        } else {
            total
        }
    }
}

/// Takes the means that a lookup's value is a blend of. What their shares leave of 1 is the border's.
pub trait TapSink<F: Lanes> {
    type Weight: Weight<F>;

    /// `taps` are those of level number `level`.
    fn add_mean<P: Policy>(
        &mut self,
        level: u32,
        taps: &Taps<F, P>,
        share: F,
        stencil: impl Stencil<Self::Weight>,
    );
}

/// The lanes in which a weight or a share is not zero.
#[inline(always)]
pub fn counts<F: Lanes>(weight: F) -> F::Mask {
    F::splat(0.0).lt(weight.abs())
}

/// What takes weights that add up to `total` to this share of a lookup.
#[inline(always)]
pub fn normalizer<F: Lanes>(share: F, total: F) -> F {
    F::select(counts(share), share / total, F::splat(0.0))
}

/// A place on a level, which moves by `rates` of its texels for each of the base's.
#[inline(always)]
pub fn moving_at<F: Lanes, W: Weight<F>>(
    at: [Coordinate<F>; 2],
    rates: [F; 2],
) -> [Coordinate<W>; 2] {
    let along = closure!(|axis: usize| Coordinate {
        whole: at[axis].whole,
        fraction: W::moving(at[axis].fraction, axis, rates[axis]),
    });
    [along(0), along(1)]
}

/// Where a lookup lies on a level, from the centre of its first texel.
#[inline(always)]
pub fn moving_on<F: Lanes, W: Weight<F>>(level: &Level, lookup: &Lookup<F>) -> [Coordinate<W>; 2] {
    let rates = [F::splat(level.scale[0]), F::splat(level.scale[1])];
    moving_at(lookup.at.between_centers(level), rates)
}

/// On a GPU a visit is long, so there it is compiled once.
#[inline(always)]
pub fn visit_both<W: Lanes>([mut pair, second]: [Pair<W>; 2], visit: &mut impl FnMut(Pair<W>)) {
    if const { cfg!(target_arch = "nvptx64") } {
        for _ in 0..machine::opaque(2) {
            visit(pair);
            pair = second;
        }
    } else {
        visit(pair);
        visit(second);
    }
}

/// One texel.
pub struct Point<W: Lanes>(pub [W::Int; 2]);

impl<W: Lanes> Stencil<W> for Point<W> {
    const IS_NORMALIZED: bool = true;

    #[inline(always)]
    fn for_each_pair(&self, mut visit: impl FnMut(Pair<W>)) {
        visit(Pair::in_row(self.0, [W::splat(1.0), W::splat(0.0)]));
    }
}

/// The four texels of linear interpolation.
pub struct Tent<W: Lanes>(pub [Coordinate<W>; 2]);

impl<W: Lanes> Stencil<W> for Tent<W> {
    const IS_NORMALIZED: bool = true;

    #[inline(always)]
    fn for_each_pair(&self, mut visit: impl FnMut(Pair<W>)) {
        let [u, v] = self.0;
        let weight = closure!(|tap: u32, fraction: W| Interpolation::Linear.weight(tap, fraction));
        let across = [weight(0, u.fraction), weight(1, u.fraction)];
        let row = closure!(|row: u32| {
            let at = [u.whole, v.whole + W::Int::splat(row as i32)];
            Pair::in_row(at, across).times(weight(row, v.fraction))
        });
        visit_both([row(0), row(1)], &mut visit);
    }
}

/// Lists a bilinear lookup on the base, in the lanes that have a share of it.
#[inline(always)]
pub fn add_base_tent<F: Lanes, P: Policy>(
    sampler: &Sampler<P>,
    lookup: &Lookup<F>,
    share: F,
    sink: &mut impl TapSink<F>,
) {
    if counts(share).any() {
        let at = moving_at(lookup.at.on_base(0.5), [F::splat(1.0); 2]);
        sink.add_mean(0, &sampler.taps(0, lookup), share, Tent(at));
    }
}

/// Lists the texels of [`Sampler::interpolate`], for a texture that is no volume.
#[inline(always)]
pub fn add_interpolated<F: Lanes, P: Policy, S: TapSink<F>>(
    (sampler, lookup): (&Sampler<P>, &Lookup<F>),
    (kind, level): (Interpolation, u32),
    share: F,
    sink: &mut S,
) {
    let taps = sampler.taps(level, lookup);
    let mut at = moving_on::<F, S::Weight>(taps.level(), lookup);
    if kind == Interpolation::Nearest {
        // A tent that stands on a texel's centre, and does not move, weighs that one alone.
        let [x, y] = taps.kept_on_face([at[0].nearest(), at[1].nearest()]);
        let fraction = S::Weight::splat(0.0);
        at = [
            Coordinate { whole: x, fraction },
            Coordinate { whole: y, fraction },
        ];
    }
    if matches!(kind, Interpolation::Nearest | Interpolation::Linear) {
        sink.add_mean(level, &taps, share, Tent(at));
    } else {
        let stencil = Window::<F>::unstretched().stencil(kind, at, counts(share));
        sink.add_mean(level, &taps, share, stencil);
    }
}

/// The sink that reads the texels, and so filters.
pub struct Gather<F> {
    sum: Texel<F>,
    share: F,
}

impl<F: Lanes> Gather<F> {
    /// The value of a lookup whose means `list` gives.
    #[inline(always)]
    pub fn value(border: Texel<F>, list: impl FnOnce(&mut Self)) -> Texel<F> {
        /// Shares that add up to 1 may fall short of it by their rounding.
        const WHOLE: f32 = 1.0 - 1.0 / (1 << 20) as f32;
        let mut this = Self {
            sum: [F::splat(0.0); 4],
            share: F::splat(0.0),
        };
        list(&mut this);
        let (has_border, rest) = (this.share.lt(F::splat(WHOLE)), F::splat(1.0) - this.share);
        each!(|c| F::select(has_border, border[c].fma(rest, this.sum[c]), this.sum[c]))
    }
}

impl<F: Lanes> TapSink<F> for Gather<F> {
    type Weight = F;

    #[inline(always)]
    fn add_mean<P: Policy>(
        &mut self,
        _: u32,
        taps: &Taps<F, P>,
        share: F,
        stencil: impl Stencil<F>,
    ) {
        let plus = closure!(
            |sum: Texel<F>, weight: F, texel: Texel<F>| each!(|c| F::select(
                counts(weight),
                texel[c].fma(weight, sum[c]),
                sum[c]
            ))
        );
        let mut sum = [F::splat(0.0); 4];
        let total = stencil.total_after(closure!(|pair: Pair<F>| {
            let texels = taps.two(pair.at[0], pair.at[1], pair.along_row);
            sum = plus(
                plus(sum, pair.weights[0], texels[0]),
                pair.weights[1],
                texels[1],
            );
        }));
        self.sum = plus(self.sum, normalizer(share, total), sum);
        self.share = self.share + share;
    }
}
