//! A scene's picture, as the subject of a verdict.

use texwarp_core::requests::scene::RenderPass;
use texwarp_core::{Pixels, Shape};
use texwarp_golden::{Expected, Focus};

use super::pass::with_camera_pass;
use super::scene::Scene;
use super::settings::Render;
use crate::judge::{Claim, Subject, Trial};
use crate::{Engine, Result, Texture, Tolerance, Verdict};

struct Picture<'a> {
    engine: &'a Engine,
    pass: &'a RenderPass<'a>,
    textures: &'a [Texture],
}

impl Subject for Picture<'_> {
    fn shapes(&self) -> &[Shape] {
        std::slice::from_ref(&self.pass.output)
    }

    fn expect(&self, claims: &[Claim], tolerance: Tolerance) -> Result<Vec<Expected>> {
        let textures = self.textures.iter().map(Texture::host_copy);
        let (textures, theirs) = (textures.collect::<Result<Vec<_>>>()?, claims[0].to_own()?);
        let judge = tolerance.judge(&self.engine.shared.workers, Focus::Disagreement);
        texwarp_golden::render::check(&judge, self.pass, &textures, theirs.view())?;
        Ok(judge.take_expected())
    }
}

impl Scene {
    /// For bindings: as [`Engine::judge`]. `theirs` is given the shape of our picture. Shadow maps and
    /// pyramids are our own.
    #[doc(hidden)]
    pub fn verdict(
        &self,
        render: &Render,
        theirs: impl FnOnce(&Shape) -> Result<Pixels>,
        tolerance: Tolerance,
    ) -> Result<Verdict> {
        with_camera_pass(self, render, |pass, textures| {
            let engine = &self.engine;
            Trial::of_picture(
                Picture {
                    engine,
                    pass,
                    textures,
                },
                theirs(&pass.output)?,
                tolerance,
            )
        })
    }
}
