//! Reports data races in shared and global memory, and writes to what `ld.global.nc` reads.
//!
//! A race is found from the synchronisation that is missing, whichever access ran first.

use super::order::{BlockOrder, Flags};
use super::ranges::Ranges;
use super::shadow::{Class, Conflict, Shadow, Stamp};
use crate::Status;
use crate::fault::Step;
use crate::lanes::{WARP, each};
use crate::observer::{Access, AccessKind, Observer, Shape, Site, Synchronisation};
use crate::program::{Kernel, Ordering, Scope, Space};
use std::collections::BTreeMap;

struct Block {
    order: BlockOrder,
    shared: Shadow,
}

#[derive(Default)]
pub struct Races {
    global: Ranges<Shadow>,
    flags: Flags,
    shape: Shape,
    resident: BTreeMap<u64, Block>,
    /// The blocks' indices in the grid, in the order in which they started.
    started: Vec<u64>,
}

impl Races {
    /// Fails with the first lane that meets a conflict.
    #[inline(always)]
    fn check(
        &mut self,
        site: Site,
        access: &Access,
        class: Class,
    ) -> Result<(), (usize, Conflict)> {
        let Block { order, shared } = self.resident.get_mut(&site.block).expect("the block began");
        for lane in each(site.lanes) {
            let address = access.addresses[lane];
            let (shadow, offset) = match access.space {
                Space::Shared => (&mut *shared, address as usize),
                _ => self.global.find(address).expect("the access is in bounds"),
            };
            let stamp = Stamp {
                moment: order.moment(site.warp * WARP + lane),
                line: site.line,
                block_scoped: access.scope == Scope::Block,
                observed: false,
            };
            let outcome = match access.ordering {
                Ordering::NonCoherent => shadow.read_only(offset, access.size),
                _ => shadow.access(offset, access.size, class, stamp, order),
            };
            outcome.map_err(|conflict| (lane, conflict))?;
            if class.is_strong() {
                order.communicate(access, site.warp, lane, &mut self.flags);
            }
        }
        Ok(())
    }

    #[cold]
    fn describe(&self, conflict: Conflict) -> String {
        let origin = |Stamp { moment, line, .. }| {
            let block = self
                .shape
                .block_index(self.started[moment.block as usize - 1]);
            let thread = self.shape.thread_index(0, moment.thread as usize);
            format!("at PTX line {line} by block {block:?}, thread {thread:?}")
        };
        match conflict {
            Conflict::Race(class, stamp) => {
                let action = if class.writes() { "write" } else { "read" };
                format!("races with the {action} {}", origin(stamp))
            }
            Conflict::Written(stamp) => {
                format!("uses ld.global.nc on bytes written {}", origin(stamp))
            }
            Conflict::ReadOnly => "writes bytes that this launch reads with ld.global.nc".into(),
        }
    }
}

impl Observer for Races {
    fn allocated(&mut self, address: u64, size: usize) {
        self.global.insert(address, size, Shadow::default());
    }

    fn freed(&mut self, address: u64) {
        self.global.remove(address);
    }

    fn launch_began(&mut self, _: &Kernel, shape: &Shape) {
        self.shape = *shape;
    }

    fn launch_ended(&mut self) {
        self.global
            .values_mut()
            .for_each(|shadow| *shadow = Shadow::default());
        self.flags.clear();
        self.started.clear();
    }

    fn block_began(&mut self, block: u64) {
        self.started.push(block);
        let threads = self.shape.threads_per_block() as usize;
        let order = BlockOrder::new(self.started.len() as u32, threads);
        self.resident.insert(
            block,
            Block {
                order,
                shared: Shadow::default(),
            },
        );
    }

    fn block_ended(&mut self, block: u64) {
        self.resident.remove(&block);
    }

    fn accessed(&mut self, site: Site, access: &Access) -> Step {
        if access.unused_bytes != 0 {
            return access.show_used_bytes(site, self);
        }
        if !matches!(access.space, Space::Global | Space::Shared) {
            return Ok(());
        }
        // A constant class in each arm gives each its own, simpler loop.
        let outcome = match (access.kind, access.is_strong()) {
            (AccessKind::Load, false) => self.check(site, access, Class::Read),
            (AccessKind::Load, true) => self.check(site, access, Class::StrongRead),
            (_, false) => self.check(site, access, Class::Write),
            (_, true) => self.check(site, access, Class::StrongWrite),
        };
        outcome.map_err(|(lane, conflict)| {
            access.fault(Status::LaunchFailed, lane, &self.describe(conflict))
        })
    }

    fn synchronised(&mut self, site: Site, event: Synchronisation) -> Step {
        let block = self.resident.get_mut(&site.block).expect("the block began");
        block.order.synchronise(site, event);
        Ok(())
    }
}
