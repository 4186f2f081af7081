//! How far a long step has come, for another thread to show.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

/// Sums the units of the steps that are under way.
#[derive(Default)]
pub struct Meter {
    done: AtomicUsize,
    total: AtomicUsize,
}

/// One step's part of a meter. It leaves the meter as it ends, even by an error.
pub struct Step<'a> {
    meter: &'a Meter,
    done: AtomicUsize,
    total: usize,
}

impl Meter {
    pub fn begin(&self, total: usize) -> Step<'_> {
        self.total.fetch_add(total, Relaxed);
        Step {
            meter: self,
            done: AtomicUsize::new(0),
            total,
        }
    }

    /// What is done and all that there is to do, if a step is under way.
    #[cfg(feature = "cli")]
    pub fn reading(&self) -> Option<[usize; 2]> {
        let (done, total) = (self.done.load(Relaxed), self.total.load(Relaxed));
        (total > 0).then_some([done.min(total), total])
    }
}

impl Step<'_> {
    pub fn advance(&self, units: usize) {
        self.done.fetch_add(units, Relaxed);
        self.meter.done.fetch_add(units, Relaxed);
    }
}

impl Drop for Step<'_> {
    fn drop(&mut self) {
        self.meter.done.fetch_sub(*self.done.get_mut(), Relaxed);
        self.meter.total.fetch_sub(self.total, Relaxed);
    }
}
