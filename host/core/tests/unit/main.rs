//! The logic of the core crate, in one program so that it links once.

mod arrays;
mod budget;
mod lists;
mod numbers;
mod regions;
mod weights;
mod workers;
