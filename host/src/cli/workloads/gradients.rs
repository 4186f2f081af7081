//! The workloads that are gradients. They are in `f32`, whatever the pixel's type.

use super::{Input, Pixel, Scene, Workload, made};
use crate::{Alpha, Color, ComponentType, Filter, Image, Resize, Result};

impl Scene {
    pub(super) fn gradients(&self) -> Vec<Workload<'_>> {
        let (side, bytes) = (self.side(), self.shape.unrounded().bytes());
        let shrunk = Resize::new(side, side).adjoint(2 * side, 2 * side);
        let mut all = vec![self.operation("adjoint-resize", 5 * bytes, Input::Floats, shrunk)];
        for filter in [Filter::Nearest, Filter::Bilinear, Filter::Aniso] {
            let (name, adjoint) = (
                format!("adjoint-{filter}"),
                self.warp(filter).adjoint(side, side),
            );
            all.push(self.operation(&name, 2 * bytes, Input::Floats, adjoint));
        }
        for filter in [Filter::Bilinear, Filter::Aniso] {
            all.push(
                self.workload(&format!("slopes-{filter}"), 2 * bytes, move || {
                    let by_matrix = self.warp(filter).matrix_gradient(self.floats()?);
                    (self.engine.run(self.texture(Input::Floats)?, &by_matrix)).map(drop)
                }),
            );
        }
        all
    }

    pub(super) fn floats(&self) -> Result<&Image> {
        made(&self.floats, || {
            let pixel = Pixel {
                component: ComponentType::F32,
                ..self.pixel
            };
            let noise = pixel.noise(self.side())?;
            Ok(noise.with_color(Color::Data).with_alpha(Alpha::Separate))
        })
    }
}
