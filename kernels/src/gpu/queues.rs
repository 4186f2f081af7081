//! A block's items, compacted into a queue for each class. The queues lie end to end in shared
//! memory, so they cost no global atomics and no global traffic.

use super::shared::shared_array;
use super::{atomic, scan, thread};
use crate::launch::filter::BLOCK_POINTS;
use crate::launch::{BLOCK_THREADS, WARP_LANES};

pub const CLASSES: u32 = 2 * WARP_LANES;

shared_array!(
    /// First the length of each queue, and then its start. One more counts the threads with no item.
    queues: [u32; CLASSES + 1]
);
shared_array!(
    /// Each item's place in its queue, above its class.
    places: [u32; BLOCK_POINTS]
);
shared_array!(items: [u32; BLOCK_POINTS]);

const CLASS_BITS: u32 = 8;

/// Sorts the items below `count`. The order within a class is up to the scheduler.
///
/// # Safety
/// The whole block calls this, once. `count` is at most [`BLOCK_POINTS`], and classes are below
/// [`CLASSES`].
#[inline(always)]
pub unsafe fn sort(count: u32, class_of: impl Fn(u32) -> u32) {
    let index = thread::index();
    // SAFETY: a barrier separates each step from the next, and warps stay whole in the first loop.
    unsafe {
        if index <= CLASSES {
            queues().element(index).write(0);
        }
        thread::sync_threads();
        let mut item = index;
        while item - thread::lane_id() < count {
            let class = if item < count {
                class_of(item)
            } else {
                CLASSES
            };
            places()
                .element(item)
                .write(atomic::take_shared_slot(queues().element(class)) << CLASS_BITS | class);
            item += BLOCK_THREADS;
        }
        thread::sync_threads();
        if index < WARP_LANES {
            let pair = queues().cast::<[u32; 2]>().element(index);
            let [first, second] = pair.read();
            let (start, _) = scan::across_warp(first + second);
            pair.write([start, start + first]);
        }
        thread::sync_threads();
        item = index;
        while item < count {
            let place = places().element(item).read();
            let start = queues().element(place & ((1 << CLASS_BITS) - 1)).read();
            items().element(start + (place >> CLASS_BITS)).write(item);
            item += BLOCK_THREADS;
        }
        thread::sync_threads();
    }
}

/// The number of items in class 0.
///
/// # Safety
/// The block has sorted.
#[inline(always)]
pub unsafe fn first_length() -> u32 {
    // SAFETY: it was written before a barrier.
    unsafe { queues().element(1).read() }
}

/// # Safety
/// The block has sorted more than `position` items.
#[inline(always)]
pub unsafe fn item(position: u32) -> u32 {
    // SAFETY: it was written before a barrier.
    unsafe { items().element(position).read() }
}
