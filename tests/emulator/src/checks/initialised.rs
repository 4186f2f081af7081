//! Reports a kernel's read of global bytes that nothing has written, and its use of a value read
//! from such shared or local bytes.
//!
//! Copies may move such bytes. What comes from the host counts as written, since the host's own
//! stores cannot be seen.

use super::bits::Bits;
use super::ranges::Ranges;
use super::undefined::{Undefined, marked};
use crate::Status;
use crate::fault::{Report, Step};
use crate::lanes::{Mask, Register, Registers, WARP, each};
use crate::memory;
use crate::observer::{Access, AccessKind, Observer, Place, Shape, Site};
use crate::program::{Instruction, Kernel, Operation, Space};
use std::collections::BTreeMap;

struct Block {
    shared: Bits,
    /// The threads' frames, one after another.
    local: Bits,
    warps: Vec<Undefined>,
}

#[derive(Default)]
pub struct Initialised {
    device: Ranges<Bits>,
    blocks: BTreeMap<u64, Block>,
    shared_bytes: usize,
    frame_bytes: usize,
    threads: usize,
    /// The registers of the load or store being executed.
    transferred: Vec<Register>,
    /// Until a value is undefined, no instruction needs following.
    following: bool,
}

#[inline(always)]
fn touch(written: &mut Bits, offset: usize, access: &Access, lane: usize) -> Step {
    let bytes = offset..offset + access.size;
    if access.kind == AccessKind::Store {
        written.set(bytes);
    } else if !written.all(bytes) {
        return Err(access.fault(Status::LaunchFailed, lane, "reads uninitialised memory"));
    }
    Ok(())
}

impl Observer for Initialised {
    fn allocated(&mut self, address: u64, size: usize) {
        if memory::owner(address).is_some() {
            self.device.insert(address, size, Bits::clear(size));
        }
    }

    fn freed(&mut self, address: u64) {
        self.device.remove(address);
    }

    fn copied(&mut self, from: Place, to: Place, size: usize) -> Result<(), Report> {
        let Place::Device(to) = to else {
            return Ok(());
        };
        let mut holes = Vec::new();
        if let Place::Device(from) = from
            && let Some((source, start)) = self.device.find(from)
            && !source.all(start..start + size)
        {
            holes.extend((start..start + size).map(|byte| !source.all(byte..byte + 1)));
        }
        if let Some((destination, start)) = self.device.find(to) {
            destination.set(start..start + size);
            for (byte, _) in (start..).zip(holes).filter(|&(_, hole)| hole) {
                destination.unset(byte);
            }
        }
        Ok(())
    }

    fn filled(&mut self, address: u64, size: usize) {
        if let Some((written, start)) = self.device.find(address) {
            written.set(start..start + size);
        }
    }

    fn launch_began(&mut self, kernel: &Kernel, shape: &Shape) {
        self.shared_bytes = (kernel.shared_bytes + shape.dynamic_shared_bytes) as usize;
        self.frame_bytes = kernel.local_bytes as usize;
        self.threads = shape.threads_per_block() as usize;
        self.following = false;
    }

    fn block_began(&mut self, block: u64) {
        let shared = Bits::clear(self.shared_bytes);
        let local = Bits::clear(self.frame_bytes * self.threads);
        let warps = (0..self.threads.div_ceil(WARP))
            .map(|_| Undefined::default())
            .collect();
        self.blocks.insert(
            block,
            Block {
                shared,
                local,
                warps,
            },
        );
    }

    fn block_ended(&mut self, block: u64) {
        self.blocks.remove(&block);
    }

    fn issued(
        &mut self,
        site: Site,
        instruction: &Instruction,
        converged: Mask,
        registers: &Registers,
    ) -> Step {
        if let Operation::Load(transfer) | Operation::Store(transfer) = &instruction.operation {
            self.transferred.clone_from(&transfer.registers);
        }
        if !self.following {
            return Ok(());
        }
        let block = self.blocks.get_mut(&site.block).expect("the block began");
        block.warps[site.warp].follow(instruction, registers, converged, site.lanes)
    }

    fn accessed(&mut self, site: Site, access: &Access) -> Step {
        if access.unused_bytes != 0 && access.space == Space::Global {
            return access.show_used_bytes(site, self);
        }
        let block = self.blocks.get_mut(&site.block).expect("the block began");
        let (written, frame_bytes) = match access.space {
            Space::Shared => (&mut block.shared, 0),
            Space::Local => (&mut block.local, self.frame_bytes),
            Space::Global => {
                return each(site.lanes).try_for_each(|lane| {
                    match self.device.find(access.addresses[lane]) {
                        Some((written, offset)) => touch(written, offset, access, lane),
                        None => Ok(()),
                    }
                });
            }
            Space::Generic | Space::Const | Space::Param => return Ok(()),
        };
        let offset =
            |lane: usize| (site.warp * WARP + lane) * frame_bytes + access.addresses[lane] as usize;
        let touched =
            each(site.lanes).try_for_each(|lane| touch(written, offset(lane), access, lane));
        if access.kind == AccessKind::Atomic || (touched.is_ok() && !self.following) {
            return touched;
        }

        self.following = true;
        let undefined = &mut block.warps[site.warp];
        let size = access.size / self.transferred.len();
        for (element, &register) in self.transferred.iter().enumerate() {
            for (lane, is_undefined) in marked(site.lanes, undefined.of(register)) {
                let start = offset(lane) + element * size;
                let is_missing = |byte: usize| {
                    access.unused_bytes >> (byte - offset(lane)) & 1 == 0
                        && !written.all(byte..byte + 1)
                };
                if access.kind == AccessKind::Load
                    && !written.all(start..start + size)
                    && (start..start + size).any(is_missing)
                {
                    undefined.origin = site.line;
                    undefined.write(register, 1 << lane, Mask::MAX);
                } else if access.kind == AccessKind::Store && is_undefined {
                    (start..start + size).for_each(|byte| written.unset(byte));
                }
            }
        }
        Ok(())
    }
}
