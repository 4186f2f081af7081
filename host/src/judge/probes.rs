//! Some pixels of their result, at which it is held against a rerun.

use texwarp_core::Pixels;
use texwarp_kernels::filter::srgb;

use super::claim::{Claim, number_at};
use super::mistakes::Mistake;
use super::subject::Rerun;
use super::tolerance::Tolerance;

/// Of each kind: at the edge or not, and failed or not. So a fault in few pixels weighs as much as one in many.
pub const MOST_OF_A_KIND: usize = 1500;
const MOST_CHANNELS: usize = 8;

/// What two correct results in floats differ by, as a share of their range.
const FLOAT_NOISE: f64 = 2e-5;

#[derive(Clone, Copy)]
pub struct Probe {
    pub result: usize,
    pub pixel: usize,
    pub is_edge: bool,
}

pub struct Probes<'a> {
    claims: &'a [Claim],
    pub all: &'a [Probe],
    /// A 255th of the range of their numbers, in which errors are counted.
    step: f64,
    /// The error that counts as none, in their numbers.
    slack: f64,
}

/// What is left of the errors beyond their slack, as a mean over the probes.
#[derive(Clone, Copy)]
pub struct Residue {
    pub all: f64,
    pub interior: f64,
}

impl<'a> Probes<'a> {
    /// `right` is a run with no mistakes.
    pub fn new(claims: &'a [Claim], all: &'a [Probe], right: &Rerun, tolerance: Tolerance) -> Self {
        let (claim, mut probes) = (
            &claims[0],
            Self {
                claims,
                all,
                step: 1.0,
                slack: 0.0,
            },
        );
        let range = if claim.own.number.is_code() {
            (claim.to_theirs(0, claim.own.number.white()) - claim.to_theirs(0, 0.0)).abs()
        } else {
            let mut wanted = Vec::new();
            probes.for_each(right, &[], |_, _, own, _| {
                wanted.extend(own.is_finite().then_some(own))
            });
            wanted.sort_by(f64::total_cmp);
            let at = |twentieths: usize| {
                wanted
                    .get(wanted.len() * twentieths / 20)
                    .map_or(0.0, |own| *own)
            };
            (at(19) - at(1))
                .max(1e-3 * at(10).abs())
                .max(f64::MIN_POSITIVE)
        };
        let has_halves = [claim.own.number, claim.pixels.shape.number]
            .iter()
            .any(|own| own.bytes() == 2);
        probes.step = range / 255.0;
        probes.slack = tolerance.codes() * claim.code(0)
            + probes.step * f64::from(tolerance == Tolerance::TextureUnit) / 4.0
            + match (claim.has_codes(), has_halves) {
                (true, _) => 0.51 * claim.code(0),
                (false, true) => range / 2048.0,
                (false, false) => range * FLOAT_NOISE,
            };
        probes
    }

    pub fn residue(&self, rerun: &Rerun, mistakes: &[Mistake]) -> Residue {
        let ([mut edge, mut interior], mut counts) = ([0.0; 2], [0usize; 2]);
        self.for_each(rerun, mistakes, |probe, got, own, weight| {
            *if probe.is_edge {
                &mut edge
            } else {
                &mut interior
            } += self.excess(got, own, weight);
            counts[usize::from(probe.is_edge)] += 1;
        });
        Residue {
            all: (edge + interior) / (counts[0] + counts[1]).max(1) as f64,
            interior: interior / counts[0].max(1) as f64,
        }
    }

    /// Their number less the rerun's, for each of every probe. What is no number is zero.
    pub fn errors(&self, rerun: &Rerun, mistakes: &[Mistake]) -> Vec<f64> {
        let mut errors = Vec::new();
        self.for_each(rerun, mistakes, |_, got, own, weight| {
            let error = weight * (got - own) / self.step;
            errors.push(if error.is_finite() { error } else { 0.0 });
        });
        errors
    }

