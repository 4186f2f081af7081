//! Any filter on any kind of texture, with every option looked at as it runs.

use super::policy::{FilterPolicy, Policy};
use super::sampler::{Lookup, Sampler, blend_levels, share_among_levels};
use super::state::{Minification, Options};
use super::stencil::{TapSink, add_interpolated, counts};
use super::texel::{self, Texel};
use crate::catalog::Visitor;
use crate::lanes::{Lanes, Mask, closure};

#[derive(Clone, Copy)]
pub struct General;

impl FilterPolicy for General {
    #[inline(always)]
    fn taps<F: Lanes, P: Policy>(
        sampler: &Sampler<P>,
        lookup: &Lookup<F>,
        share: F,
        sink: &mut impl TapSink<F>,
    ) {
        let (options, zero) = (&sampler.state().options, F::splat(0.0));
        let has_footprint = options.minification == Minification::Footprint;
        let lod = match has_footprint && !options.magnifies {
            true => zero,
            false => sampler.lod(lookup),
        };
        let magnified = lod.le(zero) & F::Mask::splat(options.magnifies);
        let (mut kind, mut own) = (options.minifying, F::select(magnified, zero, share));
        if has_footprint {
            options
                .method
                .visit(TapsByFootprint(sampler, lookup, own, sink));
            own = zero;
        }
        let mut level = interpolated_level(options.minification, lod);
        for _ in 0..1 + u32::from(options.magnifies) {
            if counts(own).any() {
                let add = closure!(|index, share| add_interpolated(
                    (sampler, lookup),
                    (kind, index),
                    share,
                    sink
                ));
                share_among_levels(level, sampler.state().top_level, own, add);
            }
            (kind, own, level) = (options.magnifying, F::select(magnified, share, zero), zero);
        }
    }

    #[inline(always)]
    fn filter<F: Lanes, P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> Texel<F> {
        let (options, lod, zero) = (&sampler.state().options, sampler.lod(lookup), F::splat(0.0));
        let magnified = lod.le(zero) & F::Mask::splat(options.magnifies);
        let (mut value, level) = match options.minification {
            Minification::Footprint => (options.method.visit(ByFootprint(sampler, lookup)), None),
            other => ([zero; 4], Some(interpolated_level(other, lod))),
        };
        let (mut filter, mut wanted) = (
            options.minifying,
            !magnified & F::Mask::splat(level.is_some()),
        );
        let mut level = level.unwrap_or(zero);
        // One pass for the lanes that minify, and one for those that magnify.
        for _ in 0..1 + u32::from(options.magnifies) {
            if wanted.any() {
                let filtered = blend_levels(
                    level,
                    sampler.state().top_level,
                    #[inline(always)]
                    |index, _| sampler.interpolate(filter, index, lookup),
                );
                value = texel::select(wanted, filtered, value);
            }
            (filter, wanted, level) = (options.magnifying, magnified, zero);
        }
        value
    }

    #[inline(always)]
    fn fixed(options: Options) -> Options {
        options
    }
}

/// Where in the pyramid a filter without a footprint reads.
#[inline(always)]
fn interpolated_level<F: Lanes>(minification: Minification, lod: F) -> F {
    match minification {
        Minification::NearestLevel => F::splat(0.0) - (F::splat(0.5) - lod).floor(),
        Minification::TwoLevels => lod,
        _ => F::splat(0.0),
    }
}

/// As [`ByFootprint`], for its taps.
struct TapsByFootprint<'a, F: Lanes, P, S>(&'a Sampler<P>, &'a Lookup<F>, F, &'a mut S);

impl<F: Lanes, P: Policy, S: TapSink<F>> Visitor for TapsByFootprint<'_, F, P, S> {
    type Output = ();

    #[inline(always)]
    fn visit<M: FilterPolicy>(self) {
        if const { M::HAS_FOOTPRINT } {
            M::taps(self.0, self.1, self.2, self.3)
        }
    }
}

/// Runs the filter that is visited, which is compiled here only if it has a footprint.
struct ByFootprint<'a, F: Lanes, P>(&'a Sampler<P>, &'a Lookup<F>);

impl<F: Lanes, P: Policy> Visitor for ByFootprint<'_, F, P> {
    type Output = Texel<F>;

    #[inline(always)]
    fn visit<M: FilterPolicy>(self) -> Texel<F> {
        if const { M::HAS_FOOTPRINT } {
            M::filter(self.0, self.1)
        } else {
            [F::splat(0.0); 4]
        }
    }
}
