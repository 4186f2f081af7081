//! The elliptical weighted average: a Gaussian over every texel under a pixel.

use super::accumulator::{Accumulator, SumPolicy, Weighted};
use super::address::Wrap;
use super::elementary::log2;
use super::footprint::Ellipse;
use super::gaussian::{LEAST_VARIANCE, PIXEL_VARIANCE, RADIUS2, bell, missing_variance};
use super::level::Coordinate;
use super::policy::{FilterPolicy, Policy};
use super::sampler::{Lookup, Sampler, blend_levels, share_among_levels};
use super::state::Interpolation;
use super::stencil::{Pair, Stencil, TapSink, add_base_tent, counts, moving_at};
use super::taps::Taps;
use super::texel::{self, Texel};
use crate::lanes::{Int, Lanes, Mask, Weight, closure};

/// The level read is the coarsest on which the minor axis spans 2 to the power of this many texels.
const FINER_BY: f32 = 0.7;

#[derive(Clone, Copy)]
pub struct Ewa;

impl FilterPolicy for Ewa {
    #[inline(always)]
    fn taps<F: Lanes, P: Policy>(
        sampler: &Sampler<P>,
        lookup: &Lookup<F>,
        share: F,
        sink: &mut impl TapSink<F>,
    ) {
        let (ellipse, ideal, tent_share) = footprint(sampler, lookup);
        let add = closure!(|level: u32, share: F| {
            let taps = sampler.taps(level, lookup);
            let at = lookup.at.between_centers(taps.level());
            let (gaussian, at, [across, down]) =
                on_level(&taps, sampler.size(), &ellipse, ideal, at);
            let rates = [across * taps.level().scale[0], down * taps.level().scale[1]];
            let stencil = gaussian.around(moving_at(at, rates), counts(share));
            sink.add_mean(level, &taps, share * (across * down), stencil);
        });
        let top = sampler.state().top_level;
        share_among_levels(ideal, top, share * (F::splat(1.0) - tent_share), add);
        add_base_tent(sampler, lookup, share * tent_share, sink);
    }

    #[inline(always)]
    fn filter<F: Lanes, P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> Texel<F> {
        let (ellipse, ideal, tent_share) = footprint(sampler, lookup);
        let (has_tent, has_gaussian) = (F::splat(0.0).lt(tent_share), tent_share.lt(F::splat(1.0)));

        let mut value = [F::splat(0.0); 4];
        if has_gaussian.any() {
            value = blend_levels(
                ideal,
                sampler.state().top_level,
                #[inline(always)]
                |index, wanted| {
                    let taps = sampler.taps(index, lookup);
                    let at = lookup.at.between_centers(taps.level());
                    let (gaussian, at, [across, down]) =
                        on_level(&taps, sampler.size(), &ellipse, ideal, at);
                    let (mean, covered) = (gaussian.around(at, wanted).mean(&taps), across * down);
                    let is_whole = F::splat(1.0).le(covered);
                    if is_whole.all() {
                        mean
                    } else {
                        texel::select(is_whole, mean, texel::lerp(taps.border(), mean, covered))
                    }
                },
            );
        }
        if has_tent.any() {
            let tent = if const { Taps::<F, P>::IS_PLAIN } {
                sampler.bilinear_on(0, lookup)
            } else {
                sampler.interpolate(Interpolation::Linear, 0, lookup)
            };
            value = texel::select(
                has_tent,
                texel::select(has_gaussian, texel::lerp(value, tent, tent_share), tent),
                value,
            );
        }
        value
    }

    #[inline(always)]
    fn level_read<P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<f32>) -> Option<f32> {
        let ellipse = sampler.biased(lookup).ellipse();
        Some(ideal_level(&ellipse, sampler.state().max_anisotropy, 0.0))
    }
}

