//! Where checks and counters attach. The machine and the driver report everything that they do to
//! memory, and every synchronisation, to a context's observers. With none, that costs one branch
//! for each warp instruction.

use crate::Status;
use crate::fault::{Fault, Report, Step};
use crate::lanes::{Mask, Registers, WARP};
use crate::program::{Instruction, Kernel, Ordering, Scope, Space};

/// The geometry of a launch.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shape {
    pub grid: [u32; 3],
    pub block: [u32; 3],
    pub dynamic_shared_bytes: u32,
}

impl Shape {
    pub fn blocks(&self) -> u64 {
        self.grid.iter().map(|&side| u64::from(side)).product()
    }

    pub fn threads_per_block(&self) -> u32 {
        self.block.iter().product()
    }

    pub fn block_index(&self, block: u64) -> [u32; 3] {
        coordinates(block, self.grid)
    }

    pub fn thread_index(&self, warp: usize, lane: usize) -> [u32; 3] {
        coordinates((warp * WARP + lane) as u64, self.block)
    }
}

fn coordinates(linear: u64, extent: [u32; 3]) -> [u32; 3] {
    let [width, height, _] = extent.map(u64::from);
    let row = linear / width;
    [linear % width, row % height, row / height].map(|index| index as u32)
}

/// The threads that do something, and where in the PTX.
#[derive(Clone, Copy, Debug)]
pub struct Site {
    /// The block's linear index in the grid.
    pub block: u64,
    /// The warp's index in its block.
    pub warp: usize,
    pub lanes: Mask,
    pub line: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessKind {
    Load,
    Store,
    Atomic,
}

/// One warp instruction's access to one state space, already known to be aligned and in bounds.
pub struct Access<'a> {
    pub kind: AccessKind,
    /// Never generic: such an access is reported once for each space that its lanes reach.
    pub space: Space,
    pub ordering: Ordering,
    pub scope: Scope,
    /// Bytes for each lane.
    pub size: usize,
    /// Those of them, one bit each, whose value cannot matter.
    pub unused_bytes: u32,
    /// Addresses within `space`. Only those of the site's lanes mean anything.
    pub addresses: &'a [u64; WARP],
}

impl Access<'_> {
    /// Whether it is meant to meet other threads' accesses: volatile, atomic or with a scope.
    pub fn is_strong(&self) -> bool {
        !matches!(self.ordering, Ordering::Weak | Ordering::NonCoherent)
    }

    /// Shows an observer each byte that is used, as an access of its own.
    #[cold]
    pub fn show_used_bytes(&self, site: Site, observer: &mut dyn Observer) -> Step {
        let mut used = (0..self.size as u64).filter(|byte| self.unused_bytes >> byte & 1 == 0);
        used.try_for_each(|byte| {
            let part = Access {
                size: 1,
                unused_bytes: 0,
                addresses: &self.addresses.map(|address| address.wrapping_add(byte)),
                ..*self
            };
            observer.accessed(site, &part)
        })
    }

    /// Blames a lane. `problem` completes a sentence about its access.
    #[cold]
    pub fn fault(&self, status: Status, lane: usize, problem: &str) -> Box<Fault> {
        let action = format!("{:?} {:?}", self.space, self.kind).to_lowercase();
        let (size, address) = (self.size, self.addresses[lane]);
        Fault::new(
            status,
            1 << lane,
            format!("{action} of {size} bytes at {address:#x} {problem}"),
        )
    }
}

/// Something that orders memory accesses, or that threads wait for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Synchronisation {
    Fence(Scope),
    /// The site's lanes have met. Of the warp collectives, only `bar.warp.sync` orders memory.
    Warp {
        orders_memory: bool,
    },
    /// The site's lanes have reached a block barrier.
    BarrierArrival {
        barrier: usize,
    },
    /// A barrier has completed. The site is the last warp to run.
    BarrierCompletion {
        barrier: usize,
        /// The warps that waited for it, one bit each.
        waiting: u32,
        /// Whether it was for all warps of the block, and all that still run waited.
        whole_block: bool,
    },
    Exit,
}

/// One end of a copy or a fill.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    Device(u64),
    Pinned(u64),
    /// Pageable memory, a fill value, or a module's initialiser.
    Host,
}

/// A check or a counter. Returning an error ends the launch and poisons the context.
#[expect(unused_variables, reason = "the defaults observe nothing")]
pub trait Observer: Send {
    fn allocated(&mut self, address: u64, size: usize) {}

    fn freed(&mut self, address: u64) {}

    /// A contiguous run of bytes is copied from one place to another.
    fn copied(&mut self, from: Place, to: Place, size: usize) -> Result<(), Report> {
        Ok(())
    }

    /// A memset, or the initialiser of a module's variable, writes a run of bytes.
    fn filled(&mut self, address: u64, size: usize) {}

    fn launch_began(&mut self, kernel: &Kernel, shape: &Shape) {}

    fn launch_ended(&mut self) {}

    fn block_began(&mut self, block: u64) {}

    fn block_ended(&mut self, block: u64) {}

    /// A warp issues an instruction. The site's lanes are those that its guard lets through.
    fn issued(
        &mut self,
        site: Site,
        instruction: &Instruction,
        converged: Mask,
        registers: &Registers,
    ) -> Step {
        Ok(())
    }

    /// Called before the access takes effect.
    fn accessed(&mut self, site: Site, access: &Access) -> Step {
        Ok(())
    }

    fn synchronised(&mut self, site: Site, event: Synchronisation) -> Step {
        Ok(())
    }
}

pub(crate) type Observers = Vec<Box<dyn Observer>>;
