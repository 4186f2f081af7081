//! The CPU's threads.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Below this many texels, waking a thread costs more than it saves.
const TEXELS_WORTH_SHARING: usize = 1 << 15;

/// The calling thread and a pool of others, which starts when it is first needed.
pub(crate) struct Workers {
    threads: usize,
    /// `None` if the system refused the threads; the caller then works alone.
    pool: OnceLock<Option<ThreadPool>>,
}

impl Workers {
    /// 0 threads means the default.
    pub fn new(threads: usize) -> Self {
        let from_environment = || {
            std::env::var("RAYON_NUM_THREADS")
                .ok()?
                .parse()
                .ok()
                .filter(|&n| n > 0)
        };
        let threads = Some(threads).filter(|&n| n > 0).or_else(from_environment);
        let threads =
            threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        Self {
            threads,
            pool: OnceLock::new(),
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
        let Some(pool) = (others > 0).then(|| self.pool()).flatten() else {
            return (0..count).for_each(work);
        };
        let next = AtomicUsize::new(0);
        let take_turns = || loop {
            match next.fetch_add(1, Ordering::Relaxed) {
                index if index < count => work(index),
                _ => break,
            }
        };
        pool.in_place_scope(|scope| {
            (0..others).for_each(|_| scope.spawn(|_| take_turns()));
            take_turns();
        });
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

    fn pool(&self) -> Option<&ThreadPool> {
        let start = || {
            let builder = ThreadPoolBuilder::new().num_threads(self.threads - 1);
            builder
                .thread_name(|index| format!("texwarp-{index}"))
                .build()
                .ok()
        };
        self.pool.get_or_init(start).as_ref()
    }
}
