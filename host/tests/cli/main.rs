//! The command line, run as users run it.

mod blur;
mod devices;
mod faults;
mod gpu;
mod judging;
mod lists;
mod mips;
mod real_data;
mod released;
mod resize;
mod runs;
mod safety;
mod sat;
mod slices;
mod streaming;
mod support;
mod texturing;
mod warp;