/// A lookup's ellipse, its [`ideal_level`], and the share of a bilinear lookup.
#[inline(always)]
fn footprint<F: Lanes, P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> (Ellipse<F>, F, F) {
    let (ellipse, state) = (sampler.biased(lookup).ellipse(), sampler.state());
    let ideal = ideal_level(&ellipse, state.max_anisotropy, state.options.lod_range[0]);
    let tent_share = F::select(F::splat(0.0).lt(ideal), F::splat(0.0), tent_share(&ellipse));
    (ellipse, ideal, tent_share)
}

/// The level to read, were the pyramid endless.
#[inline(always)]
fn ideal_level<F: Lanes>(ellipse: &Ellipse<F>, max_anisotropy: f32, least: f32) -> F {
    let lod = log2(ellipse.width2(max_anisotropy).max(F::splat(1.0))) * 0.5;
    (lod - FINER_BY).max(F::splat(least)).floor()
}

/// Under magnification the Gaussian gives way to the texels' own tent: wholly from 2 pixels a texel.
#[inline(always)]
fn tent_share<F: Lanes>(ellipse: &Ellipse<F>) -> F {
    ((F::splat(1.0) - ellipse.major2) * (4.0 / 3.0)).limit(0.0, 1.0)
}

/// The Gaussian around `at` on a level of a texture of `base_size`, its centre, and how much of it the image covers
/// along each axis. If that level is finer than the ideal one, the ellipse shrinks to fit it, which bounds the cost.
#[inline(always)]
fn on_level<F: Lanes, P: Policy>(
    taps: &Taps<F, P>,
    base_size: [u32; 2],
    ellipse: &Ellipse<F>,
    ideal_level: F,
    at: [Coordinate<F>; 2],
) -> (Gaussian<F>, [Coordinate<F>; 2], [F; 2]) {
    let shrink = F::from_bits((F::Int::splat(127) - ideal_level.round_to_int()) << 23);

    // Along an axis that has come down to one texel, the image goes on shrinking within that texel.
    let axis = closure!(|axis: usize| {
        if taps.level().size[axis] > 1 || taps.state().wrap[axis] != Wrap::Border {
            return (at[axis], F::splat(1.0));
        }
        let covered = (shrink * base_size[axis] as f32).min(F::splat(1.0));
        (
            Coordinate::new(
                F::Int::splat(0),
                (F::from_int(at[axis].whole) + at[axis].fraction) * covered,
            ),
            covered,
        )
    });
    let ((u, across), (v, down)) = (axis(0), axis(1));
    let scale = [
        shrink.min(F::splat(taps.level().scale[0])),
        shrink.min(F::splat(taps.level().scale[1])),
    ];
    (
        Gaussian::new(ellipse, scale, shrink),
        [u, v],
        [across, down],
    )
}

/// A Gaussian on one level, as a spread of rows and a spread within each row.
struct Gaussian<F> {
    /// The squares of how far it reaches down, and across at its widest.
    down2: F,
    across2: F,
    /// How far its middle moves from one row to the next.
    slope: F,
}

impl<F: Lanes> Gaussian<F> {
    #[inline(always)]
    fn new(ellipse: &Ellipse<F>, [su, sv]: [F; 2], shrink: F) -> Self {
        let cross = su * sv * PIXEL_VARIANCE;
        let (a, b, c) = (
            ellipse.a * (su * su * PIXEL_VARIANCE),
            ellipse.b * cross,
            ellipse.c * (sv * sv * PIXEL_VARIANCE),
        );
        let (root_determinant, least_scale) = (ellipse.determinant * cross, su.min(sv));

        let minor = ellipse.minor2 * (least_scale * least_scale * PIXEL_VARIANCE);
        let added = missing_variance(shrink * shrink).max(F::splat(LEAST_VARIANCE) - minor);
        let determinant = root_determinant.fma(root_determinant, (a + c + added) * added);
        let per_c = (c + added).reciprocal();
        Self {
            down2: (c + added) * RADIUS2,
            across2: determinant * per_c * RADIUS2,
            slope: b * per_c,
        }
    }

