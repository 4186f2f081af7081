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
