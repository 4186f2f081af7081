//! What `texwarp bench`, `verify` and `report` ask of a GPU, and no job does.

use glam::DMat3;
use texwarp_kernels::launch::texture_unit::UnitFilter;

use crate::{PixelView, Pixels, Result};

pub trait Instruments {
    fn specification(&self) -> Result<GpuSpecification>;

    /// Has the next launch that is timed begin with none of its data in the L2 cache.
    fn evict_cache(&self);

    /// The kernels launched since the last call, in order. The first call starts the record.
    fn take_launches(&self) -> Vec<&'static str>;

    /// Copies a whole pyramid of 1, 2 or 4 channels to where the texture unit reads it.
    fn bind(&self, levels: &[PixelView]) -> Result<Box<dyn UnitTexture + '_>>;
}

/// As the driver gives it.
#[derive(Clone, Copy, Debug)]
pub struct GpuSpecification {
    /// The newest CUDA that the driver serves, and the GPU's compute capability: major and minor.
    pub cuda: [u32; 2],
    pub compute_capability: [u32; 2],
    pub multiprocessors: u32,
    pub memory_bytes: usize,
    pub l2_bytes: usize,
}

/// A texture that repeats, and whose numbers are taken as they are.
pub trait UnitTexture {
    /// Gives a picture of the texture's size. `to_source` takes its positions to texels.
    fn warp(&self, filter: UnitFilter, to_source: DMat3) -> Result<Pixels>;
}
