//! The settings of an engine.

use texwarp_core::{Backend, Simd};

use super::costs::GpuCosts;

/// The settings of an [`Engine`](crate::Engine).
#[derive(Clone, Debug)]
#[must_use]
pub struct EngineBuilder {
    pub(crate) backend: Backend,
    pub(crate) simd: Option<Simd>,
    /// `None` for all. An empty list is the default.
    pub(super) devices: Option<Vec<u32>>,
    pub(super) gpu_costs: Option<GpuCosts>,
    pub(super) threads: usize,
    pub(super) verify_share: f64,
}

impl Default for EngineBuilder {
    fn default() -> Self {
        Self {
            backend: Backend::default(),
            simd: None,
            devices: Some(Vec::new()),
            gpu_costs: None,
            threads: 0,
            verify_share: 0.0,
        }
    }
}

impl EngineBuilder {
    /// Chooses the back end.
    pub fn backend(self, backend: Backend) -> Self {
        Self { backend, ..self }
    }

    /// Sets the number of CPU threads. The default, 0, is `RAYON_NUM_THREADS` or else one a core.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Checks every result against the golden model, and fails the jobs that disagree.
    pub fn verify(self, verify: bool) -> Self {
        self.verify_share(verify.into())
    }

    /// Checks only this share of the results, from 0 to 1, evenly spread.
    pub fn verify_share(self, verify_share: f64) -> Self {
        Self {
            verify_share,
            ..self
        }
    }

    /// Shares batches among these GPUs, as [`Engine::gpus`](crate::Engine::gpus) numbers them. The default is GPU 0.
    pub fn devices(self, devices: impl IntoIterator<Item = u32>) -> Self {
        Self {
            devices: Some(devices.into_iter().collect()),
            ..self
        }
    }

    /// Shares batches among all of the machine's GPUs.
    pub fn all_devices(self) -> Self {
        Self {
            devices: None,
            ..self
        }
    }

    /// Sets what [`Backend::Auto`] takes a GPU to cost. The default is what the variable
    /// `TEXWARP_GPU_COSTS` holds, and else [`GpuCosts::default`].
    pub fn gpu_costs(self, costs: GpuCosts) -> Self {
        Self {
            gpu_costs: Some(costs),
            ..self
        }
    }

    pub(super) fn names_no_gpu(&self) -> bool {
        self.devices.as_ref().is_some_and(Vec::is_empty)
    }

    /// Makes the CPU back end use these instructions instead of those that `TEXWARP_SIMD` names, or
    /// else the best that the processor has.
    pub fn simd(self, simd: Simd) -> Self {
        Self {
            simd: Some(simd),
            ..self
        }
    }
}
