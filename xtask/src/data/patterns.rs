//! Grey test patterns.

use super::maths::cos_turns;
use super::picture::Picture;

const SIZE: u32 = 512;
const CHECK: f64 = 16.0;

pub fn checker() -> Picture {
    Picture::draw(SIZE, |x, y| {
        [255.0 * (((x / CHECK).floor() + (y / CHECK).floor()) % 2.0)]
    })
}

/// Rings whose frequency, r / SIZE cycles a pixel, reaches the Nyquist limit at the middle of
/// each side. The corners, where the rings run diagonally, are within the limit too.
pub fn zone_plate() -> Picture {
    let size = f64::from(SIZE);
    Picture::draw(SIZE, |x, y| {
        let (x, y) = (x - size / 2.0, y - size / 2.0);
        [127.5 + 127.5 * cos_turns((x * x + y * y) / (2.0 * size))]
    })
}
