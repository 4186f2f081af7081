//! `texwarp bench` and `texwarp verify`.

use serde_json::Value;

use crate::support::{Folder, Outcome};

fn kernels(line: &str) -> (String, Vec<Value>) {
    let report: Value = serde_json::from_str(&Folder::new().succeed(line).stdout).unwrap();
    (
        report["device"].to_string(),
        report["kernels"].as_array().unwrap().clone(),
    )
}

#[test]
fn bench_measures_each_kernel_against_a_copy() {
    let (_, kernels) = kernels("bench mips-box --backend cpu --side 256 --seconds 0.001 --json");
    assert_eq!(
        kernels
            .iter()
            .map(|kernel| &kernel["name"])
            .collect::<Vec<_>>(),
        ["copy", "mips-box/data", "mips-box/srgb"]
    );
    assert!(kernels[0]["share_of_copy"] == 1.0 && kernels[1]["gigabytes_per_second"].is_f64());
    Folder::new().fail(
        "bench nothing --backend cpu --side 256",
        2,
        "no kernel's name",
    );
}

#[test]
#[cfg_attr(
    not(feature = "__driver"),
    ignore = "needs CUDA: run `cargo xtask test`"
)]
fn bench_runs_the_variants_and_times_no_emulator() {
    for variants in ["sum/", "count/", "sample/"] {
        let (device, kernels) = kernels(&format!(
            "bench {variants} --backend cuda --seconds 0.001 --json"
        ));
        assert_eq!(kernels.len(), 3);
        assert!(
            kernels
                .iter()
                .all(|kernel| kernel["milliseconds"].is_null() == device.contains("emulator"))
        );
    }
}

#[test]
fn verify_reports_each_operation() {
    let report = Folder::new().succeed("verify --seconds 0.001").stdout;
    assert!(
        report.contains("rounds 0 to 0")
            && report.contains("| warp ewa | 1 | 0 |")
            && report.contains("| sample cube | 1 | 0 |"),
        "{report}"
    );
}

#[test]
#[cfg_attr(
    not(feature = "__driver"),
    ignore = "needs CUDA: run `cargo xtask test`"
)]
fn bench_finds_the_gpu_by_itself_and_weighs_it_against_the_cpu() {
    let report = Folder::new()
        .succeed("bench break-even --side 256 --seconds 0.001")
        .stdout;
    let ending = match report.contains("emulator") {
        true => "break-even            ran",
        false => "For auto to use these costs",
    };
    assert!(
        report.starts_with("cuda (") && report.lines().last().unwrap().starts_with(ending),
        "{report}"
    );
}

const QUICK: &str = "bench mips-box/data --backend cpu --seconds 0.001";

#[test]
fn bench_takes_several_sides_and_types_and_prints_them_three_ways() {
    let line = format!("{QUICK} --side 256,512 --pixel rgb8,r32f");
    let (_, rows) = kernels(&format!("{line} --json"));
    let images = rows
        .iter()
        .skip(1)
        .step_by(2)
        .map(|row| format!("{} {}", row["side"], row["pixel"].as_str().unwrap()));
    assert_eq!(
        Vec::from_iter(images),
        ["256 rgb8", "256 r32f", "512 rgb8", "512 r32f"]
    );
    assert_eq!(rows[6]["bytes"], 2 * 4 * 512 * 512);
    for row in &rows {
        let [best, median, spread, runs] =
            ["milliseconds", "median_milliseconds", "spread", "runs"]
                .map(|key| row[key].as_f64().unwrap());
        assert!(0.0 < best && best <= median && spread >= 0.0 && runs >= 5.0);
    }

    let folder = Folder::new();
    let csv = folder.succeed(&format!("{line} --csv")).stdout;
    assert!(
        csv.starts_with("name,side,pixel,")
            && csv.lines().count() == 9
            && csv.contains("\nmips-box/data,512,r32f,")
    );
    let table = folder.succeed(&line).stdout;
    assert!(
        table.contains("512x512 r32f") && table.matches("spread").count() == 4,
        "{table}"
    );
    folder.fail(&format!("{QUICK} --pixel rgb9"), 2, "rgb9");
    folder.fail(&format!("{QUICK} --cold"), 2, "a GPU's cache");
}

