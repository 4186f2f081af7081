//! A texture, and the filters that take no account of a footprint's direction.

use std::cmp::Ordering;

use glam::{DMat2, DVec2, DVec3, DVec4};
use texwarp_core::{
    Comparison, Filter, Magnification, PixelView, Pixels, ResolvedSampler, Shape, TextureKind, Wrap,
};

use crate::blend::Blend;
use crate::box_filter::Boxes;
use crate::cube;
use crate::estimate::Estimate;
use crate::host_copy::HostCopy;
use crate::pages::Pages;
use crate::picture::{Coding, Picture, index, not_modelled, wrapped};
use crate::separable::catmull_rom;

pub struct Texture<'a> {
    /// Of the pyramid, or of the RIP map row by row. Slices are stacked.
    levels: Vec<Picture<'a>>,
    pub boxes: Option<Boxes<'a>>,
    pages: Option<&'a Pages<'a>>,
    pub sampler: ResolvedSampler,
}

/// Where a texture is read.
#[derive(Clone, Copy, Default)]
pub struct Lookup {
    /// In base texels.
    pub position: DVec2,
    /// A layer, a face, or a depth in base texels.
    pub slice: f64,
    /// The position's derivatives by output x and y, as columns.
    pub jacobian: DMat2,
    /// Of the differences that a map's derivatives were made from, which their rounding scales with.
    pub longest_step: f64,
    pub slice_gradient: DVec2,
    pub level: Option<f64>,
    pub reference: f64,
    /// How much of the result is not the border colour.
    pub share: f64,
    /// Moves the level of detail, or the angle, at which a filter tips from one choice to another.
    pub tie: f64,
    /// Moves the position on odd levels alone, since each level rounds it in its own way.
    pub skew: DVec3,
}

impl<'a> Texture<'a> {
    pub fn new(levels: Vec<PixelView<'a>>, sampler: ResolvedSampler) -> Self {
        let coding = Coding(sampler.meaning(&levels[0].shape));
        let outside = sampler.outside;
        let picture = |view| Picture {
            view,
            coding,
            outside,
        };
        let levels: Vec<_> = levels.into_iter().map(picture).collect();
        Self {
            boxes: (sampler.filter == Filter::Sat).then(|| Boxes::new(levels[0])),
            levels,
            pages: None,
            sampler,
        }
    }

    pub fn of_copy(source: &'a HostCopy, sampler: ResolvedSampler) -> Self {
        let levels = match (&source.pages, sampler.filter) {
            (Some(pages), _) => pages.outlines(),
            (_, Filter::Rip) => source.rip_levels(),
            _ => source.pyramid.iter().map(Pixels::view).collect(),
        };
        Self {
            pages: source.pages.as_ref(),
            ..Self::new(levels, sampler)
        }
    }

    /// With the rest of its pyramid.
    pub fn followed_by(mut self, levels: &'a [Pixels]) -> Self {
        let base = self.levels[0];
        self.levels.extend(levels.iter().map(|level| Picture {
            view: level.view(),
            ..base
        }));
        self
    }

    pub fn coding(&self) -> Coding {
        self.levels[0].coding
    }

    pub fn level_count(&self) -> usize {
        self.levels.len()
    }

    /// With its slices stacked.
    pub fn level_shape(&self, level: usize) -> Shape {
        self.levels[level].view.shape
    }

    pub fn biased(&self, lookup: &Lookup) -> DMat2 {
        lookup.jacobian * f64::from(self.sampler.lod_bias).exp2()
    }

    pub fn top(&self) -> usize {
        (self.levels.len() - 1).min(self.sampler.lod_range[1].ceil() as usize)
    }

    /// The side of the largest texel that may be read, which is infinite if that is the whole image.
    pub fn coarsest_texel(&self) -> f64 {
        let most = f64::from(self.sampler.lod_range[1]);
        let level = match self.sampler.filter {
            Filter::Nearest | Filter::Bilinear | Filter::Bicubic => 0.0,
            Filter::Sat | Filter::Rip => most,
            _ => most.min(self.top() as f64),
        };
        if level + 1.0 >= self.sampler.layout.most_levels() as f64 && level > 0.0 {
            f64::INFINITY
        } else {
            level.exp2()
        }
    }

    fn slices(&self, level: usize) -> u32 {
        if self.sampler.layout.is_flat() {
            1
        } else {
            self.sampler.layout.level(level).slices
        }
    }

    /// Of one slice.
    pub fn size(&self, level: usize) -> DVec2 {
        let [width, rows] = self.levels[level].view.shape.size;
        DVec2::new(width.into(), (rows / self.slices(level)).into())
    }

    /// A position in a level's texels, from the centre of its first.
    pub fn on_level(&self, level: usize, position: DVec2) -> DVec2 {
        position * self.size(level) / self.size(0) - 0.5
    }

