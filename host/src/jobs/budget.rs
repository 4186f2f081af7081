//! The memory that jobs in flight may take together.

use std::sync::{Condvar, Mutex, PoisonError};

pub struct Budget {
    pub limit: usize,
    used: Mutex<usize>,
    freed: Condvar,
}

/// Gives its bytes back when it is dropped.
pub struct Lease<'a>(&'a Budget, usize);

impl Budget {
    pub fn new(limit: usize) -> Self {
        Self {
            limit,
            used: Mutex::new(0),
            freed: Condvar::new(),
        }
    }

    /// Half of what the machine, or its control group, has.
    pub fn default_limit() -> usize {
        let number = |path: &str, after: &str| {
            std::fs::read_to_string(path)
                .ok()?
                .split_once(after)?
                .1
                .split_whitespace()
                .next()?
                .parse::<usize>()
                .ok()
        };
        let machine = number("/proc/meminfo", "MemTotal:")
            .map_or(4 << 29, |kibibytes| kibibytes.saturating_mul(512));
        let groups = [
            "/sys/fs/cgroup/memory.max",
            "/sys/fs/cgroup/memory/memory.limit_in_bytes",
        ];
        groups
            .iter()
            .filter_map(|path| number(path, ""))
            .fold(machine, |least, limit| least.min(limit / 2))
    }

    /// More than the limit is granted once nothing else is in flight. Without `waits`, what cannot be
    /// granted at once is refused.
    pub fn lease(&self, bytes: usize, waits: bool) -> Option<Lease<'_>> {
        let is_full = |used: &mut usize| *used > 0 && used.saturating_add(bytes) > self.limit;
        let used = self.used.lock().unwrap_or_else(PoisonError::into_inner);
        let mut used = self
            .freed
            .wait_while(used, |used| waits && is_full(used))
            .unwrap_or_else(PoisonError::into_inner);
        (!is_full(&mut used)).then(|| {
            *used += bytes;
            Lease(self, bytes)
        })
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        *self.0.used.lock().unwrap_or_else(PoisonError::into_inner) -= self.1;
        self.0.freed.notify_all();
    }
}
