//! Lets a binding end a long call, as Python must on Ctrl-C.
//!
//! An interrupted call unwinds. Loops may then stop anywhere, and no later step sees what they left
//! unwritten.

use std::cell::{OnceCell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Polling may have to wait for a lock, such as Python's.
const POLLING_PERIOD: Duration = Duration::from_millis(100);

/// A call checks before its first chunk and before its first part. One that needs no more never reads the clock.
const UNTIMED_CHECKS: u32 = 2;

struct Interrupted;

struct Watch {
    /// Made when it is first raised, or shared with another thread.
    is_raised: OnceCell<Arc<AtomicBool>>,
    /// Only the thread that made the call polls.
    poller: Option<Poller>,
}

struct Poller {
    poll: fn() -> bool,
    checks: u32,
    last: Option<Instant>,
}

thread_local!(static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) });

/// Gives `None` if `poll` has asked for the work to end.
pub fn watching<T>(poll: fn() -> bool, work: impl FnOnce() -> T) -> Option<T> {
    let watch = Watch {
        is_raised: OnceCell::new(),
        poller: Some(Poller {
            poll,
            checks: 0,
            last: None,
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
        let is_raised = (watch.is_raised.get()).is_some_and(|flag| flag.load(Ordering::Relaxed));
        Some((is_raised, poll))
    }) else {
        return;
    };
    // The watch is not borrowed meanwhile, since a signal's handler may make a call of its own.
    if is_raised || poll.is_some_and(|poll| poll()) {
        WATCH.with_borrow(|watch| {
            (watch.iter()).for_each(|watch| watch.flag().store(true, Ordering::Relaxed))
        });
        resume_unwind(Box::new(Interrupted));
    }
}

impl Watch {
    fn flag(&self) -> &Arc<AtomicBool> {
        self.is_raised.get_or_init(Arc::default)
    }
}

impl Poller {
    fn due(&mut self) -> Option<fn() -> bool> {
        if self.checks < UNTIMED_CHECKS {
            self.checks += 1;
            return None;
        }
        let now = Instant::now();
        (now - *self.last.get_or_insert(now) >= POLLING_PERIOD).then(|| {
            self.last = Some(now);
            self.poll
        })
    }
}

/// Takes this thread's call to the threads that help with it.
pub struct Helpers(Option<Arc<AtomicBool>>);

impl Helpers {
    pub fn of_this_call() -> Self {
        Self(WATCH.with_borrow(|watch| Some(watch.as_ref()?.flag().clone())))
    }

    /// The work ends early if the call is interrupted, so the caller must [`check`] once it has ended.
    pub fn run(&self, work: impl FnOnce()) {
        let Some(is_raised) = self.0.clone() else {
            return work();
        };
        let (is_raised, poller) = (is_raised.into(), None);
        under(Watch { is_raised, poller }, work);
    }
}
