//! How a batch is cut into launches.

use super::{MOST_READS, grid, parts};

#[test]
fn a_launch_ends_before_it_would_read_too_much() {
    let quarter = MOST_READS / 4;
    assert_eq!(parts([quarter; 9].into_iter()), [0..4, 4..8, 8..9]);
    assert_eq!(parts([1, MOST_READS - 1, 1].into_iter()), [0..2, 2..3]);
    assert!(parts([].into_iter()).is_empty());
}

#[test]
fn a_task_beyond_the_limit_is_launched_alone() {
    assert_eq!(
        parts([1, 2 * MOST_READS, 0, 1].into_iter()),
        [0..1, 1..2, 2..4]
    );
}

#[test]
fn a_grid_goes_row_by_row() {
    let places: Vec<_> = grid([2, 2]).map(|(at, ())| at).collect();
    assert_eq!(places, [[0, 0], [1, 0], [0, 1], [1, 1]]);
}
