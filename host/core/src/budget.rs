//! A counting semaphore: the memory of the jobs in flight, or the streams of a device.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::lock;

pub struct Budget {
    pub limit: usize,
    used: Mutex<usize>,
    freed: Condvar,
}

/// Gives its share back when it is dropped.
pub struct Lease<'a>(&'a Budget, usize);

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self {
            limit,
            used: Mutex::new(0),
            freed: Condvar::new(),
        }
    }

    /// More than the limit is granted once nothing else is in flight. Without `waits`, what cannot be
    /// granted at once is refused.
    pub fn lease(&self, amount: usize, waits: bool) -> Option<Lease<'_>> {
        let is_full = |used: &mut usize| *used > 0 && used.saturating_add(amount) > self.limit;
        let used = (self.freed).wait_while(lock(&self.used), |used| waits && is_full(used));
        let mut used = used.unwrap_or_else(PoisonError::into_inner);
        (!is_full(&mut used)).then(|| {
            *used += amount;
            Lease(self, amount)
        })
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        *lock(&self.0.used) -= self.1;
        self.0.freed.notify_all();
    }
}
