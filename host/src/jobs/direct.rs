//! Jobs whose input is never decoded as one image: scenes, arrays, and compressed and virtual textures.

use super::Job;
use super::args::{AnyOperation, OperationArgs};
use crate::engine::TextureFile;
use crate::{Engine, Filter, Notice, Render, Result, Scene, SceneReader};
use texwarp_core::{PageSource, require};
use texwarp_io::profile::Metadata;

/// A band's fragments and their lookups. A scene's meshes and textures are not known until it is read.
const RENDER_BYTES: usize = 64 << 20;

impl Job {
    fn texture_file(&self) -> Result<TextureFile> {
        let Some(sampler) = self.settings.args.sampler() else {
            return Ok(TextureFile::Whole);
        };
        let needs_whole = matches!(sampler.filter, Filter::Sat | Filter::Rip)
            || self.settings.args.nodata().is_some();
        if needs_whole && sampler.cache.is_none() {
            return Ok(TextureFile::Whole);
        }
        let file =
            crate::engine::texture_file(&self.settings.reading(), &self.input, sampler.cache)?;
        let has_nodata =
            matches!(&file, TextureFile::Pages(file, _) if file.metadata.tags.nodata.is_some());
        require!(
            !has_nodata || sampler.cache.is_none(),
            "{}: it has nodata, which cannot be read on demand: leave out --cache",
            self.input.display()
        );
        Ok(if has_nodata { TextureFile::Whole } else { file })
    }

    fn render_settings(&self) -> Option<Render> {
        let OperationArgs::Render(args) = &self.settings.args else {
            return None;
        };
        Some(args.operation(self.settings.files.color, self.format()))
    }

    /// The memory that it takes, if it is such a job.
    pub(super) fn direct_bytes(&self) -> Result<Option<usize>> {
        if let Some(render) = self.render_settings() {
            let pixels = render
                .size
                .map_or(0, |[width, height]| width as usize * height as usize);
            return Ok(Some(RENDER_BYTES.saturating_add(pixels.saturating_mul(
                3 * 4 * render.component.map_or(1, |component| component.bytes()),
            ))));
        }
        if let Some(file) = self.array_file()? {
            return self.array_bytes(&file).map(Some);
        }
        let (held, shape) = match self.texture_file()? {
            TextureFile::Whole => return Ok(None),
            TextureFile::Blocks(data) => (
                3 * data.levels.iter().map(Vec::len).sum::<usize>(),
                data.shape,
            ),
            TextureFile::Pages(file, cache) => (
                cache.min(
                    2 * file.shapes[0].bytes() + file.shapes.len() * file.page_shape().bytes(),
                ),
                file.shapes[0],
            ),
        };
        // Its levels are stored, so only the output counts, once more while it is encoded.
        let plan = crate::engine::JobPlan::new(
            shape,
            texwarp_core::Layout::flat(shape.size),
            self.settings.operation()?,
        );
        let output = plan.map_or(0, |plan| plan.results[0].bytes());
        Ok(Some(held + 2 * output))
    }

    pub(super) fn run_direct(&self, engine: &Engine) -> Result<Vec<Notice>> {
        let (files, writing, in_input) = (
            &self.settings.files,
            self.settings.writing(),
            |error: crate::Error| error.in_file(&self.input),
        );
        if let Some(render) = self.render_settings() {
            let scene = files
                .alpha
                .into_iter()
                .fold(Scene::reader().color(files.color), SceneReader::alpha)
                .open(engine, &self.input)?;
            let output = self.output.canonicalize().ok();
            require!(
                output.is_none()
                    || !scene
                        .files
                        .iter()
                        .any(|file| file.canonicalize().ok() == output),
                "{} is part of the scene, and would be replaced",
                self.output.display()
            );
            let picture = scene.render(&render).map_err(in_input)?;
            return Ok([
                scene.notices().to_vec(),
                writing.image(&picture.0, &Metadata::default(), &self.output)?,
            ]
            .concat());
        }
        if let Some(file) = self.array_file()? {
            return self.run_array(engine, file);
        }
        let (texture, metadata, notices) = crate::engine::texture_of(
            &self.settings.reading(),
            engine,
            &self.input,
            self.texture_file()?,
        )?;
        let (metadata, dropped) = self.carried(&metadata, [texture.width(), texture.height()])?;
        let picture = match self.settings.operation()? {
            AnyOperation::Warp(warp) => engine.run(&texture, warp),
            AnyOperation::Remap(remap) => engine.run(&texture, remap),
            AnyOperation::Sample(sample) => {
                return texture
                    .sample(sample)
                    .map_err(in_input)?
                    .save(&self.output)
                    .map(|()| notices);
            }
            _ => unreachable!("the other operations decode their input"),
        };
        Ok([
            notices,
            dropped,
            writing.image(&picture.map_err(in_input)?.0, &metadata, &self.output)?,
        ]
        .concat())
    }
}
