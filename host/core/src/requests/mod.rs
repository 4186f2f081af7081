//! What a back end is asked to do, as plain data, and the traits that serve it. Back ends know no
//! files, and plan nothing.

mod filter;
mod gradient;
mod instruments;
mod map;
mod map_planes;
mod mips;
mod missing;
pub mod paging;
mod patches;
mod pattern;
mod pillow;
mod plane;
mod processor;
mod resample;
pub mod scene;
mod session;
mod sharing;
mod spec;
mod storage;
mod summed_area;
mod transfer;
mod transposed;
mod vote;
mod weights;
mod window;

pub use filter::{FilterRequest, Filterable};
pub use gradient::{
    GradientLookups, ScatterRequest, SpreadRequest, gradient_tasks, gradient_tiles,
};
pub use instruments::{GpuSpecification, Instruments, UnitTexture};
pub use map::Map;
pub use mips::{Cutoff, MipsPlan, NormalCoding};
pub use missing::{JoinRequest, Missing, SplitRequest};
pub use pattern::{Pattern, SamplePlan, Slopes, Values, WarpPlan};
pub use pillow::{Match, Pass};
pub use plane::{Extent, Plane, Rows, surface_of};
pub use processor::Processor;
pub use resample::{Axis, ResampleRequest};
pub use session::Session;
pub use sharing::{DEFAULT_STREAM, Fence, SharedGpu, SharedMemory, StreamHandle};
pub use spec::{CropRounding, ResizeSpec, Target, WarpSpec};
pub use storage::Storage;
pub use summed_area::{BlurPlan, BlurRequest, SumRequest};
pub use transfer::{Export, Scaling, TransferRequest, array};
pub use transposed::TransposedWeights;
pub use vote::{Classes, Coverage, VoteRequest};
pub use weights::{Weights, WeightsKey};
pub use window::Window;