    #[inline(always)]
    fn around<W: Weight<F>>(&self, at: [Coordinate<W>; 2], wanted: F::Mask) -> Rows<W> {
        Rows {
            down: W::constant(self.down2.sqrt()),
            per_down2: W::constant(self.down2.reciprocal()),
            across2: W::constant(self.across2),
            falloff: W::constant(F::splat(-1.0) / self.across2),
            slope: W::constant(self.slope),
            at,
            wanted,
        }
    }
}

/// The texels under a Gaussian, in the lanes that are wanted.
struct Rows<F: Lanes> {
    down: F,
    per_down2: F,
    across2: F,
    falloff: F,
    slope: F,
    at: [Coordinate<F>; 2],
    wanted: F::Mask,
}

/// One row of them.
struct Row<F: Lanes> {
    /// The bell's p at the middle, which is counted from the first column.
    peak: F,
    middle: F,
    half_width: F,
    falloff: F,
    first: [F::Int; 2],
}

impl<F: Lanes> Rows<F> {
    #[inline(always)]
    fn for_each_row(&self, mut visit: impl FnMut(Row<F>)) {
        let (zero, one, [u, v]) = (F::splat(0.0), F::splat(1.0), self.at);
        let mut row = (v.fraction - self.down).floor() + 1.0;
        loop {
            let dy = row - v.fraction;
            let in_rows = self.wanted & dy.lt(self.down);
            if !in_rows.any() {
                return;
            }
            // Lanes that have finished keep reading near their centres, and weigh that by nothing.
            let peak = F::select(in_rows, (one - dy * dy * self.per_down2).max(zero), zero);
            visit(Row {
                peak,
                middle: F::select(in_rows, dy * self.slope, zero) + u.fraction,
                half_width: (peak * self.across2).sqrt(),
                falloff: self.falloff,
                first: [
                    u.whole,
                    v.whole + F::select(in_rows, row, zero).round_to_int(),
                ],
            });
            row = row + 1.0;
        }
    }

    #[inline(always)]
    fn mean<P: Policy>(&self, taps: &Taps<F, P>) -> Texel<F> {
        let zero = F::splat(0.0);
        let anchor = if taps.needs_anchor() {
            Some(taps.nearest(self.at))
        } else {
            None
        };
        let (mut scratch, mut weight) = (Default::default(), zero);
        let mut sum = P::Sum::accumulator(taps, &mut scratch);
        self.for_each_row(closure!(|row: Row<F>| {
            let mut row_weight = zero;
            row.for_each_pair(closure!(|pair: Pair<F>| {
                let anchor = closure!(|| anchor.unwrap_or([zero; 4]));
                sum.add_pair(pair.at, pair.along_row, pair.weights, anchor);
                row_weight = pair.added_to(row_weight);
            }));
            sum.end_run();
            weight = weight + row_weight;
        }));
        let sum = sum.total();
        Weighted { sum, weight }.mean(&anchor)
    }
}

impl<F: Lanes> Stencil<F> for Row<F> {
    #[inline(always)]
    fn for_each_pair(&self, mut visit: impl FnMut(Pair<F>)) {
        let Self {
            peak,
            middle,
            half_width,
            falloff,
            first: [x, y],
        } = *self;
        let mut column = (middle - half_width).floor() + 1.0;
        let mut live = (column - middle).lt(half_width);
        while live.any() {
            let dx = column - middle;
            let weight = closure!(|dx: F| F::select(live, bell(peak, falloff, dx), F::splat(0.0)));
            visit(Pair::in_row(
                [x + column.round_to_int(), y],
                [weight(dx), weight(dx + 1.0)],
            ));
            live = live & (dx + 2.0).lt(half_width);
            column = F::select(live, column + 2.0, column);
        }
    }
}

impl<F: Lanes> Stencil<F> for Rows<F> {
    #[inline(always)]
    fn for_each_pair(&self, mut visit: impl FnMut(Pair<F>)) {
        // A call through a reference is not always inlined.
        #[allow(clippy::redundant_closure)]
        self.for_each_row(closure!(
            |row: Row<F>| row.for_each_pair(closure!(|pair| visit(pair)))
        ));
    }
}
