//! Mip pyramids.

mod builder;
mod coverage;
mod cube;
mod finish;
mod levels;

pub use builder::{MipFilter, Mips};
