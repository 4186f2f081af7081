//! Memory that must outlast its owner, since work on another library's stream is not waited for.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use cust::sys;
use texwarp_core::{Result, lock};

use crate::allocation::Allocation;
use crate::driver::Checked;
use crate::staging::Queue;
use crate::stream::Event;

/// Each holds a ring of pinned memory. A host that is further ahead waits for the oldest.
const MOST_UNFINISHED: usize = 8;

/// Beyond either, memory that has been given back is worth a wait for the whole device.
const MOST_RETURNED_BYTES: usize = 1 << 30;
const MOST_RETURNED: usize = 1024;

/// Memory that queued work may still use. The context must be current in every call.
#[derive(Default)]
pub struct InUse(Mutex<Held>);

#[derive(Default)]
struct Held {
    /// Sessions that have ended, oldest first.
    unfinished: VecDeque<(Queue, Vec<Arc<Allocation>>)>,
    /// Shared memory that was dropped, each with what follows its last use. Another library's
    /// stream may be gone by the time that its array is, so memory that was used on one has
    /// nothing.
    returned: Vec<(Allocation, Option<Event>)>,
}

impl InUse {
    /// `queue` has been sealed.
    pub fn keep(&self, queue: Queue, allocations: Vec<Arc<Allocation>>) {
        lock(&self.0).unfinished.push_back((queue, allocations));
    }

    /// The queues of the sessions that have finished, whose memory goes back to the pool.
    pub fn take_finished(&self) -> Result<Vec<Queue>> {
        let (unfinished, mut finished) = (&mut lock(&self.0).unfinished, Vec::new());
        loop {
            let is_full = unfinished.len() >= MOST_UNFINISHED;
            match unfinished.front_mut() {
                Some((oldest, _)) if is_full || oldest.has_drained()? => oldest.wait()?,
                _ => return Ok(finished),
            }
            finished.extend(unfinished.pop_front().map(|(queue, _)| queue));
        }
    }

    /// Waits for the whole device, if anything is held, and lets go of all.
    pub fn clear(&self) -> Result<()> {
        let held = &mut *lock(&self.0);
        if held.unfinished.is_empty() && held.returned.is_empty() {
            return Ok(());
        }
        let outcome = wait_for_device();
        *held = Held::default();
        outcome
    }

    /// Takes shared memory that was dropped, with what follows its last use.
    pub fn give_back(&self, allocation: Allocation, last_use: Option<Event>) {
        lock(&self.0).returned.push((allocation, last_use));
    }

    pub fn free_returned(&self) -> Result<()> {
        let mut held = lock(&self.0);
        let has_passed = |event: &Event| event.has_passed().unwrap_or(false);
        held.returned
            .retain(|(_, last_use)| !last_use.as_ref().is_some_and(has_passed));
        let bytes: usize = held.returned.iter().map(|(memory, _)| memory.bytes()).sum();
        if bytes > MOST_RETURNED_BYTES || held.returned.len() > MOST_RETURNED {
            wait_for_device()?;
            held.returned.clear();
        }
        Ok(())
    }
}

pub fn wait_for_device() -> Result<()> {
    // SAFETY: it takes no argument.
    unsafe { sys::cuCtxSynchronize() }.or_cannot("finish its work")
}
