//! Fills the colour under transparent texels from the nearest visible ones, by pull and push.
//!
//! Pulling sums the visible colours into ever smaller levels, weighted by alpha. Pushing goes back down:
//! a texel with nothing visible takes the mean of its visible neighbours, or else what the level above has there.
//! The means are of the stored numbers, since any mix of the visible colours serves.

use glam::DVec4;
use texwarp_core::requests::{MipsPlan, NormalCoding};
use texwarp_core::{PixelView, Pixels, Result, Wrap};

use super::finish::normalise;
use super::hidden::is_visible;

/// Gives a texel's colour times its weight, which comes last.
type Weighted<'a> = &'a dyn Fn(usize, usize) -> DVec4;

struct Field {
    size: [usize; 2],
    texels: Vec<DVec4>,
}

impl Field {
    fn at(&self, x: usize, y: usize) -> DVec4 {
        self.texels[y * self.size[0] + x]
    }
}

/// The colours that one image's levels take.
pub struct Bleed {
    repeats: [bool; 2],
    normals: Option<NormalCoding>,
    /// From level 1 on, with a weight of 1 everywhere.
    filled: Vec<Field>,
}

impl Bleed {
    /// `None` if the plan does not bleed, or there is no colour to take.
    pub fn new(plan: &MipsPlan, base: PixelView) -> Option<Self> {
        let mut sums = vec![
            plan.bleeds
                .then(|| pulled(sides(base), &|x, y| weighted(base, x, y)))?,
        ];
        while let Some(last) = sums.last().filter(|last| last.size != [1, 1]) {
            sums.push(pulled(last.size, &|x, y| last.at(x, y)));
        }
        let mut top = sums.pop().filter(|top| top.texels[0].w > 0.0)?;
        top.texels[0] = top.texels[0] / top.texels[0].w;
        let (repeats, mut filled) = (
            plan.outside.wrap.map(|wrap| wrap == Wrap::Repeat),
            vec![top],
        );
        while let Some(level) = sums.pop() {
            let (own, [width, height]) = (|x, y| level.at(x, y), level.size);
            let has_weight = level.texels.iter().map(|sum| sum.w > 0.0).collect();
            let push = Push::new(level.size, has_weight, &own, &filled[0], repeats);
            let mut texels = Vec::with_capacity(width * height);
            for y in 0..height {
                texels.extend((0..width).map(|x| match level.at(x, y) {
                    sum if sum.w > 0.0 => sum / sum.w,
                    _ => push.color(x, y),
                }));
            }
            filled.insert(0, Field { texels, ..level });
        }
        let normals = plan.normal_map.then(|| NormalCoding::of(base));
        Some(Self {
            repeats,
            normals,
            filled,
        })
    }

    /// The level with this number, with new colours wherever it cannot be seen.
    pub fn apply(&self, number: usize, level: PixelView) -> Result<Pixels> {
        let (shape, bytes, size) = (level.shape, level.shape.texel_bytes(), sides(level));
        let mut seen = Vec::with_capacity(shape.texels());
        for y in 0..level.height() {
            seen.extend((level.row(y).chunks_exact(bytes)).map(|texel| is_visible(texel, &shape)));
        }
        let (own, above) = (
            |x, y| weighted(level, x, y),
            &self.filled[number.min(self.filled.len() - 1)],
        );
        let push = Push::new(size, seen, &own, above, self.repeats);
        Pixels::from_rows(shape, |y, row| {
            row.copy_from_slice(level.row(y));
            let texels = row.chunks_exact_mut(bytes).enumerate();
            for (x, texel) in texels.filter(|&(x, _)| !push.has_weight(x, y as usize)) {
                let mut color = push.color(x, y as usize).as_vec4().to_array();
                if let Some(normals) = self.normals {
                    normalise(normals, &mut color);
                }
                let channels = texel
                    .chunks_exact_mut(shape.number.bytes())
                    .take(shape.color_channels());
                (channels.zip(color))
                    .for_each(|(channel, value)| shape.number.write(value.into(), channel));
            }
        })
    }
}

