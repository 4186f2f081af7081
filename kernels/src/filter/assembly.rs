//! Footprint assembly: the weighted mean of probes along a footprint's major axis.
//!
//! There is a probe wherever that line crosses the centres of a column of texels (a row, if it is
//! steep), so no column is skipped or counted twice. Each reads four texels across the line.

use super::accumulator::{Accumulator, SumPolicy, Weighted};
use super::footprint::{Ellipse, LEAST_SHRINK2};
use super::gaussian::{LEAST_VARIANCE, PIXEL_VARIANCE, RADIUS2, bell, missing_variance};
use super::level::Coordinate;
use super::policy::{FilterPolicy, Policy};
use super::sampler::{Lookup, Sampler, share_among_levels};
use super::state::SamplerState;
use super::stencil::{Pair, Stencil, TapSink, add_base_tent, counts, moving_on, visit_both};
use super::taps::Taps;
use super::texel::{self, Texel};
use crate::lanes::{Int, Lanes, Mask, Weight, closure, machine};

/// Circles and exact diagonals are common, and so are widths that are powers of two. The choices of
/// axis and of level tip over just beside them, where rounding does not decide.
const STEEP_MARGIN: f32 = 1.0 / 1024.0;
const LEVEL_MARGIN: f32 = 1.0 + 1.0 / 64.0;

/// A probe's outer texels fade out within this distance of being left out.
const FADE: f32 = 1.0 / 8.0;

/// Probes are added in runs of this many, and then the runs in order. So lanes that take a run each
/// round as one lane would. The longest line, at 64:1, has 22 runs.
pub const RUN_PROBES: u32 = 16;

#[derive(Clone, Copy)]
pub struct Aniso;

impl FilterPolicy for Aniso {
    const FILLS_INVALID_LANES: bool = true;

    #[inline(always)]
    fn taps<F: Lanes, P: Policy>(
        sampler: &Sampler<P>,
        lookup: &Lookup<F>,
        share: F,
        sink: &mut impl TapSink<F>,
    ) {
        let footprint = Footprint::of(sampler, lookup);
        let add = closure!(|level: u32, share: F| {
            let taps = sampler.taps(level, lookup);
            let line = footprint.line(lookup.at.between_centers(taps.level()), counts(share));
            sink.add_mean(
                level,
                &taps,
                share,
                line.moving(moving_on(taps.level(), lookup)),
            );
        });
        let (level, top) = (F::from_int(footprint.level), sampler.state().top_level);
        share_among_levels(level, top, share * footprint.share, add);
        add_base_tent(
            sampler,
            lookup,
            share * (F::splat(1.0) - footprint.share),
            sink,
        );
    }

    #[inline(always)]
    fn filter<F: Lanes, P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> Texel<F> {
        assemble(
            sampler,
            #[inline(always)]
            || *lookup,
            PerLane::default(),
        )
    }

    #[inline(always)]
    fn level_read<P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<f32>) -> Option<f32> {
        Some(f32::from_int(Footprint::of(sampler, lookup).level))
    }
}

/// How far from a lookup its texels may lie along either axis, where its major axis has this
/// square. Both are in the texels of its level.
#[inline(always)]
pub fn farthest_tap(major2: f32) -> f32 {
    Lanes::sqrt(RADIUS2 * (major2 * PIXEL_VARIANCE + LEAST_VARIANCE)) + 2.0
}

/// Visits each level that a lane's Gaussian lies on, and then blends in the bilinear lookups. The
/// lookup is asked for each time: a GPU thread would rather work it out twice than keep it.
#[inline(always)]
pub fn assemble<F: Lanes, P: Policy>(
    sampler: &Sampler<P>,
    lookup: impl Fn() -> Lookup<F>,
    mut reduction: impl Reduction<F>,
) -> Texel<F> {
    let (int, mut visited, mut mean) = (F::Int::splat, -1, [F::splat(0.0); 4]);
    loop {
        let lookup = lookup();
        let footprint = Footprint::of(sampler, &lookup);
        let level = footprint.level;
        let waiting = footprint.has_gaussian() & int(visited).lt(level);
        if !waiting.any() {
            let base = (sampler.taps(0, &lookup)).always_wrapping(reduction.always_wraps());
            let tent = base.bilinear(lookup.at.on_base(0.5));
            let blend = texel::select(
                footprint.has_tent(),
                texel::lerp(tent, mean, footprint.share),
                mean,
            );
            return base.or_border(
                lookup.valid,
                texel::select(footprint.has_gaussian(), blend, tent),
            );
        }
        visited = F::Int::select(waiting, level, int(i32::MAX)).smallest();
        let later = waiting & int(visited).lt(level);
        let is_last = machine::opaque((later | footprint.has_tent()).any().into()) == 0;

        let taps = sampler
            .taps(visited as u32, &lookup)
            .always_wrapping(reduction.always_wraps());
        let at = lookup.at.between_centers(taps.level());
        if taps.needs_anchor() {
            reduction.set_anchor(waiting & !later, taps.nearest(at));
        }
        reduction.add_line(footprint.line(at, waiting & !later), &taps);
        mean = if taps.needs_anchor() {
            reduction.total().mean(&Some(reduction.anchor()))
        } else {
            reduction.total().mean(&None)
        };
        if is_last {
            return taps.or_border(lookup.valid, mean);
        }
    }
}

