//! The adjoints of the model's own lookups, pyramids and resizes.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use glam::DVec4;
use texwarp_core::requests::{Pattern, ResizeSpec, Window};
use texwarp_core::{
    NumberType, Outside, PixelView, Pixels, ResolvedSampler, Result, Shape, VerifyTally,
};

use crate::blend::{Place, Taps};
use crate::estimate::Estimate;
use crate::judge::{self, ARITHMETIC_ERROR, Judge};
use crate::lookups::{Model, with_own_plans};
use crate::picture::Coding;
use crate::resize;
use crate::separable::Separable;
use crate::texture::{Lookup, Texture};

/// The gradient of each texel of a source, row by row. Peaks are what its errors scale with.
pub type Gradients = Vec<Estimate>;

pub fn of_resize(spec: &ResizeSpec, source: Shape, gradient: PixelView) -> Gradients {
    resize::filter(spec, source).adjoint(|x, y| Estimate::exact(gradient.numbers(x, y).into()))
}

pub fn check_resize(
    judge: &Judge,
    spec: &ResizeSpec,
    gradient: PixelView,
    output: &Pixels,
) -> Result<VerifyTally> {
    let (coding, width) = (Coding(output.shape), output.width() as usize);
    judge::check_shape(
        output.shape,
        gradient.shape.unrounded().with_size(spec.band.source_size),
    )?;
    let exact = of_resize(spec, output.shape, gradient);
    judge.exactly(output.view(), coding, |x, y| {
        exact[y as usize * width + x as usize]
    })
}

/// Lookups in a texture of which only the sizes matter.
pub struct Scatter<'a> {
    model: Model<'a>,
    gradient: PixelView<'a>,
}

/// The levels of such a texture.
pub fn blank_levels(sampler: &ResolvedSampler) -> Result<Vec<Pixels>> {
    let blank = |level| {
        let size = sampler.layout.level(level).stacked_size();
        Pixels::from_rows(
            Shape::of_array(size, 1, NumberType::U8).verbatim(),
            |_, row| row.fill(0),
        )
    };
    (0..sampler.layout.most_levels()).map(blank).collect()
}

impl<'a> Scatter<'a> {
    pub fn new(
        sampler: &ResolvedSampler,
        pattern: Pattern<'a>,
        levels: &'a [Pixels],
        gradient: PixelView<'a>,
    ) -> Self {
        let texture = Texture::new(levels.iter().map(Pixels::view).collect(), *sampler);
        Self {
            model: Model::new(pattern, texture),
            gradient,
        }
    }

