//! Warps: the position and the Jacobian of each pixel, straight from the matrix.

use glam::{DMat2, DVec2};

use super::judge::{self, Candidate};
use super::picture::Coding;
use super::sampling::{Ellipse, Lookup, Texture};
use super::{Estimate, pyramid};
use crate::backend::Workers;
use crate::batch::Evidence;
use crate::ops::warp::WarpPlan;
use crate::{Filter, Image, ImageView, Result};

/// How far, in output pixels or source texels if those are larger, `f32` may misplace a sample.
const POSITION_ERROR: f64 = 1.0 / (1 << 15) as f64;

/// How far `f32` may misjudge the cosine that makes a footprint steep.
const ANGLE_ERROR: f64 = 1.0 / (1 << 13) as f64;

pub struct Model<'a> {
    plan: &'a WarpPlan,
    texture: Texture<'a>,
}

impl<'a> Model<'a> {
    pub fn new(plan: &'a WarpPlan, levels: Vec<ImageView<'a>>) -> Self {
        Self {
            plan,
            texture: Texture::new(levels, plan.sampling),
        }
    }

    pub fn coding(&self) -> Coding {
        self.texture.base().coding
    }

    /// `None` beyond the horizon.
    fn lookup(&self, output: DVec2) -> Option<Lookup> {
        let matrix = self.plan.to_source;
        let homogeneous = matrix * output.extend(1.0);
        let (position, w) = (homogeneous.truncate() / homogeneous.z, homogeneous.z);
        let [dx, dy] =
            [matrix.x_axis, matrix.y_axis].map(|step| (step.truncate() - position * step.z) / w);
        (w > 0.0).then_some(Lookup {
            position,
            jacobian: DMat2::from_cols(dx, dy),
            steep_bias: 0.0,
        })
    }

    pub fn pixel(&self, x: u32, y: u32) -> Estimate {
        match self.lookup(center(x, y)) {
            Some(lookup) => self.texture.sample(&lookup),
            None => self.texture.base().border(),
        }
    }

    /// What a pixel may be when its sample is misplaced as far as `f32` allows.
    fn candidates(&self, x: u32, y: u32) -> Vec<Candidate> {
        let corners = [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)].map(DVec2::from);
        let nearby: Vec<_> = corners
            .iter()
            .filter_map(|&to| self.lookup(center(x, y) + to * POSITION_ERROR))
            .collect();
        let exact = match (self.lookup(center(x, y)), nearby.len()) {
            (_, 0) => return Vec::new(),
            (Some(exact), 4) => exact,
            // On the horizon itself, a sample may fall anywhere.
            _ => return vec![Candidate::ANYTHING],
        };
        let error = POSITION_ERROR * Ellipse::new(exact.jacobian).major.max(1.0);
        let filter = self.plan.sampling.filter;
        if error > 0.25 && matches!(filter, Filter::Nearest | Filter::Bilinear) {
            // Thousands of texels to a pixel: which of them a point filter meets is chance.
            return vec![Candidate::ANYTHING];
        }

        let moved = corners.map(|to| Lookup {
            position: exact.position + to * error,
            ..exact
        });
        if filter == Filter::Nearest {
            return moved
                .iter()
                .map(|lookup| self.texture.sample(lookup).into())
                .collect();
        }
        let biases: &[f64] = if filter == Filter::Aniso {
            &[-ANGLE_ERROR, ANGLE_ERROR]
        } else {
            &[0.0]
        };
        let candidate = |&steep_bias: &f64| {
            let sample = |lookup: &Lookup| {
                self.texture.sample(&Lookup {
                    steep_bias,
                    ..*lookup
                })
            };
            Candidate::spanning(sample(&exact), moved.iter().chain(&nearby).map(sample))
        };
        biases.iter().map(candidate).collect()
    }
}

fn center(x: u32, y: u32) -> DVec2 {
    DVec2::new(x.into(), y.into()) + 0.5
}

/// Judges the back end's levels, and then its warp of those levels. In one step, a level that fell
/// on the other side of a tie would count against the warp.
pub fn check(workers: &Workers, plan: &WarpPlan, source: &Evidence, output: &Image) -> Result<()> {
    let levels = if plan.sampling.filter == Filter::Rip {
        pyramid::check_rip_map(workers, source.base(), source.rip_map.iter())?;
        source.pyramid[..1]
            .iter()
            .chain(&source.rip_map)
            .map(Image::view)
            .collect()
    } else {
        pyramid::check(workers, &source.pyramid)?;
        source.pyramid.iter().map(Image::view).collect()
    };
    let model = Model::new(plan, levels);
    judge::check_image(
        workers,
        output.view(),
        model.coding(),
        |x, y| model.pixel(x, y),
        |x, y| model.candidates(x, y),
    )
}
