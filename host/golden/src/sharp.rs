//! The filters whose window stretches with the footprint, as docs/definitions.md defines them.

use glam::{DMat2, DVec2};
use texwarp_core::Filter;

use crate::blend::Blend;
use crate::footprints::{Ellipse, LEAST_SHRINK2};
use crate::picture::index;
use crate::separable::{catmull_rom, sinc};
use crate::texture::{Lookup, Texture, between_levels};

const CUBIC_NARROWING: f64 = 0.75;

/// The part of each octave over which the next level fades in.
const FADE: [f64; 2] = [0.7, 0.95];

impl Texture<'_> {
    pub fn stretch<B: Blend>(&self, lookup: &Lookup) -> B {
        let ellipse = Ellipse::new(self.biased(lookup));
        let [least, most] =
            (self.sampler.lod_range).map(|lod| f64::from(lod).min(self.top() as f64 + 2.0).exp2());
        let width =
            (ellipse.minor.max(least)).max(ellipse.major / f64::from(self.sampler.max_anisotropy));
        let fit = (most / width).min(1.0);
        let axes = [ellipse.major, ellipse.minor].map(|axis| {
            let square = (axis.max(least) * fit).powi(2);
            let eased = 1.0 + 2.0 * (square - LEAST_SHRINK2);
            eased.min(square).max(1.0).sqrt()
        });
        let octaves = ((width * fit).log2() - 1.0).max(0.0);
        let fade = ((octaves.fract() - FADE[0]) / (FADE[1] - FADE[0])).clamp(0.0, 1.0);
        between_levels(octaves.floor() + fade, self.top(), |level| {
            let scale =
                (self.size(level) / self.size(0)).min(DVec2::splat((-(level as f64)).exp2()));
            let narrowing = match self.sampler.filter {
                Filter::Lanczos3 => 0.0,
                _ => CUBIC_NARROWING * (4f64.powi(level as i32) - 1.0),
            };
            let narrowed = |axis: f64| (axis * axis - narrowing).max(0.0).sqrt();
            let axes = DVec2::from(axes.map(narrowed)).max(DVec2::splat(1.0 / scale.min_element()));
            let root = ellipse.scaling(axes);
            self.under_window(level, lookup, DMat2::from_diagonal(scale) * root)
        })
    }

    /// `stretch` takes the window's own coordinates to offsets in the level's texels.
    fn under_window<B: Blend>(&self, level: usize, lookup: &Lookup, stretch: DMat2) -> B {
        let (radius, window): (f64, fn(f64) -> f64) = match self.sampler.filter {
            Filter::Lanczos3 => (3.0, |x| sinc(x) * sinc(x / 3.0)),
            _ => (2.0, catmull_rom),
        };
        let (at, inverse) = (self.on_level(level, lookup.position), stretch.inverse());
        let (fraction, mut terms) = (at - at.floor(), Vec::new());
        let down = radius * stretch.row(1).abs().element_sum();
        for y in -down as i64..=down as i64 + 1 {
            let dy = y as f64 - fraction.y;
            let [left, right] = [-radius, radius]
                .map(|x| fraction.x + (x - inverse.y_axis.x * dy) / inverse.x_axis.x);
            for x in left.floor() as i64..=right.ceil() as i64 {
                let offset = (inverse * DVec2::new(x as f64 - fraction.x, dy)).abs();
                // A texel on the window's edge is read too, since `f32` may put it within.
                if offset.max_element() <= radius + 1e-9 {
                    let texel = B::texel(self, level, lookup, index(at.x) + x, index(at.y) + y);
                    let weights = offset.min(DVec2::splat(radius)).map(window);
                    terms.push((weights.element_product(), texel));
                }
            }
        }
        match self.coding().0.is_light() {
            true => B::mean_of_light(terms, lookup.tie),
            false => B::mean(terms),
        }
    }
}