    /// If it `is_wary`, the peaks allow for every way in which `f32` may misplace a lookup, which takes far longer.
    pub fn gradients(&self, is_wary: bool) -> Gradients {
        let (texture, [width, height]) = (&self.model.texture, self.gradient.shape.size);
        let blank = |level| vec![Estimate::default(); texture.level_shape(level).texels()];
        let mut levels = Vec::from_iter((0..texture.level_count()).map(blank));
        let (resolution, mut anywhere) = (self.resolution() / ARITHMETIC_ERROR, DVec4::ZERO);
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            let (own, [x, y]) = (
                Estimate::exact(self.gradient.numbers(x, y).into()),
                self.model.result_at([x, y], width),
            );
            let Taps(taps) = texture.sample(&self.model.lookup(x, y));
            let heaviest = taps
                .iter()
                .fold(0.0, |most: f64, tap| most.max(tap.1.abs()));
            for &(Place { level, index }, weight) in &taps {
                levels[level][index].value += own.value * weight;
                levels[level][index].peak += own.peak * heaviest + resolution;
            }
            if is_wary && self.model.is_left_to_chance(x, y) {
                anywhere += own.peak * crate::doubt::WEIGHT_MAGNITUDE / ARITHMETIC_ERROR;
            } else if is_wary {
                for (Place { level, index }, doubt) in self.doubts(x, y, taps) {
                    levels[level][index].peak +=
                        own.peak * (heaviest + doubt / ARITHMETIC_ERROR) + resolution;
                }
            }
        }
        let mut base = self.collapsed(levels);
        base.iter_mut().for_each(|texel| texel.peak += anywhere);
        base
    }

    /// The most that a term loses in fixed point, as docs/definitions.md gives it.
    fn resolution(&self) -> DVec4 {
        let [width, height] = self.gradient.shape.size;
        let numbers = (0..height)
            .flat_map(|y| (0..width).map(move |x| DVec4::from(self.gradient.numbers(x, y))));
        let finite = numbers.map(|own| DVec4::select(own.is_finite_mask(), own.abs(), DVec4::ZERO));
        let share = (self.gradient.shape.texels() as f64 / 2f64.powi(58)).max(2f64.powi(-48));
        (finite.fold(DVec4::ZERO, DVec4::max) * share).max(DVec4::splat(2f64.powi(-124)))
    }

    /// How far each texel's weight may be from that among a result's exact taps.
    fn doubts(&self, x: u32, y: u32, exact: Vec<(Place, f64)>) -> BTreeMap<Place, f64> {
        let mut doubts = BTreeMap::new();
        for lookup in self.model.misplaced(x, y) {
            let Taps(taps) = self.model.texture.sample(&lookup);
            let mut changes = BTreeMap::new();
            for (place, weight) in taps
                .into_iter()
                .chain(exact.iter().map(|&(place, weight)| (place, -weight)))
            {
                *changes.entry(place).or_insert(0.0) += weight;
            }
            for (place, change) in changes {
                let doubt: &mut f64 = doubts.entry(place).or_default();
                *doubt = doubt.max(f64::abs(change));
            }
        }
        doubts
    }

    /// Each level hands its own down to the texels that it is the mean of.
    fn collapsed(&self, mut levels: Vec<Gradients>) -> Gradients {
        let (layout, coding) = (
            self.model.texture.sampler.layout,
            self.model.texture.coding(),
        );
        for level in (1..levels.len()).rev() {
            let ([fine, coarse], own) = (
                [level - 1, level].map(|level| layout.level(level).size),
                levels.remove(level),
            );
            let halving = Separable::of_whole(fine, coarse, Window::Area, Outside::UNREAD, coding);
            let slices = own.chunks(coarse[0] as usize * coarse[1] as usize);
            let handed = slices
                .flat_map(|slice| halving.adjoint(|x, y| slice[(y * coarse[0] + x) as usize]));
            for (texel, more) in levels[level - 1].iter_mut().zip(handed) {
                texel.add(1.0, more);
            }
        }
        levels.remove(0)
    }
}

impl Model<'_> {
    /// Every lookup that `f32` may take for a result's.
    pub fn misplaced(&self, x: u32, y: u32) -> Vec<Lookup> {
        let (moved, exact) = (self.moved(x, y), self.lookup(x, y));
        let all = moved
            .iter()
            .copied()
            .chain(self.around(x, y))
            .chain([exact]);
        all.flat_map(|lookup| self.ties().iter().map(move |&tie| Lookup { tie, ..lookup }))
            .collect()
    }
}

pub fn check_scatter(
    judge: &Judge,
    sampler: &ResolvedSampler,
    pattern: Pattern,
    gradient: PixelView,
    output: &Pixels,
) -> Result<VerifyTally> {
    let (levels, width) = (blank_levels(sampler)?, output.width() as usize);
    judge::check_shape(
        output.shape,
        gradient
            .shape
            .unrounded()
            .with_size(sampler.layout.stacked_size()),
    )?;
    with_own_plans(sampler, pattern, output.shape, &mut |sampler, pattern| {
        let scatter = Scatter::new(sampler, pattern, &levels, gradient);
        let (exact, wary) = (scatter.gradients(false), OnceLock::new());
        let at = |all: &Gradients, x: u32, y: u32| all[y as usize * width + x as usize];
        let candidates = |x, y| vec![at(wary.get_or_init(|| scatter.gradients(true)), x, y).into()];
        judge.by_peak(
            output.view(),
            Coding(output.shape),
            |x, y| at(&exact, x, y),
            candidates,
        )
    })
}
