//! Adjusts unrounded levels, and rounds them. Choosing an exact quantile is a job for the host.

use glam::{DVec3, Vec3};
use texwarp_kernels::filter::texel::ALPHA;
use texwarp_kernels::lanes::Word;

use super::MipsPlan;
use crate::pixels::Shape;
use crate::{Alpha, Image, ImageView, Result};

/// How a normal map's numbers stand for the components of a vector.
#[derive(Clone, Copy)]
pub(crate) struct NormalCoding {
    /// The stored number of 0.
    pub zero: f64,
    /// How far from it 1 is stored.
    pub unit: f64,
}

impl NormalCoding {
    pub fn of(base: ImageView) -> Self {
        let half = base.component_type().white() / 2.0;
        let (shifted, signed) = (
            Self {
                zero: half,
                unit: half,
            },
            Self {
                zero: 0.0,
                unit: 1.0,
            },
        );
        let misfit = |coding: Self| -> f64 {
            let length = |numbers: [f64; 4]| {
                ((DVec3::from_slice(&numbers) - coding.zero) / coding.unit).length()
            };
            base.pixels()
                .map(|numbers| (length(numbers) - 1.0).abs())
                .filter(|misfit| misfit.is_finite())
                .sum()
        };
        if base.component_type().is_float() && misfit(signed) < misfit(shifted) {
            signed
        } else {
            shifted
        }
    }

    fn normalise(self, texel: &mut [f32]) {
        let (zero, unit) = (self.zero as f32, self.unit as f32);
        let direction = (Vec3::from_slice(texel) - zero).normalize_or(Vec3::Z);
        (direction * unit + zero).write_to_slice(texel);
    }
}

pub fn round_levels(
    plan: &MipsPlan,
    base: &Image,
    levels: impl Iterator<Item = Image>,
) -> Result<Vec<Image>> {
    let (meaning, channels) = (plan.meaning, plan.meaning.channels);
    let normals = plan.normal_map.then(|| NormalCoding::of(base.view()));
    let coverage = plan
        .cutoff
        .map(|cutoff| (cutoff, cutoff.coverage(base.view())));
    let colors_follow_alpha = meaning.has_alpha() && meaning.alpha != Alpha::Separate;

    let round = |level: Image| {
        let shape = Shape {
            size: level.shape.size,
            ..meaning
        };
        let mut values = level.into_vec::<f32>()?;
        if let Some(normals) = normals {
            values
                .chunks_exact_mut(channels)
                .for_each(|texel| normals.normalise(texel));
        }
        if let Some((cutoff, coverage)) = coverage {
            let alphas: Vec<_> = values
                .chunks_exact(channels)
                .map(|texel| texel[channels - 1])
                .collect();
            for (texel, alpha) in values
                .chunks_exact_mut(channels)
                .zip(cutoff.rescale(&alphas, coverage))
            {
                let old = std::mem::replace(&mut texel[channels - 1], alpha);
                if colors_follow_alpha && old > 0.0 {
                    texel[..channels - 1]
                        .iter_mut()
                        .for_each(|color| *color = *color / old * alpha);
                }
            }
        }
        let mut texels = values.chunks_exact(channels);
        Image::from_rows(shape, |_, row| {
            for (bytes, values) in row.chunks_exact_mut(shape.texel_bytes()).zip(&mut texels) {
                let mut texel = [0.0; 4];
                texel[..channels].copy_from_slice(values);
                texel[ALPHA] = values[channels - 1];
                let words = shape.format().encode::<f32>(texel).map(|Word(word)| word);
                bytes.copy_from_slice(&bytemuck::bytes_of(&words)[..shape.texel_bytes()]);
            }
        })
    };
    levels.map(round).collect()
}
