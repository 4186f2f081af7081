//! What a command prints, and how it ends.

use std::fmt::Arguments;
use std::io::Write;

use crate::{Error, ErrorKind};

/// Why a command did not do all its work, and the exit status for that.
pub struct Stop(pub String, pub u8);

impl Stop {
    pub fn failed(message: impl ToString) -> Self {
        Self(message.to_string(), 1)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::InvalidInput => 2,
            _ => 1,
        };
        Self(error.to_string(), status)
    }
}

/// Writes a line to standard error. A closed pipe is no reason to stop working.
pub fn say(line: Arguments) {
    // A file's name must not steer the terminal.
    let shown = |c: char| match c.is_control() {
        true => c.escape_default().collect(),
        false => c.to_string(),
    };
    let line: String = line.to_string().chars().map(shown).collect();
    let _ = writeln!(std::io::stderr(), "{line}");
}

/// Writes a result to standard output, as [`say`] does a message.
pub fn print(line: Arguments) {
    let _ = writeln!(std::io::stdout(), "{line}");
}
