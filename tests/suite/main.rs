//! The library's tests, in one program so that they link once.

mod bad_input;
mod batches;
mod containers;
mod emulated;
mod photos;
mod warp_cases;
mod warp_properties;
