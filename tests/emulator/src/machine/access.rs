//! Memory instructions. Every access passes through `Turn::resolve`, which checks it, tells the
//! observers, and turns its addresses into host pointers.

use super::warp::Turn;
use crate::Status;
use crate::fault::{Fault, Step};
use crate::lanes::{Mask, WARP, each, select};
use crate::memory::Kind;
use crate::observer::{Access, AccessKind, Site};
use crate::program::{Atomic, Location, Ordering, Scope, Space, Transfer};
use std::ops::Range;

/// For each active lane, a pointer to as many bytes as the instruction accesses.
type Pointers = [*mut u8; WARP];

/// A range of addresses that is contiguous on the host.
#[derive(Clone, Copy)]
struct Region {
    address: u64,
    size: usize,
    bytes: *mut u8,
    /// How far apart the lanes' own copies lie.
    lane_stride: usize,
}

impl Region {
    const EMPTY: Self = Self {
        address: 0,
        size: 0,
        bytes: std::ptr::null_mut(),
        lane_stride: 0,
    };

    #[inline(always)]
    fn pointer(&self, address: u64, size: usize, lane: usize) -> Option<*mut u8> {
        let offset = address.wrapping_sub(self.address) as usize;
        let fits = offset < self.size && size <= self.size - offset;
        fits.then(|| {
            self.bytes
                .wrapping_add(offset + lane.wrapping_mul(self.lane_stride))
        })
    }
}

impl Turn<'_, '_> {
    pub fn load(&mut self, transfer: &Transfer) -> Step {
        let size = transfer.element_bytes * transfer.registers.len();
        let pointers = self.resolve(&transfer.location, AccessKind::Load, size)?;
        match (transfer.element_bytes, transfer.signed) {
            (1, false) => self.gather::<u8>(transfer, &pointers),
            (1, true) => self.gather::<i8>(transfer, &pointers),
            (2, false) => self.gather::<u16>(transfer, &pointers),
            (2, true) => self.gather::<i16>(transfer, &pointers),
            (4, false) => self.gather::<u32>(transfer, &pointers),
            (4, true) => self.gather::<i32>(transfer, &pointers),
            _ => self.gather::<i64>(transfer, &pointers),
        }
        if !matches!(
            transfer.location.ordering,
            Ordering::Weak | Ordering::NonCoherent
        ) {
            self.poll(&pointers);
        }
        Ok(())
    }

    /// Up to 16 bytes of global memory for each of some lanes, which the launch promises not to write.
    pub fn read_only(
        &mut self,
        addresses: &[u64; WARP],
        size: usize,
        lanes: Mask,
    ) -> Step<[[u8; 16]; WARP]> {
        let access = Access {
            kind: AccessKind::Load,
            space: Space::Global,
            ordering: Ordering::NonCoherent,
            scope: Scope::Device,
            size,
            unused_bytes: 0,
            addresses,
        };
        let (mut pointers, mut bytes) = ([std::ptr::null_mut(); WARP], [[0; 16]; WARP]);
        if lanes != 0 {
            self.resolve_in_space(&access, lanes, &mut pointers)?;
        }
        for lane in each(lanes) {
            // SAFETY: `resolve_in_space` found these bytes in bounds for this lane.
            bytes[lane][..size]
                .copy_from_slice(unsafe { std::slice::from_raw_parts(pointers[lane], size) });
        }
        Ok(bytes)
    }

    /// Notes a read that may be waiting for another thread. One that repeats ends the turn.
    fn poll(&mut self, pointers: &Pointers) {
        self.warp.paths.poll();
        let leader = self.site.lanes.trailing_zeros() as usize;
        let poll = (self.site.line, pointers[leader] as usize);
        if std::mem::replace(&mut self.warp.last_poll, poll) == poll {
            self.machine.progress.spun(self.site);
            self.budget = 0;
        }
    }

    fn gather<T: Into<i64>>(&mut self, transfer: &Transfer, pointers: &Pointers) {
        let lanes = self.site.lanes;
        for (element, &register) in transfer.registers.iter().enumerate() {
            let (mut low, mut high) = ([0; WARP], [0; WARP]);
            for lane in each(lanes) {
                // SAFETY: `resolve` found the whole vector in bounds for this lane.
                let value: i64 =
                    unsafe { pointers[lane].cast::<T>().add(element).read_unaligned() }.into();
                (low[lane], high[lane]) = (value as u32, (value >> 32) as u32);
            }
            self.warp.registers.blend(register, 0, &low, lanes);
            if register.bits == 64 {
                self.warp.registers.blend(register, 1, &high, lanes);
            }
        }
    }

