//! Adjusts unrounded levels, and rounds them. Choosing an exact quantile is a job for the host.

use glam::Vec3;
use texwarp_core::requests::{MipsPlan, NormalCoding};
use texwarp_core::{Alpha, PixelView, Pixels, Result, Shape};

use super::coverage::rescale;

pub(super) fn normalise(coding: NormalCoding, texel: &mut [f32]) {
    let (zero, unit) = (coding.zero as f32, coding.unit as f32);
    let direction = (Vec3::from_slice(texel) - zero).normalize_or(Vec3::Z);
    (direction * unit + zero).write_to_slice(texel);
}

/// Level 0 of a normal map. A vector that is as near to unit length as its type allows stays as it is.
pub fn unit_normals(base: PixelView) -> Result<Pixels> {
    let (coding, shape) = (NormalCoding::of(base), base.shape.verbatim());
    Pixels::from_rows(base.shape, |y, row| {
        row.copy_from_slice(base.row(y));
        for (x, texel) in (0..).zip(row.chunks_exact_mut(shape.texel_bytes())) {
            if !coding.is_unit(base.numbers(x, y), shape.component()) {
                let mut values = shape.decode(texel);
                normalise(coding, &mut values);
                shape.encode(&values, texel);
            }
        }
    })
}

pub fn round_levels(
    plan: &MipsPlan,
    base: &Pixels,
    levels: impl Iterator<Item = Pixels>,
) -> Result<Vec<Pixels>> {
    let (meaning, channels) = (plan.meaning, plan.meaning.channels);
    let normals = plan.normal_map.then(|| NormalCoding::of(base.view()));
    let coverage = plan
        .cutoff
        .map(|cutoff| (cutoff, cutoff.coverage(base.view())));
    let colors_follow_alpha = meaning.has_alpha() && meaning.alpha != Alpha::Separate;

    let round = |level: Pixels| {
        let shape = Shape {
            size: level.shape.size,
            ..meaning
        };
        let mut values = level.into_vec::<f32>()?;
        if let Some(normals) = normals {
            values
                .chunks_exact_mut(channels)
                .for_each(|texel| normalise(normals, texel));
        }
        if let Some((cutoff, coverage)) = coverage {
            let alphas: Vec<_> = values
                .chunks_exact(channels)
                .map(|texel| texel[channels - 1])
                .collect();
            for (texel, alpha) in values
                .chunks_exact_mut(channels)
                .zip(rescale(cutoff, &alphas, coverage))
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
        Pixels::from_rows(shape, |_, row| {
            for (bytes, values) in row.chunks_exact_mut(shape.texel_bytes()).zip(&mut texels) {
                shape.encode(values, bytes);
            }
        })
    };
    levels.map(round).collect()
}
