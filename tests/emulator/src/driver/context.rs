//! A context: its memory, modules and events, and the running of its queued work.

use super::pinned_sources::PinnedSources;
use super::queue::{Queue, Task, Ticket, Work};
use super::stream_races::StreamRaces;
use super::system::Device;
use super::{Handle, Outcome, publish_in};
use crate::Status;
use crate::checks;
use crate::counters::Counters;
use crate::decode::Module;
use crate::fault::Report;
use crate::machine::{Launch, Machine};
use crate::memory::{Kind, Memory};
use crate::observer::Observers;
use crate::program::Kernel;
use crate::random::Random;
use crate::texture::{Array, Textures};
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

pub struct Event {
    pub flags: u32,
    /// The latest record, and the time at which it ran.
    pub record: Option<(Ticket, Arc<OnceLock<Instant>>)>,
}

pub struct Function {
    pub module: Handle,
    pub kernel: Arc<Kernel>,
    pub max_dynamic_shared_bytes: u32,
}

/// Settings that tune hardware which the emulator lacks. They are only kept, to be read back.
pub struct Preferences {
    pub cache: u32,
    pub shared_banks: u32,
    /// By `CUlimit`: the stack, the printf buffer, the heap, the device runtime's depth and pending
    /// launches, and the L2 cache's fetch size and persisting part.
    pub limits: [usize; 7],
}

impl Preferences {
    const INITIAL: Self = Self {
        cache: 0,
        shared_banks: 1,
        limits: [1 << 10, 1 << 20, 8 << 20, 2, 2048, 64, 0],
    };
}

pub struct Context {
    pub flags: u32,
    pub preferences: Preferences,
    pub device: Device,
    pub memory: Memory,
    /// The addresses that came from `cuMemAllocAsync`.
    pub stream_ordered: HashSet<u64>,
    pub queue: Queue,
    pub modules: HashMap<Handle, Module>,
    pub functions: HashMap<Handle, Function>,
    pub events: HashMap<Handle, Event>,
    pub arrays: HashMap<Handle, Array>,
    /// The arrays of each mipmapped one.
    pub mipmaps: HashMap<Handle, Vec<Handle>>,
    pub textures: Textures,
    pub observers: Observers,
    pub(super) stream_races: StreamRaces,
    pub(super) pinned_sources: PinnedSources,
    /// Once set, every call on the context returns it.
    pub fault: Option<Status>,
    random: Random,
    last_handle: Handle,
}

impl Context {
    pub fn new(number: u32, flags: u32, device: Device) -> Self {
        let config = &device.system.config;
        let mut observers = if config.checks {
            checks::all()
        } else {
            Vec::new()
        };
        if config.counters || config.counters_file.is_some() {
            observers.push(Box::new(Counters::new(device.system.clone())));
        }
        Self {
            flags,
            preferences: Preferences::INITIAL,
            memory: Memory::new(number, device.capacity(), config.seed),
            stream_ordered: HashSet::new(),
            queue: Queue::new(),
            modules: HashMap::new(),
            functions: HashMap::new(),
            events: HashMap::new(),
            arrays: HashMap::new(),
            mipmaps: HashMap::new(),
            textures: Textures::new(),
            observers,
            stream_races: StreamRaces::default(),
            pinned_sources: PinnedSources::default(),
            fault: None,
            random: Random::new(config.seed),
            last_handle: Handle::from(number) << 32,
            device,
        }
    }

    /// Notes a wait of the host, which spins unless the context's flags let the thread sleep.
    pub fn count_spinning_wait(&self) {
        const SCHEDULE_BLOCKING_SYNC: u32 = 4;
        if self.flags & SCHEDULE_BLOCKING_SYNC == 0 {
            self.device.system.ledger().spinning_waits += 1;
        }
    }

    pub fn number(&self) -> u32 {
        super::owner(self.last_handle)
    }

    /// Handles are even, as pointers are: torch marks its own streams in the lowest bit.
    pub fn new_handle(&mut self) -> Handle {
        self.last_handle += 2;
        self.last_handle
    }

    pub fn allocate(&mut self, size: usize, kind: Kind) -> Outcome<u64> {
        let address = self.memory.allocate(size, kind)?;
        self.device.system.ledger().allocated(kind, size);
        self.observers
            .iter_mut()
            .for_each(|observer| observer.allocated(address, size));
        Ok(address)
    }

