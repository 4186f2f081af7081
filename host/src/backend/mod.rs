//! The back ends, behind one trait. They know no files, and plan nothing.

mod cpu;
#[cfg(feature = "cuda")]
mod cuda;
mod jobs;
mod plane;
#[cfg(feature = "render")]
mod rasteriser;
mod weights;
mod workers;

use std::sync::Arc;

pub(crate) use jobs::{BlurJob, FilterJob, Filterable, Pattern, ResampleJob, SumJob};
pub(crate) use plane::{Extent, Plane, Rows};
#[cfg(feature = "render")]
pub(crate) use rasteriser::{Coverage, Rasteriser};
pub(crate) use workers::Workers;

use crate::golden::Golden;
use crate::pixels::{Buffer, Shape};
use crate::{Backend, EngineBuilder, Image, ImageView, Result};

/// A back end that has started.
pub(crate) trait Processor: Send + Sync {
    fn backend(&self) -> Backend;
    fn name(&self) -> String;
    fn open(&self) -> Result<Box<dyn Session + '_>>;

    /// How long its kernels have run since the last call, by the device's own clock. The first call
    /// starts the measuring, which makes every launch wait.
    #[cfg(feature = "cli")]
    fn take_kernel_time(&self) -> Option<std::time::Duration> {
        None
    }

    /// How many sessions keep it busy, when each waits for its own copies.
    fn streams(&self) -> usize {
        1
    }
}

/// A sequence of steps on one back end, for one thread. Each takes a whole batch, and may return
/// before it is done. The defaults serve back ends that compute in host memory.
///
/// A step's outputs come fresh from [`Session::allocate`], and it writes all of their texels.
pub(crate) trait Session {
    fn upload<'a>(&mut self, images: &[ImageView<'a>]) -> Result<Vec<Plane<'a>>> {
        Ok(images.iter().map(Plane::borrow).collect())
    }

    /// The address of each array, for as long as it and the session last.
    fn upload_numbers(&mut self, arrays: &[&[f32]]) -> Result<Vec<u64>> {
        Ok(arrays.iter().map(|array| array.as_ptr() as u64).collect())
    }

    fn allocate_rows(&mut self, extents: &[Extent]) -> Result<Vec<Rows<'static>>> {
        extents.iter().copied().map(Rows::on_host).collect()
    }

    /// Replaces whole rows from `top` on.
    ///
    /// # Safety
    /// No other thread or session is using those rows.
    unsafe fn write_rows(&mut self, rows: &Rows, top: u32, bytes: &[u8]) -> Result<()> {
        for (y, row) in (top..).zip(bytes.chunks(rows.extent.row_bytes)) {
            // SAFETY: the same contract.
            unsafe { rows.write_row(y, row) };
        }
        Ok(())
    }

    /// Waits for the rows, each of which an earlier step has written.
    fn download_rows(&mut self, rows: Vec<Rows>) -> Result<Vec<Buffer>> {
        rows.into_iter().map(Rows::into_buffer).collect()
    }

    fn allocate(&mut self, shapes: &[Shape]) -> Result<Vec<Plane<'static>>> {
        let rows = self.allocate_rows(&shapes.iter().map(Extent::of).collect::<Vec<_>>())?;
        Ok(shapes
            .iter()
            .zip(rows)
            .map(|(&shape, rows)| Plane { shape, rows })
            .collect())
    }

    fn download(&mut self, planes: Vec<Plane>) -> Result<Vec<Image>> {
        assert!(
            planes
                .iter()
                .all(|plane| plane.extent.bytes() == plane.shape.bytes()),
            "the rows hold no texels"
        );
        let (shapes, rows): (Vec<_>, _) = planes
            .into_iter()
            .map(|plane| (plane.shape, plane.rows))
            .unzip();
        let buffers = self.download_rows(rows)?;
        // SAFETY: a plane's extent is that of its image, and a step writes all of its output.
        Ok(shapes
            .into_iter()
            .zip(buffers)
            .map(|(shape, buffer)| unsafe { Image::from_buffer(shape, buffer) })
            .collect())
    }

    /// Waits for every step, so that other sessions may read the results.
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }

    /// Fills the later levels of each pyramid from its first, with the box filter.
    fn build_pyramids(&mut self, pyramids: &[&[Plane]]) -> Result<()>;

    fn filter(&mut self, jobs: &[FilterJob]) -> Result<()>;

    /// Copies RGBA8 levels into tiles, or gives none if this back end does not read tiles.
    fn retile(&mut self, _levels: &[Plane]) -> Result<Vec<Rows<'static>>> {
        Ok(Vec::new())
    }

    /// The golden model has none, since it draws a scene in its own way.
    #[cfg(feature = "render")]
    fn rasteriser(&mut self) -> Option<&mut dyn Rasteriser> {
        None
    }

    fn resample(&mut self, jobs: &[ResampleJob]) -> Result<()>;

    fn sum(&mut self, jobs: &[SumJob]) -> Result<()>;

    fn blur(&mut self, jobs: &[BlurJob]) -> Result<()>;

    /// Runs a kernel of the `micro` module on rows without gaps. `output` is as large as `source`.
    #[cfg(feature = "cli")]
    fn micro(&mut self, kernel: &str, _source: &Rows, _output: &Rows) -> Result<()> {
        Err(crate::Error::invalid(format_args!(
            "{kernel} is a kernel of the cuda back end"
        )))
    }
}

