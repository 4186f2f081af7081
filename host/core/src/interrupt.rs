//! Lets a binding end a long call, as Python must on Ctrl-C.
//!
//! An interrupted call unwinds. Loops may then stop anywhere, and no later step sees what they left
//! unwritten.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Polling may have to wait for a lock, such as Python's.
const POLLING_PERIOD: Duration = Duration::from_millis(100);

struct Interrupted;

struct Watch {
    is_raised: Arc<AtomicBool>,
    /// Only the thread that made the call polls.
    poller: Option<Poller>,
}

struct Poller {
    poll: fn() -> bool,
    last: Instant,
}

thread_local!(static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) });

/// Gives `None` if `poll` has asked for the work to end.
pub fn watching<T>(poll: fn() -> bool, work: impl FnOnce() -> T) -> Option<T> {
    let watch = Watch {
        is_raised: Arc::default(),
        poller: Some(Poller {
            poll,
            last: Instant::now(),
        }),
    };
    under(watch, work)
}

fn under<T>(watch: Watch, work: impl FnOnce() -> T) -> Option<T> {
    let outer = WATCH.replace(Some(watch));
    let outcome = catch_unwind(AssertUnwindSafe(work));
    WATCH.set(outer);
    match outcome {
        Ok(value) => Some(value),
        Err(cause) if cause.is::<Interrupted>() => None,
        Err(cause) => resume_unwind(cause),
    }
}

/// Unwinds if this thread's call has been interrupted. Long loops call it every few milliseconds.
pub fn check() {
    let Some((is_raised, poll)) = WATCH.with_borrow_mut(|watch| {
        let watch = watch.as_mut()?;
        let poll = watch.poller.as_mut().and_then(Poller::due);
        Some((watch.is_raised.load(Ordering::Relaxed), poll))
    }) else {
        return;
    };
    // The watch is not borrowed meanwhile, since a signal's handler may make a call of its own.
    if is_raised || poll.is_some_and(|poll| poll()) {
        WATCH.with_borrow(|watch| {
            (watch.iter()).for_each(|watch| watch.is_raised.store(true, Ordering::Relaxed))
        });
        resume_unwind(Box::new(Interrupted));
    }
}

impl Poller {
    fn due(&mut self) -> Option<fn() -> bool> {
        (self.last.elapsed() >= POLLING_PERIOD).then(|| {
            self.last = Instant::now();
            self.poll
        })
    }
}

/// Takes this thread's call to the threads that help with it.
pub struct Helpers(Option<Arc<AtomicBool>>);

impl Helpers {
    pub fn of_this_call() -> Self {
        Self(WATCH.with_borrow(|watch| Some(watch.as_ref()?.is_raised.clone())))
    }

    /// The work ends early if the call is interrupted, so the caller must [`check`] once it has ended.
    pub fn run(&self, work: impl FnOnce()) {
        let Some(is_raised) = self.0.clone() else {
            return work();
        };
        let poller = None;
        under(Watch { is_raised, poller }, work);
    }
}
