//! A context's address space: device allocations and pinned host memory.

use crate::Status;
use crate::random::Random;
use std::alloc::{self, Layout};
use std::collections::BTreeMap;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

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

/// The free bytes of a device, which its contexts share.
pub struct Capacity(AtomicUsize);

impl Capacity {
    pub fn new(bytes: usize) -> Arc<Self> {
        Arc::new(Self(bytes.into()))
    }

    fn take(&self, bytes: usize) -> Result<(), Status> {
        let taken = self
            .0
            .fetch_update(Relaxed, Relaxed, |free| free.checked_sub(bytes));
        taken.map(drop).or(Err(Status::OutOfMemory))
    }

    fn give_back(&self, allocation: &Allocation) {
        if allocation.kind != Kind::Pinned {
            self.0.fetch_add(allocation.size(), Relaxed);
        }
    }
}

pub struct Memory {
    /// Sorted by address.
    allocations: Vec<Allocation>,
    /// Addresses are never reused, so a use after free always faults.
    next_address: u64,
    /// The sizes of the device allocations that have been freed, by address.
    freed: BTreeMap<u64, usize>,
    capacity: Arc<Capacity>,
    garbage: Random,
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.allocations
            .iter()
            .for_each(|allocation| self.capacity.give_back(allocation));
    }
}

impl Memory {
    pub fn new(context: u32, capacity: Arc<Capacity>, seed: u64) -> Self {
        Self {
            allocations: Vec::new(),
            next_address: DEVICE_BASE + (u64::from(context) << CONTEXT_SHIFT) + GUARD,
            freed: BTreeMap::new(),
            capacity,
            garbage: Random::new(seed),
        }
    }

    pub fn available(&self) -> usize {
        self.capacity.0.load(Relaxed)
    }

    /// Allocates garbage and returns its address.
    pub fn allocate(&mut self, size: usize, kind: Kind) -> Result<u64, Status> {
        if size == 0 {
            return Err(Status::InvalidValue);
        }
        if kind != Kind::Pinned && size > self.available() {
            return Err(Status::OutOfMemory);
        }
        let layout = Layout::from_size_align(size, ALIGNMENT).or(Err(Status::OutOfMemory))?;
        // SAFETY: the layout's size is not zero.
        let bytes = unsafe { alloc::alloc_zeroed(layout) };
        let bytes = NonNull::new(bytes).ok_or(Status::OutOfMemory)?;
        // SAFETY: these bytes are initialised, and nothing else refers to them yet.
        let contents = unsafe { std::slice::from_raw_parts_mut(bytes.as_ptr(), size) };
        self.garbage.scribble(contents);

        let mut allocation = Allocation {
            address: bytes.as_ptr() as u64,
            kind,
            bytes,
            layout,
        };
        if kind != Kind::Pinned {
            self.capacity.take(size)?;
            // An odd multiple of the promised alignment, so that nothing relies on more.
            allocation.address = self.next_address + ALIGNMENT as u64;
            self.next_address = (allocation.address + size as u64 + GUARD).next_multiple_of(GUARD);
        }
        let address = allocation.address;
        self.allocations
            .insert(self.count_up_to(address), allocation);
        Ok(address)
    }

    /// Returns the allocation's size.
    pub fn free(&mut self, address: u64, kind: Kind) -> Result<usize, Status> {
        self.preceding(address)
            .filter(|found| found.address == address && found.kind == kind)
            .ok_or(Status::InvalidValue)?;
        let freed = self.allocations.remove(self.count_up_to(address) - 1);
        self.capacity.give_back(&freed);
        if kind != Kind::Pinned {
            self.freed.insert(address, freed.size());
        }
        Ok(freed.size())
    }

    pub fn was_freed(&self, address: u64) -> bool {
        let preceding = self.freed.range(..=address).next_back();
        preceding.is_some_and(|(start, &size)| address - start < size as u64)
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
