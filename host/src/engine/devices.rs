//! What an engine computes on.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use texwarp_core::requests::{Processor, SharedGpu};
use texwarp_core::{Backend, Budget, Result, Workers};

use super::costs::GpuCosts;
use super::cuda;
use super::settings::EngineBuilder;

pub(crate) struct Device {
    pub processor: Box<dyn Processor>,
    /// However many threads have work for it, only so many sessions hold its memory at once.
    pub streams: Budget,
    is_gpu: bool,
    is_used: AtomicBool,
}

impl Device {
    fn new(processor: Box<dyn Processor>) -> Self {
        Self {
            streams: Budget::new(processor.streams()),
            is_gpu: processor.backend() == Backend::Cuda,
            processor,
            is_used: AtomicBool::new(false),
        }
    }

    pub fn is_gpu(&self) -> bool {
        self.is_gpu
    }

    /// For a GPU.
    pub fn shared(&self) -> &dyn SharedGpu {
        self.processor.as_shared_gpu().expect("the device is a GPU")
    }

    pub fn note_use(&self) {
        self.is_used.store(true, Ordering::Relaxed);
    }
}

pub(crate) struct Devices {
    /// The CPU, or the golden model.
    pub host: Device,
    /// Set from the start under `cuda`. Never empty.
    pub(super) gpus: OnceLock<Vec<Device>>,
    /// Present under `auto`.
    pub(super) auto: Option<Auto>,
}

pub(super) struct Auto {
    pub(super) costs: GpuCosts,
    /// While one thread starts the GPUs, the others go on with the CPU.
    pub(super) has_tried: AtomicBool,
    pub(super) has_given_up: AtomicBool,
    /// The seconds that a running GPU would have saved, and the jobs that were looked at.
    pub(super) forgone: Mutex<(f64, usize)>,
}

pub(super) fn start_gpus(settings: &EngineBuilder) -> Result<Vec<Device>> {
    let ordinals = match &settings.devices {
        None => (0..cuda::gpus()?.len().max(1) as u32).collect(),
        Some(ordinals) if ordinals.is_empty() => vec![0],
        Some(ordinals) => ordinals.clone(),
    };
    let start = |ordinal| cuda::start(ordinal).map(Device::new);
    ordinals.into_iter().map(start).collect()
}

impl Devices {
    pub fn start(settings: &EngineBuilder, workers: &Arc<Workers>) -> Result<Self> {
        let (mut gpus, mut auto) = (OnceLock::new(), None);
        let host = match settings.backend {
            Backend::Golden => texwarp_golden::start(workers),
            Backend::Cpu => texwarp_cpu::start(settings.simd, workers)?,
            Backend::Cuda => {
                gpus = start_gpus(settings)?.into();
                texwarp_cpu::start(None, workers)?
            }
            _ => {
                auto = Some(Auto {
                    costs: (settings.gpu_costs).map_or_else(GpuCosts::of_environment, Ok)?,
                    has_tried: AtomicBool::new(false),
                    has_given_up: AtomicBool::new(false),
                    forgone: Mutex::default(),
                });
                texwarp_cpu::start(settings.simd, workers)?
            }
        };
        let host = Device::new(host);
        Ok(Self { host, gpus, auto })
    }

    pub fn is_auto(&self) -> bool {
        self.auto.is_some()
    }

    /// Where textures live. Under `auto` that is the host, so that they outlast a GPU's failure.
    pub fn home(&self) -> &Device {
        match self.gpus.get() {
            Some(gpus) if !self.is_auto() => &gpus[0],
            _ => &self.host,
        }
    }

    /// Those that are running, and have not been given up.
    pub fn gpus(&self) -> &[Device] {
        let has_given_up = |auto: &Auto| auto.has_given_up.load(Ordering::Relaxed);
        match self.gpus.get() {
            Some(gpus) if !self.auto.as_ref().is_some_and(has_given_up) => gpus,
            _ => &[],
        }
    }

    /// Even those that have been given up.
    pub fn started(&self) -> &[Device] {
        self.gpus.get().map_or(&[], Vec::as_slice)
    }

    /// The GPUs if any is running, and else the host.
    pub fn foremost(&self) -> &[Device] {
        match self.gpus() {
            [] => std::slice::from_ref(&self.host),
            gpus => gpus,
        }
    }

    /// Those that have finished a job.
    #[cfg(feature = "cli")]
    pub fn used(&self) -> impl Iterator<Item = &Device> {
        let all = self.started().iter().chain([&self.host]);
        all.filter(|device| device.is_used.load(Ordering::Relaxed))
    }
}
