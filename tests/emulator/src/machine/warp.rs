//! A warp's state, and the loop that runs its instructions.

use super::Machine;
use super::paths::{Path, Paths, merge};
use crate::Status;
use crate::fault::{Fault, Step};
use crate::lanes::{Mask, Registers, WARP, each};
use crate::observer::{Shape, Site, Synchronisation};
use crate::program::{Guard, Operation, Special};

pub struct Warp {
    pub registers: Registers,
    /// One frame for each lane.
    pub local: Vec<u8>,
    pub paths: Paths,
    /// The line and the leading lane's pointer of the latest read that might be part of a spin.
    pub last_poll: (u32, usize),
}

impl Warp {
    pub fn new(machine: &mut Machine) -> Self {
        let kernel = &machine.launch.kernel;
        let mut registers = Registers::new(kernel.rows, machine.random.garbage() as u32);
        for &(register, value) in &kernel.constants {
            (0..WARP).for_each(|lane| registers.set(register, lane, value));
        }
        let local = vec![0; kernel.local_bytes as usize * WARP];
        Self {
            registers,
            local,
            paths: Paths::new(machine.config.lane_policy),
            last_poll: (0, 0),
        }
    }

    /// Starts the warp afresh as part of a block. Its registers keep the last block's values.
    pub fn begin(&mut self, block: u64, index: usize, machine: &mut Machine) {
        let (kernel, shape) = (&machine.launch.kernel, &machine.launch.shape);
        let block = shape.block_index(block);
        for &(register, special) in &kernel.specials {
            let row = self.registers.low_mut(register);
            for lane in 0..WARP {
                row[lane] = special_value(special, shape, block, index, lane);
            }
        }
        for function in &kernel.functions {
            self.registers.low_mut(function.return_address).fill(0);
        }
        machine.random.scribble(&mut self.local);
        let threads = shape.threads_per_block() - (index * WARP) as u32;
        self.paths
            .start(kernel.entry, !Mask::MAX.unbounded_shl(threads));
    }

    /// The lanes in which a condition holds.
    #[inline]
    pub fn satisfying(&self, guard: Guard) -> Mask {
        self.registers.mask(guard.predicate) ^ if guard.negated { Mask::MAX } else { 0 }
    }
}

#[inline(always)]
fn special_value(
    special: Special,
    shape: &Shape,
    block: [u32; 3],
    warp: usize,
    lane: usize,
) -> u32 {
    match special {
        Special::Thread(axis) => shape.thread_index(warp, lane)[axis],
        Special::BlockSize(axis) => shape.block[axis],
        Special::Block(axis) => block[axis],
        Special::GridSize(axis) => shape.grid[axis],
        Special::Lane => lane as u32,
        Special::Warp => warp as u32,
        Special::LanesEqual => 1 << lane,
        Special::LanesBelow => !(Mask::MAX << lane),
        Special::LanesAtOrBelow => !(Mask::MAX << lane << 1),
        Special::LanesAbove => Mask::MAX << lane << 1,
        Special::LanesAtOrAbove => Mask::MAX << lane,
        Special::DynamicSharedBytes => shape.dynamic_shared_bytes,
    }
}

/// One turn of a warp.
pub struct Turn<'t, 'a> {
    pub machine: &'t mut Machine<'a>,
    pub warp: &'t mut Warp,
    pub shared: &'t mut [u8],
    /// The instruction being executed, and its active lanes.
    pub site: Site,
    /// How many more instructions the turn may take.
    pub budget: u32,
}

impl Turn<'_, '_> {
    pub fn run(&mut self) -> Step {
        while self.budget > 0
            && let Some(path) = self.warp.paths.take_next(self.machine.random)
        {
            self.follow(path)?;
        }
        Ok(())
    }

