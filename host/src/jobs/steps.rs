//! Decodes, computes and encodes one batch of jobs.

use std::borrow::Cow;

use super::args::{AnyOperation, OperationArgs};
use super::group::{Group, Way};
use super::{Job, names};
use crate::{
    Engine, Error, Notice, Operation, PixelLevels, Pixels, Result, Samples, Texture, TextureKind,
};
use texwarp_io::file::{Decoded, Reading, Writing};

pub enum Product {
    Image(Pixels),
    /// Those after the source.
    Levels(Vec<Pixels>),
    Texture(PixelLevels),
    RipMap(Vec<Vec<Pixels>>),
    Table(Pixels),
    Samples(Samples),
}

/// Gives a result for each job of each group.
pub fn run(engine: &Engine, groups: &[Group]) -> Vec<Result<Vec<Notice>>> {
    let decoding: Vec<_> = groups
        .iter()
        .filter_map(|group| match group.way {
            Way::Decoded(reading) => Some((group, reading)),
            _ => None,
        })
        .collect();
    let mut results = run_decoding(engine, &decoding).into_iter();
    let of_group = |group: &Group| match group.way {
        Way::Decoded(_) => results.by_ref().take(group.jobs.len()).collect(),
        Way::Direct => vec![group.jobs[0].run_direct(engine)],
        Way::Streamed(room) => vec![group.jobs[0].run_streamed(engine, room)],
    };
    groups.iter().flat_map(of_group).collect()
}

fn run_decoding(engine: &Engine, groups: &[(&Group, Reading)]) -> Vec<Result<Vec<Notice>>> {
    let workers = &engine.shared.workers;
    let decoded = workers.map(groups.len(), usize::MAX, |group| {
        #[cfg(feature = "__driver")]
        if let Some(observer) = super::DECODING_OBSERVER.get() {
            observer(&groups[group].0.jobs[0].input);
        }
        groups[group].1.decode(&groups[group].0.jobs[0].input)
    });
    let jobs: Vec<_> = groups
        .iter()
        .zip(&decoded)
        .flat_map(|((group, _), decoded)| group.jobs.iter().map(move |job| (job, decoded)))
        .collect();

    let ready: Vec<_> = jobs
        .iter()
        .map(|(job, decoded)| {
            if matches!(job.settings.args, OperationArgs::Panorama(_)) {
                return Ok((None, decoded.as_ref().map_err(Error::clone)?));
            }
            job.settings.operation()?;
            let decoded = decoded.as_ref().map_err(Error::clone)?;
            let operation = job.operation(&decoded.metadata.tags, decoded.number)?;
            Ok(match &*operation {
                AnyOperation::Resize(resize) => (
                    Some(Cow::Owned(AnyOperation::Resize(
                        resize.of_shrunk(decoded.shrunk),
                    ))),
                    decoded,
                ),
                _ => (Some(operation), decoded),
            })
        })
        .collect();
    let mut products: Vec<Option<Result<Product>>> =
        ready.iter().map(|_: &Result<_>| None).collect();
    macro_rules! batches {
        ($($operation:ident => $product:expr),*) => {$(
            let chosen = ready.iter().enumerate().filter_map(|(index, ready)| {
                let (operation, decoded) = ready.as_ref().ok()?;
                match operation.as_deref()? {
                    AnyOperation::$operation(operation) if !jobs[index].0.needs_texture(decoded) => Some((index, &decoded.data.levels[0], operation)),
                    _ => None,
                }
            });
            compute(engine, chosen.collect(), $product, &mut products);
        )*};
    }
    let image = |image: crate::Image| Product::Image(image.0);
    let inner = |levels: Vec<crate::Image>| levels.into_iter().map(|level| level.0).collect();
    batches!(Resize => image, Warp => image, Remap => image, Blur => image, Mips => |levels| Product::Levels(inner(levels)),
        RipMap => |grid| Product::RipMap(grid.into_iter().map(inner).collect()), Sat => |table| Product::Table(table.0));

    let products: Vec<_> = products.into_iter().map(std::sync::Mutex::new).collect();
    workers.map(jobs.len(), usize::MAX, |index| {
        let (job, (operation, decoded)) =
            (jobs[index].0, ready[index].as_ref().map_err(Error::clone)?);
        let product = products[index]
            .lock()
            .ok()
            .and_then(|mut product| product.take());
        let product =
            product.unwrap_or_else(|| job.on_texture(engine, operation.as_deref(), &decoded.data));
        job.save(
            engine,
            decoded,
            product.map_err(|error| error.in_file(&job.input))?,
        )
    })
}

