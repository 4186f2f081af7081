//! Running other programs, with errors that name them.

use std::process::{Command, ExitCode, ExitStatus};

use anyhow::{Context, Result, ensure};

/// Runs `command` on our own standard streams, and returns however it ended.
pub fn status(command: &mut Command) -> Result<ExitStatus> {
    command.status().with_context(|| cannot_start(command))
}

/// Runs `command` on our own standard streams, and fails if it does.
pub fn run(command: &mut Command) -> Result<()> {
    let status = status(command)?;
    ensure!(status.success(), "`{}` failed ({status})", name(command));
    Ok(())
}

/// The code with which to pass on a program's `status`. Death by a signal is reported, and becomes
/// 128 plus the signal, as in a shell.
pub fn exit_code(status: ExitStatus) -> ExitCode {
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        eprintln!("error: the program was killed ({status})");
        return ExitCode::from(128 + signal as u8);
    }
    let code = status.code().and_then(|code| u8::try_from(code).ok());
    code.map_or(ExitCode::FAILURE, ExitCode::from)
}

/// What a program printed.
pub struct Printed {
    pub stdout: String,
    pub stderr: String,
}

/// Runs `command` silently. If it fails, the error holds its complaint.
pub fn capture(command: &mut Command) -> Result<Printed> {
    let output = command.output().with_context(|| cannot_start(command))?;
    let printed = Printed {
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    };
    ensure!(
        output.status.success(),
        "`{}` failed ({}):\n{}",
        name(command),
        output.status,
        printed.stderr.trim_end()
    );
    Ok(printed)
}

fn cannot_start(command: &Command) -> String {
    let program = command.get_program().display();
    format!("cannot start `{program}`; is it installed?")
}

/// The program and its first argument, which is usually a subcommand.
fn name(command: &Command) -> String {
    let program = std::path::Path::new(command.get_program());
    let program = program.file_name().unwrap_or_default().display();
    match command.get_args().next() {
        Some(first) => format!("{program} {}", first.display()),
        None => program.to_string(),
    }
}
