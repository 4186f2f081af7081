//! The errors of files, and the guard that turns a codec's panic into one.

use std::cell::Cell;
use std::path::Path;
use std::{fmt, io};

use texwarp_core::{Error, ErrorKind, Result, interrupt};

pub fn naming<T>(path: &Path, action: impl FnOnce(&Path) -> Result<T>) -> Result<T> {
    action(path).map_err(|error| error.in_file(path))
}

/// Tells a full disk from other failures.
pub fn cannot(action: &str) -> impl Fn(io::Error) -> Error {
    move |cause| {
        let kind = match cause.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => ErrorKind::StorageFull,
            _ => ErrorKind::Io,
        };
        Error::new(kind, format!("cannot {action}: {cause}")).caused_by(cause)
    }
}

pub fn damaged(cause: impl fmt::Display) -> Error {
    let message = format_args!("the file is damaged or cut short: {cause}");
    Error::new(ErrorKind::Format, message)
}

pub fn unsupported(what: impl fmt::Display, remedy: &str) -> Error {
    let message = format_args!("{what} is not supported: {remedy}");
    Error::new(ErrorKind::Format, message)
}

pub fn unencodable(cause: impl fmt::Display) -> Error {
    Error::new(ErrorKind::Format, format_args!("cannot encode it: {cause}"))
}

/// What a codec unwinds with, to report a fault of its file.
pub struct Fault(pub String);

thread_local!(static DECODERS: Cell<u32> = const { Cell::new(0) });

/// Whether a panic of this thread would become a file's error.
pub fn is_decoding() -> bool {
    DECODERS.get() > 0
}

/// Names the file in an error. A size out of range, or a codec's panic, is its fault and not the caller's.
pub fn files_fault<T>(path: &Path, read: impl FnOnce() -> Result<T>) -> Result<T> {
    DECODERS.set(DECODERS.get() + 1);
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
    DECODERS.set(DECODERS.get() - 1);
    interrupt::check();
    naming(path, |_| match outcome {
        Ok(Err(error)) if error.kind() == ErrorKind::InvalidInput => {
            Err(Error::new(ErrorKind::Format, error))
        }
        Ok(outcome) => outcome,
        Err(cause) => Err(damaged(
            cause
                .downcast_ref()
                .map_or("its decoder gave up", |Fault(text)| text),
        )),
    })
}
