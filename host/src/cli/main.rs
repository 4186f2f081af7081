//! The `texwarp` command. It uses the library's public interface alone.

mod args;
mod outputs;
mod run;
mod values;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;

use args::{Args, Command};

/// Why a command stopped before its jobs.
pub enum Stop {
    WrongCall(String),
    Failed(String),
}

impl From<texwarp::Error> for Stop {
    fn from(error: texwarp::Error) -> Self {
        match error.kind() {
            texwarp::ErrorKind::InvalidInput => Self::WrongCall(error.to_string()),
            _ => Self::Failed(error.to_string()),
        }
    }
}

/// Writes a line to standard error. A closed pipe is no reason to stop working.
pub fn say(line: std::fmt::Arguments) {
    let _ = writeln!(std::io::stderr(), "{line}");
}

fn main() -> ExitCode {
    let outcome = match Args::parse().command {
        Command::Warp(warp) => warp
            .operation()
            .and_then(|operation| run::files(&warp.common, &operation)),
    };
    let (message, status) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Stop::Failed(message)) => (message, 1),
        Err(Stop::WrongCall(message)) => (message, 2),
    };
    say(format_args!("error: {message}"));
    ExitCode::from(status)
}
