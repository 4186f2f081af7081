//! The counting semaphore.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use texwarp_core::Budget;

#[test]
fn a_lease_is_refused_until_there_is_room() {
    let budget = Budget::new(10);
    let (first, _second) = (
        budget.lease(6, false).unwrap(),
        budget.lease(4, false).unwrap(),
    );
    assert!(budget.lease(1, false).is_none());
    drop(first);
    assert!(budget.lease(7, false).is_none());
    assert!(budget.lease(6, false).is_some());
}

#[test]
fn more_than_the_limit_is_granted_alone() {
    let budget = Budget::new(10);
    let small = budget.lease(1, false).unwrap();
    assert!(budget.lease(usize::MAX, false).is_none());
    drop(small);
    let _huge = budget.lease(usize::MAX, false).unwrap();
    assert!(budget.lease(1, false).is_none());
}

#[test]
fn threads_that_wait_never_hold_more_than_the_limit() {
    let (budget, held) = (Budget::new(5), AtomicUsize::new(0));
    let work = |amount| {
        for _ in 0..50 {
            let _lease = budget.lease(amount, true).unwrap();
            assert!(held.fetch_add(amount, Ordering::SeqCst) + amount <= 5);
            thread::yield_now();
            held.fetch_sub(amount, Ordering::SeqCst);
        }
    };
    thread::scope(|scope| {
        for amount in 1..=4 {
            scope.spawn(move || work(amount));
        }
    });
}
