//! The options of each operation as the keywords of a function, for the Python package. This is no
//! part of the public interface.
//!
//! A [`Signature`] is derived from the options, so a new option is a new keyword. The binding converts
//! each argument by its keyword's [`Kind`], and a [`Call`] sets the fields.

mod call;
mod loading;
mod signature;
mod tensors;

pub use call::{Blocks, Call};
pub use loading::{Header, Loaded};
pub use signature::{Keyword, Refusal, Signature};
pub use tensors::differentiated;

pub use texwarp_core::{Few, interrupt};
pub use texwarp_io::file::{Encoded, Source};

pub use super::args::AnyOperation;
pub use super::args::spec::{Kind, Spec, Value};
pub use crate::engine::Batch;

/// Shares out files among the engine's threads.
pub fn for_each_file(engine: &crate::Engine, count: usize, work: &(dyn Fn(usize) + Sync)) {
    engine.shared.workers.for_each(count, usize::MAX, work);
}

/// How many threads those are.
pub fn threads(engine: &crate::Engine) -> usize {
    engine.shared.workers.threads()
}

/// Fails with `OutOfMemory` unless there is room to keep track of so many arrays, or of their operations.
pub fn check_room(count: usize) -> crate::Result<()> {
    const BYTES_OF_EACH: usize = 4 << 10;
    texwarp_core::Buffer::check_room(count.saturating_mul(BYTES_OF_EACH))
}
