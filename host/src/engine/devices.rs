//! What an engine computes on, and under `auto` when its GPUs start and when they are given up.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::{EngineBuilder, GpuCosts, cuda};
use crate::ops::Work;
use crate::{Backend, Engine, Error, ErrorKind, Result, cpu, golden};
use texwarp_core::requests::{Processor, SharedGpu};
use texwarp_core::{Budget, Workers};

pub(crate) struct Device {
    pub processor: Box<dyn Processor>,
    /// However many threads have work for it, only so many sessions hold its memory at once.
    pub streams: Budget,
    is_used: AtomicBool,
}

impl Device {
    fn new(processor: Box<dyn Processor>) -> Self {
        Self {
            streams: Budget::new(processor.streams()),
            processor,
            is_used: AtomicBool::new(false),
        }
    }

    pub fn is_gpu(&self) -> bool {
        self.processor.backend() == Backend::Cuda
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
    gpus: OnceLock<Vec<Device>>,
    /// Present under `auto`.
    auto: Option<Auto>,
}

struct Auto {
    costs: GpuCosts,
    /// While one thread starts the GPUs, the others go on with the CPU.
    has_tried: AtomicBool,
    has_given_up: AtomicBool,
    /// The seconds that a running GPU would have saved, and the jobs that were looked at.
    forgone: Mutex<(f64, usize)>,
}

fn start_gpus(settings: &EngineBuilder) -> Result<Vec<Device>> {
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
            Backend::Golden => golden::start(workers),
            Backend::Cpu => cpu::start(settings.simd, workers)?,
            Backend::Cuda => {
                gpus = start_gpus(settings)?.into();
                cpu::start(None, workers)?
            }
            _ => {
                auto = Some(Auto {
                    costs: (settings.gpu_costs).map_or_else(GpuCosts::of_environment, Ok)?,
                    has_tried: AtomicBool::new(false),
                    has_given_up: AtomicBool::new(false),
                    forgone: Mutex::default(),
                });
                cpu::start(settings.simd, workers)?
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

impl Engine {
    /// Under `auto`, the seconds that a running GPU should save on `work`.
    pub(crate) fn saving(&self, work: Work) -> Option<f64> {
        let costs = self.shared.devices.auto.as_ref()?.costs;
        Some(costs.saving(work, self.shared.workers.threads()))
    }

    /// The GPUs for a batch of `jobs` on which they would save this many seconds, or none. Under
    /// `auto` they start once this batch and those to come should repay that.
    pub(crate) fn gpus_for(&self, saving: f64, jobs: usize) -> &[Device] {
        let devices = &self.shared.devices;
        let Some(auto) = &devices.auto else {
            return devices.gpus();
        };
        let saving = (saving - auto.costs.batch).max(0.0);
        if !auto.has_tried.load(Ordering::Relaxed)
            && self.expected_saving(auto, saving, jobs) > auto.costs.startup
            && saving > 0.0
            && !auto.has_tried.swap(true, Ordering::Relaxed)
        {
            let settings = &self.shared.settings;
            match start_gpus(settings) {
                Ok(gpus) => drop(devices.gpus.set(gpus)),
                // A machine with no GPU is nothing to remark on, unless one was named.
                Err(_) if settings.names_no_gpu() && cuda::is_absent() => {}
                Err(error) => self
                    .shared
                    .notify(format!("using the CPU, because {error}")),
            }
        }
        if saving > 0.0 { devices.gpus() } else { &[] }
    }

    /// For arrays that are on it. `auto` starts it whatever that costs.
    pub(crate) fn gpu_numbered(&self, ordinal: u32) -> Result<&Device> {
        let (devices, settings) = (&self.shared.devices, &self.shared.settings);
        if let Some(auto) = devices
            .auto
            .as_ref()
            .filter(|_| devices.started().is_empty())
        {
            drop(devices.gpus.set(start_gpus(settings)?));
            auto.has_tried.store(true, Ordering::Relaxed);
        }
        let ordinals = || devices.started().iter().map(|gpu| gpu.shared().ordinal());
        match ordinals().position(|own| own == ordinal) {
            Some(index) => Ok(&devices.started()[index]),
            None if devices.started().is_empty() => Err(Error::invalid(format_args!(
                "an array is on GPU {ordinal}, and the back end is {}: choose cuda or auto, or copy the array to the host",
                settings.backend
            ))),
            None => Err(Error::invalid(format_args!(
                "an array is on GPU {ordinal}, and the engine's devices are {:?}",
                ordinals().collect::<Vec<_>>()
            ))),
        }
    }

    /// Where it is not known how much work is to come, as much again is assumed as there has been.
    /// So a long series of calls pays at most twice what foresight would have.
    fn expected_saving(&self, auto: &Auto, saving: f64, jobs: usize) -> f64 {
        let mut forgone = auto.forgone.lock().unwrap_or_else(PoisonError::into_inner);
        *forgone = (forgone.0 + saving, forgone.1 + jobs);
        match self.jobs_to_come {
            Some(to_come) => saving + forgone.0 / forgone.1.max(1) as f64 * to_come as f64,
            None => forgone.0,
        }
    }

    /// Whether `error`, which `device` gave, sends its job and all later ones to the CPU.
    pub(crate) fn gives_up(&self, device: &Device, error: &Error) -> bool {
        let is_fault = device.is_gpu() && error.kind() == ErrorKind::Backend;
        let Some(auto) = self.shared.devices.auto.as_ref().filter(|_| is_fault) else {
            return false;
        };
        if !auto.has_given_up.swap(true, Ordering::Relaxed) {
            self.shared
                .notify(format!("finishing on the CPU, because {error}"));
        }
        true
    }

    /// Runs one job that reads textures: on the first GPU if that pays and works, and else at home.
    pub(crate) fn on_one_device<T>(
        &self,
        saving: f64,
        job: impl Fn(&Device) -> Result<T>,
    ) -> Result<T> {
        let devices = &self.shared.devices;
        let run = |device: &Device| job(device).inspect(|_| device.note_use());
        if let ([gpu, ..], true) = (self.gpus_for(saving, 1), devices.is_auto()) {
            match run(gpu) {
                Err(error) if error.kind() == ErrorKind::OutOfMemory => {
                    self.shared
                        .notify(format!("a job ran on the CPU, because {error}"));
                }
                Err(error) if self.gives_up(gpu, &error) => {}
                outcome => return outcome,
            }
        }
        run(devices.home())
    }
}
