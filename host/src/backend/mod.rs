//! The back ends, behind one trait. They know no files, and plan nothing.

mod cpu;
#[cfg(feature = "cuda")]
mod cuda;
mod plane;
mod workers;

use std::sync::Arc;

pub(crate) use plane::Plane;
use texwarp_kernels::filter::level::Level;
pub(crate) use workers::Workers;

use crate::golden::Golden;
use crate::ops::warp::WarpPlan;
use crate::pixels::Shape;
use crate::{Backend, EngineBuilder, Image, ImageView, Result};

/// A back end that has started.
pub(crate) trait Processor: Send + Sync {
    fn backend(&self) -> Backend;
    fn name(&self) -> String;
    fn open(&self) -> Result<Box<dyn Session + '_>>;
}

/// A sequence of steps on one back end, for one thread. Each takes a whole batch, and may return
/// before it is done. The defaults serve back ends that compute in host memory.
///
/// A step's outputs come fresh from [`Session::allocate`], and it writes all of their texels.
pub(crate) trait Session {
    fn upload<'a>(&mut self, images: &[ImageView<'a>]) -> Result<Vec<Plane<'a>>> {
        Ok(images.iter().map(Plane::borrow).collect())
    }

    fn allocate(&mut self, shapes: &[Shape]) -> Result<Vec<Plane<'static>>> {
        shapes.iter().map(Plane::on_host).collect()
    }

    /// Waits for the planes, each of which an earlier step has written.
    fn download(&mut self, planes: Vec<Plane>) -> Result<Vec<Image>> {
        planes.into_iter().map(Plane::into_image).collect()
    }

    /// Waits for every step, so that other sessions may read the results.
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }

    /// Fills the later levels of each pyramid from its first, with the box filter.
    fn build_pyramids(&mut self, pyramids: &[&[Plane]]) -> Result<()>;

    fn warp(&mut self, jobs: &[WarpJob]) -> Result<()>;
}

pub(crate) struct WarpJob<'a> {
    pub plan: &'a WarpPlan,
    pub levels: &'a [Plane<'a>],
    pub output: &'a Plane<'a>,
}

/// A pyramid as the kernels read it.
fn level_table<'a>(levels: &'a [Plane]) -> impl Iterator<Item = Level> + 'a {
    levels
        .iter()
        .map(|plane| Level::new(plane.surface, plane.shape.size, levels[0].shape.size))
}

pub(crate) fn start(
    settings: &EngineBuilder,
    workers: &Arc<Workers>,
) -> Result<Box<dyn Processor>> {
    let cpu = || -> Result<Box<dyn Processor>> {
        Ok(Box::new(cpu::Cpu::new(settings.simd, workers.clone())?))
    };
    match settings.backend {
        Backend::Auto => start_cuda().or_else(|_| cpu()),
        Backend::Cpu => cpu(),
        Backend::Cuda => start_cuda(),
        Backend::Golden => Ok(Box::new(Golden(workers.clone()))),
    }
}

#[cfg(feature = "cuda")]
fn start_cuda() -> Result<Box<dyn Processor>> {
    Ok(Box::new(cuda::Cuda::new(0)?))
}

#[cfg(not(feature = "cuda"))]
fn start_cuda() -> Result<Box<dyn Processor>> {
    Err(crate::Error::new(
        crate::ErrorKind::Backend,
        "this build has no cuda back end: on a machine with NVIDIA's driver, run \
         `cargo xtask build-cuda`, or build with `--features cuda` (see docs/cuda.md)",
    ))
}