/// How the runs of a footprint are added up, and where its total and its anchor are kept meanwhile.
pub trait Reduction<F: Lanes>: Sized {
    /// As [`Taps::always_wrapping`].
    #[inline(always)]
    fn always_wraps(&self) -> bool {
        false
    }

    fn total(&self) -> Weighted<F>;
    fn set_total(&mut self, total: Weighted<F>);
    fn anchor(&self) -> Texel<F>;
    /// For these lanes, of which there is at least one.
    fn set_anchor(&mut self, lanes: F::Mask, anchor: Texel<F>);

    #[inline(always)]
    fn add_line<P: Policy>(&mut self, mut line: Line<F>, taps: &Taps<F, P>) {
        while line.has_probes() {
            let run = line.next_run(taps, self);
            self.set_total(self.total().plus(run));
        }
    }
}

/// Each lane has a footprint of its own.
pub struct PerLane<F> {
    total: Weighted<F>,
    anchor: Texel<F>,
}

impl<F: Lanes> Default for PerLane<F> {
    #[inline(always)]
    fn default() -> Self {
        Self {
            total: Weighted::nothing(),
            anchor: [F::splat(0.0); 4],
        }
    }
}

impl<F: Lanes> Reduction<F> for PerLane<F> {
    crate::inlined! {
        fn total(&self) -> Weighted<F> = self.total;
        fn set_total(&mut self, total: Weighted<F>) -> () = self.total = total;
        fn anchor(&self) -> Texel<F> = self.anchor;
        fn set_anchor(&mut self, lanes: F::Mask, anchor: Texel<F>) -> () = self.anchor = texel::select(lanes, anchor, self.anchor);
    }
}

/// A pixel's Gaussian, as a spread along a line and a spread across it, in the texels of one level.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Footprint<F: Lanes> {
    pub level: F::Int,
    /// The Gaussian's, beside a bilinear lookup.
    pub share: F,
    /// The line runs more along v than along u.
    pub steep: F::Mask,
    /// The variance of a column's place, and that of a texel's within its column.
    pub(crate) along: F,
    pub(crate) across: F,
    /// How far the line moves from one column to the next.
    pub(crate) slope: F,
}

impl<F: Lanes> Footprint<F> {
    #[inline(always)]
    pub fn of<P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> Self {
        let SamplerState {
            max_anisotropy,
            top_level,
            ..
        } = sampler.state().reread();
        Self::new(
            &sampler.biased(lookup).ellipse(),
            max_anisotropy,
            sampler.texel_range2(top_level + 1),
            top_level,
        )
    }

