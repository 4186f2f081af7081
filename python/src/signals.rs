//! Lets Ctrl-C end a long call.

use std::thread;
use std::time::Duration;

use pyo3::prelude::*;
use texwarp::jobs::keywords::interrupt::{self, Helpers};

use crate::errors::OrRaise;

/// Runs the handlers of any signals, and leaves what one raises as this thread's exception.
fn has_raised() -> bool {
    Python::attach(|py| {
        py.check_signals()
            .map_err(|error| error.restore(py))
            .is_err()
    })
}

/// Runs `work` without the GIL.
pub fn interruptible<T: Send>(
    py: Python,
    work: impl FnOnce() -> texwarp::Result<T> + Send,
) -> PyResult<T> {
    match py.detach(|| interrupt::watching(has_raised, work)) {
        Some(outcome) => outcome.or_raise(),
        None => Err(PyErr::fetch(py)),
    }
}

/// For work whose first thread may wait long for the others, and so could not watch for signals.
pub fn on_another_thread<T: Send>(work: impl Fn() -> T + Sync) -> T {
    let (helpers, mut outcome, caller) = (Helpers::of_this_call(), None, thread::current());
    thread::scope(|scope| {
        let worker = thread::Builder::new()
            .stack_size(16 << 20)
            .spawn_scoped(scope, || {
                helpers.run(|| outcome = Some(work()));
                caller.unpark();
            });
        while worker.as_ref().is_ok_and(|worker| !worker.is_finished()) {
            thread::park_timeout(Duration::from_millis(20));
            interrupt::check();
        }
    });
    // The system may have refused the thread.
    outcome.unwrap_or_else(work)
}