    /// Runs a path until it splits, waits or ends, or the turn is over.
    fn follow(&mut self, Path { mut pc, lanes }: Path) -> Step {
        let code = &self.machine.launch.kernel.code[..];
        let join = self.warp.paths.next_join(lanes);
        while pc != join {
            if self.budget == 0 {
                self.warp.paths.resume(pc, lanes);
                return Ok(());
            }
            self.budget -= 1;
            let instruction = &code[pc as usize];
            let active = instruction
                .guard
                .map_or(lanes, |guard| lanes & self.warp.satisfying(guard));
            (self.site.lanes, self.site.line) = (active, instruction.line);
            for observer in self.machine.observers.iter_mut() {
                observer.issued(self.site, instruction, lanes, &self.warp.registers)?;
            }

            match &instruction.operation {
                _ if active == 0 => {}
                Operation::Compute(compute) => compute(&mut self.warp.registers, active),
                Operation::Load(transfer) => self.load(transfer)?,
                Operation::Store(transfer) => self.store(transfer)?,
                Operation::Atomic(atomic) => self.atomic(atomic)?,
                Operation::Fetch(fetch) => self.fetch(fetch)?,
                Operation::Fence(scope) => {
                    self.synchronised(active, Synchronisation::Fence(*scope))?
                }
                Operation::ActiveMask(to) => {
                    self.warp.registers.blend(*to, 0, &[active; WARP], active)
                }
                Operation::Clock(to) => {
                    self.machine.clock += 1000;
                    each(active)
                        .for_each(|lane| self.warp.registers.set(*to, lane, self.machine.clock));
                }
                Operation::Sleep => {
                    self.warp.paths.poll();
                    self.budget = 0;
                }
                Operation::Branch { target, .. } if active == lanes => {
                    pc = *target;
                    continue;
                }
                Operation::Collective(collective)
                    if active == lanes && self.is_complete(collective) =>
                {
                    self.exchange(&[Path { pc, lanes }])?;
                }
                operation => return self.leave_path(operation, Path { pc, lanes }),
            }
            pc += 1;
        }
        self.warp.paths.arrive(lanes);
        Ok(())
    }

    /// Executes an instruction after which the path's lanes may no longer run together.
    fn leave_path(&mut self, operation: &Operation, Path { pc, lanes }: Path) -> Step {
        let (active, paths) = (self.site.lanes, &mut self.warp.paths);
        match *operation {
            Operation::Branch { join, .. } | Operation::IndexedBranch { join, .. } => {
                paths.expect(join, lanes)
            }
            Operation::Call(_) => paths.expect(pc + 1, lanes),
            Operation::Collective(_) | Operation::Barrier(_) if active != lanes => {
                paths.expect(pc + 1, lanes)
            }
            _ => {}
        }
        paths.resume(pc + 1, lanes & !active);
        let here = Path { pc, lanes: active };
        match operation {
            Operation::Branch { target, .. } => paths.resume(*target, active),
            Operation::IndexedBranch { index, targets, .. } => {
                self.branch_indexed(*index, targets)?
            }
            Operation::Call(call) => self.call(call, pc)?,
            Operation::Return { function } => self.leave_function(*function)?,
            Operation::Barrier(_) => merge(&mut paths.at_barrier, here),
            Operation::Collective(_) => {
                merge(&mut paths.at_collective, here);
                self.complete_collectives()?;
            }
            Operation::Exit => {
                paths.exit(active);
                self.machine.progress.made();
                self.synchronised(active, Synchronisation::Exit)?;
                self.complete_collectives()?;
            }
            Operation::Trap => return Err(Fault::new(Status::LaunchFailed, active, "trap")),
            _ => unreachable!("`follow` executes every other operation"),
        }
        Ok(())
    }

    /// Every synchronisation passes through here.
    pub fn synchronised(&mut self, lanes: Mask, event: Synchronisation) -> Step {
        let site = Site { lanes, ..self.site };
        self.machine
            .observers
            .iter_mut()
            .try_for_each(|observer| observer.synchronised(site, event))
    }
}
