//! The object that runs operations, and the ways into it. All lead to the one [`executor`].

mod batch;
mod compressed;
mod costs;
mod devices;
mod executor;
mod handle;
#[cfg(feature = "jobs")]
mod masked;
mod meter;
mod open;
mod operation;
mod overlap;
mod pairing;
mod placement;
mod planner;
mod run;
mod run_into;
mod settings;
pub mod sharing;
mod slices;
mod source;
mod texture;
#[cfg(not(feature = "cuda"))]
mod without_cuda;

#[cfg(feature = "jobs")]
pub use batch::Batch;
pub use costs::GpuCosts;
#[cfg(feature = "render")]
pub(crate) use devices::Device;
#[cfg(feature = "jobs")]
pub(crate) use executor::StreamedJob;
pub(crate) use executor::{GroupPlan, JobPlan};
pub use handle::Engine;
#[cfg(feature = "cli")]
pub(crate) use masked::masked_view;
pub use open::TextureReader;
#[cfg(feature = "jobs")]
pub(crate) use open::{TextureFile, texture_file, texture_of};
pub use operation::{ArrayOperation, ImageOperation, Operation};
pub use settings::EngineBuilder;
pub use sharing::Pending;
pub(crate) use source::Origin;
pub use source::{ArraySource, Source};
pub use texture::Texture;
#[cfg(feature = "cuda")]
use texwarp_cuda as cuda;
#[cfg(not(feature = "cuda"))]
use without_cuda as cuda;
