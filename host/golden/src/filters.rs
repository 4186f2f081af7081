//! Which of the model's filters serves a lookup, and on which levels.

use glam::DVec2;
use texwarp_core::{Filter, LodFormula};

use crate::blend::Blend;
use crate::picture::not_modelled;
use crate::texture::{Lookup, Texture, between_levels};

impl Texture<'_> {
    pub fn sample<B: Blend>(&self, lookup: &Lookup) -> B {
        if lookup.share == 0.0 {
            return B::border(self, lookup);
        }
        self.over_border(lookup, self.filtered(lookup), lookup.share)
    }

    fn filtered<B: Blend>(&self, lookup: &Lookup) -> B {
        let (filter, magnification) = (self.sampler.filter, self.sampler.magnification);
        let [least, most] = self.sampler.lod_range.map(f64::from);
        let clamped = |lod: f64| lod.max(least).min(most);
        let lod = clamped(self.lod(lookup));
        let tipped = clamped(self.lod(lookup) + lookup.tie);
        if let Some(filter) = magnification.filter(|_| tipped <= 0.0) {
            return self.interpolate(filter, 0, lookup);
        }
        let on = |level: usize| {
            let filter = filter
                .between_texels()
                .expect("a filter that reads whole levels interpolates");
            self.interpolate(filter, level, lookup)
        };
        let [across, down] =
            [0, 1].map(|row| clamped(self.biased(lookup).row(row).length().log2()));
        match filter {
            Filter::Nearest | Filter::Bilinear | Filter::Bicubic => on(0),
            Filter::NearestMipmapNearest | Filter::LinearMipmapNearest => {
                on((((tipped + 0.5).ceil() - 1.0) as usize).min(self.top()))
            }
            Filter::Trilinear | Filter::NearestMipmapLinear => between_levels(lod, self.top(), on),
            Filter::Aniso => self.assemble(lookup),
            Filter::Ewa => self.average(lookup),
            Filter::CatmullRom | Filter::Lanczos3 => self.stretch(lookup),
            Filter::Sat => {
                let boxes = self.boxes.as_ref().expect("`new` made them");
                B::of_table(boxes.mean(lookup.position, DVec2::new(across, down).exp2()))
            }
            Filter::Rip => {
                let [top_x, top_y] = self.sampler.layout.size.map(|side| side.ilog2() as usize);
                between_levels(down, top_y, |row| {
                    between_levels(across, top_x, |column| on(row * (top_x + 1) + column))
                })
            }
            _ => not_modelled(filter),
        }
    }

    /// Biased, but not clamped.
    fn lod(&self, lookup: &Lookup) -> f64 {
        let dx = lookup.jacobian.x_axis.extend(lookup.slice_gradient.x);
        let dy = lookup.jacobian.y_axis.extend(lookup.slice_gradient.y);
        let rho = match self.sampler.lod_formula {
            LodFormula::Exact => dx.length().max(dy.length()),
            LodFormula::NoSqrt => dx.abs().max(dy.abs()).max_element(),
            other => not_modelled(other),
        };
        lookup.level.unwrap_or(rho.log2()) + f64::from(self.sampler.lod_bias)
    }
}
