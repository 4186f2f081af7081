//! What the pictures are drawn with. The standard `cos` and `hypot` vary between platforms.

use std::array;
use std::f64::consts::TAU;

/// sRGB codes, from 0 to 255.
pub type Rgb = [f64; 3];

pub fn mix(from: Rgb, to: Rgb, amount: f64) -> Rgb {
    array::from_fn(|channel| from[channel] + (to[channel] - from[channel]) * amount)
}

pub fn length(x: f64, y: f64) -> f64 {
    (x * x + y * y).sqrt()
}

/// How much of a pixel a shape covers, given the distance to its edge, negative inside.
pub fn coverage(distance: f64) -> f64 {
    (0.5 - distance).clamp(0.0, 1.0)
}

/// The cosine of an angle in turns, by its Taylor series.
pub fn cos_turns(turns: f64) -> f64 {
    let angle = (turns - turns.round()) * TAU;
    (1..=10).rev().fold(1.0, |tail, n| {
        1.0 - tail * angle * angle / f64::from(2 * n * (2 * n - 1))
    })
}

/// A number in [0, 1) that looks random: output `index` of SplitMix64.
pub fn noise(index: u32) -> f64 {
    let z = (u64::from(index) + 1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    ((z ^ (z >> 31)) >> 11) as f64 / (1u64 << 53) as f64
}
