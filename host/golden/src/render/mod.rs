//! A scene, drawn by testing each sample against whole triangles, with no clipping and no deferral.

mod shading;
mod visibility;

use glam::{DVec2, DVec4};
use shading::Shader;
use texwarp_core::requests::Plane;
use texwarp_core::requests::scene::RenderPass;
use texwarp_core::{PixelView, Result, VerifyTally, Workers};
use visibility::Faces;

use crate::backend::fill;
use crate::estimate::Estimate;
use crate::host_copy::HostCopy;
use crate::judge::{self, Candidate, Judge};
use crate::picture::Coding;

/// How far a sample may be from its place, in samples: clipping makes corners that are snapped too.
const POSITION_ERROR: f64 = 1.0 / 128.0;

/// What shading in `f32` may lose, in units of what filtering may.
const SHADING_ERROR: f64 = 32.0;

struct Model<'a> {
    pass: &'a RenderPass<'a>,
    faces: Faces<'a>,
    shader: Shader<'a>,
    coding: Coding,
}

impl<'a> Model<'a> {
    fn new(pass: &'a RenderPass<'a>, textures: &'a [HostCopy]) -> Self {
        Self {
            pass,
            faces: Faces::new(pass),
            shader: Shader::new(pass, textures),
            coding: Coding(pass.output),
        }
    }

    /// Premultiplied. `tie` is 0, or 1 or -1 to tip every close decision one way.
    fn sample(&self, at: DVec2, tie: f64) -> DVec4 {
        let (mut light, mut clear) = (DVec4::ZERO, 1.0);
        for hit in self.faces.hits(at, tie) {
            let color = self.shader.color(&hit, tie);
            light += color.with_w(1.0) * color.w * clear;
            clear *= 1.0 - color.w;
            if clear == 0.0 {
                break;
            }
        }
        light + self.pass.background.as_dvec4() * clear
    }

    /// The mean of `value` over a pixel's samples, in the output's units.
    fn pixel(&self, x: u32, y: u32, value: impl Fn(DVec2) -> DVec4) -> Estimate {
        let (side, white) = (self.pass.samples, self.coding.white());
        let places = (0..side * side)
            .map(|i| DVec2::new((x * side + i % side).into(), (y * side + i / side).into()) + 0.5);
        let mean = places.map(value).sum::<DVec4>() / f64::from(side * side);
        Estimate {
            value: mean * white,
            peak: mean.max(DVec4::splat(0.25)) * white * SHADING_ERROR,
        }
    }

    fn exact(&self, x: u32, y: u32) -> Estimate {
        self.pixel(x, y, |at| self.sample(at, 0.0))
    }

    fn candidate(&self, x: u32, y: u32) -> Candidate {
        let nearby = |at: DVec2| {
            (0..18).map(move |i| {
                let step = DVec2::new(f64::from(i % 3 - 1), f64::from(i / 3 % 3 - 1));
                self.sample(at + step * POSITION_ERROR, f64::from(i / 9 * 2 - 1))
            })
        };
        let extremes = [DVec4::min, DVec4::max]
            .map(|extreme| self.pixel(x, y, |at| nearby(at).reduce(extreme).unwrap_or_default()));
        Candidate::spanning(self.exact(x, y), extremes)
    }
}

pub fn draw(
    workers: &Workers,
    pass: &RenderPass,
    textures: &[HostCopy],
    output: &Plane,
) -> Result<()> {
    let model = Model::new(pass, textures);
    fill(workers, output, model.coding, |x, y| model.exact(x, y));
    textures.iter().try_for_each(HostCopy::outcome)
}

/// Shadows are judged on the back end's own shadow maps, which have been judged before.
pub fn check(
    judge: &Judge,
    pass: &RenderPass,
    textures: &[HostCopy],
    picture: PixelView,
) -> Result<VerifyTally> {
    judge::check_shape(picture.shape, pass.output)?;
    let model = Model::new(pass, textures);
    let exact = |x, y| model.exact(x, y);
    let candidates = |x, y| vec![model.candidate(x, y)];
    let doubt = |_, _| judge.unit_doubt(|| model.coding.white());
    let verdict = judge.image(picture, model.coding, exact, candidates, doubt);
    textures.iter().try_for_each(HostCopy::outcome)?;
    verdict.map_err(|error| match pass.is_shadow_map {
        true => error.within("a shadow map"),
        false => error,
    })
}
