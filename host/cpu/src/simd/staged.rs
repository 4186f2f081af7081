//! Numbers that one stage of a loop leaves for the next.

use std::mem::MaybeUninit;

/// Room for `N` words, which are written and read as vectors or one by one.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Staged<const N: usize>([MaybeUninit<u32>; N]);

impl<const N: usize> Staged<N> {
    #[inline(always)]
    pub fn new() -> Self {
        Self([MaybeUninit::uninit(); N])
    }

    /// With one vector at its start.
    #[inline(always)]
    pub fn of<T>(vector: T) -> Self {
        const { assert!(size_of::<T>() <= 4 * N && align_of::<T>() <= 64) };
        let mut this = Self::new();
        // SAFETY: the vector's size and alignment have just been asserted.
        unsafe { this.set(0, vector) };
        this
    }

    #[inline(always)]
    pub fn at<T>(&self, word: u32) -> *const T {
        self.0.as_ptr().wrapping_add(word as usize).cast()
    }

    #[inline(always)]
    pub fn at_mut<T>(&mut self, word: u32) -> *mut T {
        self.0.as_mut_ptr().wrapping_add(word as usize).cast()
    }

    /// # Safety
    /// A `T` has been written from this word on.
    #[inline(always)]
    pub unsafe fn get<T>(&self, word: u32) -> T {
        // SAFETY: `set` wrote it, so it is in bounds and aligned.
        unsafe { self.at::<T>(word).read() }
    }

    /// A word as an index. The read is volatile, or the compiler would extract it from the vector that
    /// was written, or make a gather of the loop that uses it. Both are slower.
    ///
    /// # Safety
    /// It has been written.
    #[inline(always)]
    pub unsafe fn lane(&self, word: usize) -> usize {
        // SAFETY: a word that has been written is within the array.
        unsafe { self.at::<u32>(0).add(word).read_volatile() as usize }
    }

    /// # Safety
    /// A `T` fits from this word on, and is aligned there.
    #[inline(always)]
    pub unsafe fn set<T>(&mut self, word: u32, value: T) {
        // SAFETY: the array is borrowed, and the caller vouches for the place within it.
        unsafe { self.at_mut::<T>(word).write(value) }
    }
}
