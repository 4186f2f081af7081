//! The program counters of a warp's lanes, and how diverged lanes come together again.
//!
//! Joins work like the convergence barriers of Volta and later: lanes wait there for the others
//! that took the same branch, but give way when those cannot go on without them.

use crate::config::LanePolicy;
use crate::lanes::Mask;
use crate::program::{NOWHERE, Pc};
use crate::random::Random;

/// How often lanes may poll memory before those waiting at a join are presumed to be the cause.
const PATIENCE: u32 = 4096;

/// Lanes that run together.
#[derive(Clone, Copy)]
pub struct Path {
    pub pc: Pc,
    pub lanes: Mask,
}

struct Join {
    pc: Pc,
    expected: Mask,
    arrived: Mask,
}

/// Every live lane is in one of the lists of paths, has arrived at a join, or is running.
pub struct Paths {
    pub live: Mask,
    pub at_collective: Vec<Path>,
    pub at_barrier: Vec<Path>,
    ready: Vec<Path>,
    /// Innermost last.
    joins: Vec<Join>,
    policy: LanePolicy,
    polls: u32,
}

/// Adds a path to a list, as part of one at the same place if there is one.
pub fn merge(paths: &mut Vec<Path>, path: Path) {
    match paths.iter_mut().find(|other| other.pc == path.pc) {
        Some(other) => other.lanes |= path.lanes,
        None => paths.push(path),
    }
}

impl Paths {
    pub fn new(policy: LanePolicy) -> Self {
        Self {
            live: 0,
            at_collective: Vec::new(),
            at_barrier: Vec::new(),
            ready: Vec::new(),
            joins: Vec::new(),
            policy,
            polls: 0,
        }
    }

    pub fn start(&mut self, pc: Pc, lanes: Mask) {
        self.live = lanes;
        self.resume(pc, lanes);
    }

    pub fn resume(&mut self, pc: Pc, lanes: Mask) {
        if lanes != 0 {
            self.ready.push(Path { pc, lanes });
        }
    }

    pub fn can_run(&self) -> bool {
        !self.ready.is_empty() || self.joins.iter().any(|join| join.arrived != 0)
    }

    pub fn take_next(&mut self, random: &mut Random) -> Option<Path> {
        if self.ready.is_empty() || self.polls > PATIENCE {
            self.polls = 0;
            if let Some(index) = self.joins.iter().rposition(|join| join.arrived != 0) {
                self.release(index);
            }
        }
        match self.ready.len() {
            0 | 1 => self.ready.pop(),
            count => Some(self.ready.swap_remove(random.below(count))),
        }
    }

    /// Notes something that a spin loop does.
    pub fn poll(&mut self) {
        self.polls += 1;
    }

    fn innermost(&self, lanes: Mask) -> Option<usize> {
        self.joins
            .iter()
            .rposition(|join| join.expected & lanes != 0)
    }

    /// Where these lanes must stop for others.
    pub fn next_join(&self, lanes: Mask) -> Pc {
        self.innermost(lanes)
            .map_or(NOWHERE, |index| self.joins[index].pc)
    }

    /// Arranges for lanes that are about to part to meet again at `pc`.
    pub fn expect(&mut self, pc: Pc, lanes: Mask) {
        if self.policy == LanePolicy::Reconverging && pc != NOWHERE && pc != self.next_join(lanes) {
            self.joins.push(Join {
                pc,
                expected: lanes,
                arrived: 0,
            });
        }
    }

    pub fn arrive(&mut self, lanes: Mask) {
        let index = self.innermost(lanes).expect("`next_join` named this join");
        let join = &mut self.joins[index];
        join.expected |= lanes;
        join.arrived |= lanes;
        if join.arrived == join.expected {
            self.polls = 0;
            self.release(index);
        }
    }

    /// Lets the lanes that have arrived at a join go on.
    fn release(&mut self, index: usize) {
        let join = &mut self.joins[index];
        let (pc, lanes) = (join.pc, std::mem::take(&mut join.arrived));
        join.expected &= !lanes;
        if join.expected == 0 {
            self.joins.remove(index);
        }
        self.resume(pc, lanes);
    }

    pub fn exit(&mut self, lanes: Mask) {
        self.live &= !lanes;
        for index in (0..self.joins.len()).rev() {
            let join = &mut self.joins[index];
            join.expected &= !lanes;
            if join.arrived == join.expected {
                self.release(index);
            }
        }
    }

    pub fn leave_barrier(&mut self) {
        let past = self.at_barrier.drain(..).map(|path| Path {
            pc: path.pc + 1,
            ..path
        });
        self.ready.extend(past);
    }
}
