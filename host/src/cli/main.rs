//! The `texwarp` command. It uses the library's public interface alone.

mod args;
mod compare;
mod outputs;
mod run;
mod save;
mod values;

use std::io::Write;
use std::process::ExitCode;

use clap::Parser;
use texwarp::{Color, RipMap, Sat};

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

fn execute(command: Command) -> Result<(), Stop> {
    match command {
        Command::Warp(warp) => run::files(&warp.common, &warp.operation()?, None, save::image),
        Command::Resize(resize) => {
            run::files(&resize.common, &resize.operation(), None, save::image)
        }
        Command::Blur(blur) => run::files(&blur.common, &blur.operation()?, None, save::image),
        Command::Sat(common) => {
            save::check_table_output(&common.output)?;
            run::files(&common, &Sat::new(), Some("npy"), save::table)
        }
        Command::Remap(remap) => run::files(&remap.common, &remap.operation()?, None, save::image),
        Command::Sample(sample) => run::samples(&sample),
        Command::Compare(args) => compare::run(&args),
        Command::Mips(mips) => {
            save::check_levels_output(&mips.common.output, mips.rip)?;
            if mips.rip {
                return run::files(&mips.common, &RipMap::new(), None, save::rip_map);
            }
            run::files(
                &mips.common,
                &mips.operation(),
                Some("ktx2"),
                |base, levels, path| {
                    save::pyramid(
                        if mips.normal_map {
                            base.with_color(Color::Data)
                        } else {
                            base
                        },
                        levels,
                        path,
                    )
                },
            )
        }
    }
}

fn main() -> ExitCode {
    let outcome = execute(Args::parse().command);
    let (message, status) = match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(Stop::Failed(message)) => (message, 1),
        Err(Stop::WrongCall(message)) => (message, 2),
    };
    say(format_args!("error: {message}"));
    ExitCode::from(status)
}
