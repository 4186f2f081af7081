//! The filters that follow a pixel's ellipse, as docs/definitions.md defines them.

use glam::{DMat2, DVec2};
use texwarp_core::{Magnification, Wrap};

use crate::blend::Blend;
use crate::picture::index;
use crate::texture::{Lookup, Texture};

const SIGMA: f64 = 0.45;
const RADIUS2: f64 = 9.3;
const SKIRT: f64 = 0.2;

pub const LEAST_SHRINK2: f64 = 1.0 + 1.0 / 256.0;
const ANISO_LEVEL_MARGIN: f64 = 1.0 + 1.0 / 64.0;
const ANISO_STEEP_MARGIN: f64 = 1.0 / 1024.0;
const ANISO_FADE: f64 = 1.0 / 8.0;

const EWA_FINER_BY: f64 = 0.7;

/// The weight at the square of a distance in deviations, if that is within the window.
fn bell(distance2: f64) -> Option<f64> {
    let p = 1.0 - distance2 / RADIUS2;
    (p >= 0.0).then(|| p * (p.powi(4) + SKIRT))
}

/// The ellipse that a Jacobian makes of the unit circle.
pub struct Ellipse {
    pub major: f64,
    pub minor: f64,
    /// Of the major axis.
    pub direction: DVec2,
}

impl Ellipse {
    pub fn new(jacobian: DMat2) -> Self {
        // A 2x2 matrix is the sum of a scaled rotation and a scaled reflection.
        let (a, b) = (jacobian.x_axis, jacobian.y_axis);
        let (rotation, reflection) = ((a - b.perp()) / 2.0, (a + b.perp()) / 2.0);
        let major = rotation.length() + reflection.length();
        let area = jacobian.determinant().abs();
        Self {
            major,
            minor: if major > 0.0 { area / major } else { 0.0 },
            direction: DVec2::from_angle((rotation.to_angle() + reflection.to_angle()) / 2.0),
        }
    }

    /// The matrix that scales by these factors along the major and the minor axis.
    pub fn scaling(&self, factors: DVec2) -> DMat2 {
        let rotation = DMat2::from_cols(self.direction, self.direction.perp());
        rotation * DMat2::from_diagonal(factors) * rotation.transpose()
    }
}

