//! A floor of glazed star and cross tiles, which repeats seamlessly.

use std::f64::consts::FRAC_1_SQRT_2;

use super::maths::{Rgb, coverage, length, mix, noise};
use super::picture::Picture;

const TILES_A_SIDE: u32 = 4;
/// The distance between stars. All lengths are in pixels.
const PITCH: f64 = 128.0;
const GROUT_HALF_WIDTH: f64 = 1.0;

const GROUT: Rgb = [38.0, 32.0, 40.0];
const IVORY: Rgb = [246.0, 238.0, 218.0];
const GOLD: Rgb = [240.0, 180.0, 48.0];
const NAVY: Rgb = [22.0, 44.0, 100.0];
const STAR_GLAZES: [Rgb; 4] = [
    [28.0, 82.0, 176.0],
    [204.0, 68.0, 44.0],
    [10.0, 146.0, 150.0],
    [140.0, 40.0, 96.0],
];

pub fn tiles() -> Picture {
    Picture::draw(TILES_A_SIDE * PITCH as u32, |x, y| {
        let star = Cell::around(x, y);
        // At this size the points of neighbouring stars touch, and leave crosses between them.
        let edge = star.distance_to_star(PITCH / 2.0);
        let glaze = if edge < 0.0 {
            star_tile(&star, -edge)
        } else {
            cross_tile(&Cell::around(x + PITCH / 2.0, y + PITCH / 2.0), edge)
        };
        mix(glaze, GROUT, line(edge, GROUT_HALF_WIDTH))
    })
}

/// A point's place in the grid: its cell, and its distances from that cell's two axes.
struct Cell {
    column: u32,
    row: u32,
    x: f64,
    y: f64,
}

impl Cell {
    fn around(x: f64, y: f64) -> Self {
        Self {
            column: (x / PITCH) as u32 % TILES_A_SIDE,
            row: (y / PITCH) as u32 % TILES_A_SIDE,
            x: (x % PITCH - PITCH / 2.0).abs(),
            y: (y % PITCH - PITCH / 2.0).abs(),
        }
    }

    /// An eight-pointed star is the union of a square and the same square turned by 45 degrees.
    fn distance_to_star(&self, radius: f64) -> f64 {
        let turned = (self.x + self.y) * FRAC_1_SQRT_2;
        self.x.max(self.y).min(turned) - radius * FRAC_1_SQRT_2
    }

    /// No two tiles leave the kiln quite alike.
    fn fired(&self, glaze: Rgb) -> Rgb {
        let darkening = 0.12 * noise(self.row * TILES_A_SIDE + self.column);
        mix(glaze, GROUT, darkening)
    }
}

fn star_tile(cell: &Cell, depth: f64) -> Rgb {
    let choice = (cell.column + 2 * cell.row) as usize % STAR_GLAZES.len();
    let glaze = cell.fired(STAR_GLAZES[choice]);
    let radius = length(cell.x, cell.y);
    let layers = [
        (GOLD, line(depth - 5.0, 0.75)),
        (IVORY, coverage(cell.distance_to_star(42.0))),
        (GROUT, line(cell.distance_to_star(42.0), 0.5)),
        (NAVY, coverage(cell.distance_to_star(35.0))),
        (GOLD, coverage(cell.distance_to_star(24.0))),
        (IVORY, line(cell.distance_to_star(29.5), 0.5)),
        (glaze, coverage(radius - 12.0)),
        (IVORY, line(radius - 8.0, 0.5)),
        (IVORY, coverage(radius - 3.5)),
    ];
    paint(glaze, &layers)
}

fn cross_tile(cell: &Cell, depth: f64) -> Rgb {
    let diamond = (cell.x + cell.y) * FRAC_1_SQRT_2;
    let layers = [
        (NAVY, line(depth - 5.0, 0.5)),
        (STAR_GLAZES[2], coverage(10.0 - depth)),
        (GOLD, coverage(diamond - 7.0)),
        (NAVY, line(diamond - 7.0, 0.5)),
    ];
    paint(cell.fired(IVORY), &layers)
}

/// The coverage of a line that is `distance` away.
fn line(distance: f64, half_width: f64) -> f64 {
    coverage(distance.abs() - half_width)
}

fn paint(ground: Rgb, layers: &[(Rgb, f64)]) -> Rgb {
    let over = |below, &(color, covered)| mix(below, color, covered);
    layers.iter().fold(ground, over)
}
