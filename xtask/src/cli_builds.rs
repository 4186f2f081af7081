//! `cargo xtask emulate` and `cargo xtask build-cuda`: the command line with its cuda back end.

use std::ffi::OsString;
use std::process::{Command, ExitStatus};

use anyhow::Result;

use crate::cuda::{driver, emulator};
use crate::process;
use crate::workspace::Workspace;

const CUDA_PROGRAM: [&str; 3] = ["--package=texwarp", "--bin=texwarp", "--features=cuda"];

/// Runs the command line on the emulator, in the caller's directory.
pub fn emulate(workspace: &Workspace, args: &[OsString]) -> Result<ExitStatus> {
    let libcuda = emulator::build(workspace)?;
    let mut cargo = emulator::cargo(workspace, "build");
    libcuda.expose_to(&mut cargo, workspace)?;
    process::run(cargo.args(CUDA_PROGRAM))?;

    let mut texwarp = Command::new(libcuda.root.join("debug/texwarp"));
    libcuda.expose_to(&mut texwarp, workspace)?;
    process::status(texwarp.args(args))
}

/// Makes a release build against the installed driver.
pub fn build_cuda(workspace: &Workspace) -> Result<()> {
    let mut cargo = workspace.cargo("build");
    driver::find(workspace)?.expose_to(&mut cargo, workspace)?;
    process::run(cargo.arg("--release").args(CUDA_PROGRAM))?;
    let program = workspace.target.join("release/texwarp");
    println!("Built {}", program.display());
    Ok(())
}
