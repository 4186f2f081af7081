//! The check in test builds that a tile reads only the part of a pyramid that has been built. The rest is
//! uninitialised memory.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::ops::Range;

use texwarp_core::Region;

/// What has been built of some levels, by their addresses.
pub type Built = BTreeMap<u64, Region>;

thread_local!(static BUILT: RefCell<Vec<(u64, Region)>> = RefCell::default());

/// In test builds, holds all that `draw` reads of the levels that began `blank` to what has been built.
pub fn within_built(blank: impl Iterator<Item = u64>, built: &Built, draw: impl FnOnce()) {
    struct Reset;
    impl Drop for Reset {
        fn drop(&mut self) {
            BUILT.take();
        }
    }
    let _reset = cfg!(debug_assertions).then(|| {
        let region = |level| built.get(&level).copied().unwrap_or(Region::whole([0; 2]));
        BUILT.set(blank.map(|level| (level, region(level))).collect());
        Reset
    });
    draw();
}

/// Every read of a level's texels calls this, with the columns and the rows that it is about to load.
#[inline]
pub fn assert_built(address: u64, read: [Range<i32>; 2]) {
    if cfg!(debug_assertions) {
        let read = Region::of_ranges(read);
        BUILT.with_borrow(|levels| {
            for &(_, built) in levels.iter().filter(|level| level.0 == address) {
                assert!(
                    built.union(read) == built,
                    "a tile reads {read:?} of a level that is built only over {built:?}"
                );
            }
        });
    }
}
