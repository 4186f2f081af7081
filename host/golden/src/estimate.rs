//! A filtered value, with the size of the numbers that it was made from.

use glam::DVec4;

/// About how many of the CPU back end's texels one of the model's is worth.
pub const COST: usize = 64;

#[derive(Clone, Copy, Debug, Default)]
pub struct Estimate {
    /// By channel, in linear light and premultiplied where the image asks for it.
    pub value: DVec4,
    /// The largest magnitude read, which rounding errors scale with. It is infinite if a texel
    /// was not finite.
    pub peak: DVec4,
}

impl Estimate {
    pub fn exact(value: DVec4) -> Self {
        let peak = DVec4::select(value.is_finite_mask(), value.abs(), DVec4::INFINITY);
        Self { value, peak }
    }

    /// For a sum whose errors add up, as its terms' peaks then do.
    pub fn add(&mut self, weight: f64, term: Self) {
        if weight != 0.0 {
            self.value += weight * term.value;
            self.peak += weight.abs() * term.peak;
        }
    }

    /// Lets each be off by a trace of the largest, since `f64` too leaves one where a weight or a sum should be zero.
    pub fn with_traces(mut all: Vec<Self>) -> Vec<Self> {
        let finite = |own: &Self| DVec4::select(own.peak.is_finite_mask(), own.peak, DVec4::ZERO);
        let trace = all.iter().map(finite).fold(DVec4::ZERO, DVec4::max) / f64::from(1 << 24);
        all.iter_mut().for_each(|own| own.peak += trace);
        all
    }

    /// The weighted mean. A term of no weight leaves the value alone, even if it is NaN.
    pub fn mean(terms: impl IntoIterator<Item = (f64, Self)>) -> Self {
        let (mut sum, mut total) = (Self::default(), 0.0);
        for (weight, term) in terms {
            sum.peak = sum.peak.max(term.peak);
            if weight != 0.0 {
                sum.value += weight * term.value;
                total += weight;
            }
        }
        Self {
            value: sum.value / total,
            ..sum
        }
    }
}
