//! One long-lived engine for each process and choice of settings.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyFloat;
use texwarp::Backend;

use crate::engine::Engine;
use crate::errors::OrRaise;
use crate::package::step;
use crate::words;

/// How many forks lie behind this process. Asking the system for its number would cost a tenth of a small call.
static FORKS: AtomicU32 = AtomicU32::new(0);

/// The module does so as it is imported.
pub fn count_forks() {
    #[cfg(unix)]
    {
        extern "C" fn count() {
            FORKS.fetch_add(1, Ordering::Relaxed);
        }
        // SAFETY: the handler only adds to an atomic, and Python never unloads a module.
        unsafe { libc::pthread_atfork(None, None, Some(count)) };
    }
}

pub struct Settings {
    /// A forked child cannot use its parent's GPU, and must not free it either.
    forks: u32,
    pub backend: Backend,
    pub threads: usize,
    pub verify: f64,
    /// `None` for all.
    pub devices: Option<Vec<u32>>,
}

impl PartialEq for Settings {
    fn eq(&self, other: &Self) -> bool {
        // Comparing empty slices whole calls `memcmp`, whose masked loads are very slow at a dangling address.
        let has_same_devices = match (&self.devices, &other.devices) {
            (Some(ours), Some(theirs)) => ours.iter().eq(theirs),
            (ours, theirs) => ours.is_none() && theirs.is_none(),
        };
        let rest = |own: &Self| (own.forks, own.backend, own.threads, own.verify);
        has_same_devices && rest(self) == rest(other)
    }
}

impl Settings {
    pub fn new(backend: Backend, threads: usize, verify: f64, devices: Option<Vec<u32>>) -> Self {
        let forks = FORKS.load(Ordering::Relaxed);
        Self {
            forks,
            backend,
            threads,
            verify,
            devices,
        }
    }
}

/// It is held only with the GIL, and no Python code runs meanwhile, so no fork finds it locked.
fn engines() -> MutexGuard<'static, Vec<(Settings, &'static Py<Engine>)>> {
    static ENGINES: Mutex<Vec<(Settings, &Py<Engine>)>> = Mutex::new(Vec::new());
    ENGINES.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `gpu` is the one that has the call's arrays, which is then the default device.
#[pyfunction]
pub fn shared_engine<'py>(
    py: Python<'py>,
    backend: Option<Bound<'py, PyAny>>,
    threads: Option<Bound<'py, PyAny>>,
    verify: Option<Bound<'py, PyAny>>,
    device: Option<Bound<'py, PyAny>>,
    gpu: u32,
) -> PyResult<&'static Py<Engine>> {
    let unless_false = |value: Option<Bound<'py, PyAny>>| match value {
        Some(value) => value.is_truthy().map(|is_true| is_true.then_some(value)),
        None => Ok(None),
    };
    let backend = match unless_false(backend)? {
        Some(name) => words::text(&name)?.parse().or_raise()?,
        None => Backend::Auto,
    };
    let threads = unless_false(threads)?.map_or(Ok(0), |count| count.extract())?;
    let verify = match unless_false(verify)? {
        Some(share) => py.get_type::<PyFloat>().call1((share,))?.extract()?,
        None => 0.0,
    };
    let devices = match (device, gpu) {
        (Some(device), _) => step!(py, _engines.device_numbers(device))?.extract()?,
        (None, 0) => Some(Vec::new()),
        (None, gpu) => Some(vec![gpu]),
    };
    let settings = Settings::new(backend, threads, verify, devices);
    let find =
        || (engines().iter()).find_map(|(own, engine)| (*own == settings).then_some(*engine));
    if let Some(engine) = find() {
        return Ok(engine);
    }
    let new = Py::new(py, Engine::start(py, &settings)?)?;
    // Another thread may have started one meanwhile.
    if let Some(engine) = find() {
        return Ok(engine);
    }
    let engine = &*Box::leak(Box::new(new));
    engines().push((settings, engine));
    Ok(engine)
}
