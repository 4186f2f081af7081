//! Happens-before, after the PTX memory model: barriers, and release and acquire patterns.
//!
//! Each block has one time, which advances whenever one of its threads synchronises. A clock speaks
//! of whole blocks, of warps and of single threads, so a barrier costs one entry and not a thousand.

use super::clock::Clock;
use crate::config::limits::{BARRIERS, THREADS_PER_BLOCK};
use crate::lanes::{Mask, WARP, each};
use crate::observer::{Access, AccessKind, Site, Synchronisation};
use crate::program::{Ordering, Scope, Space};
use std::collections::HashMap;

/// Who accessed memory, and when.
#[derive(Clone, Copy, Default)]
pub struct Moment {
    /// Blocks are numbered from 1 as they start. Block 0 is nobody.
    pub block: u32,
    pub time: u32,
    pub thread: u32,
}

#[derive(Clone, Copy)]
enum Group {
    Thread(usize),
    Warp(usize),
    Block,
}

impl Group {
    fn key(self, block: u32) -> u64 {
        const THREADS: usize = THREADS_PER_BLOCK as usize;
        let member = match self {
            Self::Thread(thread) => thread,
            Self::Warp(warp) => THREADS + warp,
            Self::Block => 2 * THREADS - 1,
        };
        u64::from(block) * 2 * THREADS as u64 + member as u64
    }
}

/// Indices of what is kept once for the threads of the same block, and once for all threads.
const IN_BLOCK: usize = 0;
const ON_DEVICE: usize = 1;

fn reaches(scope: Scope) -> std::ops::RangeInclusive<usize> {
    IN_BLOCK..=if scope == Scope::Block {
        IN_BLOCK
    } else {
        ON_DEVICE
    }
}

/// What a word passes on to those who acquire it.
#[derive(Default)]
pub struct Flag {
    clock: Clock,
    /// The block and the thread of the latest write.
    writer: (u32, usize),
}

/// By generic address.
pub type Flags = HashMap<u64, Flag>;

/// What a thread knew at a release. Most fences publish nothing, so the parts are joined late.
#[derive(Clone)]
struct Release {
    known: [Clock; 2],
    time: u32,
}

impl Release {
    fn add_to(&self, clock: &mut Clock, key: u64) {
        self.known.iter().for_each(|known| clock.join(known));
        clock.advance(key, self.time);
    }
}

/// What a barrier hands from thread to thread. Besides the order itself, that is the halves of
/// releases and acquires, so a fence and its flag may lie on opposite sides of a barrier.
#[derive(Clone, Default)]
struct Knowledge {
    ordered: Clock,
    /// What device-wide fences have covered, and a relaxed write will publish.
    flushed: Clock,
    /// What relaxed reads have met, and a fence will acquire.
    observed: [Clock; 2],
}

impl Knowledge {
    fn join(&mut self, other: &Self) {
        self.ordered.join(&other.ordered);
        self.flushed.join(&other.flushed);
        for reach in [IN_BLOCK, ON_DEVICE] {
            self.observed[reach].join(&other.observed[reach]);
        }
    }
}

#[derive(Clone, Default)]
struct Thread {
    /// What it knows beyond what its whole block does.
    known: Knowledge,
    /// Its latest fence, which its relaxed writes publish.
    fenced: [Option<Release>; 2],
}

/// Lanes that have come to a meeting, with what they knew then.
struct Arrival {
    warp: usize,
    lanes: Mask,
    time: u32,
    known: Knowledge,
}

pub struct BlockOrder {
    number: u32,
    now: u32,
    /// The time of the latest barrier of the whole block.
    settled: u32,
    known: Knowledge,
    threads: Vec<Thread>,
    arrivals: [Vec<Arrival>; BARRIERS],
    flags: Flags,
}

impl BlockOrder {
    pub fn new(number: u32, threads: usize) -> Self {
        Self {
            number,
            now: 0,
            settled: 0,
            known: Knowledge::default(),
            threads: vec![Thread::default(); threads],
            arrivals: Default::default(),
            flags: Flags::new(),
        }
    }

    pub fn moment(&self, thread: usize) -> Moment {
        Moment {
            block: self.number,
            time: self.now,
            thread: thread as u32,
        }
    }

    /// Whether a barrier has put `earlier` before all that this block does from now on.
    #[inline(always)]
    pub fn is_settled(&self, earlier: Moment) -> bool {
        earlier.block == 0 || earlier.block == self.number && earlier.time < self.settled
    }

    /// Whether `earlier` happens before what `thread` does now.
    #[inline(always)]
    pub fn precedes(&self, earlier: Moment, thread: u32) -> bool {
        self.is_settled(earlier)
            || (earlier.block, earlier.thread) == (self.number, thread)
            || self.has_heard_of(earlier, thread as usize)
    }

    fn has_heard_of(&self, earlier: Moment, thread: usize) -> bool {
        let other = earlier.thread as usize;
        [
            Group::Block,
            Group::Warp(other / WARP),
            Group::Thread(other),
        ]
        .into_iter()
        .any(|group| {
            let key = group.key(earlier.block);
            self.known.ordered.get(key) > earlier.time
                || self.threads[thread].known.ordered.get(key) > earlier.time
        })
    }