    pub fn interpolate<B: Blend>(&self, filter: Magnification, level: usize, lookup: &Lookup) -> B {
        let along = |coordinate: f64| -> Vec<(f64, i64)> {
            let (first, share) = (index(coordinate), coordinate - coordinate.floor());
            match filter {
                Magnification::Nearest => vec![(1.0, index(coordinate + 0.5))],
                Magnification::Linear => vec![(1.0 - share, first), (share, first + 1)],
                Magnification::Bicubic => (-1..=2)
                    .map(|i| (catmull_rom((i as f64 - share).abs()), first + i))
                    .collect(),
                _ => not_modelled(filter),
            }
        };
        let skew = lookup.skew * (level % 2) as f64;
        let mut at = self.on_level(level, lookup.position + skew.truncate());
        let stays_on_face =
            filter == Magnification::Nearest && self.sampler.layout.kind == TextureKind::Cube;
        if stays_on_face {
            at = at.clamp(DVec2::ZERO, self.size(level) - 1.0);
        }
        let slices = match self.sampler.layout.kind {
            TextureKind::D3 => {
                let count = self.slices(level);
                let depth = (lookup.slice + skew.z) * f64::from(count) / f64::from(self.slices(0));
                let slice = |z| wrapped(self.sampler.wrap_depth, z, count).map(f64::from);
                (along(depth - 0.5).into_iter())
                    .map(|(weight, z)| (weight, slice(z)))
                    .collect()
            }
            _ => vec![(1.0, Some(lookup.slice))],
        };
        let (columns, rows, mut terms) = (along(at.x), along(at.y), Vec::new());
        for (weight, slice) in slices {
            for (&(down, y), &(across, x)) in rows
                .iter()
                .flat_map(|row| columns.iter().map(move |column| (row, column)))
            {
                let texel = match slice {
                    Some(slice) => B::texel(self, level, &Lookup { slice, ..*lookup }, x, y),
                    None => B::border(self, lookup),
                };
                terms.push((weight * down * across, texel));
            }
        }
        match filter == Magnification::Bicubic && self.coding().0.is_light() {
            true => B::mean_of_light(terms, lookup.tie),
            false => B::mean(terms),
        }
    }

    /// A level with the wrap modes that it has, and the number of the lookup's slice.
    fn picture(&self, level: usize, lookup: &Lookup) -> (Picture<'a>, u32) {
        let (mut picture, slices) = (self.levels[level], self.slices(level));
        let size = [picture.view.width(), picture.view.height() / slices];
        for (axis, wrap) in picture.outside.wrap.iter_mut().enumerate() {
            if *wrap == Wrap::Reflect101 && size[axis] < self.sampler.layout.size[axis] {
                *wrap = Wrap::Mirror;
            }
        }
        (
            picture,
            (lookup.slice.round_ties_even() as u32).min(slices - 1),
        )
    }

    /// The numbers of the stored texels whose mean [`Texture::texel`] is: row by row, with the slices stacked.
    pub fn indices(&self, level: usize, lookup: &Lookup, x: i64, y: i64) -> Vec<usize> {
        let ((picture, slice), size) = (self.picture(level, lookup), self.size(level).as_uvec2());
        let places = match self.sampler.layout.kind {
            TextureKind::Cube => cube::texels(slice, x, y, size.x),
            _ => vec![(slice, x, y)],
        };
        let index = |(slice, x, y): (u32, i64, i64)| {
            let [across, down] = picture.outside.wrap;
            let (x, y) = (wrapped(across, x, size.x)?, wrapped(down, y, size.y)?);
            Some((slice * size.y + y) as usize * size.x as usize + x as usize)
        };
        places.into_iter().filter_map(index).collect()
    }

    /// On the plane of the lookup's slice.
    pub fn texel(&self, level: usize, lookup: &Lookup, x: i64, y: i64) -> Estimate {
        let ((picture, slice), slices) = (self.picture(level, lookup), self.slices(level));
        if let Some(pages) = self.pages {
            let texel = picture.texel_from(|x, y| pages.numbers(level, x, y), x, y);
            return self.compared(lookup, texel);
        }
        let read = |slice: u32, x, y| {
            let view = picture.view.slice(slice, slices);
            self.compared(lookup, Picture { view, ..picture }.texel(x, y))
        };
        if self.sampler.layout.kind != TextureKind::Cube {
            return read(slice, x, y);
        }
        let texels = cube::texels(slice, x, y, picture.view.width()).into_iter();
        Estimate::mean(texels.map(|(face, x, y)| (1.0, read(face, x, y))))
    }

    pub fn border(&self, lookup: &Lookup) -> Estimate {
        self.compared(lookup, self.levels[0].border())
    }

    pub fn over_border<B: Blend>(&self, lookup: &Lookup, value: B, share: f64) -> B {
        if share == 1.0 {
            value
        } else {
            B::mean([(share, value), (1.0 - share, B::border(self, lookup))])
        }
    }

    fn compared(&self, lookup: &Lookup, texel: Estimate) -> Estimate {
        let (reference, depth) = (lookup.reference, texel.value.x);
        let passes = match self.sampler.comparison {
            None => return texel,
            Some(Comparison::Never) => false,
            Some(Comparison::Less) => reference < depth,
            Some(Comparison::LessOrEqual) => reference <= depth,
            Some(Comparison::Equal) => reference == depth,
            Some(Comparison::NotEqual) => {
                reference.partial_cmp(&depth).is_some_and(Ordering::is_ne)
            }
            Some(Comparison::GreaterOrEqual) => reference >= depth,
            Some(Comparison::Greater) => reference > depth,
            Some(Comparison::Always) => reference.partial_cmp(&depth).is_some(),
            Some(other) => not_modelled(other),
        };
        let white = self.coding().0.component().white();
        Estimate::exact(DVec4::splat(f64::from(passes) * white))
    }
}

/// A level of detail that only rounding has raised above a whole number reads no further level.
fn settled(lod: f64) -> f64 {
    if lod.fract() < 1e-9 { lod.floor() } else { lod }
}

pub fn between_levels<B: Blend>(lod: f64, top: usize, filter: impl Fn(usize) -> B) -> B {
    let lod = settled(lod.max(0.0).min(top as f64));
    let (fine, share) = (lod as usize, lod.fract());
    if share == 0.0 {
        return filter(fine);
    }
    B::mean([(1.0 - share, filter(fine)), (share, filter(fine + 1))])
}