    /// The square of the ellipse's width stays between `least2` and `most2`. Beyond the latter only
    /// its shape is kept, which bounds the number of probes.
    #[inline(always)]
    fn new(
        ellipse: &Ellipse<F>,
        max_anisotropy: f32,
        [least2, most2]: [f32; 2],
        top_level: u32,
    ) -> Self {
        let (one, tiny, int) = (F::splat(1.0), F::splat(f32::MIN_POSITIVE), F::Int::splat);
        // What is enlarged stays as narrow as it is, unless a coarser level was asked for.
        let least2 = F::splat(if least2 > 1.0 { least2 } else { 0.0 });
        let major2 = ellipse.major2.max(least2);
        let minor2 = ellipse.width2(max_anisotropy).max(least2).min(major2);
        let width2 = minor2.min(F::splat(most2));
        let line2 = (major2 - minor2) * (width2 / minor2.max(tiny));
        let share = (width2 + line2 - LEAST_SHRINK2).limit(0.0, 1.0);

        let exponent = ((width2 * LEVEL_MARGIN).max(one).to_bits() >> 23) - int(127);
        let level = (exponent >> 1).min(int(top_level as i32));
        let shrink2 = F::from_bits((int(127) - level - level) << 23);
        let round = (width2 * PIXEL_VARIANCE)
            .fma(shrink2, missing_variance(shrink2))
            .max(F::splat(LEAST_VARIANCE));
        let long = line2 * PIXEL_VARIANCE * shrink2;

        // The major direction times its transpose is [g + h, b; b, g - h] / 2g.
        let (g, h) = (ellipse.half_gap, (ellipse.a - ellipse.c) * 0.5);
        // A round Gaussian is steep, since its probes then read neighbours in memory.
        let steep = h.lt(ellipse.major2 * STEEP_MARGIN);
        let per_gap = (g + g).max(tiny).reciprocal();
        let along = long.fma((F::select(steep, g - h, g + h) * per_gap).min(one), round);
        let per_along = along.reciprocal();
        Self {
            level,
            share,
            steep,
            along,
            across: round * (round + long) * per_along,
            slope: long * (ellipse.b * per_gap).limit(-0.5, 0.5) * per_along,
        }
    }

    #[inline(always)]
    pub fn has_gaussian(&self) -> F::Mask {
        F::splat(0.0).lt(self.share)
    }

    #[inline(always)]
    pub fn has_tent(&self) -> F::Mask {
        self.share.lt(F::splat(1.0))
    }

    /// The square of how many columns the Gaussian reaches either way: half its probes.
    #[inline(always)]
    pub fn reach2(&self) -> F {
        self.along * RADIUS2
    }

    /// How many columns and rows of its level are read either way.
    #[inline(always)]
    pub fn reach(&self) -> [F; 2] {
        let along = self.reach2().sqrt();
        let across = along.fma(self.slope.abs(), F::splat(2.0));
        [
            F::select(self.steep, across, along),
            F::select(self.steep, along, across),
        ]
    }

    /// What [`assemble`] gives, where all lanes have a Gaussian on the level of `taps`. One that has a tent
    /// too lies on the base.
    #[inline(always)]
    pub fn mean<P: Policy>(&self, taps: &Taps<F, P>, at: [Coordinate<F>; 2]) -> Texel<F> {
        let (mut reduction, all) = (PerLane::default(), F::Mask::splat(true));
        if taps.needs_anchor() {
            reduction.set_anchor(all, taps.nearest(at));
        }
        reduction.add_line(self.line(at, all), taps);
        let mean = (reduction.total()).mean(&taps.needs_anchor().then_some(reduction.anchor()));
        if !self.has_tent().any() {
            return mean;
        }
        let blend = texel::lerp(taps.bilinear(at), mean, self.share);
        texel::select(self.has_tent(), blend, mean)
    }

    /// The Gaussian's line around `at`. Other lanes than these have no probes.
    #[inline(always)]
    pub fn line(&self, at: [Coordinate<F>; 2], lanes: F::Mask) -> Line<F> {
        let (reach, along) = (
            self.reach2().sqrt(),
            Coordinate::select(self.steep, at[1], at[0]),
        );
        Line {
            steep: self.steep,
            along,
            across: Coordinate::select(self.steep, at[0], at[1]),
            slope: self.slope,
            column: F::select(lanes, (along.fraction - reach).floor() + 1.0, reach + 2.0),
            per_reach: reach.reciprocal(),
            falloff: F::splat(-1.0 / RADIUS2) / self.across,
        }
    }
}

/// A footprint's line on one level.
#[derive(Clone, Copy)]
pub struct Line<F: Lanes> {
    steep: F::Mask,
    pub along: Coordinate<F>,
    pub across: Coordinate<F>,
    slope: F,
    /// That of the next probe, from the whole part of `along`.
    column: F,
    per_reach: F,
    /// Of the Gaussian across the line.
    falloff: F,
}

impl<F: Lanes> Stencil<F> for Line<F> {
    #[inline(always)]
    fn for_each_pair(&self, mut visit: impl FnMut(Pair<F>)) {
        let mut line = *self;
        while line.has_probes() {
            let ([across, along], weights, _) = line.probe(line.live());
            let pair = closure!(|first: usize| Pair {
                at: line.on_level([across + F::Int::splat(first as i32), along]),
                along_row: line.steep,
                weights: [weights[first], weights[first + 1]],
            });
            visit_both([pair(0), pair(2)], &mut visit);
            line.advance();
        }
    }
}

