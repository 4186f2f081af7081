//! An interval of a wrapped axis, as a weighted sum of a summed-area table's entries.

use super::address::Wrap;
use crate::lanes::{closure, machine};

/// An entry's index, and its weight.
pub type Term = (u32, f64);

/// The integral of a wrapped axis from 0 to some point, in terms of integrals within the image.
struct Integral {
    /// Times the integral up to `at`.
    sign: f64,
    at: f64,
    /// Times the whole axis, its first texel and its last.
    wholes: f64,
    firsts: f64,
    lasts: f64,
}

impl Integral {
    #[inline(always)]
    fn up_to(end: f64, wrap: Wrap, size: f64) -> Self {
        let mut this = Self {
            sign: 1.0,
            at: end,
            wholes: 0.0,
            firsts: 0.0,
            lasts: 0.0,
        };
        match wrap {
            Wrap::Border => {}
            Wrap::Clamp => (this.firsts, this.lasts) = (end.min(0.0), (end - size).max(0.0)),
            Wrap::MirrorOnce => {
                (this.sign, this.at) = if end < 0.0 { (-1.0, -end) } else { (1.0, end) };
                this.lasts = this.sign * (this.at - size).max(0.0);
            }
            Wrap::Reflect101 if size > 1.0 => {
                // A period is the axis twice, but for one of each end.
                let period = 2.0 * size - 2.0;
                let periods = machine::floor_f64(end / period);
                (this.wholes, this.firsts, this.lasts) = (2.0 * periods, -periods, -periods);
                this.at = end - periods * period;
                if this.at > size {
                    (this.sign, this.at) = (-1.0, period + 1.0 - this.at);
                    (this.wholes, this.lasts) = (this.wholes + 2.0, this.lasts - 1.0);
                }
            }
            Wrap::Repeat | Wrap::Mirror | Wrap::Reflect101 => {
                this.wholes = machine::floor_f64(end / size);
                this.at = end - this.wholes * size;
                if wrap == Wrap::Mirror && this.wholes as i64 & 1 == 1 {
                    (this.sign, this.at, this.wholes) = (-1.0, size - this.at, this.wholes + 1.0);
                }
            }
        }
        Self {
            at: this.at.max(0.0).min(size),
            ..this
        }
    }
}

/// The table entries along one axis whose weighted sum is the integral over an interval.
#[derive(Clone, Copy)]
pub struct Terms {
    /// How many texels an entry sums. That is one more than its index.
    lengths: [u32; 7],
    weights: [f64; 7],
    /// A bit for each term that is not zero and has not been given out.
    left: u32,
    /// How much of the interval is not border.
    pub inside: f64,
}

impl Terms {
    /// Visits each texel that the interval covers, with how often it does.
    #[inline(always)]
    pub fn for_each_texel(&self, mut visit: impl FnMut(i32, f64)) {
        const ROUNDING: f64 = 1.0 / (1u64 << 40) as f64;
        let mut start = 0;
        loop {
            // Up to the end of the next entry, all texels are in the same ones.
            let (mut end, mut weight) = (u32::MAX, 0.0);
            for k in 0..7 {
                if self.weights[k] != 0.0 && start < self.lengths[k] {
                    (end, weight) = (end.min(self.lengths[k]), weight + self.weights[k]);
                }
            }
            if end == u32::MAX {
                return;
            }
            while weight > ROUNDING && start < end {
                visit(start as i32, weight);
                start += 1;
            }
            start = end;
        }
    }

    /// Terms with whole weights, so that a count is exact. They cover the same texels.
    #[inline(always)]
    pub fn rounded_outwards(mut self) -> Self {
        let ceil = closure!(|weight: f64| -machine::floor_f64(-weight));
        // At each end, the further entry's weight adds the texel that is partly covered, or takes it away.
        for k in [0, 2] {
            let further = ceil(self.weights[k + 1]);
            let both = machine::floor_f64(self.weights[k] + self.weights[k + 1] + 0.5);
            (self.weights[k], self.weights[k + 1]) = (both - further, further);
        }
        let wholes = machine::floor_f64(self.weights[4] + self.weights[5] + 0.5);
        let lasts = ceil(-self.weights[5]);
        (self.weights[4], self.weights[5]) = (wholes + lasts, -lasts);
        self.weights[6] = ceil(self.weights[6]);
        self
    }

    /// The first four terms, which are all for an interval that lies clear of the axis's first texel and its end.
    #[inline(always)]
    pub fn inner_edges(size: u32, center: f64, width: f64) -> Option<[Term; 4]> {
        let (low, high) = (center - 0.5 * width, center + 0.5 * width);
        (low >= 1.0 && high < size.into()).then(closure!(|| {
            let (i, j) = (low as u32, high as u32);
            let (past_i, past_j) = (low - f64::from(i), high - f64::from(j));
            [
                (i - 1, past_i - 1.0),
                (i, -past_i),
                (j - 1, 1.0 - past_j),
                (j, past_j),
            ]
        }))
    }

    #[inline(always)]
    pub fn new(wrap: Wrap, size: u32, center: f64, width: f64) -> Self {
        let low = Integral::up_to(center - 0.5 * width, wrap, size.into());
        let high = Integral::up_to(center + 0.5 * width, wrap, size.into());
        let (i, j) = (low.at as u32, high.at as u32);
        let (past_i, past_j) = (low.at - f64::from(i), high.at - f64::from(j));
        let lasts = high.lasts - low.lasts;
        let lengths = [i, i + 1, j, j + 1, size, size - 1, 1];
        let weights = [
            -low.sign * (1.0 - past_i),
            -low.sign * past_i,
            high.sign * (1.0 - past_j),
            high.sign * past_j,
            high.wholes - low.wholes + lasts,
            -lasts,
            high.firsts - low.firsts,
        ];
        let left = (0..7).fold(0, |left, k| {
            left | u32::from(lengths[k] > 0 && weights[k] != 0.0) << k
        });
        let overhangs = wrap == Wrap::Border && (low.at == 0.0 || high.at == size.into());
        Self {
            lengths,
            weights,
            left,
            inside: if overhangs { high.at - low.at } else { width },
        }
    }
}

impl Iterator for Terms {
    type Item = Term;

    #[inline(always)]
    fn next(&mut self) -> Option<Term> {
        let lowest = self.left & self.left.wrapping_neg();
        self.left ^= lowest;
        // Selected, not indexed: an index would put the arrays in a GPU's local memory.
        let (mut length, mut weight) = (0, 0.0);
        for k in 0..7 {
            length = core::hint::select_unpredictable(lowest == 1 << k, self.lengths[k], length);
            weight = core::hint::select_unpredictable(lowest == 1 << k, self.weights[k], weight);
        }
        (lowest != 0).then(|| (length - 1, weight))
    }
}
