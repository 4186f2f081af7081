//! Follows undefined values through a warp's registers.
//!
//! Correct code loads padding from shared memory and then discards it, as CUB's scans do. So such a
//! load is an error only once its value is used.

use std::collections::HashMap;

use crate::Status;
use crate::fault::{Fault, Step};
use crate::lanes::{Mask, Register, Registers, each};
use crate::program::{CollectiveKind, Flow, Instruction, Operation, Space};

/// The undefined lanes of each register that has any, by row.
#[derive(Default)]
pub struct Undefined {
    lanes: HashMap<u32, Mask>,
    /// The PTX line of the latest load of unwritten bytes.
    pub origin: u32,
}

impl Undefined {
    pub fn of(&self, register: Register) -> Mask {
        self.lanes.get(&register.row).copied().unwrap_or(0)
    }

    /// Records a write by `writers`, whose value is undefined in some lanes.
    pub fn write(&mut self, register: Register, writers: Mask, undefined: Mask) {
        // Row 0 takes discarded results, and stands for absent operands.
        match self.of(register) & !writers | undefined & writers {
            lanes if lanes != 0 && register.row != 0 => self.lanes.insert(register.row, lanes),
            _ => self.lanes.remove(&register.row),
        };
    }

    /// Fails if any of `lanes` uses the register while it is undefined.
    pub fn require(&self, register: Register, lanes: Mask, purpose: &str) -> Step {
        match self.of(register) & lanes {
            0 => Ok(()),
            lanes => {
                let origin = self.origin;
                let message = format!(
                    "{purpose} depends on uninitialised memory, as read at PTX line {origin}"
                );
                Err(Fault::new(Status::LaunchFailed, lanes, message))
            }
        }
    }

    /// Follows an instruction that the `converged` lanes reach and the `active` ones execute. What
    /// it moves to and from shared and local memory is the caller's to follow.
    pub fn follow(
        &mut self,
        instruction: &Instruction,
        registers: &Registers,
        converged: Mask,
        active: Mask,
    ) -> Step {
        if self.lanes.is_empty() {
            return Ok(());
        }
        if let Some(guard) = instruction.guard {
            self.require(guard.predicate, converged, "a condition")?;
        }
        for flow in &instruction.flows {
            self.write(flow.to, active, self.sources(flow, registers));
        }
        match &instruction.operation {
            Operation::Load(transfer) => {
                self.require(transfer.location.base, active, "an address")?;
                transfer
                    .registers
                    .iter()
                    .for_each(|&register| self.write(register, active, 0));
            }
            Operation::Store(transfer) => {
                self.require(transfer.location.base, active, "an address")?;
                if !matches!(transfer.location.space, Space::Shared | Space::Local) {
                    transfer
                        .registers
                        .iter()
                        .try_for_each(|&value| self.require(value, active, "a stored value"))?;
                }
            }
            Operation::Atomic(atomic) => {
                for register in atomic.operands.into_iter().chain([atomic.location.base]) {
                    self.require(register, active, "an atomic")?;
                }
                self.write(atomic.result, active, 0);
            }
            Operation::Fetch(fetch) => {
                for &register in fetch.arguments.iter().chain([&fetch.texture]) {
                    self.require(register, active, "a texture fetch")?;
                }
                (fetch.results.iter()).for_each(|&register| self.write(register, active, 0));
            }
            Operation::Collective(collective) => {
                let [value, lane, _] = collective.sources;
                self.require(lane, active, "a shuffle's lane")?;
                if !matches!(collective.kind, CollectiveKind::Shuffle(_)) {
                    self.require(value, active, "a vote")?;
                }
                // Which lane a shuffle reads is not known here, so any undefined one may be it.
                let undefined = if self.of(value) & active == 0 {
                    0
                } else {
                    Mask::MAX
                };
                self.write(collective.result, active, undefined);
                self.write(collective.predicate, active, 0);
            }
            Operation::IndexedBranch { index, .. } => self.require(*index, active, "a branch")?,
            Operation::ActiveMask(to) | Operation::Clock(to) => self.write(*to, active, 0),
            _ => {}
        }
        Ok(())
    }

    fn sources(&self, flow: &Flow, registers: &Registers) -> Mask {
        let [first, second, third, fourth] = flow.from.map(|register| self.of(register));
        if !flow.selects {
            return first | second | third | fourth;
        }
        let takes_first = registers.mask(flow.from[2]);
        first & takes_first | second & !takes_first | third
    }
}

/// The lanes of a mask, with whether each is in another.
pub fn marked(lanes: Mask, marks: Mask) -> impl Iterator<Item = (usize, bool)> {
    each(lanes).map(move |lane| (lane, marks >> lane & 1 != 0))
}
