//! The CPU back end: the kernels' maths on vectors, shared out among threads.
//!
//! An operation is a chain of stages, joined at run time: decode, filter and encode. Each stage is a
//! small loop that is compiled by itself, and passes unrounded texels to the next.

mod blur;
mod built;
mod codec;
mod cpu;
mod filter;
mod formats;
mod gradient;
mod indirect;
mod lines;
mod missing;
mod processor;
mod pyramid;
mod render;
mod resample;
#[cfg(test)]
mod samples;
mod simd;
mod summed_area;
#[cfg(test)]
mod tests;
mod tiles;
mod transfer;
mod vote;

pub use processor::start;
pub use pyramid::stream::run as stream_pyramid;
