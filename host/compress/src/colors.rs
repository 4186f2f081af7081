//! The colour blocks of BC1 to BC3. The ends start on the texels' principal axis, are refitted by
//! least squares, and then move a step at a time while that helps.

use glam::{Mat3, Vec3};
use texwarp_core::blocks::TEXELS;
use texwarp_core::blocks::bc::color_palette;

/// The shift and the greatest value of red, green and blue in an end.
const FIELDS: [(u32, u16); 3] = [(11, 31), (5, 63), (0, 31)];
const TRANSPARENT: u32 = 3;

struct Block {
    colors: [[i32; 3]; TEXELS],
    visible: [bool; TEXELS],
    /// BC1's mode with one blend and transparent black.
    has_three: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Fit {
    error: u32,
    ends: [u16; 2],
    indices: u32,
}

pub fn encode(texels: &[[u8; 4]; TEXELS], keeps_alpha: bool) -> u64 {
    let visible = texels.map(|texel| !keeps_alpha || texel[3] >= 128);
    let block = Block {
        colors: texels.map(|[r, g, b, _]| [r, g, b].map(i32::from)),
        visible,
        has_three: visible.contains(&false),
    };
    let start = block.fit(block.principal_ends().map(quantised));
    let Fit { ends, indices, .. } = improve(improve(start, |fit| block.refit(fit)), |fit| {
        block.best_step(fit)
    });
    u64::from(indices) << 32 | u64::from(ends[1]) << 16 | u64::from(ends[0])
}

fn improve(mut best: Fit, next: impl Fn(Fit) -> Option<Fit>) -> Fit {
    while let Some(better) = (best.error > 0)
        .then(|| next(best))
        .flatten()
        .filter(|fit| fit.error < best.error)
    {
        best = better;
    }
    best
}

fn quantised(color: Vec3) -> u16 {
    (0..3).fold(0, |end, channel| {
        let (shift, most) = FIELDS[channel];
        end | ((color[channel] * f32::from(most) / 255.0 + 0.5) as u16).min(most) << shift
    })
}

impl Block {
    fn points(&self) -> impl Iterator<Item = (usize, Vec3)> + Clone {
        (0..TEXELS)
            .filter(|&i| self.visible[i])
            .map(|i| (i, Vec3::from(self.colors[i].map(|code| code as f32))))
    }

    fn principal_ends(&self) -> [Vec3; 2] {
        let points = self.points().map(|(_, point)| point);
        let mean = points.clone().sum::<Vec3>() / points.clone().count().max(1) as f32;
        let offsets = points.map(|point| point - mean);
        let covariance: Mat3 = offsets
            .clone()
            .map(|d| Mat3::from_cols(d * d.x, d * d.y, d * d.z))
            .sum();
        let farthest = offsets
            .clone()
            .max_by(|a, b| a.length_squared().total_cmp(&b.length_squared()));
        let axis = (0..4).fold(farthest.unwrap_or_default(), |axis, _| {
            (covariance * axis).normalize_or_zero()
        });
        let along = offsets.map(|offset| offset.dot(axis));
        [along.clone().fold(0.0, f32::min), along.fold(0.0, f32::max)]
            .map(|distance| mean + axis * distance)
    }

    /// Puts the ends in the order that selects the mode, and gives each texel its nearest colour.
    fn fit(&self, [a, b]: [u16; 2]) -> Fit {
        let ends = if (a < b) == self.has_three {
            [a, b]
        } else {
            [b, a]
        };
        let mut palette = color_palette(ends, self.has_three).map(|color| color.map(i32::from));
        if self.has_three {
            palette[TRANSPARENT as usize] = palette[0];
        }
        let mut fit = Fit {
            error: 0,
            ends,
            indices: 0,
        };
        for (i, color) in self.colors.iter().enumerate() {
            let distance = |index: usize| {
                (0..3)
                    .map(|c| (palette[index][c] - color[c]).pow(2) as u32)
                    .sum::<u32>()
                    << 2
                    | index as u32
            };
            let nearest = if self.visible[i] {
                (0..4).map(distance).fold(u32::MAX, u32::min)
            } else {
                TRANSPARENT
            };
            fit.error += nearest >> 2;
            fit.indices |= (nearest & 3) << (2 * i);
        }
        fit
    }

    /// The ends that suit these indices best.
    fn refit(&self, fit: Fit) -> Option<Fit> {
        let shares = if self.has_three {
            [0.0, 1.0, 0.5, 0.0]
        } else {
            [0.0, 1.0, 1.0 / 3.0, 2.0 / 3.0]
        };
        let (mut normal, mut to_first, mut to_last) = (Vec3::ZERO, Vec3::ZERO, Vec3::ZERO);
        for (i, point) in self.points() {
            let t = shares[(fit.indices >> (2 * i) & 3) as usize];
            normal += Vec3::new((1.0 - t) * (1.0 - t), (1.0 - t) * t, t * t);
            (to_first, to_last) = (to_first + point * (1.0 - t), to_last + point * t);
        }
        let determinant = normal.x * normal.z - normal.y * normal.y;
        let ends = [
            to_first * normal.z - to_last * normal.y,
            to_last * normal.x - to_first * normal.y,
        ];
        (determinant > 0.01).then(|| self.fit(ends.map(|end| quantised(end / determinant))))
    }

    /// Moves one channel of one end, or of both apart, which lets a blend land on a flat colour.
    fn best_step(&self, fit: Fit) -> Option<Fit> {
        let moved = |(shift, most): (u32, u16), steps: [i16; 2]| {
            let [first, last] = [0, 1].map(|end| {
                let value = (fit.ends[end] >> shift & most)
                    .checked_add_signed(steps[end])
                    .filter(|&value| value <= most)?;
                Some(fit.ends[end] & !(most << shift) | value << shift)
            });
            Some(self.fit([first?, last?]))
        };
        let steps = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, -1], [-1, 1]];
        FIELDS
            .into_iter()
            .flat_map(|field| {
                steps
                    .into_iter()
                    .filter_map(move |steps| moved(field, steps))
            })
            .min()
    }
}
