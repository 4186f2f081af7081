//! Opens a job's input as the source that the engine takes.

use texwarp_core::{
    Backend, Error, Filter, Layout, Notice, PixelLevels, Pixels, Result, Shape, TextureKind,
    require,
};
use texwarp_io::file::{Description, Input, Reading};
use texwarp_io::profile::Metadata;
use texwarp_io::tiled_tiff;

use super::args::{OperationArgs, SampleArgs};
use super::job::Job;
use crate::engine::{self, Engine, StreamedJob, Texture, TextureFile};
use crate::ops::{AnyOperation, Builder};
use crate::render::{Render, Scene, SceneReader};

/// How an input is held while its jobs run.
#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Decoded(Reading),
    /// In bands of about this many bytes.
    Streamed(Reading, usize),
    /// As compressed blocks, or as tiles that are read on demand.
    Texture,
    Scene,
}

pub struct Opened {
    pub contents: Contents,
    pub description: Description,
    /// Of one whole picture of the input.
    pub size: [u32; 2],
}

impl Opened {
    pub fn kind(&self) -> TextureKind {
        match &self.contents {
            Contents::Pixels(data) => data.kind,
            Contents::Texture(texture) => texture.kind(),
            _ => TextureKind::D2,
        }
    }

    /// Whether it has an image's channels and numbers, and no more.
    pub fn is_image(&self) -> bool {
        self.description.metadata.tags.shown.is_none()
    }
}

pub fn texture_to_sample(
    engine: &Engine,
    args: &SampleArgs,
    data: &PixelLevels,
) -> Result<Texture> {
    Texture::from_levels(engine, args.texture(data)?.as_ref().unwrap_or(data))
}

/// From the first level, which has six faces below each other.
pub fn cube_of_faces(engine: &Engine, data: &PixelLevels) -> Result<Texture> {
    let faces = vec![data.levels[0].view().to_pixels()?];
    Texture::from_levels(engine, &PixelLevels::new(TextureKind::Cube, 6, faces)?)
}

pub enum Contents {
    Pixels(PixelLevels),
    Texture(Texture),
    /// A stream and a scene are not kept, so their one job has run as they were read.
    Result(Pixels),
    /// A streamed pyramid has been written too, with these notices.
    Written(Vec<Notice>),
}

impl Job {
    /// Errors name the file.
    pub(super) fn open(&self, engine: &Engine, access: Access) -> Result<Opened> {
        let (contents, description, size) = match access {
            Access::Decoded(reading) => {
                let decoded = reading.decode(&self.input)?;
                let (description, mut size) =
                    (decoded.description, decoded.data.levels[0].shape.size);
                size[1] /= description.pictures();
                let size = description.shrunk.map_or(size, |shrunk| shrunk.whole_size);
                (Contents::Pixels(decoded.data), description, size)
            }
            Access::Streamed(reading, room) => {
                let mut input = Input::open(self.input.as_path().into(), reading)?;
                let (contents, size) = (self.stream(engine, &mut input, room)?, input.shape.size);
                (contents, input.description, size)
            }
            Access::Texture => {
                let file = self.texture_file()?;
                let (texture, metadata, notices) =
                    engine::texture_of(&self.reading(), engine, &self.input, file)?;
                let description = Description::new(texture.shape(), metadata, notices);
                let size = texture.layout.size;
                (Contents::Texture(texture), description, size)
            }
            Access::Scene => {
                let (picture, notices) = self.draw_scene(engine)?;
                let shape = picture.shape;
                (
                    Contents::Result(picture),
                    Description::new(shape, Metadata::default(), notices),
                    shape.size,
                )
            }
        };
        Ok(Opened {
            contents,
            description,
            size,
        })
    }

