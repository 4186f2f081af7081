//! The options of each operation as the keywords of a function, for the Python package. This is no
//! part of the public interface.
//!
//! A [`Signature`] is derived from the options, so a new option is a new keyword. The binding converts
//! each argument by its keyword's [`Kind`], and a [`Call`] sets the fields.

mod call;
mod signature;

pub use call::{Blocks, Call};
pub use signature::{Keyword, Refusal, Signature};

pub use super::args::AnyOperation;
pub use super::args::spec::{Kind, Spec, Value};
