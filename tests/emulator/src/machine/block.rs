//! A resident block: its warps, its shared memory and its barriers.

use super::Machine;
use super::paths::Path;
use super::warp::{Turn, Warp};
use crate::Status;
use crate::config::limits::BARRIERS;
use crate::fault::{Fault, Report, Step};
use crate::lanes::{WARP, each};
use crate::observer::{Site, Synchronisation};
use crate::program::{Barrier, Kernel, Operation, Tally};

/// A turn lasts up to 2 to this power instructions, so warps both interleave and run far ahead.
const LONGEST_TURN: usize = 11;

/// A set of a block's warps, one bit each.
type Warps = u32;

#[derive(Clone, Copy, Default)]
struct BarrierState {
    arrived: Warps,
    /// Those of them that wait for the barrier to complete.
    waiting: Warps,
    /// Without a count, the barrier expects every warp that has not exited.
    expected_warps: Option<u32>,
}

pub struct Block {
    index: u64,
    warps: Vec<Warp>,
    shared: Vec<u8>,
    live: Warps,
    runnable: Warps,
    barriers: [BarrierState; BARRIERS],
}

fn barrier_at<'k>(kernel: &'k Kernel, path: &Path) -> &'k Barrier {
    match &kernel.code[path.pc as usize].operation {
        Operation::Barrier(barrier) => barrier,
        _ => unreachable!("the path stopped at a barrier"),
    }
}

impl Block {
    pub fn new(machine: &mut Machine) -> Self {
        let (kernel, shape) = (&machine.launch.kernel, &machine.launch.shape);
        let warps = (shape.threads_per_block() as usize).div_ceil(WARP);
        Self {
            index: 0,
            warps: (0..warps).map(|_| Warp::new(machine)).collect(),
            shared: vec![0; (kernel.shared_bytes + shape.dynamic_shared_bytes) as usize],
            live: 0,
            runnable: 0,
            barriers: Default::default(),
        }
    }

    pub fn begin(&mut self, index: u64, machine: &mut Machine) {
        self.index = index;
        self.live = !Warps::MAX.unbounded_shl(self.warps.len() as u32);
        self.runnable = self.live;
        self.barriers = Default::default();
        machine.random.scribble(&mut self.shared);
        for (number, warp) in self.warps.iter_mut().enumerate() {
            warp.begin(index, number, machine);
        }
        machine
            .observers
            .iter_mut()
            .for_each(|observer| observer.block_began(index));
    }

    pub fn has_ended(&self) -> bool {
        self.live == 0
    }

    /// Gives one warp a turn.
    pub fn advance(&mut self, machine: &mut Machine) -> Result<(), Report> {
        let nth = machine.random.below(self.runnable.count_ones() as usize);
        let warp = each(self.runnable)
            .nth(nth)
            .expect("deadlock was ruled out");
        let longest = 2 << machine.random.below(LONGEST_TURN);
        let mut turn = Turn {
            budget: 1 + machine.random.below(longest) as u32,
            site: Site {
                block: self.index,
                warp,
                lanes: 0,
                line: 0,
            },
            warp: &mut self.warps[warp],
            shared: &mut self.shared,
            machine,
        };
        let outcome = turn.run();
        let mut site = turn.site;
        let outcome = outcome.and_then(|()| self.settle(&mut site, machine));
        outcome.map_err(|fault| machine.report(site, &fault))?;
        if let Some(site) = machine.progress.stuck_after(site) {
            let message = "deadlock: all resident warps spin or wait, and no memory changes";
            return Err(machine.report(
                site,
                &Fault::new(Status::LaunchTimeout, site.lanes, message),
            ));
        }
        if self.has_ended() {
            machine
                .observers
                .iter_mut()
                .for_each(|observer| observer.block_ended(self.index));
        }
        Ok(())
    }

