//! Streams that are being captured. The emulator has no graphs, so only an empty capture succeeds.

use super::{Handle, Outcome};
use crate::Status;
use std::cell::Cell;
use std::collections::BTreeMap;

/// From `CUstreamCaptureMode`.
pub const RELAXED: u32 = 2;

/// The calls that conflict with any capture in their context.
const CONFLICTING: [&str; 2] = ["cuCtxSynchronize", "cuCtxRecordEvent"];

/// Those that a thread may make during a capture only in the relaxed mode.
const UNSAFE: [&str; 9] = [
    "cuMemAlloc",
    "cuMemAllocHost",
    "cuMemHostAlloc",
    "cuMemFree",
    "cuMemFreeHost",
    "cuEventQuery",
    "cuEventSynchronize",
    "cuStreamQuery",
    "cuStreamSynchronize",
];

thread_local! {
    pub static THREAD_MODE: Cell<u32> = const { Cell::new(0) };
}

/// A `CUstreamCaptureStatus`.
#[derive(Clone, Copy, PartialEq)]
pub enum State {
    None = 0,
    Active = 1,
    Invalidated = 2,
}

/// Every capture counts as one in the global mode, which forbids the most.
#[derive(Default)]
pub struct Captures(BTreeMap<Handle, State>);

impl Captures {
    pub fn state(&self, stream: Handle) -> State {
        self.0.get(&stream).copied().unwrap_or(State::None)
    }

    pub fn streams(&self) -> impl Iterator<Item = Handle> {
        self.0.keys().copied()
    }

    pub fn begin(&mut self, stream: Handle) -> Outcome {
        match self.0.insert(stream, State::Active) {
            None => Ok(()),
            Some(_) => self.invalidate(stream, Status::IllegalState),
        }
    }

    pub fn end(&mut self, stream: Handle) -> Outcome {
        match self.0.remove(&stream) {
            Some(State::Active) => Ok(()),
            Some(_) => Err(Status::StreamCaptureInvalidated),
            None => Err(Status::IllegalState),
        }
    }

    pub fn admit_call(&mut self, call: &str) -> Outcome {
        let is_forbidden = || {
            CONFLICTING.contains(&call) || (UNSAFE.contains(&call) && THREAD_MODE.get() != RELAXED)
        };
        if self.0.is_empty() || !is_forbidden() {
            return Ok(());
        }
        (self.0.values_mut()).for_each(|state| *state = State::Invalidated);
        Err(Status::StreamCaptureUnsupported)
    }

    /// Work on a stream that is being captured would become a graph's node.
    pub fn admit_work(&mut self, stream: Handle) -> Outcome {
        match self.state(stream) {
            State::None => Ok(()),
            _ => self.invalidate(stream, Status::NotSupported),
        }
    }

    fn invalidate(&mut self, stream: Handle, status: Status) -> Outcome {
        self.0.insert(stream, State::Invalidated);
        Err(status)
    }
}
