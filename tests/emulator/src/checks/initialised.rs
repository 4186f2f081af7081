//! Reports a kernel's read of bytes that nothing has written.
//!
//! Copies may move such bytes. What comes from the host counts as written, since the host's own
//! stores cannot be seen.

use super::bits::Bits;
use super::ranges::Ranges;
use crate::Status;
use crate::fault::{Report, Step};
use crate::lanes::{WARP, each};
use crate::memory;
use crate::observer::{Access, AccessKind, Observer, Place, Shape, Site};
use crate::program::{Kernel, Space};
use std::collections::BTreeMap;

struct Block {
    shared: Bits,
    /// The threads' frames, one after another.
    local: Bits,
}

#[derive(Default)]
pub struct Initialised {
    device: Ranges<Bits>,
    blocks: BTreeMap<u64, Block>,
    shared_bytes: usize,
    frame_bytes: usize,
    threads: usize,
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
    }

    fn block_began(&mut self, block: u64) {
        let shared = Bits::clear(self.shared_bytes);
        let local = Bits::clear(self.frame_bytes * self.threads);
        self.blocks.insert(block, Block { shared, local });
    }

    fn block_ended(&mut self, block: u64) {
        self.blocks.remove(&block);
    }

    fn accessed(&mut self, site: Site, access: &Access) -> Step {
        let block = self.blocks.get_mut(&site.block).expect("the block began");
        let (mut lanes, addresses) = (each(site.lanes), access.addresses);
        match access.space {
            Space::Global => lanes.try_for_each(|lane| match self.device.find(addresses[lane]) {
                Some((written, offset)) => touch(written, offset, access, lane),
                None => Ok(()),
            }),
            Space::Shared => lanes.try_for_each(|lane| {
                touch(&mut block.shared, addresses[lane] as usize, access, lane)
            }),
            Space::Local => lanes.try_for_each(|lane| {
                let frame = (site.warp * WARP + lane) * self.frame_bytes;
                touch(
                    &mut block.local,
                    frame + addresses[lane] as usize,
                    access,
                    lane,
                )
            }),
            Space::Generic | Space::Const | Space::Param => Ok(()),
        }
    }
}
