//! The operations. Each turns a user's builder into a plan, and the plan into requests.

mod any;
mod blur;
mod deviation;
pub mod filtering;
mod gradient;
pub(crate) mod mips;
mod plan;
mod remap;
mod resident;
mod resize;
mod rip;
mod sample;
mod sat;
pub mod slices;
mod tiled;
mod tree;
mod warp;

pub use any::AnyOperation;
pub(crate) use any::AnyPlan;
pub use blur::Blur;
pub(crate) use deviation::{AnyFilter, Deviation};
pub use gradient::{Adjoint, PositionGradient};
pub use mips::{MipFilter, Mips};
pub(crate) use plan::{Builder, Evidence, Planned, Work};
pub use remap::Remap;
pub(crate) use resident::Resident;
pub use resize::{Resize, ResizeFilter};
pub use rip::RipMap;
pub use sample::Sample;
pub use sat::Sat;
pub use warp::Warp;