    pub fn synchronise(&mut self, site: Site, event: Synchronisation) {
        match event {
            Synchronisation::Fence(scope) => {
                self.now += 1;
                each(site.lanes).for_each(|lane| self.fence(site.warp * WARP + lane, scope));
            }
            Synchronisation::Warp {
                orders_memory: true,
            } => {
                let arrival = self.arrive(site);
                let known = self.brought_by(&arrival);
                for lane in each(site.lanes) {
                    self.threads[site.warp * WARP + lane].known = known.clone();
                }
            }
            Synchronisation::BarrierArrival { barrier } => {
                let arrival = self.arrive(site);
                self.arrivals[barrier].push(arrival);
            }
            Synchronisation::BarrierCompletion {
                barrier,
                waiting,
                whole_block,
            } => {
                let arrivals = std::mem::take(&mut self.arrivals[barrier]);
                if whole_block {
                    self.settle(&arrivals)
                } else {
                    self.meet(&arrivals, waiting)
                }
            }
            Synchronisation::Warp { .. } | Synchronisation::Exit => {}
        }
    }

    fn arrive(&mut self, Site { warp, lanes, .. }: Site) -> Arrival {
        self.now += 1;
        let threads = &self.threads[warp * WARP..];
        let fence = |lane: usize| threads[lane].fenced[ON_DEVICE].as_ref();
        let time = |lane| fence(lane).map(|fence| fence.time);
        let fenced_together = lanes == Mask::MAX && each(lanes).all(|lane| time(lane) == time(0));
        let mut known = Knowledge::default();
        for lane in each(lanes) {
            known.join(&threads[lane].known);
            if let Some(fence) = fence(lane) {
                let group = if fenced_together {
                    Group::Warp(warp)
                } else {
                    Group::Thread(warp * WARP + lane)
                };
                fence.add_to(&mut known.flushed, group.key(self.number));
            }
        }
        Arrival {
            warp,
            lanes,
            time: self.now,
            known,
        }
    }

    /// What the lanes knew, and all that they did.
    fn brought_by(&self, arrival: &Arrival) -> Knowledge {
        let mut known = arrival.known.clone();
        let mut include =
            |group: Group| known.ordered.advance(group.key(self.number), arrival.time);
        match arrival.lanes {
            Mask::MAX => include(Group::Warp(arrival.warp)),
            lanes => {
                each(lanes).for_each(|lane| include(Group::Thread(arrival.warp * WARP + lane)))
            }
        }
        known
    }

    /// A barrier of the whole block, which also covers the threads that have exited.
    fn settle(&mut self, arrivals: &[Arrival]) {
        self.now += 1;
        self.settled = self.now;
        arrivals
            .iter()
            .for_each(|arrival| self.known.join(&arrival.known));
        self.known
            .ordered
            .advance(Group::Block.key(self.number), self.now);
        self.threads
            .iter_mut()
            .for_each(|thread| thread.known = Knowledge::default());
    }

    /// A barrier of some warps. Those that only arrived learn nothing.
    fn meet(&mut self, arrivals: &[Arrival], waiting: u32) {
        let mut known = Knowledge::default();
        arrivals
            .iter()
            .for_each(|arrival| known.join(&self.brought_by(arrival)));
        for arrival in arrivals
            .iter()
            .filter(|arrival| waiting & 1 << arrival.warp != 0)
        {
            for lane in each(arrival.lanes) {
                self.threads[arrival.warp * WARP + lane].known = known.clone();
            }
        }
    }

    fn release(&self, thread: usize) -> Release {
        Release {
            known: [&self.known, &self.threads[thread].known].map(|known| known.ordered.clone()),
            time: self.now,
        }
    }

    fn fence(&mut self, thread: usize, scope: Scope) {
        let own = &mut self.threads[thread].known;
        for reach in reaches(scope) {
            own.ordered.join(&self.known.observed[reach]);
            own.ordered.join(&std::mem::take(&mut own.observed[reach]));
        }
        for reach in reaches(scope) {
            self.threads[thread].fenced[reach] = Some(self.release(thread));
        }
    }

    /// Follows a strong access by one lane. `device` holds the flags that all blocks see.
    pub fn communicate(&mut self, access: &Access, warp: usize, lane: usize, device: &mut Flags) {
        let thread = warp * WARP + lane;
        let address = access.space.window() + access.addresses[lane];
        let scope = if access.space == Space::Shared {
            Scope::Block
        } else {
            access.scope
        };
        for reach in reaches(scope).filter(|_| access.kind != AccessKind::Store) {
            if let Some(flag) = [&self.flags, device][reach].get(&address) {
                let own = &mut self.threads[thread].known;
                match access.ordering {
                    Ordering::Acquire | Ordering::AcquireRelease => own.ordered.join(&flag.clock),
                    _ => own.observed[reach].join(&flag.clock),
                }
            }
        }
        for reach in reaches(scope).filter(|_| access.kind != AccessKind::Load) {
            let (clock, writer) = (
                self.published(thread, access.ordering, reach),
                (self.number, thread),
            );
            let flags = if reach == IN_BLOCK {
                &mut self.flags
            } else {
                &mut *device
            };
            // An atomic continues what others released here, and a store only what its thread did.
            if access.kind == AccessKind::Store
                && flags
                    .get(&address)
                    .is_some_and(|flag| flag.writer != writer)
            {
                flags.remove(&address);
            }
            if !clock.is_empty() {
                let flag = flags.entry(address).or_default();
                flag.clock.join(&clock);
                flag.writer = writer;
            }
        }
    }

    /// What a thread's strong write releases.
    fn published(&mut self, thread: usize, ordering: Ordering, reach: usize) -> Clock {
        let (mut clock, key) = (
            self.known.flushed.clone(),
            Group::Thread(thread).key(self.number),
        );
        clock.join(&self.threads[thread].known.flushed);
        if matches!(ordering, Ordering::Release | Ordering::AcquireRelease) {
            self.now += 1;
            self.release(thread).add_to(&mut clock, key);
        } else if let Some(fence) = &self.threads[thread].fenced[reach] {
            fence.add_to(&mut clock, key);
        }
        clock
    }
}
