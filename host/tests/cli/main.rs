//! The command line, run as users run it.

mod blur;
mod mips;
mod resize;
mod sat;
mod support;
mod warp;
