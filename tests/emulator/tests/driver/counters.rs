//! The counters, on kernels whose figures can be worked out by hand.

use crate::harness::*;
use cuda::config::Config;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{fs, process};

/// The lines of the counters' file after one launch, and a download of 12 bytes.
fn count(body: &str, shape: [u32; 2]) -> String {
    static FILES: AtomicU32 = AtomicU32::new(0);
    let name = format!(
        "{}-{}.jsonl",
        process::id(),
        FILES.fetch_add(1, Ordering::Relaxed)
    );
    let path = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    let context = Context::with(Config {
        counters_file: Some(path.clone()),
        ..Config::default()
    });
    let buffer = context.zeroed(4096);
    context.launch(body, shape, buffer, DEFAULT_STREAM).unwrap();
    context.read(buffer, 3).unwrap();
    let lines = fs::read_to_string(&path).unwrap();
    fs::remove_file(path).unwrap();
    lines
}

fn figures<const N: usize>(body: &str, shape: [u32; 2], names: [&str; N]) -> [u64; N] {
    let lines = count(body, shape);
    names.map(|name| {
        let (_, rest) = lines.split_once(&format!("\"{name}\":")).unwrap();
        rest.split([',', '}']).next().unwrap().parse().unwrap()
    })
}

#[test]
fn the_file_has_a_line_for_each_launch_and_each_copy() {
    let lines = count("", [2, 40]);
    let lines: Vec<_> = lines.lines().collect();
    assert!(lines[0].starts_with(r#"{"kernel":"test","blocks":2,"threads_per_block":40,"#));
    assert_eq!(lines[1..], [r#"{"bytes_to_host":12}"#]);
}

#[test]
fn a_branch_idles_the_lanes_that_take_it() {
    let names = ["warp_instructions", "active_lanes"];
    let body = "setp.lt.u32 %p0, %thread, 24; @%p0 bra over; add.u32 %r0, %r0, 1; over:";
    let ([issued, lanes], [frame, frame_lanes]) =
        (figures(body, [1, 32], names), figures("", [1, 32], names));
    assert_eq!([issued - frame, lanes - frame_lanes], [3, 32 + 32 + 8]);
}

#[test]
fn sectors_follow_the_stride() {
    let names = ["load_bytes", "load_sectors", "distinct_load_sectors"];
    for (stride, sectors) in [(0, 1), (4, 4), (8, 8), (256, 32)] {
        let body = format!(
            "mad.wide.u32 %rd0, %r2, {stride}, %buffer; ld.global.u32 %result, [%rd0+4096];"
        );
        assert_eq!(
            figures(&body, [3, 32], names),
            [3 * 128, 3 * sectors, sectors]
        );
    }
    let names = ["store_bytes", "store_sectors", "distinct_store_sectors"];
    assert_eq!(figures("", [4, 12], names), [192, 8, 6]);
}

#[test]
fn bank_conflicts_follow_the_stride() {
    let vector = "v4.b32 [%r0], {%r1, %r1, %r1, %r1}";
    for (store, stride, conflicts) in [
        ("volatile.b32 [%r0], 1", 0, 0),
        ("b8 [%r0], 1", 1, 0),
        ("b32 [%r0], 1", 4, 0),
        ("b32 [%r0], 1", 8, 1),
        ("b32 [%r0], 1", 128, 31),
        ("b32 [%r0], 1", 132, 0),
        ("b64 [%r0], 1", 8, 0),
        (vector, 16, 0),
        (vector, 32, 4),
    ] {
        let body = format!(
            ".shared .align 16 .b8 bytes[8192]; mov.u32 %r0, bytes;
            mad.lo.u32 %r0, %r2, {stride}, %r0; st.shared.{store};"
        );
        assert_eq!(
            figures(&body, [1, 32], ["bank_conflicts"]),
            [conflicts],
            "{body}"
        );
    }
}

#[test]
fn atomics_are_counted_by_lane() {
    let body = ".shared .b32 word; st.volatile.shared.u32 [word], 0; red.shared.add.u32 [word], 1;
        setp.lt.u32 %p0, %r2, 5; @%p0 red.global.add.u32 [%buffer+4096], 1;";
    assert_eq!(
        figures(body, [2, 40], ["global_atomics", "shared_atomics"]),
        [10, 80]
    );
}