    /// Deals with a warp that cannot go on by itself. A fault leaves its place in `site`.
    fn settle(&mut self, site: &mut Site, machine: &mut Machine) -> Step {
        let paths = &self.warps[site.warp].paths;
        if paths.can_run() {
            return Ok(());
        }
        let kernel = &machine.launch.kernel;
        if let Some(path) = paths.at_collective.first() {
            site.line = kernel.code[path.pc as usize].line;
            let message = "deadlock: lanes in the member mask never reach this instruction";
            return Err(Fault::new(Status::LaunchTimeout, path.lanes, message));
        }
        self.runnable &= !(1 << site.warp);
        if paths.live == 0 {
            self.live &= !(1 << site.warp);
        } else {
            self.arrive(site, machine)?;
        }

        for id in 0..BARRIERS {
            let BarrierState {
                arrived,
                expected_warps,
                ..
            } = self.barriers[id];
            let complete = match expected_warps {
                Some(expected) => arrived.count_ones() >= expected,
                None => self.live & !arrived == 0,
            };
            if arrived != 0 && complete {
                self.complete(id, *site, machine)?;
            }
        }

        if let (0, Some(warp)) = (self.runnable, each(self.live).next()) {
            let path = self.warps[warp].paths.at_barrier[0];
            (site.warp, site.line) = (warp, kernel.code[path.pc as usize].line);
            let message = "deadlock: the other threads never reach this barrier";
            return Err(Fault::new(Status::LaunchTimeout, path.lanes, message));
        }
        Ok(())
    }

    /// Counts a warp whose live lanes have all reached a barrier.
    fn arrive(&mut self, site: &mut Site, machine: &mut Machine) -> Step {
        let kernel = &machine.launch.kernel;
        let Warp {
            paths, registers, ..
        } = &mut self.warps[site.warp];
        let first = paths.at_barrier[0];
        let (barrier, leader) = (
            barrier_at(kernel, &first),
            first.lanes.trailing_zeros() as usize,
        );
        let id = registers.get(barrier.id, leader) as usize;
        let threads = barrier
            .threads
            .map(|threads| registers.get(threads, leader) as u32);
        for path in &paths.at_barrier {
            (site.lanes, site.line) = (path.lanes, kernel.code[path.pc as usize].line);
            let misuse = |message| Err(Fault::new(Status::IllegalInstruction, path.lanes, message));
            let own = barrier_at(kernel, path);
            if id >= BARRIERS
                || threads.is_some_and(|threads| threads == 0 || threads % WARP as u32 != 0)
            {
                return misuse("the barrier's number or thread count is invalid");
            }
            let same_id = each(path.lanes).all(|lane| registers.get(own.id, lane) == id as u64);
            if !same_id || own.aligned && paths.at_barrier.len() > 1 {
                return misuse("the lanes of a warp wait at different barriers");
            }
            for observer in machine.observers.iter_mut() {
                observer.synchronised(*site, Synchronisation::BarrierArrival { barrier: id })?;
            }
        }

        let state = &mut self.barriers[id];
        state.arrived |= 1 << site.warp;
        state.expected_warps = threads.map(|threads| threads / WARP as u32);
        if barrier.waits {
            state.waiting |= 1 << site.warp;
        } else {
            paths.leave_barrier();
            self.runnable |= 1 << site.warp;
        }
        Ok(())
    }

    fn complete(&mut self, id: usize, site: Site, machine: &mut Machine) -> Step {
        let BarrierState {
            arrived,
            waiting,
            expected_warps,
        } = std::mem::take(&mut self.barriers[id]);
        let kernel = &machine.launch.kernel;
        let (mut votes, mut voters) = (0, 0);
        for warp in each(waiting).map(|warp| &self.warps[warp]) {
            for path in &warp.paths.at_barrier {
                if let Some((_, condition, _)) = barrier_at(kernel, path).tally {
                    votes += (warp.satisfying(condition) & path.lanes).count_ones();
                    voters += path.lanes.count_ones();
                }
            }
        }
        for warp in each(waiting) {
            let Warp {
                paths, registers, ..
            } = &mut self.warps[warp];
            for path in &paths.at_barrier {
                if let Some((tally, _, result)) = barrier_at(kernel, path).tally {
                    let value = match tally {
                        Tally::Count => votes,
                        Tally::All => (votes == voters).into(),
                        Tally::Any => (votes != 0).into(),
                    };
                    registers.blend(result, 0, &[value; WARP], path.lanes);
                }
            }
            paths.leave_barrier();
        }
        self.runnable |= waiting;
        let event = Synchronisation::BarrierCompletion {
            barrier: id,
            waiting,
            whole_block: waiting == arrived
                && expected_warps.is_none_or(|expected| expected as usize >= self.warps.len()),
        };
        machine
            .observers
            .iter_mut()
            .try_for_each(|observer| observer.synchronised(site, event))
    }
}
