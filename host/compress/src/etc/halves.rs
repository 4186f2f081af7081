//! The modes of ETC1: each half of a block has a colour, and a table of steps in brightness.

use std::array;

use glam::Vec3A;
use texwarp_kernels::storage::etc::MODIFIERS;

use super::fit::{Fit, Palette, Quad, full_range, quad, quantised};
use super::{Candidate, Colors, DIFFERENTIAL, selectors};

/// `best`, or what beats it.
pub fn encode(colors: &Colors, mut best: Candidate) -> Candidate {
    for is_flipped in [false, true] {
        // A flipped block has an upper half and a lower one.
        let texel = |line: usize, i: usize| {
            if is_flipped {
                4 * i + line
            } else {
                4 * line + i
            }
        };
        let halves =
            [0, 2].map(|first| [first, first + 1].map(|line| quad(|i| colors[texel(line, i)])));
        let fine = halves
            .each_ref()
            .map(|half| best_fit(half, 5, full_range(5)));
        let mut pairs = Vec::new();
        if reaches(fine[0].palette.bases[0], fine[1].palette.bases[0]) {
            pairs.push(fine);
        } else if fine[0].error + fine[1].error < best.error {
            pairs.push([fine[0], best_fit(&halves[1], 5, around(fine[0], -4, 3))]);
            pairs.push([best_fit(&halves[0], 5, around(fine[1], -3, 4)), fine[1]]);
            pairs.push(
                halves
                    .each_ref()
                    .map(|half| best_fit(half, 4, full_range(4))),
            );
        }
        for pair in pairs {
            let error = pair[0].error + pair[1].error;
            if error < best.error {
                let word = packed(colors, pair.map(|fit| fit.palette), is_flipped);
                best = Candidate { error, word };
            }
        }
    }
    best
}

/// Whether a differential block can hold both.
fn reaches(first: [i32; 3], second: [i32; 3]) -> bool {
    (0..3).all(|channel| (-4..=3).contains(&(second[channel] - first[channel])))
}

fn around(fit: Fit, below: i32, above: i32) -> [[i32; 3]; 2] {
    [below, above].map(|step| fit.palette.bases[0].map(|code| (code + step).clamp(0, 31)))
}

/// Of a base within `limits`. The best two tables are polished.
fn best_fit(half: &[Quad; 2], width: u32, limits: [[i32; 3]; 2]) -> Fit {
    let mean = Vec3A::from_array(array::from_fn(|c| {
        (half[0][c] + half[1][c]).element_sum() / 8.0
    }));
    let mut fits: [Fit; 8] = array::from_fn(|table| {
        let [small, large] = MODIFIERS.map(|steps| f32::from(steps[table]));
        let entries = [(0, small), (0, large), (0, -small), (0, -large)];
        let palette = Palette {
            bases: [quantised(mean, width); 2],
            width,
            entries,
            table,
        };
        let mut fit = palette.fit(half).settled(half);
        let base = fit.palette.bases[0];
        fit.palette.bases[0] = array::from_fn(|c| base[c].clamp(limits[0][c], limits[1][c]));
        if fit.palette.bases[0] == base {
            fit
        } else {
            fit.palette.fit(half)
        }
    });
    let mut take_best = || {
        let least = (0..8)
            .min_by_key(|&table| fits[table].error as u32)
            .unwrap_or(0);
        let fit = fits[least];
        fits[least].error = f32::INFINITY;
        fit.polished(half, limits)
    };
    take_best().or_better(take_best())
}

fn packed(colors: &Colors, [first, second]: [Palette; 2], is_flipped: bool) -> u64 {
    let is_differential = first.width == 5;
    let bases = (0..3).fold(0, |bits, channel| {
        let (a, b) = (first.bases[0][channel], second.bases[0][channel]);
        bits << 8
            | if is_differential {
                a << 3 | (b - a) & 7
            } else {
                a << 4 | b
            } as u64
    });
    let tables = (first.table << 5 | second.table << 2 | usize::from(is_flipped)) as u64;
    let entry = |texel: usize| {
        let line = if is_flipped { texel % 4 } else { texel / 4 };
        if line < 2 { first } else { second }.nearest(colors[texel])
    };
    bases << 40 | tables << 32 | if is_differential { DIFFERENTIAL } else { 0 } | selectors(entry)
}
