//! `verify`, `bench` and `report` keep their evidence when the emulator injects a fault.

use serde_json::Value;

use crate::support::{Folder, Outcome};

fn faulty(folder: &Folder, line: &str, settings: &[(&str, &str)]) -> Outcome {
    let variables = settings
        .iter()
        .map(|(name, value)| (format!("TEXWARP_EMULATOR_{name}"), value));
    let outcome = Outcome::of(folder.command(line).envs(variables));
    assert_eq!(outcome.status, 1, "{}", outcome.stderr);
    outcome
}

#[test]
#[cfg_attr(
    not(feature = "__emulator"),
    ignore = "needs the emulator: run `cargo xtask test`"
)]
fn verify_names_the_kernel_and_a_command_that_repeats_its_fault() {
    let (folder, settings) = (Folder::new(), [("FAIL_KERNEL", "shade")]);
    let Outcome { stdout, stderr, .. } =
        faulty(&folder, "verify --seconds 0.001 --backend cuda", &settings);
    assert!(
        stdout.contains("first fault: render") && stdout.contains("kernel: shade,"),
        "{stdout}"
    );
    assert!(
        stderr.contains("1 jobs failed") && stdout.contains("| warp ewa | 1 | 0 |"),
        "{stdout}"
    );

    let repeat = stdout
        .lines()
        .find_map(|line| line.strip_prefix("repeat it with: texwarp "))
        .unwrap();
    assert!(
        faulty(&folder, repeat, &settings)
            .stdout
            .contains("kernel: shade,")
    );
    let alone = folder.succeed(repeat).stdout;
    assert!(
        alone.contains("| render | 1 | 0 |") && !alone.contains("warp ewa"),
        "{alone}"
    );
}

#[test]
#[cfg_attr(
    not(feature = "__emulator"),
    ignore = "needs the emulator: run `cargo xtask test`"
)]
fn a_fault_that_spoils_its_process_costs_one_job() {
    let settings = [("FAIL_CALL", "900"), ("FAIL_STICKY", "true")];
    let stdout = faulty(
        &Folder::new(),
        "verify --seconds 0.001 --backend cuda",
        &settings,
    )
    .stdout;
    let rows = Vec::from_iter(
        stdout
            .lines()
            .filter(|line| line.contains(" of ") && line.starts_with('|')),
    );
    let failed = rows.iter().filter(|row| !row.contains("| 0 |")).count();
    // Every fresh process has its own 900th call.
    assert!(rows.len() > 20 && (1..=4).contains(&failed), "{stdout}");
    assert!(
        stdout.contains("CUDA_ERROR_UNKNOWN") && stdout.contains("carried on in a fresh process")
    );
}

#[test]
#[cfg_attr(
    not(feature = "__emulator"),
    ignore = "needs the emulator: run `cargo xtask test`"
)]
fn bench_prints_what_it_measured_before_a_fault_and_after() {
    let outcome = faulty(
        &Folder::new(),
        "bench warp-bilinear --json",
        &[("FAIL_KERNEL", "unit_bilinear")],
    );
    let results: Value = serde_json::from_str(&outcome.stdout).unwrap();
    let names = Vec::from_iter(
        results["kernels"]
            .as_array()
            .unwrap()
            .iter()
            .map(|own| &own["name"]),
    );
    assert_eq!(
        names,
        [
            "copy",
            "warp-bilinear/data",
            "warp-bilinear/srgb",
            "warp-bilinear/turned"
        ]
    );
    let [fault] = &results["faults"].as_array().unwrap()[..] else {
        panic!("{results}")
    };
    assert!(fault["kernel"] == "unit_bilinear" && fault["step"] == "warp-bilinear/texture-unit");
    assert!(outcome.stderr.contains(fault["repeat"].as_str().unwrap()));
}

#[test]
#[cfg_attr(
    not(feature = "__emulator"),
    ignore = "needs the emulator: run `cargo xtask test`"
)]
fn a_report_has_every_part_despite_a_fault() {
    let folder = Folder::new();
    faulty(
        &folder,
        "report --seconds 0.01",
        &[("FAIL_KERNEL", "shade"), ("CHECKS", "false")],
    );
    let (text, report) = folder.report("texwarp-report");
    for part in [
        "| driver | for CUDA",
        "FAILED: 1 of",
        "kernel: shade,",
        "| sat | 1 | 0 |",
        "sample/direct",
        "## Break-even",
    ] {
        assert!(text.contains(part), "{part}: {text}");
    }
    let faults = Vec::from_iter(
        report["faults"]
            .as_array()
            .unwrap()
            .iter()
            .map(|own| &own["step"]),
    );
    assert_eq!(faults, ["render", "render"]);
    assert!(report["passed"] == false && report["bench"]["kernels"].as_array().unwrap().len() > 30);
}

#[test]
#[cfg_attr(
    not(feature = "__emulator"),
    ignore = "needs the emulator: run `cargo xtask test`"
)]
fn a_device_that_does_not_start_is_reported_too() {
    let folder = Folder::new();
    faulty(
        &folder,
        "report --backend cuda -o out/",
        &[("FAIL_CALL", "3"), ("FAIL_STICKY", "true")],
    );
    let (text, report) = folder.report("out/texwarp-report");
    assert!(
        text.contains("FAILED") && text.contains("CUDA_ERROR_UNKNOWN") && report["passed"] == false,
        "{text}"
    );
}
