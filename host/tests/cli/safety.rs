//! What a run must never lose, replace or leave behind.
#![cfg(target_os = "linux")]

use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::symlink;
use std::process::{Command, Output};

use crate::support::Folder;

/// Runs a shell script in which `$0` is the program.
fn shell(folder: &Folder, script: &str) -> Output {
    Command::new("sh")
        .args(["-c", script, env!("CARGO_BIN_EXE_texwarp")])
        .current_dir(folder.path(""))
        .output()
        .unwrap()
}

#[test]
fn links_do_not_hide_an_input() {
    let folder = Folder::new();
    folder.fill("in", 2);
    let before = folder.tree("in");
    symlink("in", folder.path("alias")).unwrap();
    symlink("in/0000.png", folder.path("soft.jsonl")).unwrap();
    fs::hard_link(folder.path("in/0001.png"), folder.path("hard.jsonl")).unwrap();
    folder.fail("resize in -o alias --scale 2", 2, "would be replaced");
    folder.fail(
        "resize in -o out --scale 2 --report soft.jsonl",
        2,
        "would be replaced",
    );
    folder.succeed("resize in -o out --scale 2 --report hard.jsonl --backend cpu");
    assert!(folder.tree("in") == before);
}

#[test]
fn maps_and_lists_are_inputs_too() {
    let folder = Folder::new();
    folder.fail(
        "blur tiles.png -o leaves.png --radius-map leaves.png",
        2,
        "would be replaced",
    );
    folder.write("jobs.csv", "command,input,output\nsat,checker.png,a.npy");
    folder.fail("batch jobs.csv --report jobs.csv", 2, "would be replaced");
    folder.fail("batch jobs.csv --report a.npy", 2, "would both be written");
}

#[test]
fn a_shard_sees_collisions_with_other_shards() {
    let folder = Folder::new();
    folder.fail(
        "sat checker.png leaves.png -o a.npy --shard 0/2",
        2,
        "would both be written",
    );
}

#[test]
fn names_need_not_be_unicode() {
    let folder = Folder::new();
    let name = OsStr::from_bytes(b"caf\xe9/th\xe9.png");
    let input = folder.path("in").join(name);
    fs::create_dir_all(input.parent().unwrap()).unwrap();
    fs::copy(folder.path("checker.png"), input).unwrap();
    for (number, inputs) in ["in", "in/*/*.png", "in/**/th?.png"].iter().enumerate() {
        folder.succeed(&format!(
            "resize {inputs} -o out{number} --size 2x2 --backend cpu"
        ));
        assert!(
            folder.path(&format!("out{number}")).join(name).is_file(),
            "{inputs}"
        );
    }
}

#[test]
fn a_write_that_fails_leaves_nothing() {
    let folder = Folder::new();
    let output = shell(
        &folder,
        r#"trap '' XFSZ; ulimit -f 8; "$0" resize tiles.png -o out/a.bmp --scale 1 --backend cpu"#,
    );
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("out/a.bmp: cannot write it"));
    assert!(folder.tree("out").is_empty());
}

#[test]
fn a_report_on_a_full_disk_stops_the_run() {
    let folder = Folder::new();
    folder.fill("in", 20);
    folder.fail(
        "resize in -o out --scale 2 --report /dev/full --threads 1 --backend cpu",
        1,
        "cannot write the report: No space left",
    );
    assert_eq!(folder.tree("out").len(), 1);
}

#[test]
fn skipping_a_job_clears_what_a_killed_overwrite_left() {
    let folder = Folder::new();
    let line = "resize tiles.png -o out/a.bmp --scale 1 --backend cpu";
    folder.succeed(line);
    let whole = folder.tree("out");
    // A write that does not come to its end leaves what a killed one does.
    let unfinished = || {
        texwarp_io::atomic::write_with(&folder.path("out/a.bmp"), |_| {
            std::panic::resume_unwind(Box::new(()))
        })
    };
    assert!(std::panic::catch_unwind(unfinished).is_err());
    assert_eq!(folder.tree("out").len(), 2);
    folder.succeed(&format!("{line} --skip-existing"));
    assert!(folder.tree("out") == whole);
}
