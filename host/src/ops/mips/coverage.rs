//! Keeps the share of texels that pass an alpha test.

use half::f16;

use crate::error::require;
use crate::pixels::Shape;
use crate::{ComponentType, ImageView, Result};

/// An alpha test, as the two neighbouring stored numbers that it tells apart.
#[derive(Clone, Copy)]
pub(crate) struct Cutoff {
    pub passing: f32,
    pub failing: f32,
    pub opaque: f32,
}

impl Cutoff {
    pub fn new(cutoff: f32, source: &Shape) -> Result<Self> {
        require!(
            cutoff > 0.0 && cutoff <= 1.0,
            "the alpha cutoff is above 0 and at most 1, not {cutoff}"
        );
        require!(
            source.channels != 3,
            "the image has no alpha channel whose coverage could be kept"
        );
        let opaque = source.component.white() as f32;
        let (passing, failing) = match source.component {
            ComponentType::F32 => (cutoff, cutoff.next_down()),
            ComponentType::F16 => {
                let nearest = f16::from_f32(cutoff);
                let bits = nearest.to_bits() + u16::from(nearest.to_f32() < cutoff);
                (f16::from_bits(bits).into(), f16::from_bits(bits - 1).into())
            }
            _ => ((cutoff * opaque).ceil(), (cutoff * opaque).ceil() - 1.0),
        };
        Ok(Self {
            passing,
            failing,
            opaque,
        })
    }

    /// The share of an image that passes.
    pub fn coverage(self, image: ImageView) -> f64 {
        let passing = image
            .pixels()
            .filter(|numbers| numbers[image.channels() - 1] >= self.passing.into());
        passing.count() as f64 / image.shape.texels() as f64
    }

    /// The alphas times the factor nearest to 1 at which `coverage` of them pass. Those that tie on
    /// the cutoff are scattered to either side of it, a code apart, which makes the count exact.
    pub fn rescale(self, alphas: &[f32], coverage: f64) -> impl Iterator<Item = f32> {
        // Higher alphas have lower ranks. The odd multiplier orders ties like a dither pattern.
        let rank = |i: usize| {
            (
                !alphas[i].max(0.0).abs().to_bits(),
                (i as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15),
            )
        };
        let alpha_of = |rank: (u32, u64)| f32::from_bits(!rank.0);
        let mut ranks: Vec<_> = (0..alphas.len())
            .filter(|&i| alphas[i] > 0.0)
            .map(rank)
            .collect();
        let count = ((coverage * alphas.len() as f64).round() as usize).min(ranks.len());
        let first_failing = (count < ranks.len()).then(|| *ranks.select_nth_unstable(count).1);
        let last_passing = ranks[..count].iter().max().copied();

        let least = last_passing.map_or(0.0, |rank| self.passing / alpha_of(rank));
        let most = first_failing.map_or(f32::INFINITY, |rank| self.passing / alpha_of(rank));
        let factor = least.max(1.0).min(most).min(f32::MAX);
        alphas.iter().enumerate().map(move |(i, alpha)| {
            let scaled = (alpha * factor).min(self.opaque);
            if Some(rank(i)) <= last_passing {
                scaled.max(self.passing)
            } else {
                scaled.min(self.failing)
            }
        })
    }
}
