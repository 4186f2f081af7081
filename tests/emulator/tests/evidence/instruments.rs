//! The checks and the counters are at work on nvcc's code, so their silence means something.

use crate::device::{Device, configurations};
use crate::nvcc;
use crate::program::{BLOCKS, tile};
use cuda::config::Config;

#[test]
#[ignore = "needs nvcc and CUB; .ci/run runs it"]
fn a_scan_without_its_barriers_is_reported() {
    let ptx = nvcc::compile("block_scan", "compute_86").replace("bar.sync", "// bar.sync");
    let (tile, kernel) = (tile(4, 128), "raking_sum_u32");
    let input = tile.input::<u32>();
    for config in configurations() {
        let device = Device::load(&ptx, config).unwrap();
        let outcome = tile.run::<u32, u32>(&device, kernel, &input, input.len());
        let report = outcome.unwrap_err().report;
        assert!(
            report.contains("races") || report.contains("uninitialised"),
            "{report}"
        );
    }
}

#[test]
#[ignore = "needs nvcc and CUB; .ci/run runs it"]
fn a_histogram_loads_each_sample_once_and_counts_it_with_one_atomic() {
    let config = Config {
        counters: true,
        ..Config::default()
    };
    let device = Device::load(&nvcc::compile("block_histogram", "compute_86"), config).unwrap();
    let (tile, bins) = (tile(4, 100), 256 * BLOCKS as usize);
    let input = tile.input::<u8>();
    tile.run::<u8, u32>(&device, "atomic_shared_u8", &input, bins)
        .unwrap();
    let [counts] = device.counters().try_into().expect("one launch");
    assert_eq!(counts["load_bytes"], input.len() as u64);
    assert_eq!(counts["shared_atomics"], input.len() as u64);
    assert_eq!(counts["store_bytes"], 4 * bins as u64);
}
