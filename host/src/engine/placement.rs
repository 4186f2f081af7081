//! Under `auto`: when the GPUs start, which work goes to them, and when they are given up.

use std::sync::PoisonError;
use std::sync::atomic::Ordering;

use texwarp_core::{Error, ErrorKind, Result};

use super::cuda;
use super::devices::{Auto, Device, start_gpus};
use super::handle::Engine;
use crate::ops::Work;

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

    /// Draws a scene: on the first GPU if that pays and works, and else at home.
    #[cfg(feature = "render")]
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
