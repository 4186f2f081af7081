//! ETC2's T and H modes, for blocks of two hues that do not lie in halves.

use std::array;

use glam::Vec3A;
use texwarp_kernels::storage::etc::DISTANCES;

use super::fit::{Fit, Palette, full_range, quad, quantised};
use super::{Candidate, Colors, Mode, selectors};

/// `best`, or what beats it.
pub fn encode(colors: &Colors, mut best: Candidate) -> Candidate {
    let quads: [_; 4] = array::from_fn(|column| quad(|i| colors[4 * column + i]));
    let [first, second] = clusters(colors).map(|mean| quantised(mean, 4));
    for (mode, bases) in [
        (Mode::T, [first, second]),
        (Mode::T, [second, first]),
        (Mode::H, [first, second]),
    ] {
        let fits = DISTANCES.iter().enumerate().map(|(table, &distance)| {
            let step = f32::from(distance);
            let entries = match mode {
                Mode::T => [(0, 0.0), (1, step), (1, 0.0), (1, -step)],
                _ => [(0, step), (0, -step), (1, step), (1, -step)],
            };
            Palette {
                bases,
                width: 4,
                entries,
                table,
            }
            .fit(&quads)
        });
        let start = fits.reduce(Fit::or_better).expect("there are distances");
        // Refining seldom wins back more than this.
        if start.error > 2.5 * best.error {
            continue;
        }
        let Fit { error, palette } = start.settled(&quads).polished(&quads, full_range(4));
        if error < best.error {
            best = packed(colors, mode, palette).map_or(best, |word| Candidate { error, word });
        }
    }
    best
}

/// The means of two groups. Brightness counts for little, since the modes' steps can follow it.
fn clusters(colors: &Colors) -> [Vec3A; 2] {
    let colors = colors.map(Vec3A::from);
    let distance =
        |a: Vec3A, b: Vec3A| (a - b).length_squared() - 0.3 * (a - b).element_sum().powi(2);
    let farthest = |from: Vec3A| {
        let by_distance = |a: &Vec3A, b: &Vec3A| distance(*a, from).total_cmp(&distance(*b, from));
        colors.into_iter().max_by(by_distance).unwrap_or(from)
    };
    let start = farthest(colors.iter().sum::<Vec3A>() / colors.len() as f32);
    let mut means = [start, farthest(start)];
    for _ in 0..3 {
        let mut sums = [(Vec3A::ZERO, 0.0); 2];
        for color in colors {
            let (sum, count) =
                &mut sums[usize::from(distance(color, means[1]) < distance(color, means[0]))];
            (*sum, *count) = (*sum + color, *count + 1.0);
        }
        means = array::from_fn(|i| {
            if sums[i].1 > 0.0 {
                sums[i].0 / sums[i].1
            } else {
                means[i]
            }
        });
    }
    means
}

/// H keeps the last bit of its distance in the order of its colours, so equal ones cannot have every distance.
fn packed(colors: &Colors, mode: Mode, mut palette: Palette) -> Option<u64> {
    let table = palette.table as u64;
    let twelve_bits = |[red, green, blue]: [i32; 3]| (red << 8 | green << 4 | blue) as u64;
    let [mut first, mut second] = palette.bases.map(twelve_bits);
    let head = match mode {
        Mode::T => {
            first >> 10 << 27 | (first & 0x3ff) << 16 | second << 4 | (table & 6) << 1 | table & 1
        }
        _ if first == second && table.is_multiple_of(2) => return None,
        _ => {
            if u64::from(first >= second) != table & 1 {
                palette.bases.reverse();
                (first, second) = (second, first);
            }
            let split = first >> 5 << 24 | (first >> 3 & 3) << 19 | (first & 7) << 15;
            split | second << 3 | table & 4 | table >> 1 & 1
        }
    };
    Some(mode.select(head << 32 | selectors(|texel| palette.nearest(colors[texel]))))
}
