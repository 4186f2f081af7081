//! The PTX emulator, in the place of the driver.

use std::env;
use std::process::Command;

use anyhow::{Result, ensure};

use super::libcuda::{LINK_NAME, Libcuda};
use crate::process;
use crate::workspace::Workspace;

/// Builds the emulator and lays it out under `<target>/emulator`.
pub fn build(workspace: &Workspace) -> Result<Libcuda> {
    ensure!(
        cfg!(target_os = "linux"),
        "the emulator runs on Linux only; on Windows, use WSL"
    );
    process::run(cargo(workspace, "build").arg("--package=texwarp-emulator"))?;
    let root = workspace.target.join("emulator");
    Libcuda::linking_to(&root.join("debug").join(LINK_NAME), root)
}

/// A cargo subcommand whose programs land in `<target>/emulator/debug`, since they need libcuda to
/// start and must not replace the ones that `cargo build` made.
///
/// From cargo 1.91 on, compiled dependencies are still shared; an older one builds them again.
pub fn cargo(workspace: &Workspace, subcommand: &str) -> Command {
    let mut cargo = workspace.cargo(subcommand);
    cargo.env("CARGO_TARGET_DIR", workspace.target.join("emulator"));
    if env::var_os("CARGO_BUILD_BUILD_DIR").is_none() {
        cargo.env("CARGO_BUILD_BUILD_DIR", &workspace.target);
    }
    // Setting this once the tools are there makes the emulator's build script look for them again.
    if workspace.tools.join("venv").exists() {
        cargo.env("TEXWARP_TOOLS_DIR", &workspace.tools);
    }
    cargo
}
