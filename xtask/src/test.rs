//! `cargo xtask test`.

use std::ffi::OsString;
use std::process::{Command, ExitStatus};

use anyhow::Result;

use crate::cuda::{driver, emulator};
use crate::process;
use crate::workspace::Workspace;

/// Runs the tests with the kernels on the emulator, where there can be one.
pub fn on_emulator(workspace: &Workspace, args: &[OsString]) -> Result<ExitStatus> {
    if !cfg!(target_os = "linux") {
        eprintln!("The emulator runs on Linux only, so the CUDA tests are left out.");
        let mut cargo = workspace.cargo("test");
        return run(cargo.arg("--exclude=texwarp-emulator"), args);
    }
    let mut cargo = emulator::cargo(workspace, "test");
    emulator::build(workspace)?.expose_to(&mut cargo, workspace)?;
    run(cargo.arg("--features=texwarp-tests/emulator"), args)
}

/// Runs the tests with the kernels on the installed driver.
pub fn on_gpu(workspace: &Workspace, args: &[OsString]) -> Result<ExitStatus> {
    let libcuda = driver::find(workspace)?;
    let mut cargo = workspace.cargo("test");
    libcuda.expose_to(&mut cargo, workspace)?;
    // Cargo puts its output folders on the tests' library path, so these tests get folders of
    // their own, in which the emulator is never built.
    cargo
        .env("CARGO_TARGET_DIR", &libcuda.root)
        .env("CARGO_BUILD_BUILD_DIR", &libcuda.root)
        .arg("--exclude=texwarp-emulator");
    run(cargo.arg("--features=texwarp-tests/cuda"), args)
}

fn run(cargo_test: &mut Command, args: &[OsString]) -> Result<ExitStatus> {
    cargo_test.args([
        "--workspace",
        "--exclude=texwarp-benches",
        "--exclude=texwarp-python",
    ]);
    process::status(cargo_test.args(args))
}
