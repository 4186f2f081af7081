//! What every layer of texwarp speaks of: pixels, errors, samplers, transforms, and the requests
//! that back ends serve.
//!
//! `texwarp` exports some of these types. Their items that only the other layers use are hidden.

mod backend;
pub mod blocks;
mod budget;
mod crew;
mod edges;
pub mod encoding;
mod error;
mod few;
pub mod interrupt;
mod levels;
mod lock;
pub mod names;
mod numbering;
mod pages;
mod pixels;
pub mod requests;
mod sampler;
mod shrunk;
mod sum_type;
mod tally;
mod transform;
mod workers;

pub use backend::{Backend, Simd};
pub use blocks::{BlockCoding, BlockFormat, BlockLevels};
pub use budget::{Budget, Lease};
pub use edges::{BorderUnits, Edges, Outside, Wrap};
pub use error::{Error, ErrorKind, Notice, Result};
pub use few::Few;
pub use levels::{Layout, PixelLevels, TextureKind};
pub use lock::lock;
pub use numbering::Numbering;
pub use pages::{HostPages, Page, PageSource};
pub use pixels::{
    Alpha, Band, Buffer, Color, Component, ComponentType, Number, NumberType, PixelView, Pixels,
    Region, Shape, Stack, Strided, check_size, swizzle, widening,
};
pub use sampler::{Comparison, Filter, LodFormula, Magnification, ResolvedSampler, Sampler};
pub use shrunk::Shrunk;
pub use sum_type::SumType;
pub use tally::VerifyTally;
pub use transform::{Centers, Transform, TransformKind};
pub use workers::Workers;