#[cfg(any(feature = "cuda", feature = "render"))]
impl dyn Session + '_ {
    /// A copy of `values` as one row. They are not empty, and have no padding.
    pub fn store<T: Copy>(&mut self, values: &[T]) -> Result<Rows<'static>> {
        let rows = self
            .allocate_rows(&[Extent::of_list::<T>(values.len())])?
            .remove(0);
        // SAFETY: the rows are fresh, and the values are plain bytes.
        unsafe {
            self.write_rows(
                &rows,
                0,
                std::slice::from_raw_parts(values.as_ptr().cast(), size_of_val(values)),
            )
        }?;
        Ok(rows)
    }
}

type Processors = Vec<Box<dyn Processor>>;

/// Gives a notice too, if `Auto` had CUDA to try and could not use it.
pub(crate) fn start(
    settings: &EngineBuilder,
    workers: &Arc<Workers>,
) -> Result<(Processors, Option<String>)> {
    let cpu = || start_cpu(settings, workers).map(|cpu| vec![cpu]);
    Ok(match settings.backend {
        Backend::Auto => match start_cuda(&settings.devices) {
            Ok(gpus) => (gpus, None),
            Err(error) => {
                let was_wanted = cfg!(feature = "cuda") || !settings.devices.is_empty();
                (
                    cpu()?,
                    was_wanted.then(|| format!("using the CPU, because {error}")),
                )
            }
        },
        Backend::Cpu => (cpu()?, None),
        Backend::Cuda => (start_cuda(&settings.devices)?, None),
        Backend::Golden => (vec![Box::new(Golden(workers.clone()))], None),
    })
}

pub(crate) fn start_cpu(
    settings: &EngineBuilder,
    workers: &Arc<Workers>,
) -> Result<Box<dyn Processor>> {
    Ok(Box::new(cpu::Cpu::new(settings.simd, workers.clone())?))
}

#[cfg(feature = "cuda")]
pub(crate) use cuda::gpus;

#[cfg(feature = "cuda")]
fn start_cuda(devices: &[u32]) -> Result<Processors> {
    let start = |&ordinal: &u32| Ok(Box::new(cuda::Cuda::new(ordinal)?) as Box<dyn Processor>);
    if devices.is_empty() { &[0] } else { devices }
        .iter()
        .map(start)
        .collect()
}

#[cfg(not(feature = "cuda"))]
pub(crate) fn gpus() -> Result<Vec<String>> {
    Err(crate::Error::new(
        crate::ErrorKind::Backend,
        "this build has no cuda back end: on a machine with NVIDIA's driver, run \
         `cargo xtask build-cuda`, or build with `--features cuda` (see docs/cuda.md)",
    ))
}

#[cfg(not(feature = "cuda"))]
fn start_cuda(_: &[u32]) -> Result<Processors> {
    gpus().map(|_| Vec::new())
}
