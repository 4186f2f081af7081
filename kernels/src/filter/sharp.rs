//! An interpolating window that stretches with the pixel's footprint.
//!
//! With S the root of J J^T, and both its axes at least a texel, the texel at offset d weighs
//! W(x) W(y), where (x, y) = S^-1 d. So a rotation is plain interpolation, and a scale is a resize.

use super::elementary::log2;
use super::footprint::LEAST_SHRINK2;
use super::interpolation::interpolate;
use super::level::Level;
use super::policy::{FilterPolicy, Policy};
use super::sampler::{Lookup, Sampler, blend_levels, share_among_levels};
use super::state::{Interpolation, Minification, Options};
use super::stencil::{TapSink, counts, moving_on};
use super::texel::{self, Texel};
use super::window::Window;
use crate::lanes::{Lanes, Mask, closure};

/// A footprint is 2 to 4 texels wide on its level, whose boxes then dim little of what the window
/// passes. The next level fades in over this part of that octave.
const FADE_START: f32 = 0.7;
const FADE_LENGTH: f32 = 0.25;

/// The cubic has no detail to spare for those boxes. So the squares of its axes lose this share of
/// what a level's texel has gained in area.
const CUBIC_NARROWING: f32 = 0.75;

/// A smaller shear is what rounding makes of a turned circle, whose window is upright.
const LEAST_SHEAR: f32 = 1.0 / (1 << 21) as f32;

/// The window of the sampler's [`Options::minifying`].
#[derive(Clone, Copy)]
pub struct Sharp;

impl FilterPolicy for Sharp {
    #[inline(always)]
    fn taps<F: Lanes, P: Policy>(
        sampler: &Sampler<P>,
        lookup: &Lookup<F>,
        share: F,
        sink: &mut impl TapSink<F>,
    ) {
        let (stretch, kind) = (
            Stretch::of(sampler, lookup),
            sampler.state().options.minifying,
        );
        let add = closure!(|level: u32, share: F| {
            let taps = sampler.taps(level, lookup);
            let window = stretch.on_level(kind, level, taps.level());
            let stencil = window.stencil(kind, moving_on(taps.level(), lookup), counts(share));
            sink.add_mean(level, &taps, share, stencil);
        });
        share_among_levels(stretch.lod, sampler.state().top_level, share, add);
    }

    #[inline(always)]
    fn filter<F: Lanes, P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> Texel<F> {
        let (mut value, mut is_plain) = ([F::splat(0.0); 4], F::Mask::splat(true));
        if sampler.state().options.minification != Minification::Base {
            let stretch = Stretch::of(sampler, lookup);
            is_plain = stretch.is_plain();
            if !is_plain.all() {
                value = stretch.mean(sampler, lookup, !is_plain);
            }
        }
        if is_plain.any() {
            let plain = interpolate(&sampler.taps(0, lookup), lookup.at.on_base(0.5));
            value = texel::select(is_plain, plain, value);
        }
        value
    }

    #[inline(always)]
    fn fixed(options: Options) -> Options {
        Options {
            minification: options.minification,
            minifying: options.minifying,
            is_light: options.is_light,
            ..Options::PLAIN
        }
    }

    #[inline(always)]
    fn level_read<P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<f32>) -> Option<f32> {
        Some(match sampler.state().options.minification {
            Minification::Base => 0.0,
            _ => Stretch::of(sampler, lookup).lod,
        })
    }
}

/// S, in base texels.
pub struct Stretch<F> {
    pub lod: F,
    /// The squares of its axes.
    major2: F,
    minor2: F,
    /// The cosine and the sine of twice the major axis's angle.
    turn: [F; 2],
}

