//! The command line, run as users run it.

mod blur;
mod devices;
mod lists;
mod mips;
mod resize;
mod runs;
mod sat;
mod support;
mod warp;
