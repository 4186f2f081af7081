//! The one error type, and notices.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;

/// A result with texwarp's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. Its message names the cause and, where there is one, the remedy.
///
/// Where the system or a decoder gave the cause, [`source`](std::error::Error::source) has its error.
///
/// ```
/// use std::error::Error as _;
///
/// let error = texwarp::Image::open("absent.png").unwrap_err();
/// assert_eq!(error.kind(), texwarp::ErrorKind::Io);
/// let cause = error.source().and_then(|cause| cause.downcast_ref::<std::io::Error>());
/// assert_eq!(cause.map(|cause| cause.kind()), Some(std::io::ErrorKind::NotFound));
/// ```
#[derive(Clone, Debug)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

// Nothing changes a source once it is there.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

/// What sort of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument is out of range or contradicts another.
    InvalidInput,
    /// A file could not be read or written.
    Io,
    /// The disk, or the quota on it, is full.
    StorageFull,
    /// A file is damaged, or in a format that is not supported.
    Format,
    /// The host or the device has too little memory.
    OutOfMemory,
    /// The back end is not available, or failed.
    Backend,
    /// A result disagrees with the golden model.
    Verification,
}

impl Error {
    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl fmt::Display) -> Self {
        let message = message.to_string();
        Self {
            kind,
            message,
            source: None,
        }
    }

    #[doc(hidden)]
    pub fn caused_by(self, source: impl std::error::Error + Send + Sync + 'static) -> Self {
        Self {
            source: Some(Arc::new(source)),
            ..self
        }
    }

    #[doc(hidden)]
    pub fn invalid(message: impl fmt::Display) -> Self {
        Self::new(ErrorKind::InvalidInput, message)
    }

    #[doc(hidden)]
    pub fn within(self, context: impl fmt::Display) -> Self {
        Self {
            message: format!("{context}: {self}"),
            ..self
        }
    }

    #[doc(hidden)]
    pub fn in_file(self, path: &Path) -> Self {
        self.within(path.display())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(self.source.as_deref()?)
    }
}

/// Returns an [`ErrorKind::InvalidInput`] error unless the condition holds.
#[macro_export]
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {{
        let holds: bool = $condition;
        if !holds {
            return Err($crate::Error::invalid(format_args!($($message)+)));
        }
    }};
}

/// Something that a file could not keep, or that was done another way than asked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notice(#[doc(hidden)] pub String);

impl fmt::Display for Notice {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.0)
    }
}
