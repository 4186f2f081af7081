use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use texwarp_core::Workers;

const MANY_TEXELS: usize = 1 << 30;

#[test]
fn each_index_is_done_once_though_calls_are_nested_and_at_the_same_time() {
    let workers = Workers::new(3);
    let count_all = || {
        for count in 0..40 {
            let done = Vec::from_iter((0..count * 3).map(|_| AtomicUsize::new(0)));
            workers.for_each(count, MANY_TEXELS, &|outer| {
                workers.for_each(3, MANY_TEXELS, &|inner| {
                    done[3 * outer + inner].fetch_add(1, Ordering::Relaxed);
                });
            });
            assert!(done.into_iter().all(|times| times.into_inner() == 1));
        }
    };
    thread::scope(|scope| {
        scope.spawn(count_all);
        count_all();
    });
}

#[test]
fn every_thread_helps_and_a_panic_of_any_reaches_the_caller() {
    let (workers, caller) = (Workers::new(3), thread::current().id());
    for is_callers in [false, true, false] {
        let all_are_here = Barrier::new(3);
        let work = |_| {
            all_are_here.wait();
            assert_ne!(thread::current().id() == caller, is_callers);
        };
        assert!(
            catch_unwind(AssertUnwindSafe(|| workers.for_each(3, MANY_TEXELS, &work))).is_err()
        );
    }
}
