//! The state behind the driver API: which contexts exist, and which is current on each thread.
//!
//! The registry is locked only to find a context. A kernel runs under its own context's lock.

pub mod context;
pub mod copy;
pub mod queue;

use crate::Status;
use crate::config::Config;
use crate::fault::Report;
use crate::observer::Observer;
use context::Context;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

pub type Outcome<T = ()> = Result<T, Status>;

/// A context, module, function, stream or event. The upper half numbers the owning context.
pub type Handle = u64;

/// The primary context keeps this handle however often it is released and retained.
pub const PRIMARY: Handle = 0xcafe;

pub fn owner(handle: Handle) -> u32 {
    (handle >> 32) as u32
}

pub struct Registry {
    contexts: BTreeMap<u32, Arc<Mutex<Context>>>,
    last_number: u32,
    pub primary: Option<u32>,
    pub primary_retains: u32,
    pub primary_flags: u32,
}

static REGISTRY: Mutex<Registry> = Mutex::new(Registry {
    contexts: BTreeMap::new(),
    last_number: 0,
    primary: None,
    primary_retains: 0,
    primary_flags: 0,
});

static ENVIRONMENT: OnceLock<Config> = OnceLock::new();

#[derive(Default)]
struct Thread {
    stack: Vec<Handle>,
    config: Option<Config>,
    last_report: Option<String>,
}

thread_local! {
    static THREAD: RefCell<Thread> = RefCell::default();
}

/// A destructor may call the driver after the thread's own state has gone.
fn with_thread<T: Default>(action: impl FnOnce(&mut Thread) -> T) -> T {
    THREAD
        .try_with(|thread| action(&mut thread.borrow_mut()))
        .unwrap_or_default()
}

pub fn with_stack<T: Default>(action: impl FnOnce(&mut Vec<Handle>) -> T) -> T {
    with_thread(|thread| action(&mut thread.stack))
}

/// Makes the contexts that this thread creates from now on use `config`, not the environment.
pub fn configure_thread(config: Config) {
    with_thread(|thread| thread.config = Some(config));
}

/// The last report that a call on this thread printed.
pub fn last_report() -> Option<String> {
    with_thread(|thread| thread.last_report.clone())
}

/// Attaches a check or a counter to the current context.
pub fn observe(observer: Box<dyn Observer>) -> Outcome {
    with_current(|context| {
        context.observers.push(observer);
        Ok(())
    })
}

/// Prints a report, and returns its status.
pub fn publish(report: Report) -> Status {
    eprintln!("texwarp emulator: {}", report.text);
    with_thread(|thread| thread.last_report = Some(report.text));
    report.status
}

pub fn initialise() -> Outcome {
    let config = Config::from_environment().map_err(|text| {
        publish(Report {
            status: Status::InvalidValue,
            text,
        })
    })?;
    ENVIRONMENT.get_or_init(|| config);
    Ok(())
}

pub fn ensure_initialised() -> Outcome {
    ENVIRONMENT.get().map(drop).ok_or(Status::NotInitialized)
}

pub fn config() -> Outcome<Config> {
    let environment = ENVIRONMENT.get().ok_or(Status::NotInitialized)?;
    Ok(with_thread(|thread| thread.config.clone()).unwrap_or_else(|| environment.clone()))
}

pub fn registry() -> MutexGuard<'static, Registry> {
    REGISTRY.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Registry {
    pub fn create(&mut self, flags: u32) -> Outcome<u32> {
        self.last_number += 1;
        let context = Context::new(self.last_number, flags, config()?);
        self.contexts
            .insert(self.last_number, Arc::new(Mutex::new(context)));
        Ok(self.last_number)
    }

    /// Work that is still queued is dropped.
    pub fn destroy(&mut self, number: u32) -> Outcome {
        self.contexts
            .remove(&number)
            .map(drop)
            .ok_or(Status::InvalidContext)
    }

    pub fn numbers(&self) -> Vec<u32> {
        self.contexts.keys().copied().collect()
    }

    /// The number of the live context with this handle.
    pub fn number(&self, context: Handle) -> Option<u32> {
        match context {
            PRIMARY => self.primary,
            _ => Some(owner(context))
                .filter(|number| context as u32 == 0 && self.contexts.contains_key(number)),
        }
    }
}

/// Runs `action` on a context, unless a fault has poisoned it.
pub fn with_context<T>(number: u32, action: impl FnOnce(&mut Context) -> Outcome<T>) -> Outcome<T> {
    let context = registry()
        .contexts
        .get(&number)
        .cloned()
        .ok_or(Status::InvalidHandle)?;
    let mut context = context.lock().or(Err(Status::Unknown))?;
    match context.fault {
        Some(status) => Err(status),
        None => action(&mut context),
    }
}

pub fn current() -> Outcome<u32> {
    let handle = with_stack(|stack| stack.last().copied()).ok_or(Status::InvalidContext)?;
    registry().number(handle).ok_or(Status::ContextIsDestroyed)
}

pub fn with_current<T>(action: impl FnOnce(&mut Context) -> Outcome<T>) -> Outcome<T> {
    with_context(current()?, action)
}

/// Runs `action` on the context that owns a handle.
pub fn with_owner<T>(
    handle: Handle,
    action: impl FnOnce(&mut Context) -> Outcome<T>,
) -> Outcome<T> {
    with_context(owner(handle), action)
}

/// Runs `action` on a stream's context, with the stream's own handle.
pub fn with_stream<T>(
    stream: Handle,
    action: impl FnOnce(&mut Context, Handle) -> Outcome<T>,
) -> Outcome<T> {
    const LEGACY: Handle = 1;
    const PER_THREAD: Handle = 2;
    match stream {
        queue::DEFAULT_STREAM | LEGACY => {
            with_current(|context| action(context, queue::DEFAULT_STREAM))
        }
        PER_THREAD => Err(Status::NotSupported),
        _ => with_owner(stream, |context| {
            context.queue.stream(stream)?;
            action(context, stream)
        }),
    }
}
