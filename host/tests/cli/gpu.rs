//! How a run's jobs reach the GPU, as the emulator counts it.

use crate::support::Folder;

/// The emulator's line for each launch and copy.
fn counters(folder: &Folder, line: &str, devices: u32) -> Vec<serde_json::Value> {
    folder.write("counters.jsonl", "");
    let output = folder
        .command(line)
        .env(
            "TEXWARP_EMULATOR_COUNTERS_FILE",
            folder.path("counters.jsonl"),
        )
        .env("TEXWARP_EMULATOR_DEVICES", devices.to_string())
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    let lines = std::fs::read_to_string(folder.path("counters.jsonl")).unwrap();
    lines
        .lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[test]
#[cfg_attr(
    not(feature = "__emulator"),
    ignore = "needs the emulator: run `cargo xtask test`"
)]
fn a_thousand_mixed_jobs_take_few_launches() {
    let folder = Folder::new();
    folder.fill("in", 1000);
    let rows = (0..1000).map(|i| match i % 2 {
        0 => format!("resize,in/{i:04}.png,out/{i}.png,{}x4,\n", 2 + i % 5),
        _ => format!("warp,in/{i:04}.png,out/{i}.png,4x4,{i}\n"),
    });
    folder.write(
        "jobs.csv",
        format!(
            "command,input,output,size,rotate\n{}",
            rows.collect::<String>()
        ),
    );
    let counters = counters(&folder, "batch jobs.csv --backend cuda", 1);
    let launches = counters
        .iter()
        .filter(|line| line["kernel"].is_string())
        .count();
    assert!((1..=20).contains(&launches), "{launches} launches");
    assert_eq!(folder.tree("out").len(), 1000);
}

#[test]
#[cfg_attr(
    not(feature = "__emulator"),
    ignore = "needs the emulator: run `cargo xtask test`"
)]
fn jobs_on_one_source_share_its_upload() {
    let folder = Folder::new();
    let uploaded = |jobs: usize| -> u64 {
        let rows = (0..jobs).map(|i| format!("warp,leaves.png,out/{i}.png,4x4,{i},nearest\n"));
        folder.write(
            "jobs.csv",
            format!(
                "command,input,output,size,rotate,filter\n{}",
                rows.collect::<String>()
            ),
        );
        let counters = counters(&folder, "batch jobs.csv --backend cuda", 1);
        counters
            .iter()
            .filter_map(|line| line["bytes_to_device"].as_u64())
            .sum()
    };
    assert!(uploaded(8) < 2 * uploaded(1));
}

#[test]
#[cfg_attr(
    not(feature = "__emulator"),
    ignore = "needs the emulator: run `cargo xtask test`"
)]
fn all_devices_write_what_one_does() {
    let folder = Folder::new();
    folder.fill("in", 40);
    for (device, more) in [("1", "--threads 1"), ("all", "")] {
        let line =
            format!("resize in -o {device} --size 5x5 --backend cuda --device {device} {more}");
        assert!(!counters(&folder, &line, 2).is_empty());
    }
    assert!(folder.tree("all").len() == 40 && folder.tree("all") == folder.tree("1"));
}