fn compute<O: Operation>(
    engine: &Engine,
    jobs: Vec<(usize, &Pixels, &O)>,
    wrap: impl Fn(O::Output) -> Product,
    products: &mut [Option<Result<Product>>],
) {
    let results = engine.run_batch(jobs.iter().map(|&(_, image, operation)| (image, operation)));
    for ((index, ..), result) in jobs.into_iter().zip(results) {
        products[index] = Some(result.map(&wrap));
    }
}

impl Job {
    /// The extension of the format that it writes.
    pub(super) fn format(&self) -> Option<&'static str> {
        self.settings
            .files
            .format
            .or(Writing::extension_of(&self.output))
    }

    /// A palette's indices serve where they are only copied, to a format that keeps the palette.
    pub(super) fn reading(&self) -> Reading {
        let args = &self.settings.args;
        let needs_colors = args.nodata().is_some()
            || args.edges().is_some_and(|edges| edges.border() != [0.0; 4])
            || matches!(args, OperationArgs::Resize(resize) if resize.pad.is_some());
        Reading {
            indices: args.copies() && !needs_colors && self.format() == Some("png"),
            ..self.settings.reading()
        }
    }

    pub(super) fn writes_levels(&self) -> bool {
        matches!(self.settings.args, OperationArgs::Mips(_)) && names::has_levels(&self.output)
    }

    pub(super) fn is_rip_map(&self) -> bool {
        matches!(&self.settings.args, OperationArgs::Mips(args) if args.rip)
    }

    /// Whether the file that it writes last exists.
    pub(crate) fn is_complete(&self) -> bool {
        match self.writes_levels() {
            true => names::with_level(&self.output, if self.is_rip_map() { "0_0" } else { "0" })
                .is_file(),
            false => self.output.is_file(),
        }
    }

    pub(super) fn makes_cube(&self, source: [u32; 2]) -> bool {
        matches!(&self.settings.args, OperationArgs::Panorama(args) if args.makes_cube(source))
    }

    fn needs_texture(&self, decoded: &Decoded) -> bool {
        matches!(self.settings.args, OperationArgs::Mips(_))
            && !self.is_rip_map()
            && !decoded.data.layout().is_flat()
    }

    /// The operations that tell a texture's slices apart.
    fn on_texture(
        &self,
        engine: &Engine,
        operation: Option<&AnyOperation>,
        data: &PixelLevels,
    ) -> Result<Product> {
        match (operation, &self.settings.args) {
            (Some(AnyOperation::Sample(sample)), OperationArgs::Sample(args)) => {
                let texture =
                    Texture::from_levels(engine, args.texture(data)?.as_ref().unwrap_or(data))?;
                texture.sample(sample).map(Product::Samples)
            }
            (Some(AnyOperation::Mips(mips)), _) => {
                mips.of_levels(engine, data).map(Product::Texture)
            }
            (_, OperationArgs::Panorama(panorama))
                if self.makes_cube(data.levels[0].shape.size) =>
            {
                let mut cube = panorama
                    .operation()
                    .to_cube(&Texture::from_levels(engine, data)?)?
                    .0;
                Ok(match self.format() {
                    Some("dds" | "ktx2") => Product::Texture(cube),
                    _ => Product::Image(cube.levels.remove(0)),
                })
            }
            (_, OperationArgs::Panorama(panorama)) => {
                let cube = PixelLevels::new(
                    TextureKind::Cube,
                    6,
                    vec![data.levels[0].view().to_pixels()?],
                )?;
                panorama
                    .operation()
                    .to_equirectangular(&Texture::from_levels(engine, &cube)?)
                    .map(|image| Product::Image(image.0))
            }
            _ => unreachable!("the other operations run in batches"),
        }
    }
}
