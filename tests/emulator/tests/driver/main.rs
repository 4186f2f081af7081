//! Small PTX kernels, run through the exported driver calls.

mod arithmetic;
mod blocking;
mod blocks;
mod captures;
mod checks;
mod counters;
mod harness;
mod header;
mod host;
mod loading;
mod ordering;
mod scheduling;
mod streams;
mod systems;
mod textures;
mod warps;
