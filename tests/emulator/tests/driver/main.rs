//! Small PTX kernels, run through the exported driver calls.

mod arithmetic;
mod blocks;
mod harness;
mod host;
mod loading;
mod warps;
