//! The CPU's threads.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use crate::crew::Crew;
use crate::interrupt::{self, Helpers};

/// Below this many texels, waking a thread costs more than it saves.
const TEXELS_WORTH_SHARING: usize = 1 << 15;

/// The calling thread and a pool of others, which starts when it is first needed.
pub struct Workers {
    threads: usize,
    /// With the process that started it: a forked child has none of its parent's threads.
    pool: Mutex<Option<(u32, Arc<Crew>)>>,
}

impl Workers {
    /// 0 threads means the default.
    pub fn new(threads: usize) -> Self {
        let threads = NonZero::new(threads)
            .or_else(|| std::env::var("RAYON_NUM_THREADS").ok()?.parse().ok())
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZero::get);
        Self {
            threads,
            pool: Mutex::default(),
        }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Calls `work` with each index below `count`. All calls together handle about `texels` texels.
    pub fn for_each(&self, count: usize, texels: usize, work: &(dyn Fn(usize) + Sync)) {
        let others = self
            .threads
            .min(count)
            .min(texels / TEXELS_WORTH_SHARING + 1)
            .saturating_sub(1);
        let work = |index| {
            interrupt::check();
            work(index)
        };
        let Some(pool) = (others > 0).then(|| self.pool()).flatten() else {
            return (0..count).for_each(work);
        };
        let next = AtomicUsize::new(0);
        let take_indices = || loop {
            match next.fetch_add(1, Ordering::Relaxed) {
                index if index < count => work(index),
                _ => break,
            }
        };
        let helpers = Helpers::of_this_call();
        pool.share(others, take_indices, &|| helpers.run(take_indices));
        interrupt::check();
    }

    /// As [`Workers::for_each`], with the results in order.
    pub fn map<T: Send + Sync>(
        &self,
        count: usize,
        texels: usize,
        work: impl Fn(usize) -> T + Sync,
    ) -> Vec<T> {
        let results: Vec<_> = (0..count).map(|_| OnceLock::new()).collect();
        self.for_each(count, texels, &|index| {
            results[index].get_or_init(|| work(index));
        });
        results
            .into_iter()
            .filter_map(OnceLock::into_inner)
            .collect()
    }

    /// `None` if the system refuses the threads, or the lock is held, as it may be for ever after a
    /// fork. The caller then works alone.
    fn pool(&self) -> Option<Arc<Crew>> {
        let (mut slot, process) = (self.pool.try_lock().ok()?, std::process::id());
        if slot.as_ref().is_none_or(|(owner, _)| *owner != process) {
            let pool = Crew::start(self.threads - 1)?;
            std::mem::forget(slot.replace((process, Arc::new(pool))));
        }
        slot.as_ref().map(|(_, pool)| pool.clone())
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        // Stopping a parent's pool would wait on locks that its threads held at the fork.
        if let Ok(slot) = self.pool.get_mut() {
            std::mem::forget(slot.take_if(|(owner, _)| *owner != std::process::id()));
        }
    }
}
