//! Developer commands, run as `cargo xtask`. docs/development.md is their manual.

mod arm;
mod assemble;
mod cli_builds;
mod cuda;
mod data;
mod files;
mod process;
mod profile;
mod ptx;
mod task;
mod test;
mod workspace;

use std::env;
use std::process::ExitCode;

use anyhow::Result;

use crate::cuda::toolkit::Toolkit;
use crate::process::exit_code;
use crate::task::{Task, USAGE};
use crate::workspace::Workspace;

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        for cause in error.chain().skip(1) {
            eprintln!("caused by: {cause}");
        }
        ExitCode::FAILURE
    })
}

fn run() -> Result<ExitCode> {
    let workspace = &Workspace::locate()?;
    match Task::parse(env::args_os().skip(1))? {
        Task::Help => println!("{USAGE}"),
        Task::Ptx { modules } => ptx::build(workspace, &modules)?,
        Task::CheckPtx => ptx::check(&workspace.kernels())?,
        Task::LintPtx => ptx::lint(workspace)?,
        Task::Assemble => assemble::assemble(workspace)?,
        Task::Emulate(args) => return cli_builds::emulate(workspace, &args).map(exit_code),
        Task::Test(args) => return test::on_emulator(workspace, &args).map(exit_code),
        Task::TestOnGpu(args) => return test::on_gpu(workspace, &args).map(exit_code),
        Task::TestOnArm(args) => return arm::test(workspace, &args).map(exit_code),
        Task::Profile { filter } => profile::profile(workspace, &filter)?,
        Task::BuildCuda => cli_builds::build_cuda(workspace)?,
        Task::Data => data::generate(&workspace.root.join("data"))?,
        Task::Tools => Toolkit::find_or_fetch(workspace)?.print_paths(),
    }
    Ok(ExitCode::SUCCESS)
}
