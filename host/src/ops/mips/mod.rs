//! Mip pyramids.

mod bleed;
mod builder;
mod coverage;
mod cube;
mod finish;
pub(crate) mod hidden;
mod levels;

pub(crate) use bleed::Bleed;
pub use builder::{MipFilter, Mips};
pub(crate) use finish::unit_normals;
