//! Hands work to other threads. A caller never waits for one to wake, which may take longer than the work.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use rayon_core::{ThreadPool, ThreadPoolBuilder};

use crate::lock;

/// How long a thread polls before it sleeps. The next step or the next call usually comes sooner.
const POLLING: Duration = Duration::from_micros(300);

/// Unoptimised, the vector code has very large frames.
const STACK_BYTES: usize = 16 << 20;

pub struct Crew {
    pool: ThreadPool,
    board: Arc<Board>,
}

#[derive(Default)]
struct Board {
    roster: Mutex<Roster>,
    /// For polling without the lock.
    has_offers: AtomicBool,
}

#[derive(Default)]
struct Roster {
    /// One for each thread that is still wanted.
    offers: Vec<Arc<Offer>>,
    /// The threads that have been woken, and those of them that are at work.
    awake: usize,
    busy: usize,
}

struct Offer {
    /// Alive while the offer is on the roster or has takers.
    work: *const (dyn Fn() + Sync),
    takers: AtomicUsize,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
    caller: Thread,
}

// SAFETY: the pointer is to a closure that is `Sync`, and the other fields are thread-safe.
unsafe impl Send for Offer {}
// SAFETY: any thread may call a `Sync` closure.
unsafe impl Sync for Offer {}

impl Crew {
    /// `None` if the system refuses the threads.
    pub fn start(threads: usize) -> Option<Self> {
        let builder = ThreadPoolBuilder::new()
            .num_threads(threads)
            .stack_size(STACK_BYTES)
            .thread_name(|index| format!("texwarp-{index}"));
        Some(Self {
            pool: builder.build().ok()?,
            board: Arc::default(),
        })
    }

    /// Runs `own`. Up to `others` threads each run `theirs`, if they come before that has ended.
    pub fn share(&self, others: usize, own: impl FnOnce(), theirs: &(dyn Fn() + Sync)) {
        let offer = Arc::new(Offer {
            // SAFETY: only the lifetime changes, and `Posted` ends every use before this function does.
            work: unsafe {
                std::mem::transmute::<&(dyn Fn() + Sync), &'static (dyn Fn() + Sync)>(theirs)
            },
            takers: AtomicUsize::new(0),
            panic: Mutex::default(),
            caller: thread::current(),
        });
        let posted = Posted(&self.board, &offer);
        let wanted = {
            let mut roster = lock(&self.board.roster);
            roster.offers.extend((0..others).map(|_| offer.clone()));
            self.board.has_offers.store(true, Ordering::Relaxed);
            let needed = (roster.busy + roster.offers.len()).min(self.pool.current_num_threads());
            let wanted = needed.saturating_sub(roster.awake);
            roster.awake += wanted;
            wanted
        };
        for _ in 0..wanted {
            let board = self.board.clone();
            self.pool.spawn(move || board.serve());
        }
        own();
        drop(posted);
        if let Some(cause) = lock(&offer.panic).take() {
            resume_unwind(cause);
        }
    }
}

/// Withdraws an offer and waits for its takers, even if the caller unwinds.
struct Posted<'a>(&'a Board, &'a Arc<Offer>);

impl Drop for Posted<'_> {
    fn drop(&mut self) {
        let Self(board, offer) = *self;
        {
            let mut roster = lock(&board.roster);
            roster.offers.retain(|other| !Arc::ptr_eq(other, offer));
            (board.has_offers).store(!roster.offers.is_empty(), Ordering::Relaxed);
        }
        let is_done = || offer.takers.load(Ordering::Acquire) == 0;
        if !poll(is_done) {
            while !is_done() {
                thread::park();
            }
        }
    }
}

impl Board {
    /// Takes offers until none has come for a while.
    fn serve(&self) {
        loop {
            let has_seen_one = poll(|| self.has_offers.load(Ordering::Relaxed));
            let mut roster = lock(&self.roster);
            let Some(offer) = roster.offers.pop() else {
                if has_seen_one {
                    continue;
                }
                roster.awake -= 1;
                return;
            };
            (self.has_offers).store(!roster.offers.is_empty(), Ordering::Relaxed);
            offer.takers.fetch_add(1, Ordering::Relaxed);
            roster.busy += 1;
            drop(roster);
            // SAFETY: this thread became a taker while the offer was on the roster, so its caller waits.
            if let Err(cause) = catch_unwind(AssertUnwindSafe(unsafe { &*offer.work })) {
                *lock(&offer.panic) = Some(cause);
            }
            lock(&self.roster).busy -= 1;
            offer.takers.fetch_sub(1, Ordering::Release);
            offer.caller.unpark();
        }
    }
}

/// Whether the condition came to hold in time. Any other thread that wants the core gets it meanwhile.
fn poll(holds: impl Fn() -> bool) -> bool {
    const SPINS_PER_YIELD: usize = 32;
    let mut start = None;
    loop {
        for _ in 0..SPINS_PER_YIELD {
            if holds() {
                return true;
            }
            std::hint::spin_loop();
        }
        if start.get_or_insert_with(Instant::now).elapsed() > POLLING {
            return false;
        }
        thread::yield_now();
    }
}
