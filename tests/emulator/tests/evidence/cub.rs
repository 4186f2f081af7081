//! CUB's collectives give the answers of plain sequential loops, and trip no check.

use crate::element::{Element, compose, greatest, least};
use crate::program::{Program, Tile, tile};

/// The running totals of each run of `length` items, or of the whole tile if it is shorter.
fn inclusive<T: Element>(length: usize, join: fn(T, T) -> T) -> impl Fn(usize, &[T]) -> Vec<T> {
    move |_, items| {
        let mut totals = items.to_vec();
        for index in (0..items.len()).filter(|index| index % length != 0) {
            totals[index] = join(totals[index - 1], items[index]);
        }
        totals
    }
}

/// Like `inclusive`, for sums that stop short of each item.
fn exclusive<T: Element>(length: usize) -> impl Fn(usize, &[T]) -> Vec<T> {
    move |_, items| {
        let mut sums = vec![T::default(); items.len()];
        for index in (0..items.len()).filter(|index| index % length != 0) {
            sums[index] = sums[index - 1].plus(items[index - 1]);
        }
        sums
    }
}

fn total<T: Element>(join: fn(T, T) -> T) -> impl Fn(usize, &[T]) -> Vec<T> {
    move |_, items| Vec::from_iter(items.iter().copied().reduce(join))
}

fn leading_sum<T: Element>(block: usize, items: &[T]) -> Vec<T> {
    total(T::plus)(block, &items[..1 + 23 * block])
}

fn ascending<T: Element>(_: usize, keys: &[T]) -> Vec<T> {
    let mut keys = keys.to_vec();
    keys.sort_by(|a, b| a.partial_cmp(b).expect("no key is a NaN"));
    keys
}

fn descending<T: Element>(block: usize, keys: &[T]) -> Vec<T> {
    ascending(block, keys).into_iter().rev().collect()
}

fn stable_order(_: usize, keys: &[u32]) -> Vec<u32> {
    let mut places: Vec<_> = (0..keys.len() as u32).collect();
    places.sort_by_key(|&place| keys[place as usize] >> 3 & 63);
    places
}

fn counts<T: Element + Into<u32>>(bins: usize) -> impl Fn(usize, &[T]) -> Vec<u32> {
    move |_, samples| {
        let mut counts = vec![0; bins];
        for &sample in samples {
            counts[sample.into() as usize % bins] += 1;
        }
        counts
    }
}

const WHOLE: usize = usize::MAX;

#[test]
#[ignore = "needs nvcc and CUB; .ci/run runs it"]
fn warp_scan() {
    let mut cub = Program::compile("warp_scan");
    cub.check("sum_u32", tile(1, 96), inclusive(32, u32::plus));
    cub.check("sum_u64", tile(1, 64), inclusive(32, u64::plus));
    cub.check("sum_f32_by_8", tile(1, 72), inclusive(8, f32::plus));
    cub.check("sum_f64_by_16", tile(1, 48), inclusive(16, f64::plus));
    cub.check("sum_u32_by_21", tile(1, 21), inclusive(21, u32::plus));
    cub.check("greatest_i16", tile(1, 64), inclusive(32, greatest::<i16>));
    cub.check("compose_by_4", tile(1, 44), inclusive(4, compose));
    cub.check("compose_by_13", tile(1, 13), inclusive(13, compose));
    cub.check("exclusive_i32", tile(1, 128), exclusive::<i32>(32));
    cub.check("exclusive_f32_by_7", tile(1, 7), exclusive::<f32>(7));
    cub.assert_all_checked();
}

#[test]
#[ignore = "needs nvcc and CUB; .ci/run runs it"]
fn block_scan() {
    let mut cub = Program::compile("block_scan");
    let block = [8, 4, 3];
    let (cuboid, lowest) = (Tile { block, items: 2 }, inclusive(WHOLE, least::<i16>));
    cub.check("raking_sum_u32", tile(4, 128), inclusive(WHOLE, u32::plus));
    cub.check("raking_compose", tile(2, 75), inclusive(WHOLE, compose));
    cub.check("memoize_sum_f64", tile(3, 100), inclusive(WHOLE, f64::plus));
    cub.check("memoize_least_i16", tile(1, 20), lowest);
    cub.check("warps_sum_f32", tile(1, 1024), inclusive(WHOLE, f32::plus));
    cub.check("warps_compose", cuboid, inclusive(WHOLE, compose));
    cub.check("raking_exclusive_i32", tile(3, 70), exclusive::<i32>(WHOLE));
    cub.check("memoize_exclusive_u8", tile(2, 256), exclusive::<u8>(WHOLE));
    cub.check("warps_exclusive_u64", tile(3, 96), exclusive::<u64>(WHOLE));
    cub.assert_all_checked();
}

#[test]
#[ignore = "needs nvcc and CUB; .ci/run runs it"]
fn block_reduce() {
    let mut cub = Program::compile("block_reduce");
    cub.check("raking_sum_f32", tile(4, 128), total(f32::plus));
    cub.check("raking_compose", tile(2, 75), total(compose));
    cub.check("commutative_sum_u64", tile(2, 256), total(u64::plus));
    cub.check("commutative_least_f64", tile(1, 96), total(least::<f64>));
    cub.check("warps_sum_u32", tile(1, 1024), total(u32::plus));
    cub.check("warps_least_i32", tile(3, 100), total(least::<i32>));
    cub.check("warps_greatest_i16", tile(2, 20), total(greatest::<i16>));
    cub.check("warps_compose", tile(1, 45), total(compose));
    cub.check("raking_leading_i32", tile(1, 100), leading_sum::<i32>);
    cub.check("commutative_leading_u32", tile(1, 128), leading_sum::<u32>);
    cub.check("warps_leading_f64", tile(1, 100), leading_sum::<f64>);
    cub.assert_all_checked();
}

#[test]
#[ignore = "needs nvcc and CUB; .ci/run runs it"]
fn block_radix_sort() {
    let mut cub = Program::compile("block_radix_sort");
    cub.check("ascending_u32", tile(4, 128), ascending::<u32>);
    cub.check("ascending_f32", tile(3, 50), ascending::<f32>);
    cub.check("ascending_u8", tile(5, 20), ascending::<u8>);
    cub.check("ascending_u64", tile(2, 64), ascending::<u64>);
    cub.check("descending_i16", tile(3, 75), descending::<i16>);
    cub.check("descending_f64", tile(2, 96), descending::<f64>);
    cub.check("stable_order", tile(3, 100), stable_order);
    cub.assert_all_checked();
}

#[test]
#[ignore = "needs nvcc and CUB; .ci/run runs it"]
fn block_histogram() {
    let mut cub = Program::compile("block_histogram");
    cub.check("sort_shared_u8", tile(4, 128), counts::<u8>(256));
    cub.check("sort_global_u32", tile(3, 50), counts::<u32>(37));
    cub.check("atomic_shared_u8", tile(4, 100), counts::<u8>(256));
    cub.check("atomic_shared_u32", tile(7, 20), counts::<u32>(3));
    cub.check("atomic_global_u32", tile(2, 256), counts::<u32>(37));
    cub.assert_all_checked();
}