impl<F: Lanes> Line<F> {
    /// The same line around the same place, which now moves with its lookup.
    #[inline(always)]
    fn moving<W: Weight<F>>(&self, [u, v]: [Coordinate<W>; 2]) -> Line<W> {
        Line {
            steep: self.steep,
            along: Coordinate::select(self.steep, v, u),
            across: Coordinate::select(self.steep, u, v),
            slope: W::constant(self.slope),
            column: W::constant(self.column),
            per_reach: W::constant(self.per_reach),
            falloff: W::constant(self.falloff),
        }
    }

    /// The column and the row of a texel, from where it lies across the line and along it.
    #[inline(always)]
    fn on_level(&self, [row, line]: [F::Int; 2]) -> [F::Int; 2] {
        [
            F::Int::select(self.steep, row, line),
            F::Int::select(self.steep, line, row),
        ]
    }

    /// The lanes that have another probe.
    #[inline(always)]
    pub fn live(&self) -> F::Mask {
        (self.distance() * self.per_reach).lt(F::splat(1.0))
    }

    /// From its centre to the next probe.
    #[inline(always)]
    pub fn distance(&self) -> F {
        self.column - self.along.fraction
    }

    /// The lanes whose slope is lost in rounding, so that every probe crosses its column where the centre would.
    #[inline(always)]
    pub fn is_upright(&self) -> F::Mask {
        let (past, below_rounding) = (
            self.across.fraction,
            self.per_reach * (0.5 / (1 << 25) as f32),
        );
        self.slope.abs().le(past * below_rounding) & past.lt(F::splat(1.0))
    }

    #[inline(always)]
    pub fn has_probes(&self) -> bool {
        self.live().any()
    }

    #[inline(always)]
    pub fn skip_runs(&mut self, runs: u32) {
        self.column = self.column + (RUN_PROBES * runs) as f32;
    }

    #[inline(always)]
    pub fn next_run<P: Policy>(
        &mut self,
        taps: &Taps<F, P>,
        reduction: &impl Reduction<F>,
    ) -> Weighted<F> {
        let mut scratch = Default::default();
        let mut sum = P::Sum::accumulator(taps, &mut scratch);
        let (mut weights, mut probes) = (F::splat(0.0), 0);
        loop {
            let live = self.live();
            if probes == RUN_PROBES || !live.any() {
                return Weighted {
                    sum: sum.only_run(),
                    weight: weights,
                };
            }
            let (first, four, all) = self.probe(live);
            sum.add_four(
                self.on_level(first),
                self.steep,
                four,
                #[inline(always)]
                || reduction.anchor(),
            );
            (weights, probes) = (weights + all, probes + 1);
            self.advance();
        }
    }

    /// Where the next probe's first texel lies, across the line and along it, with [`Line::weights`].
    #[inline(always)]
    pub fn probe(&self, live: F::Mask) -> ([F::Int; 2], [F; 4], F) {
        // Lanes that have finished read at their centres, so that they stray to no edge.
        let step = F::select(live, self.column, F::splat(0.0));
        let distance = step - self.along.fraction;
        let crossing = distance.fma(self.slope, self.across.fraction);
        let line = self.along.whole + step.round_to_int();
        let (before, past) = (crossing.floor(), crossing - crossing.floor());
        let row = self.across.whole + before.round_to_int() - F::Int::splat(1);
        let (four, all) = self.weights(live, distance, past);
        ([row, line], four, all)
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        self.column = self.column + 1.0;
    }

    /// Those of a probe's texels, and their sum. It lies `distance` from the line's centre, and crosses
    /// its column `past` a texel's.
    #[inline(always)]
    pub fn weights(&self, live: F::Mask, distance: F, past: F) -> ([F; 4], F) {
        let (t, one) = (distance * self.per_reach, F::splat(1.0));
        let peak = F::select(live, (t * -1.0).fma(t, one), F::splat(0.0));
        let side = closure!(|near: F| {
            let fade = near.fma(F::splat(-1.0 / FADE), F::splat(1.0 / FADE));
            let outer = bell(peak, self.falloff, near + 1.0) * fade.min(one);
            (bell(peak, self.falloff, near), outer)
        });
        let ((second, first), (third, fourth)) = (side(past), side(one - past));
        (
            [first, second, third, fourth],
            (first + second) + (third + fourth),
        )
    }
}
