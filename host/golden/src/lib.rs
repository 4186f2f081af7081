//! The golden model: plain `f64` loops written from the formulas, and the judge of every other back
//! end. It shares no filtering code with them, and derives its own geometry. docs/accuracy.md
//! derives its tolerances.

mod adjoint;
mod backend;
mod bleed;
mod blend;
mod box_filter;
mod cube;
mod doubt;
mod estimate;
mod exact;
mod expected;
mod filters;
mod footprints;
mod foreign_levels;
mod hidden;
mod host_copy;
mod judge;
mod lookups;
mod majority;
mod masks;
mod mips;
mod missing;
mod pages;
mod patterns;
mod picture;
mod pillow;
mod pyramid;
pub mod render;
mod resize;
mod ringing;
mod separable;
mod sharp;
mod slopes;
mod summed_area;
mod texture;
mod transfer;
mod warp;

pub use adjoint::{check_resize as check_resize_adjoint, check_scatter};
pub use backend::start;
pub use box_filter::check_blur;
pub use expected::{Bounds, Expected, Focus, Standing};
pub use host_copy::HostCopy;
pub use judge::{Judge, check_size};
pub use lookups::{check_remap, check_samples};
pub use masks::{check_join, check_split, expect_join};
pub use mips::check as check_mips;
pub use pyramid::{check as check_pyramid, check_rip_map};
pub use resize::{check as check_resize, check_padded as check_padded_resize};
pub use slopes::check_slopes;
pub use summed_area::check as check_sums;
pub use transfer::check as check_transfer;
pub use warp::check as check_warp;
