//! The logic of the core crate, in one program so that it links once.

mod arrays;
mod budget;
mod lists;
mod numbers;
mod regions;
mod taps;
mod weights;
mod workers;
