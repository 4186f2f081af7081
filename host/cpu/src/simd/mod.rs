//! Vectors for the kernels' maths, and the choice among them at run time.

#[cfg(target_arch = "x86_64")]
pub mod avx2;
#[cfg(target_arch = "x86_64")]
pub mod avx512;
mod instruction_set;
mod planar;
pub mod portable;
mod resampling;
mod scan;
pub mod srgb;
mod staged;
mod summing;
mod vector;
#[cfg(target_arch = "x86_64")]
mod x86;

pub use instruction_set::InstructionSet;
pub(crate) use instruction_set::vectorised;
pub use planar::Planar;
pub use scan::Scan;
pub use staged::Staged;
pub use summing::Doubles;
pub(crate) use vector::stage;
pub use vector::{CACHE_LINE, Vector, WIDEST, check_built, prefetch, prefetch_far, prefetch_lines};