    pub fn free(&mut self, address: u64, kind: Kind) -> Outcome {
        let size = self.memory.free(address, kind)?;
        self.stream_ordered.remove(&address);
        self.device.system.ledger().freed(kind, size);
        self.observers
            .iter_mut()
            .for_each(|observer| observer.freed(address));
        Ok(())
    }

    pub fn free_arrays(&mut self, handles: &[Handle]) -> Outcome {
        handles.iter().try_for_each(|handle| {
            let array = self.arrays.remove(handle).ok_or(Status::InvalidHandle)?;
            self.free(array.address, Kind::Device)
        })
    }

    pub fn load_module(&mut self, source: &str) -> Result<Handle, Report> {
        let system = &self.device.system;
        let module = Module::load(
            &system.edit(source),
            &mut self.memory,
            system.config.portable,
        )?;
        for observer in &mut self.observers {
            for global in &module.globals {
                observer.allocated(global.address, global.bytes);
                observer.filled(global.address, global.bytes);
            }
        }
        let names = module.kernels.iter().map(|kernel| kernel.name.clone());
        system.ledger().modules.push(names.collect());
        let handle = self.new_handle();
        self.modules.insert(handle, module);
        Ok(handle)
    }

    pub fn unload_module(&mut self, handle: Handle) -> Outcome {
        self.finish_all()?;
        let module = self.modules.remove(&handle).ok_or(Status::InvalidHandle)?;
        self.functions
            .retain(|_, function| function.module != handle);
        module
            .globals
            .iter()
            .try_for_each(|global| self.free(global.address, global.kind))
    }

    pub fn event(&mut self, handle: Handle) -> Outcome<&mut Event> {
        self.events.get_mut(&handle).ok_or(Status::InvalidHandle)
    }

    pub fn function(&mut self, handle: Handle) -> Outcome<&mut Function> {
        self.functions.get_mut(&handle).ok_or(Status::InvalidHandle)
    }

    /// Runs the given work and all that it depends on, in an order drawn from the seed.
    pub fn finish(&mut self, mut goals: Vec<Ticket>) -> Outcome {
        for index in 1..goals.len() {
            goals.swap(index, self.random.below(index + 1));
        }
        while let Some(work) = self.queue.take_towards(&mut goals, &mut self.random) {
            self.run(work)?;
        }
        Ok(())
    }

    pub fn finish_stream(&mut self, stream: Handle) -> Outcome {
        self.finish(self.queue.predecessors(stream))
    }

    pub fn finish_all(&mut self) -> Outcome {
        self.finish(self.queue.all_pending())
    }

    /// Answers a query. Each one that finds work pending runs one task, so that polling ends.
    pub fn poll(&mut self, mut goals: Vec<Ticket>) -> Outcome {
        match self.queue.take_towards(&mut goals, &mut self.random) {
            Some(work) => self.run(work).and(Err(Status::NotReady)),
            None => Ok(()),
        }
    }

    pub(super) fn run_launch(&mut self, launch: &Launch) -> Result<(), Report> {
        let name = &launch.kernel.name;
        if self.device.system.config.fail_kernel.as_ref() == Some(name) {
            return Err(Report {
                status: Status::IllegalAddress,
                text: format!("kernel `{name}`: it faults, as the settings ask"),
            });
        }
        Machine::new(
            launch,
            &self.device.system.config,
            &mut self.memory,
            &mut self.textures,
            &mut self.observers,
            &mut self.random,
        )
        .run()
    }

    fn run(&mut self, Work { task, position, .. }: Work) -> Outcome {
        let outcome = match task {
            Task::Launch(launch) => self.run_checked_launch(position, &launch),
            Task::Copy(copy) => self
                .check_transfer(position, || copy.describe())
                .and_then(|()| self.run_copy(&copy)),
            Task::Fill(fill) => self
                .check_transfer(position, || fill.describe())
                .and_then(|()| self.run_fill(&fill)),
            Task::Free(address) => self.free(address, Kind::Device).map_err(|status| Report {
                status,
                text: format!("the allocation at {address:#x} is freed twice"),
            }),
            Task::Host(function) => {
                self.pinned_sources
                    .excuse_host_function(&position, &self.queue);
                function();
                Ok(())
            }
            Task::Record(time) => {
                time.get_or_init(Instant::now);
                Ok(())
            }
            Task::Wait => Ok(()),
        };
        outcome.map_err(|report| self.poison(report))
    }

    pub fn poison(&mut self, report: Report) -> Status {
        *self.fault.insert(publish_in(&self.device.system, report))
    }
}