/// No time is asserted: the baselines lie a million times off either way.
#[test]
fn a_released_file_is_a_baseline_and_a_slower_kernel_fails() {
    let folder = Folder::new();
    let released = include_str!("../../../tests/released/bench.json");
    for (name, factor) in [("slow.json", 1e6), ("fast.json", 1e-6)] {
        let mut baseline: Value = serde_json::from_str(released).unwrap();
        for kernel in baseline["kernels"].as_array_mut().unwrap() {
            kernel["milliseconds"] = (kernel["milliseconds"].as_f64().unwrap() * factor).into();
        }
        folder.write(name, baseline.to_string());
    }
    let table = folder
        .succeed(&format!("{QUICK} --baseline slow.json"))
        .stdout;
    assert!(table.lines().last().unwrap().contains("-100.0%"), "{table}");
    folder.fail(
        &format!("{QUICK} --baseline fast.json"),
        1,
        "mips-box/data at 512 rgba8",
    );
    folder.fail(
        &format!("{QUICK} --baseline slow.json --side 256"),
        2,
        "none of these kernels",
    );
    folder.fail(&format!("{QUICK} --baseline tiles.png"), 2, "tiles.png");
    folder.write("later.json", r#"{"version": 99, "kernels": []}"#);
    folder.fail(
        &format!("{QUICK} --baseline later.json"),
        2,
        "its version is 99",
    );
}

#[test]
#[cfg_attr(
    not(feature = "__emulator"),
    ignore = "needs the emulator: run `cargo xtask test`"
)]
fn the_texture_unit_shows_its_error_and_what_is_the_emulators_guess() {
    let (_, rows) = kernels("bench linear/ --pixel rgba8,rgba32f --cold --json");
    let row = |name: &str, pixel: &str| {
        rows.iter()
            .find(|row| row["name"] == name && row["pixel"] == pixel)
            .unwrap()
    };
    let largest = |name, pixel| row(name, pixel)["largest_error"].as_f64().unwrap();
    for [ours, unit] in [
        ["warp-bilinear/data", "warp-bilinear/texture-unit"],
        ["warp-trilinear/data", "warp-trilinear/texture-unit"],
    ] {
        // Weights that are rounded to 256ths cost half a code along each axis, and between levels.
        assert!(largest(ours, "rgba32f") < 0.05 && (0.2..1.5).contains(&largest(unit, "rgba32f")));
        assert!(largest(ours, "rgba8") < 0.55 && (0.55..2.0).contains(&largest(unit, "rgba8")));
        assert_eq!(
            row(unit, "rgba8")["is_not_the_hardwares"],
            unit.contains("tri")
        );
        assert!(row(unit, "rgba8")["fits_l2"] == true && row(unit, "rgba32f")["fits_l2"] == false);
    }
    let outcome = Folder::new().succeed("bench aniso/texture-unit");
    assert!(
        outcome.stdout.contains("not the hardware's")
            && outcome.stderr.contains("does not define anisotropic")
    );
}

#[test]
fn a_report_says_nothing_of_whose_machine_it_is() {
    let folder = Folder::new();
    // A driver that does not load puts its path in a notice.
    folder.write("ann lee/libcuda.so.1", "no library");
    let mut command = folder.command("report --seconds 0.01 -o mine.md");
    let outcome = Outcome::of(command.env("LD_LIBRARY_PATH", folder.path("ann lee")));
    assert_eq!(outcome.status, 0, "{}", outcome.stderr);
    let (text, report) = folder.report("mine");
    assert!(
        report["version"] == 1
            && report["passed"] == true
            && report["texwarp"] == env!("CARGO_PKG_VERSION")
    );
    assert!(
        text.contains("| device | cpu (")
            && text.contains("## Verify")
            && text.contains("warp-aniso/srgb"),
        "{text}"
    );
    assert!(!format!("{text}{report}").contains("ann lee"), "{text}");
}
