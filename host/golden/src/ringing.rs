//! The floor under a filter of light that has negative lobes.

use glam::DVec4;

use crate::estimate::Estimate;

/// The share of the darkest central texel that each axis keeps.
pub const KEPT: f64 = 2.0 / 3.0;

const NEGATIVE_GAIN: f64 = 16.0;
const CENTRAL_WEIGHT: f64 = 1.0 / 16.0;

/// `mean` is that of `terms`, which are distinct texels and their weights.
pub fn raised(
    mean: Estimate,
    kept: f64,
    central: impl Iterator<Item = Estimate>,
    terms: impl Iterator<Item = (f64, Estimate)>,
) -> Estimate {
    let darkest = central.fold(DVec4::INFINITY, |darkest, texel| darkest.min(texel.value));
    let (mut negative, mut total) = (DVec4::ZERO, 0.0);
    for (weight, texel) in terms.filter(|&(weight, _)| weight != 0.0) {
        negative += weight.abs() * texel.value.min(DVec4::ZERO);
        total += weight;
    }
    let floor = kept * darkest + NEGATIVE_GAIN * negative / total;
    Estimate {
        value: DVec4::select(mean.value.cmplt(floor), floor, mean.value),
        ..mean
    }
}

/// The mean of a lookup's texels, of which one at its centre would weigh 1. `tie` moves the weight at
/// which they become central.
pub fn mean_of_light(terms: &[(f64, Estimate)], tie: f64) -> Estimate {
    let central = terms.iter().filter(|term| term.0 > CENTRAL_WEIGHT + tie);
    let (mean, all) = (Estimate::mean(terms.iter().copied()), terms.iter().copied());
    raised(mean, KEPT * KEPT, central.map(|term| term.1), all)
}