impl<F: Lanes> Stretch<F> {
    #[inline(always)]
    pub fn of<P: Policy>(sampler: &Sampler<P>, lookup: &Lookup<F>) -> Self {
        let (ellipse, state) = (sampler.biased(lookup).ellipse(), sampler.state());
        let [least2, most2] = sampler.texel_range2(state.top_level + 2);
        let width2 = ellipse.width2(state.max_anisotropy).max(F::splat(least2));
        // Beyond the coarsest level only the shape is kept, which bounds the cost.
        let fit = (F::splat(most2) / width2).min(F::splat(1.0));
        // An axis stays 1 up to the least shrink, and has caught up as far again beyond it.
        let axis = closure!(|square: F| {
            let square = square.max(F::splat(least2)) * fit;
            (square.fma(F::splat(2.0), F::splat(1.0 - 2.0 * LEAST_SHRINK2)))
                .min(square)
                .max(F::splat(1.0))
        });
        let octaves = log2(width2 * fit).fma(F::splat(0.5), F::splat(-1.0));
        let (octaves, gap) = (
            octaves.max(F::splat(0.0)),
            ellipse.half_gap.max(F::splat(f32::MIN_POSITIVE)),
        );
        let fade = (octaves - octaves.floor() - FADE_START) * (1.0 / FADE_LENGTH);
        Self {
            lod: octaves.floor() + fade.limit(0.0, 1.0),
            major2: axis(ellipse.major2),
            minor2: axis(ellipse.minor2),
            turn: [
                ((ellipse.a - ellipse.c) * 0.5 / gap).limit(-1.0, 1.0),
                (ellipse.b / gap).limit(-1.0, 1.0),
            ],
        }
    }

    /// Where nothing shrinks, the filter is plain interpolation.
    #[inline(always)]
    pub fn is_plain(&self) -> F::Mask {
        self.major2.max(self.minor2).le(F::splat(1.0))
    }

    #[inline(always)]
    fn mean<P: Policy>(
        &self,
        sampler: &Sampler<P>,
        lookup: &Lookup<F>,
        lanes: F::Mask,
    ) -> Texel<F> {
        blend_levels(
            self.lod,
            sampler.state().top_level,
            #[inline(always)]
            |index, wanted| {
                let taps = sampler.taps(index, lookup);
                let at = lookup.at.between_centers(taps.level());
                let window = self.on_level(sampler.state().options.minifying, index, taps.level());
                window.mean(&taps, at, wanted & lanes)
            },
        )
    }

    /// For level number `index`. No axis is shorter than one of its texels.
    #[inline(always)]
    pub fn on_level(&self, kind: Interpolation, index: u32, level: &Level) -> Window<F> {
        let shrink = f32::from_bits((127 - index) << 23);
        let (su, sv) = (
            Lanes::min(level.scale[0], shrink),
            Lanes::min(level.scale[1], shrink),
        );
        let narrowing = match kind {
            Interpolation::Lanczos3 => 0.0,
            _ => CUBIC_NARROWING * (f32::from_bits((127 + 2 * index) << 23) - 1.0),
        };
        let (texel, half) = (F::splat(1.0 / Lanes::min(su, sv)), F::splat(0.5));
        let (major, minor) = {
            let axis = closure!(|square: F| (square - narrowing).max(texel * texel).sqrt());
            (axis(self.major2), axis(self.minor2))
        };
        let [cosine, sine] = self.turn;
        let (uu, uv, vv) = (cosine.fma(half, half), sine * 0.5, half - cosine * 0.5);
        let (per_major, gain) = (major.reciprocal(), minor.reciprocal() - major.reciprocal());
        let (per_su, per_sv, cross) = (1.0 / su, 1.0 / sv, gain * uv * -1.0);
        let is_rounding = cross.abs().lt(per_major * LEAST_SHEAR);
        let cross = F::select(is_rounding, F::splat(0.0), cross);
        Window {
            x: [gain.fma(vv, per_major) * per_su, cross * per_sv],
            y: [cross * per_su, gain.fma(uu, per_major) * per_sv],
            extent: [
                (major - minor).fma(uv.abs() + uu, minor) * su,
                (major - minor).fma(uv.abs() + vv, minor) * sv,
            ],
        }
    }
}
