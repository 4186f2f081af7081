//! A context's address space: device allocations and pinned host memory.

use crate::Status;
use crate::random::Random;
use std::alloc::{self, Layout};
use std::ptr::NonNull;

const ALIGNMENT: usize = 256;
/// Unmapped bytes between allocations, so that an overrun does not land in a neighbour.
const GUARD: u64 = 1 << 20;
/// Device addresses lie above every host address, and carry their context's number.
const DEVICE_BASE: u64 = 1 << 62;
const CONTEXT_SHIFT: u32 = 40;

/// The number of the context that a device address belongs to.
pub fn owner(address: u64) -> Option<u32> {
    let offset = address.checked_sub(DEVICE_BASE)?;
    Some((offset >> CONTEXT_SHIFT) as u32)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Device,
    /// A module's `.global` variable.
    Variable,
    /// A module's `.const` variable.
    Constant,
    /// Page-locked host memory, which has the same address on both sides.
    Pinned,
}

pub struct Allocation {
    pub address: u64,
    pub kind: Kind,
    bytes: NonNull<u8>,
    layout: Layout,
}

// SAFETY: an allocation owns its bytes, like a `Box<[u8]>`.
unsafe impl Send for Allocation {}

impl Allocation {
    pub fn size(&self) -> usize {
        self.layout.size()
    }

    /// The host pointer to `size` bytes at `address`, if they all lie in this allocation.
    pub fn pointer(&self, address: u64, size: usize) -> Option<*mut u8> {
        let offset = address.checked_sub(self.address)? as usize;
        let fits = offset.checked_add(size)? <= self.size();
        fits.then(|| self.bytes.as_ptr().wrapping_add(offset))
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: `bytes` came from `alloc` with this layout.
        unsafe { alloc::dealloc(self.bytes.as_ptr(), self.layout) }
    }
}

pub struct Memory {
    /// Sorted by address.
    allocations: Vec<Allocation>,
    /// Addresses are never reused, so a use after free always faults.
    next_address: u64,
    available: usize,
    garbage: Random,
}

impl Memory {
    pub fn new(context: u32, capacity: usize, seed: u64) -> Self {
        Self {
            allocations: Vec::new(),
            next_address: DEVICE_BASE + (u64::from(context) << CONTEXT_SHIFT) + GUARD,
            available: capacity,
            garbage: Random::new(seed),
        }
    }

    pub fn available(&self) -> usize {
        self.available
    }

    /// Allocates garbage and returns its address.
    pub fn allocate(&mut self, size: usize, kind: Kind) -> Result<u64, Status> {
        if size == 0 {
            return Err(Status::InvalidValue);
        }
        if kind != Kind::Pinned && size > self.available {
            return Err(Status::OutOfMemory);
        }
        let layout = Layout::from_size_align(size, ALIGNMENT).or(Err(Status::OutOfMemory))?;
        // SAFETY: the layout's size is not zero.
        let bytes = unsafe { alloc::alloc_zeroed(layout) };
        let bytes = NonNull::new(bytes).ok_or(Status::OutOfMemory)?;
        // SAFETY: these bytes are initialised, and nothing else refers to them yet.
        let contents = unsafe { std::slice::from_raw_parts_mut(bytes.as_ptr(), size) };
        self.garbage.scribble(contents);

        let mut address = bytes.as_ptr() as u64;
        if kind != Kind::Pinned {
            // An odd multiple of the promised alignment, so that nothing relies on more.
            address = self.next_address + ALIGNMENT as u64;
            self.next_address = (address + size as u64 + GUARD).next_multiple_of(GUARD);
            self.available -= size;
        }
        let allocation = Allocation {
            address,
            kind,
            bytes,
            layout,
        };
        self.allocations
            .insert(self.count_up_to(address), allocation);
        Ok(address)
    }

    pub fn free(&mut self, address: u64, kind: Kind) -> Result<(), Status> {
        self.preceding(address)
            .filter(|found| found.address == address && found.kind == kind)
            .ok_or(Status::InvalidValue)?;
        let freed = self.allocations.remove(self.count_up_to(address) - 1);
        if kind != Kind::Pinned {
            self.available += freed.size();
        }
        Ok(())
    }

    fn count_up_to(&self, address: u64) -> usize {
        self.allocations
            .partition_point(|allocation| allocation.address <= address)
    }

    /// The last allocation that starts at or before `address`.
    pub fn preceding(&self, address: u64) -> Option<&Allocation> {
        self.allocations[..self.count_up_to(address)].last()
    }

    /// The host pointer to `size` bytes at `address`, if they lie in one allocation.
    pub fn pointer(&self, address: u64, size: usize) -> Option<*mut u8> {
        self.preceding(address)?.pointer(address, size)
    }

    pub fn bytes(&mut self, address: u64, size: usize) -> Result<&mut [u8], Status> {
        let pointer = self.pointer(address, size).ok_or(Status::InvalidValue)?;
        // SAFETY: the range lies in a live allocation, which `&mut self` keeps from other users.
        // The host may not touch pinned bytes that queued work uses.
        Ok(unsafe { std::slice::from_raw_parts_mut(pointer, size) })
    }

    pub fn is_pinned(&self, address: u64) -> bool {
        self.preceding(address)
            .is_some_and(|found| found.kind == Kind::Pinned && found.pointer(address, 1).is_some())
    }
}
