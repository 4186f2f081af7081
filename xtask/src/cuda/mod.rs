//! NVIDIA's tools, and the libraries that can serve as `libcuda`.

pub mod driver;
pub mod emulator;
pub mod libcuda;
pub mod occupancy;
pub mod resources;
pub mod toolkit;
