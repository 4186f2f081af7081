//! The one path from file to file: a batch's inputs are opened, its jobs run together, and each is saved.

use std::sync::{Mutex, PoisonError};

use texwarp_core::{Error, Notice, PixelLevels, Pixels, Result, require};

use super::args::OperationArgs;
use super::estimate::SharedInput;
use super::job::Job;
use super::save::Product;
use super::source::{Contents, Opened, cube_of_faces, texture_to_sample};
use crate::engine::{Engine, Source, Texture};
use crate::ops::AnyOperation;

/// Lets the tests count decoders. It is called as each begins.
#[cfg(feature = "__driver")]
pub static DECODING_OBSERVER: std::sync::OnceLock<fn(&std::path::Path)> =
    std::sync::OnceLock::new();

/// Gives a result for each job of each input.
pub fn run(engine: &Engine, inputs: &[SharedInput]) -> Vec<Result<Vec<Notice>>> {
    let workers = &engine.shared.workers;
    let opened = workers.map(inputs.len(), usize::MAX, |index| {
        let SharedInput { jobs, access, .. } = &inputs[index];
        #[cfg(feature = "__driver")]
        if let Some(observer) = DECODING_OBSERVER.get() {
            observer(&jobs[0].input);
        }
        jobs[0].open(engine, *access)
    });
    let mut jobs = Vec::new();
    for (input, opened) in inputs.iter().zip(&opened) {
        jobs.extend(input.jobs.iter().map(|job| Ready::new(job, opened)));
    }

    let batch = jobs.iter().flatten().flat_map(Ready::engine_jobs);
    let mut results = engine.run_batch(batch).into_iter();
    let results = jobs.iter().map(|job| {
        let count = job.as_ref().map_or(0, |job| job.engine_jobs().len());
        Mutex::new(results.by_ref().take(count).collect::<Vec<_>>())
    });
    let results: Vec<_> = results.collect();

    // An encoder of blocks takes every thread. Side by side, the first to end would leave this one waiting.
    let compresses = |ready: &Ready| ready.job.compresses();
    let work = if jobs.iter().flatten().any(compresses) {
        0
    } else {
        usize::MAX
    };
    workers.map(jobs.len(), work, |index| {
        let ready = jobs[index].as_ref().map_err(Error::clone)?;
        let mut results = results[index]
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        let made = ready.finish(engine, std::mem::take(&mut results));
        let (product, masks) = made.map_err(|error| error.in_file(&ready.job.input))?;
        ready.job.save(engine, ready.input, product, masks)
    })
}

/// A job whose input is open.
struct Ready<'a> {
    job: &'a Job,
    input: &'a Opened,
    operation: Option<AnyOperation<'static>>,
}

impl<'a> Ready<'a> {
    fn new(job: &'a Job, input: &'a Result<Opened>) -> Result<Self> {
        let input = input.as_ref().map_err(Error::clone)?;
        let images = input.description.stack().unwrap_or(1);
        require!(
            images == 1 || !job.writes_levels(),
            "{}: mips takes one image of an array file, not a stack of {images}",
            job.input.display()
        );
        Ok(Self {
            job,
            input,
            operation: job.operation(&input.description)?,
        })
    }

    /// What it adds to the engine's batch: a job for each picture, unless it needs levels or slices.
    fn engine_jobs(&self) -> Vec<(Source<'_>, &AnyOperation<'static>)> {
        let description = &self.input.description;
        let is_image = self.input.is_image();
        match (&self.input.contents, &self.operation) {
            _ if description.has_mask => Vec::new(),
            (Contents::Pixels(_), Some(AnyOperation::Sample(_))) if is_image => Vec::new(),
            (Contents::Pixels(data), Some(AnyOperation::Mips(_))) if !data.layout().is_flat() => {
                Vec::new()
            }
            (Contents::Pixels(data), Some(operation)) => {
                let (all, count) = (data.levels[0].view(), description.pictures());
                let job = |index| (all.slice(index, count).into(), operation);
                (0..count).map(job).collect()
            }
            (Contents::Texture(texture), Some(operation)) => vec![(texture.into(), operation)],
            _ => Vec::new(),
        }
    }

    /// From the `results` of its engine jobs, with the mask of each picture or level if the input has one.
    fn finish(
        &self,
        engine: &Engine,
        results: Vec<Result<Vec<Pixels>>>,
    ) -> Result<(Product, Vec<Pixels>)> {
        let masks = &self.input.description.metadata.tags.masks[..];
        let (Contents::Pixels(data), Some(operation), [mask]) =
            (&self.input.contents, &self.operation, masks)
        else {
            let is_batched = !results.is_empty();
            let results = results.into_iter().collect::<Result<Vec<_>>>()?;
            return Ok((
                self.product(engine, results.into_iter().flatten().collect(), is_batched)?,
                Vec::new(),
            ));
        };
        let results = engine.run_masked(&data.levels[0], mask, operation)?;
        let (results, mut masks): (_, Vec<_>) = results.into_iter().map(<(_, _)>::from).unzip();
        if matches!(operation, AnyOperation::Mips(_)) {
            masks.insert(0, mask.view().to_pixels()?);
        }
        Ok((self.product(engine, results, true)?, masks))
    }

    /// From the results of the engine, or else by what tells a texture's slices apart.
    fn product(
        &self,
        engine: &Engine,
        mut results: Vec<Pixels>,
        is_batched: bool,
    ) -> Result<Product> {
        let Contents::Pixels(data) = &self.input.contents else {
            return Ok(Product::Pictures(results));
        };
        let base = || data.levels[0].view().to_pixels();
        match (&self.job.settings.args, &self.operation) {
            (_, Some(AnyOperation::Mips(mips))) if is_batched => {
                if !mips.makes_base() {
                    results.insert(0, base()?);
                }
                PixelLevels::new(data.kind, 1, results).map(Product::Texture)
            }
            (_, Some(AnyOperation::Mips(mips))) => {
                mips.of_levels(engine, data).map(Product::Texture)
            }
            (OperationArgs::Sample(args), Some(sample)) if !is_batched => {
                let texture = texture_to_sample(engine, args, data)?;
                engine.run(&texture, sample).map(Product::Pictures)
            }
            (OperationArgs::Panorama(args), _) if args.makes_cube(self.input.size) => {
                let cube = args
                    .operation()
                    .to_cube(&Texture::from_levels(engine, data)?)?
                    .0;
                Ok(match self.job.format() {
                    Some("dds" | "ktx2") => Product::Texture(cube),
                    _ => Product::Pictures(cube.levels),
                })
            }
            (OperationArgs::Panorama(args), _) => {
                let picture = args
                    .operation()
                    .to_equirectangular(&cube_of_faces(engine, data)?)?;
                Ok(Product::Pictures(vec![picture.0]))
            }
            _ => Ok(Product::Pictures(results)),
        }
    }
}
