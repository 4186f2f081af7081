//! Rectangles of texels, and the check in test builds that a tile reads only those of a partly built
//! pyramid that have been filled.

use std::cell::RefCell;

/// The first column of an image and the one after its last, and the same of its rows.
pub type Region = [[u32; 2]; 2];

pub const WHOLE: Region = [[0, u32::MAX]; 2];
pub const NOTHING: Region = [[u32::MAX, 0]; 2];

/// The least region that holds both.
pub fn union(one: Region, other: Region) -> Region {
    let span = |[a, b]: [u32; 2], [c, d]: [u32; 2]| [a.min(c), b.max(d)];
    [span(one[0], other[0]), span(one[1], other[1])]
}

/// The address of a level that began blank, and what has been filled of it.
pub type Built = (u64, Region);

thread_local!(static BUILT: RefCell<Vec<Built>> = RefCell::default());

/// In test builds, holds all that `draw` reads of these levels to their regions.
pub fn within_built(levels: &[Built], draw: impl FnOnce()) {
    struct Reset;
    impl Drop for Reset {
        fn drop(&mut self) {
            BUILT.take();
        }
    }
    let _reset = cfg!(debug_assertions).then(|| {
        BUILT.set(levels.to_vec());
        Reset
    });
    draw();
}

/// Every read of a level's texels calls this, with those that it is about to load.
#[inline]
pub fn assert_built(address: u64, read: Region) {
    if cfg!(debug_assertions) {
        BUILT.with_borrow(|levels| {
            for &(_, built) in levels.iter().filter(|level| level.0 == address) {
                assert!(
                    union(built, read) == built,
                    "a tile reads {read:?} of a level that is built only over {built:?}"
                );
            }
        });
    }
}
