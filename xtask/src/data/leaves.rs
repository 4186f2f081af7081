//! Cut-out leaves with straight alpha. A filter that ignores alpha gives them a magenta fringe.

use super::maths::{Rgb, cos_turns, coverage, mix, noise};
use super::picture::Picture;

const LEAVES_A_SIDE: u32 = 4;
/// Each leaf has a square of this many pixels a side to itself.
const PITCH: f64 = 64.0;
const HALF_LENGTH: f64 = 25.0;
const STALK_LENGTH: f64 = 5.0;
const VEIN_SPACING: f64 = 7.0;

const HIDDEN: Rgb = [255.0, 0.0, 255.0];
const DARK_GREEN: Rgb = [24.0, 104.0, 44.0];
const LIGHT_GREEN: Rgb = [132.0, 176.0, 36.0];
const VEIN: Rgb = [208.0, 226.0, 132.0];

pub fn leaves() -> Picture {
    Picture::draw(LEAVES_A_SIDE * PITCH as u32, |x, y| {
        let leaf = (y / PITCH) as u32 * LEAVES_A_SIDE + (x / PITCH) as u32;
        let [heading, width, hue] = [0, 1, 2].map(|aspect| noise(3 * leaf + aspect));

        let (x, y) = (x % PITCH - PITCH / 2.0, y % PITCH - PITCH / 2.0);
        let (cos, sin) = (cos_turns(heading), cos_turns(heading - 0.25));
        let (along, across) = (x * cos + y * sin, y * cos - x * sin);

        let alpha = (255.0 * coverage(outline(along, across, 10.0 + 5.0 * width))).round();
        let [red, green, blue] = if alpha == 0.0 {
            HIDDEN
        } else {
            blade(along, across, mix(DARK_GREEN, LIGHT_GREEN, hue))
        };
        [red, green, blue, alpha]
    })
}

/// Roughly the distance to the edge of the blade and its stalk, negative inside.
fn outline(along: f64, across: f64, half_width: f64) -> f64 {
    let t = along / HALF_LENGTH;
    let blade = across.abs() - half_width * (1.0 - t * t) * (1.0 - 0.35 * t);
    let stalk = (across.abs() - 0.8).max((along + HALF_LENGTH).abs() - STALK_LENGTH);
    blade.min(stalk)
}

fn blade(along: f64, across: f64, green: Rgb) -> Rgb {
    let midrib = coverage(across.abs() - 0.6);
    let to_vein = (along - across.abs()).rem_euclid(VEIN_SPACING) - VEIN_SPACING / 2.0;
    let side_vein = 0.5 * coverage(to_vein.abs() - 0.5);
    let shade = if across < 0.0 { 0.82 } else { 1.0 };
    mix(green.map(|code| code * shade), VEIN, midrib.max(side_vein))
}
