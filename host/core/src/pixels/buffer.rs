//! An allocation that a `Vec` of any number type can become, and become again.

use std::alloc::{self, Layout};
use std::ptr::NonNull;

use bytemuck::Pod;

use crate::{Error, ErrorKind, Result};

pub struct Buffer {
    start: NonNull<u8>,
    layout: Layout,
}

// SAFETY: a buffer owns plain bytes.
unsafe impl Send for Buffer {}
// SAFETY: a shared buffer lends its bytes only through unsafe calls and raw pointers.
unsafe impl Sync for Buffer {}

impl Buffer {
    /// The contents are undefined: clearing them would cost as much as a fast kernel.
    pub fn uninitialized(bytes: usize, alignment: usize) -> Result<Self> {
        Self::allocate(bytes, alignment, alloc::alloc).inspect(use_huge_pages)
    }

    pub fn zeroed(bytes: usize, alignment: usize) -> Result<Self> {
        /// For more than this the allocator writes the zeros itself, before huge pages can be asked for.
        const ALIGNMENT_OF_CALLOC: usize = 16;
        if alignment <= ALIGNMENT_OF_CALLOC {
            return Self::sparse(bytes, alignment).inspect(use_huge_pages);
        }
        // SAFETY: the buffer is fresh, and has so many bytes.
        Self::uninitialized(bytes, alignment)
            .inspect(|own| unsafe { own.start().write_bytes(0, bytes) })
    }

    /// Zeros, of which little will be written. Pages that stay untouched take no time and no memory.
    pub fn sparse(bytes: usize, alignment: usize) -> Result<Self> {
        Self::allocate(bytes, alignment, alloc::alloc_zeroed)
    }

    /// Fails unless so many bytes could be allocated now. It goes before code that would abort without them.
    pub fn check_room(bytes: usize) -> Result<()> {
        /// The allocator is asked for less too often for a refusal to mean much.
        const LEAST_BYTES: usize = 1 << 20;
        if bytes >= LEAST_BYTES {
            std::hint::black_box(Self::allocate(bytes, 1, alloc::alloc)?.start());
        }
        Ok(())
    }

    fn allocate(
        bytes: usize,
        alignment: usize,
        allocator: unsafe fn(Layout) -> *mut u8,
    ) -> Result<Self> {
        let exhausted = || {
            let message = format!(
                "out of memory: could not allocate {} MiB",
                bytes.div_ceil(1 << 20)
            );
            Error::new(ErrorKind::OutOfMemory, message)
        };
        let layout = Layout::from_size_align(bytes, alignment).map_err(|_| exhausted())?;
        let start = match bytes {
            0 => std::ptr::without_provenance_mut(alignment),
            // SAFETY: the size is not zero.
            _ => unsafe { allocator(layout) },
        };
        let start = NonNull::new(start).ok_or_else(exhausted)?;
        Ok(Self { start, layout })
    }

    pub fn from_vec<T: Pod>(values: Vec<T>) -> Self {
        let values = Box::leak(values.into_boxed_slice());
        let layout = Layout::for_value(values);
        Self {
            start: NonNull::from(values).cast(),
            layout,
        }
    }

    pub fn size(&self) -> usize {
        self.layout.size()
    }

    pub fn start(&self) -> *mut u8 {
        self.start.as_ptr()
    }

    /// # Safety
    /// Every byte has been written, and none is while the slice lives.
    pub unsafe fn bytes(&self) -> &[u8] {
        // SAFETY: the allocation has this size, is wholly written, and does not change meanwhile.
        unsafe { std::slice::from_raw_parts(self.start(), self.layout.size()) }
    }

    /// # Safety
    /// Every byte has been written.
    pub unsafe fn into_vec<T: Pod>(self) -> Vec<T> {
        let length = self.layout.size() / size_of::<T>();
        assert_eq!(Layout::array::<T>(length), Ok(self.layout));
        let start = std::mem::ManuallyDrop::new(self).start();
        // SAFETY: the global allocator made this with the layout of such a `Vec`.
        unsafe { Vec::from_raw_parts(start.cast(), length, length) }
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        if self.size() > 0 {
            // SAFETY: the global allocator made this with this layout.
            unsafe { alloc::dealloc(self.start(), self.layout) }
        }
    }
}

/// Asks Linux for large pages. Faults on small ones, and misses in their table, would cost as much as
/// a fast kernel.
fn use_huge_pages(_buffer: &Buffer) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = _buffer.start();
        let skipped = start.align_offset(HUGE_PAGE);
        let length = _buffer.size().saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        if length > 0 {
            // SAFETY: the range is ours, and the advice changes no byte. A refusal does no harm.
            unsafe { libc::madvise(start.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
        }
    }
}