    /// The share of the numbers at the edge that are wrong by more than a code.
    pub fn wrong_at_edge(&self, rerun: &Rerun, mistakes: &[Mistake]) -> f64 {
        let (mut wrong, mut count) = (0, 0);
        self.for_each(rerun, mistakes, |probe, got, own, weight| {
            wrong += usize::from(probe.is_edge && self.excess(got, own, weight) > 1.0);
            count += usize::from(probe.is_edge);
        });
        wrong as f64 / count.max(1) as f64
    }

    fn excess(&self, got: f64, own: f64, weight: f64) -> f64 {
        if got == own || (got.is_nan() && own.is_nan()) || weight == 0.0 {
            return 0.0;
        }
        let excess = (weight * (got - own).abs() - self.slack) / self.step;
        if excess.is_nan() {
            255.0
        } else {
            excess.clamp(0.0, 255.0)
        }
    }

    /// Gives `visit` each of their numbers, the rerun's as they would have stored it, and how well that can be seen.
    fn for_each(
        &self,
        rerun: &Rerun,
        mistakes: &[Mistake],
        mut visit: impl FnMut(&Probe, f64, f64, f64),
    ) {
        let has = |mistake| mistakes.contains(&mistake);
        let is_planar = has(Mistake::Planar);
        let (is_premultiplied, is_unscaled) =
            (has(Mistake::LeftPremultiplied), has(Mistake::Unscaled));
        let (is_linear, is_encoded) = (has(Mistake::LeftLinear), has(Mistake::EncodedAsSrgb));
        let truncation = 0.5 * f64::from(has(Mistake::Truncated));
        let (mut flips, mut offset, mut order) = ([false; 2], [0; 2], None);
        for &mistake in mistakes {
            match mistake {
                Mistake::Flipped(own) => flips = own,
                Mistake::Offset(own) => offset = own,
                Mistake::Channels(own) => order = Some(own),
                _ => {}
            }
        }
        for probe in self.all {
            let claim = &self.claims[probe.result];
            let (shape, white) = (claim.own, claim.own.number.white());
            let (size, channels) = (shape.size.map(i64::from), shape.channels);
            let has_alpha =
                shape.has_straight_alpha() && channels <= 4 && !shape.number.holds_labels();
            for place in 0..channels.min(MOST_CHANNELS) {
                let index = probe.pixel * channels + place;
                let (pixel, channel) = match is_planar {
                    true => (index % shape.texels(), index / shape.texels()),
                    false => (probe.pixel, order.map_or(place, |order| order[place])),
                };
                let at = [pixel as i64 % size[0], pixel as i64 / size[0]];
                let [x, y] =
                    [0, 1].map(|i| offset[i] + if flips[i] { size[i] - 1 - at[i] } else { at[i] });
                let is_within = (0..size[0]).contains(&x) && (0..size[1]).contains(&y);
                let first = (y.clamp(0, size[1] - 1) * size[0] + x.clamp(0, size[0] - 1)) as usize
                    * channels;
                let (got, is_color) = (claim.got(index), channel < shape.color_channels());
                let stored = |results: &[Pixels]| {
                    let number =
                        |channel| number_at(&results[probe.result], first + channel) * rerun.scale;
                    let opacity = match has_alpha && is_color {
                        true => (number(channels - 1) / white).abs().min(1.0),
                        false => 1.0,
                    };
                    let mut own = number(channel);
                    if is_color && (is_linear || is_encoded) {
                        let curve = if is_linear {
                            srgb::to_linear
                        } else {
                            srgb::from_linear
                        };
                        own = f64::from(curve((own / white).max(0.0) as f32)) * white;
                    }
                    own *= if is_premultiplied { opacity } else { 1.0 };
                    match is_unscaled {
                        true => (own, opacity),
                        false => (
                            claim.to_theirs(place, own) - truncation * claim.code(place),
                            opacity,
                        ),
                    }
                };
                let excess = |(own, opacity)| self.excess(got, own, opacity);
                let tipped = rerun.tipped.iter().map(|results| stored(results));
                let (own, opacity) = tipped.fold(stored(&rerun.results), |best, other| {
                    if excess(other) < excess(best) {
                        other
                    } else {
                        best
                    }
                });
                visit(probe, got, own, opacity * f64::from(is_within));
            }
        }
    }
}
