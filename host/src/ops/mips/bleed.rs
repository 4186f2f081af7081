//! Fills the colour under transparent texels from the nearest visible ones, by pull and push.
//!
//! Pulling sums the visible colours into ever smaller levels, weighted by alpha. Pushing goes back down:
//! a texel with nothing visible takes the mean of its visible neighbours, or else what the level above has there.

use glam::{DVec4, Vec4};
use texwarp_core::requests::{MipsPlan, NormalCoding};
use texwarp_core::{Alpha, PixelView, Pixels, Result, Shape, Wrap};

use super::finish::normalise;
use super::hidden::is_visible;

/// Colours times their weight, which comes last.
struct Field {
    size: [u32; 2],
    texels: Vec<DVec4>,
}

impl Field {
    fn at(&self, [x, y]: [u32; 2]) -> DVec4 {
        self.texels[y as usize * self.size[0] as usize + x as usize]
    }
}

/// The colours that one image's levels take.
pub struct Bleed {
    meaning: Shape,
    repeats: [bool; 2],
    normals: Option<NormalCoding>,
    /// From level 1 on, with a weight of 1 everywhere.
    filled: Vec<Field>,
}

impl Bleed {
    /// `None` if the plan does not bleed, or there is no colour to take.
    pub fn new(plan: &MipsPlan, base: PixelView) -> Option<Self> {
        if !plan.bleeds {
            return None;
        }
        let mut bleed = Self {
            meaning: plan.cut_out(),
            repeats: plan.outside.wrap.map(|wrap| wrap == Wrap::Repeat),
            normals: plan.normal_map.then(|| NormalCoding::of(base)),
            filled: Vec::new(),
        };
        let mut sums: Vec<Field> = Vec::new();
        while sums.last().is_none_or(|last| last.size != [1, 1]) {
            sums.push(match sums.last() {
                None => pulled(base.shape.size, &|at| bleed.weighted(base, at)),
                Some(last) => pulled(last.size, &|at| last.at(at)),
            });
        }
        let mut top = sums.pop().filter(|top| top.texels[0].w > 0.0)?;
        top.texels[0] = top.texels[0] / top.texels[0].w;
        bleed.filled.push(top);
        while let Some(level) = sums.pop() {
            let color = |at| match level.at(at) {
                sum if sum.w > 0.0 => sum / sum.w,
                _ => bleed.pushed(level.size, &|at| level.at(at), &bleed.filled[0], at),
            };
            let texels = positions(level.size).map(color).collect();
            bleed.filled.insert(0, Field { texels, ..level });
        }
        Some(bleed)
    }

    /// The level with this number, with new colours wherever it cannot be seen.
    pub fn apply(&self, number: usize, level: PixelView) -> Result<Pixels> {
        let plain = Shape {
            alpha: Alpha::Separate,
            ..self.meaning
        };
        let (bytes, colors) = (
            plain.texel_bytes(),
            plain.color_channels() * plain.number.bytes(),
        );
        let above = &self.filled[number.min(self.filled.len() - 1)];
        Pixels::from_rows(level.shape, |y, row| {
            row.copy_from_slice(level.row(y));
            for (x, texel) in (0..).zip(row.chunks_exact_mut(bytes)) {
                if is_visible(texel, &plain) {
                    continue;
                }
                let color = self.pushed(
                    level.shape.size,
                    &|at| self.weighted(level, at),
                    above,
                    [x, y],
                );
                let (mut values, mut stored) = (color.as_vec4().to_array(), [0; 16]);
                if let Some(normals) = self.normals {
                    normalise(normals, &mut values);
                }
                plain.encode(&values, &mut stored[..bytes]);
                texel[..colors].copy_from_slice(&stored[..colors]);
            }
        })
    }

    /// A texel that is hidden, or is no number, weighs nothing.
    fn weighted(&self, image: PixelView, [x, y]: [u32; 2]) -> DVec4 {
        let bytes = self.meaning.texel_bytes();
        let texel = &image.row(y)[x as usize * bytes..][..bytes];
        if !is_visible(texel, &self.meaning) {
            return DVec4::ZERO;
        }
        let values = Shape {
            alpha: Alpha::Separate,
            ..self.meaning
        }
        .decode(texel);
        let weight = f64::from(values[self.meaning.channels - 1]);
        let weighted = Vec4::from(values).as_dvec4().with_w(1.0) * weight;
        if weighted.is_finite() {
            weighted
        } else {
            DVec4::ZERO
        }
    }

    /// The colour of a texel that has no weight.
    fn pushed(
        &self,
        size: [u32; 2],
        level: &dyn Fn([u32; 2]) -> DVec4,
        above: &Field,
        at: [u32; 2],
    ) -> DVec4 {
        let within = |size: [u32; 2], axis: usize, index: i64| match i64::from(size[axis]) {
            side if (0..side).contains(&index) => index as u32,
            side if self.repeats[axis] => index.rem_euclid(side) as u32,
            side => index.clamp(0, side - 1) as u32,
        };
        let around =
            |axis: usize| [-1, 0, 1].map(|step| within(size, axis, i64::from(at[axis]) + step));
        let (mut near, columns) = (DVec4::ZERO, around(0));
        for (y, down) in around(1).into_iter().zip([1.0, 2.0, 1.0]) {
            for (x, across) in columns.into_iter().zip([1.0, 2.0, 1.0]) {
                near += across * down * level([x, y]);
            }
        }
        if near.w > 0.0 {
            return near / near.w;
        }
        let [([left, right], across), ([upper, lower], down)] = [0, 1].map(|axis| {
            let scale = f64::from(above.size[axis]) / f64::from(size[axis]);
            // One texel further on, so that the cast rounds down.
            let position = (f64::from(at[axis]) + 0.5) * scale + 0.5;
            let next = position as i64;
            (
                [next - 1, next].map(|index| within(above.size, axis, index)),
                position - next as f64,
            )
        });
        let row = |y| above.at([left, y]).lerp(above.at([right, y]), across);
        row(upper).lerp(row(lower), down)
    }
}

fn positions([width, height]: [u32; 2]) -> impl Iterator<Item = [u32; 2]> {
    (0..height).flat_map(move |y| (0..width).map(move |x| [x, y]))
}

/// The next level of sums. Each texel goes to the one that holds its centre.
fn pulled(from: [u32; 2], level: &dyn Fn([u32; 2]) -> DVec4) -> Field {
    let size = from.map(|side| (side / 2).max(1));
    let [columns, rows] = [0, 1].map(|axis| {
        let (from, to) = (u64::from(from[axis]), u64::from(size[axis]));
        Vec::from_iter((0..from).map(|index| ((2 * index + 1) * to / (2 * from)) as usize))
    });
    let mut texels = vec![DVec4::ZERO; size[0] as usize * size[1] as usize];
    for at @ [x, y] in positions(from) {
        texels[rows[y as usize] * size[0] as usize + columns[x as usize]] += level(at);
    }
    Field { size, texels }
}
