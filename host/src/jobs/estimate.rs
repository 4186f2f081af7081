//! From headers alone: how each job will hold its input, which jobs share one, and how much memory they take.

use std::collections::HashMap;
use std::path::Path;

use texwarp_core::{Error, Layout, PageSource, Result, Shape};
use texwarp_io::file::{Input, Keeps, Reading, Writing};
use texwarp_io::tiled_tiff::TILE_SIDE;

use super::args::OperationArgs;
use super::job::Job;
use super::source::Access;
use crate::engine::{Engine, JobPlan, StreamedJob, TextureFile};
use crate::ops::AnyOperation;

/// A source that takes more is streamed if it can be, although each of its jobs then decodes it.
const MOST_DECODED_BYTES: usize = 128 << 20;
const BAND_BYTES: usize = 64 << 20;
/// Besides its pixels, each file has its codec's state.
const OVERHEAD_BYTES: usize = 16 << 10;
/// A stream's own buffers, and the rows that are being linearised.
const STREAM_BYTES: usize = 1 << 20;
/// A band's fragments and their lookups. A scene's meshes and textures are not known until it is read.
const RENDER_BYTES: usize = 64 << 20;

/// Jobs that open their input once for all.
#[derive(Clone)]
pub struct SharedInput {
    pub jobs: Vec<Job>,
    pub access: Access,
    /// The most that opening takes, and what it leaves.
    opening_bytes: usize,
    source_bytes: usize,
    /// What the jobs take beside the source.
    running_bytes: usize,
}

impl SharedInput {
    /// The most memory that they take.
    pub fn bytes(&self) -> usize {
        let running = self.source_bytes.saturating_add(self.running_bytes);
        self.opening_bytes
            .max(running)
            .saturating_add(OVERHEAD_BYTES)
    }

    /// Takes in other jobs on the same file, if they decode it alike and all fit `limit`.
    pub fn admit(&mut self, other: &Self, limit: usize) -> bool {
        let running_bytes = self.running_bytes.saturating_add(other.running_bytes);
        let admits = matches!(self.access, Access::Decoded(_))
            && self.access == other.access
            && self.bytes().saturating_add(other.running_bytes) <= limit;
        if admits {
            self.jobs.extend_from_slice(&other.jobs);
            self.running_bytes = running_bytes;
        }
        admits
    }
}

/// Estimates the jobs on one file.
pub struct Estimator<'a> {
    engine: &'a Engine,
    limit: usize,
    path: &'a Path,
    headers: HashMap<Reading, Result<Input<'a>>>,
}

impl<'a> Estimator<'a> {
    pub fn new(engine: &'a Engine, limit: usize, path: &'a Path) -> Self {
        Self {
            engine,
            limit,
            path,
            headers: HashMap::new(),
        }
    }

    fn header(&mut self, reading: Reading) -> Result<&Input<'a>> {
        let open = || Input::open(self.path.into(), reading);
        let header = self.headers.entry(reading).or_insert_with(open);
        header.as_ref().map_err(Error::clone)
    }

    /// How a job reads its file does not depend on the other jobs, so neither does its result.
    pub fn estimate(&mut self, job: &Job) -> Result<SharedInput> {
        let alone = |access, running_bytes| SharedInput {
            jobs: vec![job.clone()],
            access,
            opening_bytes: 0,
            source_bytes: 0,
            running_bytes,
        };
        if let Some(render) = job.render() {
            let [width, height] = render.size.unwrap_or_default().map(|side| side as usize);
            let pixel_bytes = 3 * 4 * render.component.map_or(1, |component| component.bytes());
            let picture = (width * height).saturating_mul(pixel_bytes);
            return Ok(alone(Access::Scene, RENDER_BYTES.saturating_add(picture)));
        }
        let (engine, limit, mut reading) = (self.engine, self.limit, job.reading());
        // An image is decoded alike whatever would be kept of more, so all its jobs can share it.
        let keeps_more = self.header(reading).map(|input| {
            input.description.metadata.tags.shown.is_some()
                && (reading.keeps != Keeps::Channels || job.plan(input).is_some())
        });
        if let Ok(false) = keeps_more {
            reading.keeps = Keeps::Image;
        }
        // A virtual texture may be larger than any image, so its header need not open as one.
        if !matches!(keeps_more, Ok(true))
            && let Some(bytes) = job.texture_bytes()?
        {
            return Ok(alone(Access::Texture, bytes));
        }

        let input = self.header(reading)?;
        let decoded = |input: &Input, reading, running_bytes| SharedInput {
            opening_bytes: input.decoding_bytes,
            source_bytes: input.shape.bytes(),
            ..alone(Access::Decoded(reading), running_bytes)
        };
        let whole = decoded(input, reading, job.running_bytes(input).unwrap_or(0));
        let room = BAND_BYTES.min(limit / 3);
        if (whole.source_bytes > MOST_DECODED_BYTES || whole.bytes() > limit)
            && let Some(bytes) = job.streaming_bytes(engine, input, room)
            && bytes < whole.bytes()
        {
            return Ok(alone(Access::Streamed(reading, room), bytes));
        }
        if let (OperationArgs::Resize(args), Some(AnyOperation::Resize(resize))) =
            (&job.settings.args, job.settings.operation()?)
            && input.description.can_halve
            && !args.full_decode
        {
            reading.halvings = resize.spare_halvings(input.shape.size).min(3);
        }
        Ok(decoded(self.header(reading)?, reading, whole.running_bytes))
    }
}