fn sides(image: PixelView) -> [usize; 2] {
    image.shape.size.map(|side| side as usize)
}

/// A texel that is hidden, or is no number, weighs nothing.
fn weighted(image: PixelView, x: usize, y: usize) -> DVec4 {
    let bytes = image.shape.texel_bytes();
    if !is_visible(&image.row(y as u32)[x * bytes..][..bytes], &image.shape) {
        return DVec4::ZERO;
    }
    let numbers = image.numbers(x as u32, y as u32);
    let weighted = DVec4::from(numbers).with_w(1.0) * numbers[image.channels() - 1];
    if weighted.is_finite() {
        weighted
    } else {
        DVec4::ZERO
    }
}

/// The next level of sums. Each texel goes to the one that holds its centre.
fn pulled(from: [usize; 2], level: Weighted) -> Field {
    let size = from.map(|side| (side / 2).max(1));
    let [columns, rows] = [0, 1].map(|axis| {
        let (from, to) = (from[axis] as u64, size[axis] as u64);
        Vec::from_iter((0..from).map(|index| ((2 * index + 1) * to / (2 * from)) as usize))
    });
    let mut texels = vec![DVec4::ZERO; size[0] * size[1]];
    for (y, row) in rows.into_iter().enumerate() {
        for (x, column) in columns.iter().enumerate() {
            texels[row * size[0] + column] += level(x, y);
        }
    }
    Field { size, texels }
}

/// What a column or a row reads.
struct Reach {
    /// It and its neighbours.
    around: [usize; 3],
    /// The two nearest in the level above, and the share of the second.
    above: ([usize; 2], f64),
}

/// The way from one level down to the next larger.
struct Push<'a> {
    reaches: [Vec<Reach>; 2],
    /// Most hidden texels have no visible neighbour, and this spares reading those.
    has_weight: Vec<bool>,
    level: Weighted<'a>,
    above: &'a Field,
}

impl<'a> Push<'a> {
    fn new(
        size: [usize; 2],
        has_weight: Vec<bool>,
        level: Weighted<'a>,
        above: &'a Field,
        repeats: [bool; 2],
    ) -> Self {
        let reaches = [0, 1].map(|axis| {
            let within = |index: isize, side: usize| match repeats[axis] {
                true => index.rem_euclid(side as isize) as usize,
                false => index.clamp(0, side as isize - 1) as usize,
            };
            let (side, smaller) = (size[axis], above.size[axis]);
            let reach = |index: isize| {
                let position = (index as f64 + 0.5) * smaller as f64 / side as f64 - 0.5;
                let before = position.floor();
                Reach {
                    around: [-1, 0, 1].map(|step| within(index + step, side)),
                    above: (
                        [0, 1].map(|step| within(before as isize + step, smaller)),
                        position - before,
                    ),
                }
            };
            (0..side as isize).map(reach).collect()
        });
        Self {
            reaches,
            has_weight,
            level,
            above,
        }
    }

    fn has_weight(&self, x: usize, y: usize) -> bool {
        self.has_weight[y * self.reaches[0].len() + x]
    }

    /// That of a texel which has no weight.
    fn color(&self, x: usize, y: usize) -> DVec4 {
        const TENT: [f64; 3] = [1.0, 2.0, 1.0];
        let (column, row, mut near) = (&self.reaches[0][x], &self.reaches[1][y], DVec4::ZERO);
        for (&y, down) in row.around.iter().zip(TENT) {
            for (&x, across) in column.around.iter().zip(TENT) {
                if self.has_weight(x, y) {
                    near += across * down * (self.level)(x, y);
                }
            }
        }
        if near.w > 0.0 {
            return near / near.w;
        }
        let (([left, right], across), ([upper, lower], down)) = (column.above, row.above);
        let along = |y| self.above.at(left, y).lerp(self.above.at(right, y), across);
        along(upper).lerp(along(lower), down)
    }
}
