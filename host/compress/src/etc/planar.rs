//! ETC2's planar mode, for smooth blocks: each channel is a plane through three codes.

use std::array;

use super::fit::widened;
use super::{Candidate, Colors, Mode};

pub fn encode(colors: &Colors) -> Candidate {
    let planes = [(0, 6), (1, 7), (2, 6)]
        .map(|(c, width)| plane(colors.map(|color| color[c] as i32), width));
    let [red, green, blue] = planes.map(|(_, codes)| codes.map(|code| code as u64));
    let origin = red[0] << 57 | green[0] >> 6 << 56 | (green[0] & 63) << 49;
    let origin = origin | blue[0] >> 5 << 48 | (blue[0] >> 3 & 3) << 43 | (blue[0] & 7) << 39;
    let across = red[1] >> 1 << 34 | (red[1] & 1) << 32 | green[1] << 25 | blue[1] << 19;
    Candidate {
        error: planes.iter().map(|&(error, _)| error as f32).sum(),
        word: Mode::Planar.select(origin | across | red[2] << 13 | green[2] << 6 | blue[2]),
    }
}

/// The squared error, and the codes at the origin, four texels across and four down. They are those of
/// the least squares, each rounded up or down.
fn plane(values: [i32; 16], width: u32) -> (i32, [i32; 3]) {
    let (x, y) = (|i: usize| i as i32 / 4, |i: usize| i as i32 % 4);
    let sum =
        |weight: &dyn Fn(usize) -> i32| (0..16).map(|i| weight(i) * values[i]).sum::<i32>() as f32;
    let (across, down) = (sum(&|i| 2 * x(i) - 3) / 40.0, sum(&|i| 2 * y(i) - 3) / 40.0);
    let origin = sum(&|_| 1) / 16.0 - 1.5 * (across + down);
    let most = (1 << width) - 1;
    let below =
        [0.0, across, down].map(|slope| ((origin + 4.0 * slope) * most as f32 / 255.0) as i32);
    let rounded = |ups: i32| {
        let codes: [i32; 3] =
            array::from_fn(|corner| (below[corner] + (ups >> corner & 1)).clamp(0, most));
        let [origin, across, down] = codes.map(|code| widened(code, width));
        let decoded = |i| (x(i) * (across - origin) + y(i) * (down - origin) + 4 * origin + 2) >> 2;
        (
            (0..16)
                .map(|i| (decoded(i).clamp(0, 255) - values[i]).pow(2))
                .sum(),
            codes,
        )
    };
    (1..8).map(rounded).fold(rounded(0), Ord::min)
}
