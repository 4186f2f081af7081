//! A virtual machine: its settings, its devices and its ledger.
//!
//! A process has one that the environment describes, and tests start more. The handles of devices
//! and contexts name their system, so they lead to it from any thread.

use super::captures::Captures;
use super::ledger::Ledger;
use super::{Handle, Outcome, lock};
use crate::Status;
use crate::config::{Config, limits};
use crate::memory::Capacity;
use std::collections::BTreeMap;
use std::fs::File;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, Weak};

/// Marks a primary context's handle, which stays the same however often it is released.
const PRIMARY: Handle = 1 << 63;

static SYSTEMS: Mutex<BTreeMap<u32, Weak<System>>> = Mutex::new(BTreeMap::new());

static FROM_ENVIRONMENT: LazyLock<Result<Arc<System>, String>> =
    LazyLock::new(|| System::numbered(0, Config::from_environment()?));

#[derive(Default)]
pub struct Primary {
    /// The context's number, while it is active.
    pub context: Option<u32>,
    pub retains: u32,
    pub flags: u32,
}

pub struct System {
    pub number: u32,
    pub config: Config,
    pub initialised: AtomicBool,
    devices: Vec<(Mutex<Primary>, Arc<Capacity>)>,
    ledger: Mutex<Ledger>,
    captures: Mutex<Captures>,
    /// Pieces of PTX, and what to load in their place.
    edits: Mutex<Vec<[String; 2]>>,
}

impl System {
    pub fn new(config: Config) -> Result<Arc<Self>, String> {
        static NEXT: AtomicU32 = AtomicU32::new(1);
        Self::numbered(NEXT.fetch_add(1, Relaxed), config)
    }

    fn numbered(number: u32, config: Config) -> Result<Arc<Self>, String> {
        let file = config.counters_file.as_ref().map(|path| {
            let file = File::options().create(true).append(true).open(path);
            file.map_err(|error| format!("cannot open {}: {error}", path.display()))
        });
        let device = |_| (Mutex::default(), Capacity::new(config.memory));
        let system = Arc::new(Self {
            number,
            initialised: false.into(),
            devices: (0..config.devices).map(device).collect(),
            ledger: Ledger::new(file.transpose()?).into(),
            captures: Mutex::default(),
            edits: Mutex::default(),
            config,
        });
        let mut systems = lock(&SYSTEMS);
        systems.retain(|_, system| system.strong_count() > 0);
        systems.insert(number, Arc::downgrade(&system));
        Ok(system)
    }

    pub fn of_environment() -> Result<Arc<Self>, String> {
        FROM_ENVIRONMENT.clone()
    }

    pub fn find(number: u32) -> Option<Arc<Self>> {
        lock(&SYSTEMS).get(&number)?.upgrade()
    }

    pub fn ledger(&self) -> MutexGuard<'_, Ledger> {
        lock(&self.ledger)
    }

    pub fn captures(&self) -> MutexGuard<'_, Captures> {
        lock(&self.captures)
    }

    /// Counts a driver call, and fails if it is the one that the settings name.
    pub fn admit(&self, call: &'static str) -> Outcome {
        let mut ledger = self.ledger();
        ledger.calls += 1;
        ledger.called(call);
        if self.config.fail_call != Some(ledger.calls) {
            return Ok(());
        }
        ledger.failed_call = Some(call);
        Err(self.config.fail_with)
    }

    /// The injected failure, once it has happened, if it is to last.
    pub fn sticky_failure(&self) -> Option<Status> {
        (self.config.fail_sticky && self.ledger().failed_call.is_some())
            .then_some(self.config.fail_with)
    }

    /// Counts a wait, and tells whether it is the one that the settings name.
    pub fn skips_wait(&self, call: &'static str) -> bool {
        let mut ledger = self.ledger();
        ledger.waits += 1;
        let skips = self.config.skip_wait == Some(ledger.waits);
        if skips {
            ledger.skipped_wait = Some(call);
        }
        skips
    }

    pub fn add_edit(&self, original: String, replacement: String) {
        lock(&self.edits).push([original, replacement]);
    }

    pub fn edit(&self, ptx: &str) -> String {
        let apply =
            |ptx: String, [original, replacement]: &[String; 2]| ptx.replace(original, replacement);
        lock(&self.edits).iter().fold(ptx.into(), apply)
    }

    pub fn device(self: Arc<Self>, ordinal: i32) -> Outcome<Device> {
        match ordinal as u32 {
            ordinal if ordinal < self.config.devices => Ok(Device {
                system: self,
                ordinal,
            }),
            _ => Err(Status::InvalidDevice),
        }
    }
}

#[derive(Clone)]
pub struct Device {
    pub system: Arc<System>,
    pub ordinal: u32,
}

impl Device {
    /// The `CUdevice`. In the environment's system it is the ordinal, as with NVIDIA's driver.
    pub fn handle(&self) -> i32 {
        (self.system.number * limits::DEVICES + self.ordinal) as i32
    }

    /// A bare ordinal means a device of the thread's own system.
    pub fn find(handle: i32) -> Outcome<Self> {
        match handle as u32 / limits::DEVICES {
            0 => super::thread_system()?.device(handle),
            _ => Self::find_exactly(handle as u32).ok_or(Status::InvalidDevice),
        }
    }

    fn find_exactly(handle: u32) -> Option<Self> {
        System::find(handle / limits::DEVICES)?
            .device((handle % limits::DEVICES) as i32)
            .ok()
    }

    /// That of one of its contexts. Hold no context's lock.
    pub fn handle_of(&self, context: u32) -> Handle {
        match self.primary().context == Some(context) {
            true => self.primary_handle(),
            false => Handle::from(context) << 32,
        }
    }

    pub fn primary_handle(&self) -> Handle {
        PRIMARY | self.handle() as Handle
    }

    /// The device whose primary context has this handle.
    pub fn of_primary(context: Handle) -> Option<Self> {
        Self::find_exactly((context ^ PRIMARY).try_into().ok()?)
    }

    pub fn primary(&self) -> MutexGuard<'_, Primary> {
        lock(&self.system.devices[self.ordinal as usize].0)
    }

    pub fn capacity(&self) -> Arc<Capacity> {
        self.system.devices[self.ordinal as usize].1.clone()
    }
}
