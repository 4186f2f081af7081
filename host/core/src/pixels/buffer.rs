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
// SAFETY: as above.
unsafe impl Sync for Buffer {}

impl Buffer {
    /// The contents are undefined: clearing them would cost as much as a fast kernel.
    pub fn uninitialized(bytes: usize, alignment: usize) -> Result<Self> {
        Self::allocate(bytes, alignment, alloc::alloc)
    }

    pub fn zeroed(bytes: usize, alignment: usize) -> Result<Self> {
        Self::allocate(bytes, alignment, alloc::alloc_zeroed)
    }

    fn allocate(
        bytes: usize,
        alignment: usize,
        allocator: unsafe fn(Layout) -> *mut u8,
    ) -> Result<Self> {
        assert!(bytes > 0, "shapes are never empty");
        let exhausted = || {
            let message = format!(
                "out of memory: could not allocate {} MiB",
                bytes.div_ceil(1 << 20)
            );
            Error::new(ErrorKind::OutOfMemory, message)
        };
        let layout = Layout::from_size_align(bytes, alignment).map_err(|_| exhausted())?;
        // SAFETY: the size is not zero.
        let start = NonNull::new(unsafe { allocator(layout) }).ok_or_else(exhausted)?;
        use_huge_pages(start.as_ptr(), bytes);
        Ok(Self { start, layout })
    }

    pub fn from_vec<T: Pod>(values: Vec<T>) -> Self {
        assert!(!values.is_empty(), "shapes are never empty");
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
        // SAFETY: the caller vouches for the contents.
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
        // SAFETY: the global allocator made this with this layout.
        unsafe { alloc::dealloc(self.start(), self.layout) }
    }
}

/// Asks Linux for large pages. Faults on small ones, and misses in their table, would cost as much as
/// a fast kernel.
fn use_huge_pages(_start: *mut u8, _bytes: usize) {
    #[cfg(target_os = "linux")]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let skipped = _start.align_offset(HUGE_PAGE);
        let length = _bytes.saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        if length > 0 {
            // SAFETY: the range is ours, and the advice changes no byte. A refusal does no harm.
            unsafe { libc::madvise(_start.add(skipped).cast(), length, libc::MADV_HUGEPAGE) };
        }
    }
}
