//! The levels under another program's lookups, which the model never sees.
//!
//! That program may have rounded a tie the other way, or kept its levels as floats.

use glam::DVec4;
use texwarp_core::{Filter, Outside, Pixels, ResolvedSampler, Result, TextureKind, Workers};

use crate::exact::Exact;
use crate::host_copy::HostCopy;
use crate::picture::Coding;
use crate::texture::{Lookup, Texture};
use crate::{doubt, pyramid};

/// Each list is in the order of a [`Texture`]'s levels.
#[derive(Default)]
pub struct ForeignLevels {
    /// After the source. Empty if the source came with its levels, or the filter reads none.
    rounded: Vec<Pixels>,
    /// Empty if rounding changes nothing.
    unrounded: Vec<Pixels>,
    /// Empty if there is no doubt, or the source is virtual.
    doubts: Vec<Pixels>,
}

impl ForeignLevels {
    pub fn new(
        workers: &Workers,
        sampler: &ResolvedSampler,
        source: &HostCopy,
        has_texture_unit: bool,
    ) -> Result<Self> {
        let mut levels = Self::default();
        if source.pages.is_some() {
            return Ok(levels);
        }
        let (base, coding) = (source.base(), Coding(source.shape()));
        let exact: Vec<Exact> = match sampler.filter {
            Filter::Rip => pyramid::rip_levels(workers, base, coding).collect(),
            Filter::Sat => Vec::new(),
            filter if source.is_stored || !filter.reads_levels() => Vec::new(),
            _ => pyramid::stacked_levels(workers, sampler.layout, base).collect(),
        };
        let coding_of = |level: &Exact| Coding(base.shape.with_size(level.size()));
        for level in &exact {
            (levels.rounded).push(coding_of(level).round(|x, y| level.texel(x, y).value)?);
        }
        if sampler.comparison.is_some() {
            return Ok(levels);
        }
        let is_rounded = !exact.is_empty() && base.shape.number.bytes() < 4;
        if is_rounded {
            for level in [&Exact::Stored(base, coding)].into_iter().chain(&exact) {
                let texel = |x, y| level.texel(x, y).value;
                (levels.unrounded).push(doubt::unrounded(coding_of(level), texel)?);
            }
        }
        if is_rounded || has_texture_unit {
            let texture = levels.texture(source, *sampler);
            let doubts = (0..texture.level_count()).map(|level| {
                let built = level.checked_sub(1).and_then(|index| exact.get(index));
                doubt::image(texture.level_shape(level), |x, y| {
                    let rounding = built.map_or(DVec4::ZERO, |built| {
                        doubt::rounding(coding, built.texel(x, y), has_texture_unit)
                    });
                    match has_texture_unit {
                        true => {
                            rounding + doubt::UNIT_WEIGHT_ERROR * contrast(&texture, level, x, y)
                        }
                        false => rounding,
                    }
                })
            });
            levels.doubts = doubts.collect::<Result<_>>()?;
        }
        Ok(levels)
    }

    pub fn texture<'a>(&'a self, source: &'a HostCopy, sampler: ResolvedSampler) -> Texture<'a> {
        match self.rounded.is_empty() {
            true => Texture::of_copy(source, sampler),
            false => Texture::new(vec![source.base()], sampler).followed_by(&self.rounded),
        }
    }

    /// `texture` with levels that were never rounded.
    pub fn unrounded(&self, texture: &Texture) -> Option<Texture<'_>> {
        let border = texture.coding().decode(texture.sampler.outside.border);
        of_floats(&self.unrounded, texture.sampler, border.value.to_array())
    }

    pub fn doubts(&self, sampler: ResolvedSampler) -> Option<Texture<'_>> {
        of_floats(&self.doubts, sampler, [0.0; 4])
    }
}

fn of_floats(levels: &[Pixels], sampler: ResolvedSampler, border: [f64; 4]) -> Option<Texture<'_>> {
    let outside = Outside {
        border,
        ..sampler.outside
    };
    let views = levels.iter().map(Pixels::view).collect();
    (!levels.is_empty()).then(|| Texture::new(views, ResolvedSampler { outside, ..sampler }))
}

/// `y` counts the rows of all slices.
fn contrast(texture: &Texture, level: usize, x: u32, y: u32) -> DVec4 {
    let height = texture.size(level).y as u32;
    let slices = i64::from(texture.level_shape(level).size[1] / height);
    let is_volume = texture.sampler.layout.kind == TextureKind::D3;
    doubt::contrast(2 + usize::from(is_volume), |[right, down, deeper]| {
        // Whatever lies beyond the last slice, the first is as unlike it.
        let slice = (i64::from(y / height) + deeper).rem_euclid(slices) as f64;
        let lookup = Lookup {
            slice,
            ..Lookup::default()
        };
        texture.texel(
            level,
            &lookup,
            i64::from(x) + right,
            i64::from(y % height) + down,
        )
    })
}