    pub(super) fn texture_file(&self) -> Result<TextureFile> {
        let Some(sampler) = self.settings.args.sampler() else {
            return Ok(TextureFile::Whole);
        };
        let needs_whole = matches!(sampler.filter, Filter::Sat | Filter::Rip | Filter::Majority)
            || self.settings.args.nodata().is_some();
        if needs_whole && sampler.cache.is_none() {
            return Ok(TextureFile::Whole);
        }
        let file = engine::texture_file(&self.reading(), &self.input, sampler.cache)?;
        let has_nodata =
            matches!(&file, TextureFile::Pages(file, _) if file.metadata.tags.nodata.is_some());
        require!(
            !has_nodata || sampler.cache.is_none(),
            "{}: it has nodata, which cannot be read on demand: leave out --cache",
            self.input.display()
        );
        let has_mask = matches!(&file, TextureFile::Pages(file, _) if file.has_mask && sampler.cache.is_none());
        Ok(if has_nodata || has_mask {
            TextureFile::Whole
        } else {
            file
        })
    }

    /// The levels of its pyramid, if that can be made from rows and written as it is made.
    pub(super) fn streamed_levels(
        &self,
        engine: &Engine,
        input: &Input,
        operation: &AnyOperation,
    ) -> Option<Vec<Shape>> {
        let (AnyOperation::Mips(mips), source) = (operation, input.shape) else {
            return None;
        };
        let is_tiled = matches!(self.format(), Some("tif" | "tiff")) && !self.writes_levels();
        let converts =
            self.settings.converts_to_srgb() && input.description.metadata.has_color_space();
        let is_plain =
            source.is_image() && !input.is_linearised() && !converts && mips.nodata.is_none();
        let is_on_cpu =
            !engine.shared.uses_golden() && engine.shared.settings.backend != Backend::Cuda;
        let plan = (is_tiled && is_plain && is_on_cpu)
            .then(|| mips.plan(source, Layout::flat(source.size)))?;
        let plan = plan
            .ok()
            .filter(|plan| plan.needs_only_halving() && !plan.has_base)?;
        Some([source].into_iter().chain(plan.shapes()).collect())
    }

    fn stream(&self, engine: &Engine, input: &mut Input, room: usize) -> Result<Contents> {
        let changed = || Error::invalid("it changed as it was read").in_file(&self.input);
        let (source, description) = (input.shape, input.description.clone());
        let operation = self.operation(&description)?.ok_or_else(changed)?;
        let levels = self.streamed_levels(engine, input, &operation);
        // A fault of the input has its name already.
        let mut fault = None;
        let read = |rows: &mut [u8]| {
            (input.read_rows(rows)).inspect_err(|error| fault = Some(error.clone()))
        };
        let outcome = if let Some(levels) = levels {
            let (metadata, _) = self.carried(&description, source.size)?;
            let compression = self.settings.files.compression.unwrap_or_default();
            let feed = |sink: tiled_tiff::Sink| texwarp_cpu::stream_pyramid(&levels, read, sink);
            let written =
                tiled_tiff::write_rows(&self.output, &levels, &metadata, compression, feed);
            written
                .map(Contents::Written)
                .map_err(|error| error.in_file(&self.output))
        } else {
            let job = StreamedJob::new(engine, source, &operation, room)?.ok_or_else(changed)?;
            job.run(engine, read)
                .map(Contents::Result)
                .map_err(|error| error.in_file(&self.input))
        };
        outcome.map_err(|error| fault.unwrap_or(error))
    }

    pub(super) fn render(&self) -> Option<Render> {
        let OperationArgs::Render(args) = &self.settings.args else {
            return None;
        };
        Some(args.operation(self.settings.files.color, self.format()))
    }

    pub(super) fn open_scene(&self, engine: &Engine) -> Result<Scene> {
        let files = &self.settings.files;
        let reader =
            (files.alpha.into_iter()).fold(Scene::reader().color(files.color), SceneReader::alpha);
        reader.open(engine, &self.input)
    }

    fn draw_scene(&self, engine: &Engine) -> Result<(Pixels, Vec<Notice>)> {
        let (scene, render) = (self.open_scene(engine)?, self.render().unwrap_or_default());
        let mut parts = scene.files.iter().flat_map(|file| file.canonicalize());
        require!(
            !(self.output.canonicalize()).is_ok_and(|output| parts.any(|part| part == output)),
            "{} is part of the scene, and would be replaced",
            self.output.display()
        );
        let picture = scene
            .render(&render)
            .map_err(|error| error.in_file(&self.input))?;
        Ok((picture.0, scene.notices().to_vec()))
    }
}
