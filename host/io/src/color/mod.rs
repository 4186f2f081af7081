//! What a file's numbers are as colours.

pub mod cmyk;
mod curve;
pub mod lab;
pub mod profile;
mod space;
mod to_srgb;

pub use space::{chromaticities, is_srgb_gamut};