impl Texture<'_> {
    pub fn assemble<B: Blend>(&self, lookup: &Lookup) -> B {
        let ellipse = Ellipse::new(self.biased(lookup));
        let [least, most] =
            (self.sampler.lod_range).map(|lod| f64::from(lod).min(self.top() as f64 + 1.0).exp2());
        let least = if least > 1.0 { least } else { 0.0 };
        let minor =
            (ellipse.minor.max(least)).max(ellipse.major / f64::from(self.sampler.max_anisotropy));
        let axes = DVec2::new(ellipse.major.max(least), minor) * (most / minor).min(1.0);
        let share = (axes.x * axes.x - LEAST_SHRINK2).clamp(0.0, 1.0);
        let tent = || self.interpolate(Magnification::Linear, 0, lookup);
        if share == 0.0 {
            return tent();
        }
        let octaves = (axes.y * ANISO_LEVEL_MARGIN.sqrt()).log2() + lookup.tie;
        let level = (octaves as usize).min(self.top());
        let shrink = (-(level as f64)).exp2();
        let variances = (axes * shrink * SIGMA).powf(2.0);
        let added = (shrink * shrink / 4.0 - 1.0 / 12.0).max(1.0 / 6.0 - variances.y);
        let covariance = ellipse.scaling(variances + added);

        let DVec2 { x: cosine, y: sine } = ellipse.direction;
        let flatness =
            (1.0 - (ellipse.minor / ellipse.major).powi(2)) * (cosine * cosine - sine * sine);
        let steep = flatness / 2.0 < ANISO_STEEP_MARGIN + lookup.tie;
        let gaussian = self.along_line(level, lookup, covariance, steep);
        match share < 1.0 {
            true => B::mean([(share, gaussian), (1.0 - share, tent())]),
            false => gaussian,
        }
    }

    /// A Gaussian's mean over the four texels of each column, or row, that are nearest to its ridge.
    fn along_line<B: Blend>(
        &self,
        level: usize,
        lookup: &Lookup,
        covariance: DMat2,
        steep: bool,
    ) -> B {
        let (along, across) = if steep { (1, 0) } else { (0, 1) };
        let (at, inverse) = (self.on_level(level, lookup.position), covariance.inverse());
        let (fraction, spread) = (at - at.floor(), covariance.col(along));
        let (reach, mut terms) = ((spread[along] * RADIUS2).sqrt() as i64, Vec::new());
        for step in -reach..=reach + 1 {
            let distance = step as f64 - fraction[along];
            let ridge = fraction[across] + distance * spread[across] / spread[along];
            for beside in (-1..=2).map(|i| ridge.floor() as i64 + i) {
                let [x, y] = [along, across].map(|axis| [step, beside][axis]);
                let offset = DVec2::new(x as f64, y as f64) - fraction;
                let fade = ((2.0 - (beside as f64 - ridge).abs()) / ANISO_FADE).min(1.0);
                if let Some(weight) = bell(offset.dot(inverse * offset)) {
                    let texel = B::texel(self, level, lookup, index(at.x) + x, index(at.y) + y);
                    terms.push((weight * fade, texel));
                }
            }
        }
        B::mean(terms)
    }

    pub fn average<B: Blend>(&self, lookup: &Lookup) -> B {
        let jacobian = self.biased(lookup);
        let Ellipse { major, minor, .. } = Ellipse::new(jacobian);
        let width = minor
            .max(major / f64::from(self.sampler.max_anisotropy))
            .max(1.0);
        let ideal = (width.log2() - EWA_FINER_BY + lookup.tie)
            .max(self.sampler.lod_range[0].into())
            .floor();
        let tent_share = if ideal > 0.0 {
            0.0
        } else {
            ((1.0 - major * major) / 0.75).clamp(0.0, 1.0)
        };
        let (level, shrink) = ((ideal as usize).min(self.top()), (-ideal).exp2());

        let (base, size) = (self.size(0), self.size(level));
        let lone =
            [0, 1].map(|axis| size[axis] == 1.0 && self.sampler.outside.wrap[axis] == Wrap::Border);
        let covered = DVec2::select(lone.into(), (base * shrink).min(DVec2::ONE), DVec2::ONE);
        let at = self.on_level(level, lookup.position) * covered;
        let scale = (size / base).min(DVec2::splat(shrink));

        let spread = DMat2::from_diagonal(scale) * jacobian * SIGMA;
        let added = (shrink * shrink / 4.0 - 1.0 / 12.0)
            .max(1.0 / 6.0 - (SIGMA * minor * scale.min_element()).powi(2));
        let covariance = spread * spread.transpose() + DMat2::IDENTITY * added;
        let reach = (DVec2::new(covariance.x_axis.x, covariance.y_axis.y) * RADIUS2).map(f64::sqrt);
        let (inverse, fraction, mut terms) = (covariance.inverse(), at - at.floor(), Vec::new());
        for y in -reach.y as i64..=reach.y as i64 + 1 {
            for x in -reach.x as i64..=reach.x as i64 + 1 {
                let offset = DVec2::new(x as f64, y as f64) - fraction;
                if let Some(weight) = bell(offset.dot(inverse * offset)) {
                    let texel = B::texel(self, level, lookup, index(at.x) + x, index(at.y) + y);
                    terms.push((weight, texel));
                }
            }
        }
        let gaussian = self.over_border(lookup, B::mean(terms), covered.element_product());
        let tent = self.interpolate(Magnification::Linear, 0, lookup);
        B::mean([(1.0 - tent_share, gaussian), (tent_share, tent)])
    }
}
