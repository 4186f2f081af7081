//! What goes wrong while a kernel runs.

use crate::Status;
use crate::lanes::Mask;

/// Ends a launch and poisons its context. The machine adds the kernel, the line and the block.
#[derive(Debug)]
pub struct Fault {
    pub status: Status,
    /// The lane to blame, in the warp that was running.
    pub lane: usize,
    pub message: String,
}

impl Fault {
    /// Blames the lowest of `lanes`.
    #[cold]
    pub fn new(status: Status, lanes: Mask, message: impl Into<String>) -> Box<Self> {
        Box::new(Self {
            status,
            lane: lanes.trailing_zeros() as usize % 32,
            message: message.into(),
        })
    }
}

/// The result of a step of a kernel.
pub type Step<T = ()> = Result<T, Box<Fault>>;

/// A failure as the host learns of it.
#[derive(Clone, Debug)]
pub struct Report {
    pub status: Status,
    pub text: String,
}
