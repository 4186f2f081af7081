//! The process that runs a device's kernels for `bench` and `verify`. It tells its [supervisor](super::supervisor)
//! of each step, as a line of JSON.

use std::io::Write;

use serde::{Deserialize, Serialize};

use super::options::EngineArgs;
use super::terminal::Stop;
use crate::{Backend, Engine, EngineBuilder, Error, ErrorKind, Result};

/// Only a supervisor gives these.
#[derive(Clone, Default, clap::Args)]
pub struct WorkerArgs {
    /// Be a worker, from the step with this number on.
    #[arg(long, hide = true)]
    pub worker_from: Option<u64>,
    /// Wait for each kernel, so that a fault is that of the last one launched.
    #[arg(long, hide = true)]
    pub worker_waits: bool,
}

#[derive(Serialize, Deserialize)]
pub enum Event {
    Started(Device),
    Began(Step),
    /// With the step's result.
    Ended(serde_json::Value),
    /// The worker ends after it.
    Faulted {
        error: String,
        kernel: Option<String>,
        is_in_step: bool,
    },
    /// The call is wrong.
    Refused(String),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Step {
    pub number: u64,
    pub name: String,
    /// The command's words that run it alone, but for those that choose the device.
    pub repeat: Vec<String>,
}

/// What is being tested. It holds nothing that tells whose machine that is.
#[derive(Clone, Serialize, Deserialize)]
pub struct Device {
    pub backend: String,
    pub name: String,
    pub is_emulated: bool,
    /// The CPU's instruction set and threads.
    pub cpu: String,
    pub gpu: Option<Gpu>,
    /// Such as why a GPU was passed over.
    pub notices: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Gpu {
    pub compute_capability: String,
    pub multiprocessors: u32,
    pub memory_bytes: usize,
    pub l2_bytes: usize,
    /// The newest CUDA that the driver serves, and its own version if the system tells.
    pub driver_cuda: String,
    pub driver: Option<String>,
}

pub struct Worker {
    pub engine: Engine,
    pub device: Device,
    last_kernel: Option<&'static str>,
}

impl Worker {
    pub fn start(args: &EngineArgs, builder: EngineBuilder, waits: bool) -> Self {
        let start = || {
            let engine = builder.build_on_best_device()?;
            let cpu = args.builder().backend(Backend::Cpu).build()?;
            Ok((describe(&engine, &cpu)?, engine))
        };
        let (device, engine) = start().unwrap_or_else(|error| end(&error, None, false));
        tell(&Event::Started(device.clone()));
        if waits {
            engine.home().take_kernel_time();
        }
        Self {
            engine,
            device,
            last_kernel: None,
        }
    }

    /// After an error, CUDA may refuse all further work of this process. So that ends it.
    pub fn step<T: Serialize>(&mut self, step: Step, work: impl FnOnce() -> Result<T>) {
        self.take_kernel();
        tell(&Event::Began(step));
        match work() {
            Ok(result) => tell(&Event::Ended(serde_json::json!(result))),
            Err(error) => {
                let is_in_step = self.take_kernel();
                end(&error, self.last_kernel, is_in_step)
            }
        }
    }

    pub fn refuse(message: String) -> Result<(), Stop> {
        tell(&Event::Refused(message));
        Ok(())
    }

    /// Notes the kernel that was launched last, and gives whether that was since the last call.
    fn take_kernel(&mut self) -> bool {
        let instruments = self.engine.home().instruments();
        let latest = instruments.and_then(|gpu| gpu.take_launches().pop());
        self.last_kernel = latest.or(self.last_kernel);
        latest.is_some()
    }
}

pub fn system() -> String {
    [std::env::consts::OS, std::env::consts::ARCH].join(" ")
}

fn describe(engine: &Engine, cpu: &Engine) -> Result<Device> {
    let specification = engine.home().instruments().map(|gpu| gpu.specification());
    let dotted = |[major, minor]: [u32; 2]| format!("{major}.{minor}");
    let is_emulated = engine.device_name().contains("emulator");
    let driver = std::fs::read_to_string("/sys/module/nvidia/version").ok();
    Ok(Device {
        backend: engine.backend().name().into(),
        name: engine.device_name(),
        is_emulated,
        cpu: cpu.device_name(),
        gpu: specification.transpose()?.map(|own| Gpu {
            compute_capability: dotted(own.compute_capability),
            multiprocessors: own.multiprocessors,
            memory_bytes: own.memory_bytes,
            l2_bytes: own.l2_bytes,
            driver_cuda: dotted(own.cuda),
            driver: driver
                .filter(|_| !is_emulated)
                .map(|text| text.trim().into()),
        }),
        notices: engine
            .take_notices()
            .iter()
            .map(ToString::to_string)
            .collect(),
    })
}

fn end(error: &Error, kernel: Option<&str>, is_in_step: bool) -> ! {
    tell(&match error.kind() {
        ErrorKind::InvalidInput => Event::Refused(error.to_string()),
        _ => Event::Faulted {
            error: error.to_string(),
            kernel: kernel.map(String::from),
            is_in_step,
        },
    });
    std::process::exit(1)
}

fn tell(event: &Event) {
    // The driver may have left a line of its own unfinished.
    let line = serde_json::to_string(event).expect("an event is plain data");
    if writeln!(std::io::stdout(), "\n{line}").is_err() {
        // The supervisor has gone.
        std::process::exit(1);
    }
}
