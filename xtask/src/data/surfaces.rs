//! The small textures of the sample scenes.

use super::maths::{cos_turns, coverage, length, mix};
use super::picture::Picture;

const SIDE: u32 = 128;
const STUD_PITCH: f64 = 64.0;

/// From 0 to 1: round studs, on a plate that repeats.
fn stud_height(x: f64, y: f64) -> f64 {
    let [x, y] = [x, y].map(|at| at.rem_euclid(STUD_PITCH) / STUD_PITCH - 0.5);
    0.5 + 0.5 * cos_turns((length(x, y) / 0.42).min(1.0) / 2.0)
}

pub fn studs() -> Picture {
    Picture::draw(SIDE, |x, y| [255.0 * stud_height(x, y)])
}

/// The same studs, a tenth of the picture's side high. Green points up.
pub fn stud_normals() -> Picture {
    let height = |x, y| stud_height(x, y) * f64::from(SIDE) / 10.0;
    Picture::draw(SIDE, |x, y| {
        let (right, up) = (
            height(x - 0.5, y) - height(x + 0.5, y),
            height(x, y + 0.5) - height(x, y - 0.5),
        );
        [right, up, 1.0].map(|part| 127.5 + 127.5 * part / length(length(right, up), 1.0))
    })
}

/// A warm and a cold pool of light.
pub fn light_map() -> Picture {
    let pool = |x: f64, y: f64| 1.0 / (1.0 + (x * x + y * y) / 30.0);
    Picture::draw(32, |x, y| {
        let warm = mix(
            [25.0, 25.0, 35.0],
            [255.0, 220.0, 150.0],
            pool(x - 10.0, y - 20.0),
        );
        mix(warm, [130.0, 190.0, 255.0], pool(x - 23.0, y - 10.0))
    })
}

/// An equirectangular sky with a sun, over brown ground, with a line every 30 degrees.
pub fn sky() -> Picture {
    const HEIGHT: f64 = 256.0;
    Picture::draw_oblong([512, 256], |x, y| {
        let up = 1.0 - 2.0 * y / HEIGHT;
        let base = match up > 0.0 {
            true => mix([235.0, 225.0, 210.0], [40.0, 100.0, 200.0], up.sqrt()),
            false => mix([150.0, 125.0, 90.0], [50.0, 40.0, 30.0], (-up).sqrt()),
        };
        let from_line = |at: f64| ((at + HEIGHT / 12.0) % (HEIGHT / 6.0) - HEIGHT / 12.0).abs();
        let lined = mix(
            base,
            [255.0; 3],
            0.6 * coverage(from_line(x).min(from_line(y)) - 0.7),
        );
        mix(
            lined,
            [255.0, 245.0, 170.0],
            coverage(length(x - 300.0, y - 75.0) - 14.0),
        )
    })
}
