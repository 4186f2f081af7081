//! The CUDA back end: the committed PTX, launched through `cust`.

mod allocation;
mod device;
mod driver;
mod filter;
mod gradient;
mod in_use;
mod indirect;
mod instruments;
mod launch;
mod pool;
mod processor;
mod pyramid;
mod render;
mod resample;
mod row_groups;
mod session;
mod sharing;
mod staging;
mod steps;
mod stream;
mod summed_area;
mod tables;
mod texture_unit;
mod tiles;
mod transfer;
mod vote;
mod weights;

pub use device::gpus;
pub use driver::is_absent;
pub use processor::start;
pub use sharing::gpus_of;
