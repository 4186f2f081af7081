//! Where the numbers of strided arrays lie.

use fastrand::Rng;
use texwarp_core::{NumberType, Region, Result, Stack};

const ADDRESS: u64 = 1 << 20;

fn stack(sizes: [usize; 4], strides: [i64; 4]) -> Result<Stack> {
    Stack::new(ADDRESS, NumberType::U16, sizes, strides, false)
}

/// The address of every number, in ascending order.
fn addresses(stack: &Stack) -> Vec<u64> {
    let mut all = Vec::new();
    for image in (0..stack.images).map(|index| stack.image(index)) {
        for y in 0..image.size[1] {
            for x in 0..image.size[0] {
                all.extend((0..image.channels).map(|channel| image.address_of(x, y, channel)));
            }
        }
    }
    all.sort_unstable();
    all
}

#[test]
fn the_span_is_tight_and_no_overlap_is_missed() {
    let (mut rng, mut overlapping) = (Rng::with_seed(5), 0);
    for _ in 0..2000 {
        let sizes = [(); 4].map(|()| rng.usize(1..4));
        let stack = stack(sizes, [(); 4].map(|()| 2 * rng.i64(-30..30))).unwrap();
        let all = addresses(&stack);
        assert_eq!(
            stack.span(),
            all[0].into()..i128::from(all[all.len() - 1]) + 2
        );
        if all.windows(2).any(|pair| pair[0] == pair[1]) {
            assert!(stack.may_overlap_itself(), "{stack:?}");
            overlapping += 1;
        }
    }
    assert!(overlapping > 100);
}

#[test]
fn the_usual_layouts_do_not_overlap_and_only_interleaved_rows_have_a_pitch() {
    for (strides, pitch) in [
        ([120, 30, 6, 2], Some(30)),
        ([256, 64, 6, 2], Some(64)),
        ([120, 10, 2, 40], None),
        ([120, -30, 6, 2], None),
        ([120, 30, 6, -2], None),
    ] {
        let stack = stack([2, 4, 5, 3], strides).unwrap();
        assert!(!stack.may_overlap_itself(), "{strides:?}");
        assert_eq!(stack.first.pitch(), pitch, "{strides:?}");
    }
}

#[test]
fn parts_and_channels_keep_their_addresses() {
    let image = stack([1, 4, 5, 3], [0, -10, 2, 40]).unwrap().first;
    let part = image
        .part(Region::of_ranges([1..4, 2..4]))
        .some_channels(1..3);
    assert_eq!((part.size, part.channels), ([3, 2], 2));
    assert_eq!(part.address_of(2, 1, 1), image.address_of(3, 3, 2));
}

#[test]
fn impossible_arrays_are_refused_and_empty_ones_are_not() {
    for (sizes, strides, cause) in [
        ([1, 2, 2, 1], [0, 5, 2, 0], "not aligned"),
        ([1, 3, 1, 1], [0, -(1 << 20), 0, 0], "null address"),
        ([1, 3, 1, 1], [0, 1 << 62, 0, 0], "past the end"),
        ([1, 1 << 31, 1, 1], [0; 4], "at most 2^30"),
    ] {
        let error = stack(sizes, strides).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
    assert!(stack([0, 2, 2, 1], [1; 4]).unwrap().is_empty());
}
