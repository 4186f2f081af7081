//! A PTX interpreter behind the CUDA driver API. See docs/emulator.md.
//!
//! `ptx` parses a module, `decode` turns each kernel into a `program`, and `machine` runs it a
//! warp at a time. `driver` holds contexts and their deferred streams, which [`api`] exports to C.
//! `checks` and `counters` attach through [`observer`].

#![allow(
    clippy::needless_range_loop,
    reason = "a lane number indexes several rows at once"
)]

pub mod api;
mod checks;
pub mod config;
mod counters;
mod decode;
mod driver;
pub mod fault;
pub mod lanes;
mod machine;
mod memory;
pub mod observer;
pub mod program;
mod ptx;
mod random;
mod rounding;
mod status;
mod texture;

pub use decode::opcodes;
pub use driver::{configure_thread, last_report, observe};
pub use status::Status;
