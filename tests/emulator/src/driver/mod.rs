//! The state behind the driver API: which contexts exist, and which is current on each thread.
//!
//! The registry is locked only to find a context. A kernel runs under its own context's lock.

pub mod captures;
pub mod context;
pub mod copy;
mod hazards;
mod ledger;
mod pinned_sources;
mod position;
pub mod queue;
mod stream_races;
pub mod system;

use crate::Status;
use crate::config::Config;
use crate::fault::Report;
use crate::observer::Observer;
use context::Context;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use system::{Device, System};

pub type Outcome<T = ()> = Result<T, Status>;

/// A context, module, function, stream or event. The upper half numbers the owning context.
pub type Handle = u64;

pub fn owner(handle: Handle) -> u32 {
    (handle >> 32) as u32
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Registry {
    contexts: BTreeMap<u32, (Device, Arc<Mutex<Context>>)>,
    last_number: u32,
}

static REGISTRY: Mutex<Registry> = Mutex::new(Registry {
    contexts: BTreeMap::new(),
    last_number: 0,
});

#[derive(Default)]
struct Thread {
    stack: Vec<Handle>,
    /// The systems that this thread has started. The last one answers it.
    systems: Vec<Arc<System>>,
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

pub fn bind(system: Arc<System>) {
    with_thread(|thread| thread.systems.push(system));
}

pub fn unbind(number: u32) {
    with_thread(|thread| thread.systems.retain(|system| system.number != number));
}

/// Gives this thread a new system, already initialised, in place of those it had.
/// Returns the system's number, by which its ledger is read.
///
/// # Panics
///
/// If the counters' file cannot be opened.
pub fn configure_thread(config: Config) -> u32 {
    let system = System::new(config).expect("the settings are usable");
    system.initialised.store(true, Relaxed);
    let number = system.number;
    with_thread(|thread| thread.systems = vec![system]);
    number
}

fn current_system() -> Option<Arc<System>> {
    Some(device_of(with_stack(|stack| stack.last().copied())?)?.system)
}

/// The system whose devices this thread sees.
pub fn thread_system() -> Outcome<Arc<System>> {
    match with_thread(|thread| thread.systems.last().cloned()).or_else(current_system) {
        Some(system) => Ok(system),
        None => System::of_environment().or(Err(Status::NotInitialized)),
    }
}

/// The system to which a call is charged, unless its arguments name another.
pub fn calling_system() -> Outcome<Arc<System>> {
    current_system().map_or_else(thread_system, Ok)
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

/// Prints what a user should know, whether or not it is an error.
pub fn note(text: String) {
    eprintln!("texwarp emulator: {text}");
    with_thread(|thread| thread.last_report = Some(text));
}

fn print(report: Report) -> Status {
    note(report.text);
    report.status
}

fn publish_in(system: &System, report: Report) -> Status {
    system.ledger().last_report = Some(report.text.clone());
    print(report)
}

/// Prints a report, keeps it for tests, and returns its status.
pub fn publish(report: Report) -> Status {
    match calling_system() {
        Ok(system) => publish_in(&system, report),
        Err(_) => print(report),
    }
}

/// The process that called `cuInit`, or 0.
static INITIALISED_BY: AtomicU32 = AtomicU32::new(0);

/// Whether this process inherited an initialised driver. Ask before taking a lock: the thread that
/// held it at the fork is gone.
pub fn is_forked() -> bool {
    ![0, std::process::id()].contains(&INITIALISED_BY.load(Relaxed))
}

pub fn initialise() -> Outcome {
    if is_forked() {
        return Err(Status::NotInitialized);
    }
    INITIALISED_BY.store(std::process::id(), Relaxed);
    let status = Status::InvalidValue;
    let fallback = System::of_environment().map_err(|text| print(Report { status, text }))?;
    let system = thread_system()?;
    system.admit("cuInit")?;
    if system.config.devices == 0 {
        return Err(Status::NoDevice);
    }
    system.initialised.store(true, Relaxed);
    // It answers the program's other threads until they select a context.
    fallback.initialised.store(true, Relaxed);
    Ok(())
}

/// Returns the new context's number.
pub fn create_context(device: &Device, flags: u32) -> u32 {
    let mut registry = lock(&REGISTRY);
    registry.last_number += 1;
    let number = registry.last_number;
    let context = Arc::new(Mutex::new(Context::new(number, flags, device.clone())));
    registry.contexts.insert(number, (device.clone(), context));
    number
}

/// Work that is still queued is dropped.
pub fn destroy_context(number: u32) -> Outcome {
    let removed = lock(&REGISTRY).contexts.remove(&number);
    removed.map(drop).ok_or(Status::InvalidContext)
}

pub fn contexts_of(system: &System) -> Vec<u32> {
    let registry = lock(&REGISTRY);
    let own = registry
        .contexts
        .iter()
        .filter(|(_, (device, _))| device.system.number == system.number);
    own.map(|(&number, _)| number).collect()
}

/// The device of a live context, or of a primary one whether it is active or not.
pub fn device_of(context: Handle) -> Option<Device> {
    Device::of_primary(context).or_else(|| {
        let registry = lock(&REGISTRY);
        let (device, _) = registry.contexts.get(&owner(context))?;
        (context as u32 == 0).then(|| device.clone())
    })
}

/// Runs `action` on a context, unless a fault has poisoned it.
pub fn with_context<T>(number: u32, action: impl FnOnce(&mut Context) -> Outcome<T>) -> Outcome<T> {
    let (_, context) = lock(&REGISTRY)
        .contexts
        .get(&number)
        .cloned()
        .ok_or(Status::InvalidHandle)?;
    let mut context = context.lock().or(Err(Status::Unknown))?;
    match context.fault.or(context.device.system.sticky_failure()) {
        Some(status) => Err(status),
        None => action(&mut context),
    }
}

pub fn current() -> Outcome<u32> {
    let handle = with_stack(|stack| stack.last().copied()).ok_or(Status::InvalidContext)?;
    let number = match Device::of_primary(handle) {
        Some(device) => device.primary().context,
        None => device_of(handle).map(|_| owner(handle)),
    };
    number.ok_or(Status::ContextIsDestroyed)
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

/// As [`with_any_stream`], for an action that a stream which is being captured does not take.
pub fn with_stream<T>(
    stream: Handle,
    action: impl FnOnce(&mut Context, Handle) -> Outcome<T>,
) -> Outcome<T> {
    with_any_stream(stream, |context, stream| {
        context.device.system.captures().admit_work(stream)?;
        action(context, stream)
    })
}

/// Runs `action` on a stream's context, with the stream's own handle.
pub fn with_any_stream<T>(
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
