//! CUDA C++, compiled by nvcc and run on the emulator. See docs/emulator-evidence.md.

mod baselines;
mod cub;
mod device;
mod element;
mod instruments;
mod nvcc;
mod program;
mod toolkit;
mod twins;