    pub fn store(&mut self, transfer: &Transfer) -> Step {
        let bytes = transfer.element_bytes;
        let pointers = self.resolve(
            &transfer.location,
            AccessKind::Store,
            bytes * transfer.registers.len(),
        )?;
        let mut changed = false;
        for (element, &register) in transfer.registers.iter().enumerate() {
            let values = self.warp.registers.all(register);
            for lane in each(self.site.lanes) {
                // SAFETY: `resolve` found the whole vector in bounds and writable for this lane.
                changed |=
                    unsafe { write(pointers[lane].add(element * bytes), bytes, values[lane]) };
            }
        }
        if changed && transfer.location.space != Space::Local {
            self.machine.progress.made();
        }
        Ok(())
    }

    pub fn atomic(&mut self, atomic: &Atomic) -> Step {
        let (location, bytes) = (&atomic.location, atomic.bytes);
        let addresses = self.addresses(location);
        let pointers = self.resolve(location, AccessKind::Atomic, bytes)?;
        // Lanes take effect in no promised order.
        let first = self.machine.random.below(WARP);
        let (registers, mut changed) = (&mut self.warp.registers, false);
        for lane in
            each(self.site.lanes.rotate_right(first as u32)).map(|lane| (lane + first) % WARP)
        {
            let space = match location.space {
                Space::Generic => Space::of(addresses[lane]),
                space => space,
            };
            let operands = atomic
                .operands
                .map(|operand| registers.get(operand, lane) & u64::MAX >> (64 - 8 * bytes));
            let mut old = [0; 8];
            // SAFETY: `resolve` found these bytes, at most 8, in bounds and writable for this lane.
            unsafe {
                pointers[lane].copy_to(old.as_mut_ptr(), bytes);
                changed |= write(
                    pointers[lane],
                    bytes,
                    (atomic.update)(u64::from_le_bytes(old), operands, space),
                );
            }
            registers.set(atomic.result, lane, u64::from_le_bytes(old));
        }
        self.poll(&pointers);
        if changed {
            self.machine.progress.made();
        }
        Ok(())
    }

