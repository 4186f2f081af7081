//! Memory that must outlast its owner, since work on another library's stream is not waited for.

use std::collections::VecDeque;
use std::mem;
use std::sync::{Arc, Mutex};

use cust::sys;
use texwarp_core::{Result, lock};

use crate::allocation::Allocation;
use crate::device::Device;
use crate::driver::Checked;
use crate::staging::Queue;
use crate::stream::Event;

/// Each holds a ring of pinned memory. A host that is further ahead waits for the oldest.
const MOST_UNFINISHED: usize = 8;

/// Beyond either, exported memory that has been given back is worth a wait of the host.
const MOST_RETURNED_BYTES: usize = 1 << 30;
const MOST_RETURNED: usize = 1024;

/// Memory that queued work may still use. The context must be current in every call.
#[derive(Default)]
pub struct InUse(Mutex<Held>);

#[derive(Default)]
struct Held {
    /// Sessions that have ended, oldest first.
    unfinished: VecDeque<(Queue, Vec<Arc<Allocation>>)>,
    /// Shared memory that was dropped, and that only our own finished work used.
    unused: Vec<Allocation>,
    /// Such memory that was exported, so that any stream may yet read it.
    exported: Vec<Allocation>,
    /// Earlier lots of that, oldest first, each with an event after all that the device then held.
    expiring: VecDeque<(Vec<Allocation>, Event)>,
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
        held.unused.clear();
        if held.unfinished.is_empty() && held.exported.is_empty() && held.expiring.is_empty() {
            return Ok(());
        }
        let outcome = wait_for_device();
        *held = Held::default();
        outcome
    }

    /// Takes shared memory that was dropped. This alone needs no context.
    pub fn give_back(&self, allocation: Allocation, is_exported: bool) {
        let held = &mut *lock(&self.0);
        match is_exported {
            true => held.exported.push(allocation),
            false => held.unused.push(allocation),
        }
    }

    /// Gives the pool the shared memory that no stream can still use.
    pub fn free_returned(&self, device: &Device) -> Result<()> {
        let held = &mut *lock(&self.0);
        held.unused.clear();
        if !held.exported.is_empty()
            && let Some(event) = Event::after_all(device)?
        {
            (held.expiring).push_back((mem::take(&mut held.exported), event));
        }
        while let Some((_, event)) = held.expiring.front()
            && event.has_passed()?
        {
            held.expiring.pop_front();
        }
        let lots = held.expiring.iter().map(|(lot, _)| lot);
        let waiting = || lots.clone().flatten().chain(&held.exported);
        if waiting().count() > MOST_RETURNED
            || waiting().map(Allocation::bytes).sum::<usize>() > MOST_RETURNED_BYTES
        {
            match held.expiring.pop_front() {
                Some((_lot, event)) => event.wait()?,
                None => wait_for_device().map(|()| held.exported.clear())?,
            }
        }
        Ok(())
    }
}

pub fn wait_for_device() -> Result<()> {
    // SAFETY: it takes no argument.
    unsafe { sys::cuCtxSynchronize() }.or_cannot("finish its work")
}
