//! EAC blocks: ETC2's alpha in 8 bits, and the channels of R11 and RG11. Each table is tried with the
//! multipliers that span the block.

use std::array;

use glam::Vec4;
use texwarp_core::blocks::eac::steps;
use texwarp_core::blocks::{SIDE, TEXELS};

/// How a block's fields become codes.
#[derive(Clone, Copy)]
struct Precision {
    /// What a step of the base or of the multiplier is worth.
    unit: f32,
    bias: f32,
    white: f32,
    /// A multiplier of 0 stands for single codes in 11 bits, and is not allowed in 8.
    least_multiplier: u8,
}

#[derive(Clone, Copy)]
struct Fit {
    base: u8,
    multiplier: u8,
    table: usize,
}

pub fn alpha(codes: [u8; TEXELS]) -> u64 {
    let precision = Precision {
        unit: 1.0,
        bias: 0.0,
        white: 255.0,
        least_multiplier: 1,
    };
    precision.encode(codes.map(f32::from))
}

/// From shares of white.
pub fn channel(shares: [f64; TEXELS]) -> u64 {
    let precision = Precision {
        unit: 8.0,
        bias: 4.0,
        white: 2047.0,
        least_multiplier: 0,
    };
    // NaN becomes 0, as it does in 8 bits.
    precision
        .encode(shares.map(|share| f32::from((share * 65535.0).round() as u16) * 2047.0 / 65535.0))
}

impl Precision {
    fn scale(self, multiplier: u8) -> f32 {
        (f32::from(multiplier) * self.unit).max(1.0)
    }

    fn palette(self, fit: Fit) -> [f32; 8] {
        let (base, scale) = (
            f32::from(fit.base) * self.unit + self.bias,
            self.scale(fit.multiplier),
        );
        steps(fit.table).map(|step| (base + step as f32 * scale).clamp(0.0, self.white))
    }

    /// The sum of the squares of what the values miss the palette by, and the mean of that.
    fn misses(self, values: &[f32; TEXELS], fit: Fit) -> (f32, f32) {
        let (palette, mut squares, mut sum) = (self.palette(fit), Vec4::ZERO, Vec4::ZERO);
        for &four in values.as_chunks().0 {
            let miss = palette.iter().fold(Vec4::INFINITY, |least, &code| {
                let own = Vec4::from_array(four) - code;
                Vec4::select(own.abs().cmplt(least.abs()), own, least)
            });
            (squares, sum) = (squares + miss * miss, sum + miss);
        }
        let total = |four: Vec4| four.to_array().iter().sum::<f32>();
        (total(squares), total(sum) / TEXELS as f32)
    }

    fn best_fit(self, values: &[f32; TEXELS]) -> Fit {
        let low = values.iter().copied().fold(self.white, f32::min);
        let high = values.iter().copied().fold(0.0, f32::max);
        let mut best = (
            f32::INFINITY,
            Fit {
                base: 0,
                multiplier: 1,
                table: 0,
            },
        );
        // The table that has a step of 0 comes first, and ends the search in a flat block.
        for table in (0..16).map(|turn| (turn + 13) % 16) {
            let [.., down, _, _, _, up] = steps(table);
            let spanning = ((high - low) / ((up - down) as f32 * self.unit)) as u8;
            let fewest = spanning.clamp(self.least_multiplier, 15);
            for multiplier in fewest..=(spanning + 2).min(15) {
                // A table reaches one step further down than up.
                let mut middle = (low + high + self.scale(multiplier)) / 2.0;
                if low == high {
                    middle = low;
                }
                for _ in 0..2 {
                    let base = ((middle - self.bias) / self.unit + 0.5) as u8;
                    let fit = Fit {
                        base,
                        multiplier,
                        table,
                    };
                    let (error, mean) = self.misses(values, fit);
                    if error == 0.0 {
                        return fit;
                    } else if error < best.0 {
                        best = (error, fit);
                    }
                    middle = f32::from(base) * self.unit + self.bias + mean;
                }
            }
        }
        best.1
    }

    fn encode(self, values: [f32; TEXELS]) -> u64 {
        let fit = self.best_fit(&values);
        let (palette, head) = (
            self.palette(fit),
            [fit.base, fit.multiplier << 4 | fit.table as u8],
        );
        let down_the_columns: [f32; TEXELS] =
            array::from_fn(|i| values[i % SIDE * SIDE + i / SIDE]);
        down_the_columns
            .iter()
            .fold(u16::from_be_bytes(head).into(), |word, value| {
                let miss = |&index: &usize| (palette[index] - value).abs().to_bits();
                word << 3 | (0..8).min_by_key(miss).unwrap_or(0) as u64
            })
    }
}