    /// Copies the arguments or results of a call. Observers see only the store, since a
    /// structure's padding is copied without ever having been written.
    pub fn pass(&mut self, from: &[Range<u32>], to: &[Range<u32>], lanes: Mask) -> Step {
        let frame_bytes = self.machine.launch.kernel.local_bytes as usize;
        for (from, to) in from.iter().zip(to) {
            let access = Access {
                kind: AccessKind::Store,
                space: Space::Local,
                ordering: Ordering::Weak,
                scope: Scope::Block,
                size: to.len(),
                unused_bytes: 0,
                addresses: &[to.start.into(); WARP],
            };
            self.announce(&access, lanes)?;
            for lane in each(lanes) {
                let frame = &mut self.warp.local[lane * frame_bytes..];
                frame.copy_within(from.start as usize..from.end as usize, to.start as usize);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn addresses(&self, location: &Location) -> [u64; WARP] {
        let width = u64::MAX >> (64 - location.base.bits);
        let mut addresses = self.warp.registers.all(location.base);
        for address in &mut addresses {
            *address = address.wrapping_add(location.offset) & width;
        }
        addresses
    }

    fn resolve(&mut self, location: &Location, kind: AccessKind, size: usize) -> Step<Pointers> {
        let Location {
            space,
            ordering,
            scope,
            ..
        } = *location;
        let addresses = self.addresses(location);
        let access = Access {
            kind,
            space,
            ordering,
            scope,
            size,
            unused_bytes: location.unused_bytes,
            addresses: &addresses,
        };
        let mut pointers = [std::ptr::null_mut(); WARP];
        if space != Space::Generic {
            self.resolve_in_space(&access, self.site.lanes, &mut pointers)?;
            return Ok(pointers);
        }
        let mut remaining = self.site.lanes;
        while let Some(leader) = each(remaining).next() {
            let space = Space::of(addresses[leader]);
            let lanes = select(remaining, |lane| Space::of(addresses[lane]) == space);
            let addresses = &addresses.map(|address| address.wrapping_sub(space.window()));
            self.resolve_in_space(
                &Access {
                    space,
                    addresses,
                    ..access
                },
                lanes,
                &mut pointers,
            )?;
            remaining &= !lanes;
        }
        Ok(pointers)
    }

    fn resolve_in_space(&mut self, access: &Access, lanes: Mask, pointers: &mut Pointers) -> Step {
        let mut region = Region::EMPTY;
        let misalignment = access.size as u64 - 1;
        for lane in each(lanes) {
            let address = access.addresses[lane];
            if address & misalignment != 0 {
                return Err(access.fault(Status::MisalignedAddress, lane, "is misaligned"));
            }
            pointers[lane] = match region.pointer(address, access.size, lane) {
                Some(pointer) => pointer,
                None => {
                    region = self.region(access, lane)?;
                    let pointer = region.pointer(address, access.size, lane);
                    pointer.ok_or_else(|| self.out_of_bounds(access, lane, region))?
                }
            };
        }
        self.announce(access, lanes)
    }

    /// The region nearest to a lane's address, if this kind of access is allowed there.
    #[inline(never)]
    fn region(&mut self, access: &Access, lane: usize) -> Step<Region> {
        let reads = access.kind == AccessKind::Load;
        let window = |bytes, size, lane_stride| Region {
            address: 0,
            size,
            bytes,
            lane_stride,
        };
        let region = match access.space {
            Space::Shared => Some(window(self.shared.as_mut_ptr(), self.shared.len(), 0)),
            Space::Local => {
                let frame = self.warp.local.len() / WARP;
                (access.kind != AccessKind::Atomic).then_some(window(
                    self.warp.local.as_mut_ptr(),
                    frame,
                    frame,
                ))
            }
            Space::Param => {
                let parameters = &self.machine.launch.parameters;
                reads.then_some(window(parameters.as_ptr().cast_mut(), parameters.len(), 0))
            }
            Space::Generic | Space::Global | Space::Const => {
                let Some(allocation) = self.machine.memory.preceding(access.addresses[lane]) else {
                    return Ok(Region::EMPTY);
                };
                let allowed = if allocation.kind == Kind::Constant {
                    reads
                } else {
                    access.space != Space::Const
                };
                let (address, size) = (allocation.address, allocation.size());
                let bytes = allocation.pointer(address, size).filter(|_| allowed);
                bytes.map(|bytes| Region {
                    address,
                    size,
                    bytes,
                    lane_stride: 0,
                })
            }
        };
        region
            .ok_or_else(|| access.fault(Status::InvalidAddressSpace, lane, "is not allowed there"))
    }

    #[cold]
    fn out_of_bounds(&self, access: &Access, lane: usize, nearest: Region) -> Box<Fault> {
        let problem = match nearest.size {
            _ if self.machine.memory.was_freed(access.addresses[lane]) => {
                "uses memory that has been freed".into()
            }
            0 => "is out of bounds".into(),
            size => format!(
                "is out of bounds of the {size} bytes at {:#x}",
                nearest.address
            ),
        };
        access.fault(Status::IllegalAddress, lane, &problem)
    }

    fn announce(&mut self, access: &Access, lanes: Mask) -> Step {
        let site = Site { lanes, ..self.site };
        self.machine
            .observers
            .iter_mut()
            .try_for_each(|observer| observer.accessed(site, access))
    }
}

/// Writes the low `bytes` bytes of a value, and tells whether that changed them.
///
/// # Safety
///
/// `bytes` is 1, 2, 4 or 8, and `to` is valid for reading and writing that many.
#[inline(always)]
unsafe fn write(to: *mut u8, bytes: usize, value: u64) -> bool {
    // SAFETY: each arm replaces `bytes` bytes.
    unsafe {
        match bytes {
            1 => replace(to, [value as u8]),
            2 => replace(to, (value as u16).to_le_bytes()),
            4 => replace(to, (value as u32).to_le_bytes()),
            _ => replace(to, value.to_le_bytes()),
        }
    }
}

/// # Safety
///
/// `to` is valid for reading and writing `N` bytes.
#[inline(always)]
unsafe fn replace<const N: usize>(to: *mut u8, bytes: [u8; N]) -> bool {
    // SAFETY: the caller's promise.
    unsafe { to.cast::<[u8; N]>().replace(bytes) != bytes }
}
