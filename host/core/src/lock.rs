//! Locks that a panic on another thread does not spoil.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// For data that is whole between any two of its changes, so that poison says nothing about it.
pub fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