impl Job {
    /// What a result takes on its way to the file: a copy in the format's own type, and its encoder's memory.
    fn saving_bytes(&self, result: &Shape) -> usize {
        let format = self.format().unwrap_or_default();
        let is_widened = Writing::holds_linear_light(format) && !result.number.is_float();
        let widened = is_widened.then(|| result.unrounded());
        let converted = result.bytes() * usize::from(self.settings.converts_to_srgb());
        // An encoder seldom touches more than half of what it may reserve.
        let encoding = Writing::encoding_bytes(&widened.unwrap_or(*result), format) / 2;
        widened.map_or(0, |own| own.bytes()) + converted + encoding.max(result.bytes())
    }

    /// For one picture of the input. A job that has no plan fails when it runs.
    fn plan(&self, input: &Input) -> Option<JobPlan<'static>> {
        let mut shape = input.shape;
        shape.size[1] /= input.description.pictures();
        let operation = self.operation(&input.description).ok()??;
        let is_masked = input.description.has_mask && !operation.copies();
        JobPlan::for_arrays(
            shape,
            Layout::flat(shape.size),
            &operation,
            false,
            is_masked,
        )
        .ok()
    }

    /// What it takes beside its decoded input.
    fn running_bytes(&self, input: &Input) -> Option<usize> {
        let source = input.shape;
        // These copy the source, as a texture or as the first level.
        let copy = match &self.settings.args {
            OperationArgs::Panorama(args) => {
                let size = match args.makes_cube(source.size) {
                    true => args
                        .operation()
                        .cube_layout(source.size)
                        .ok()?
                        .stacked_size(),
                    false => args.operation().panorama_size(source.size[0]),
                };
                return Some(2 * (source.resized(size).ok()?.bytes() + source.bytes()));
            }
            OperationArgs::Sample(_) | OperationArgs::Mips(_) => 2 * source.bytes(),
            _ => 0,
        };
        let pictures = input.description.pictures() as usize;
        let saving = |plan: &JobPlan| {
            plan.results
                .iter()
                .map(|result| self.saving_bytes(result))
                .sum::<usize>()
        };
        let bytes = |plan: JobPlan| {
            plan.bytes()
                .saturating_add(saving(&plan).saturating_mul(pictures))
        };
        Some(self.plan(input).map_or(0, bytes).saturating_add(copy))
    }

    /// What it takes with bands of `room` bytes, if it can be streamed.
    fn streaming_bytes(&self, engine: &Engine, input: &Input, room: usize) -> Option<usize> {
        let codec = input.streaming_bytes? + STREAM_BYTES;
        let operation = self.operation(&input.description).ok()??;
        if let Some(levels) = self.streamed_levels(engine, input, &operation) {
            let held = |level: &Shape| {
                level.row_bytes() * level.size[1].min(TILE_SIDE) as usize
                    + 3 * level.unrounded().row_bytes()
            };
            return Some(codec + levels.iter().map(held).sum::<usize>());
        }
        let job = StreamedJob::new(engine, input.shape, &operation, room).ok()??;
        Some(codec + job.bytes() + job.result().bytes() + self.saving_bytes(&job.result()))
    }

    /// What it takes, if it samples its input's blocks or tiles as they are stored.
    fn texture_bytes(&self) -> Result<Option<usize>> {
        let (held, shape) = match self.texture_file()? {
            TextureFile::Whole => return Ok(None),
            TextureFile::Blocks(data) => (
                3 * data.levels.iter().map(Vec::len).sum::<usize>(),
                data.shape,
            ),
            TextureFile::Pages(file, cache) => {
                let all =
                    2 * file.shapes[0].bytes() + file.shapes.len() * file.page_shape().bytes();
                (cache.min(all), file.shapes[0])
            }
        };
        // Its levels are stored, so only the results count.
        let operation = self.settings.operation()?;
        let plan =
            operation.and_then(|own| JobPlan::new(shape, Layout::flat(shape.size), own).ok());
        let results = plan.iter().flat_map(|plan| &plan.results);
        Ok(Some(
            held + results
                .map(|result| result.bytes() + self.saving_bytes(result))
                .sum::<usize>(),
        ))
    }
}
