//! Code for the GPU alone: primitives, each built on those before it, then the kernels.
//!
//! `asm!` and intrinsics appear only in `thread`, `warp`, `atomic`, `shared`, `global`, `texture` and `scalar`.

pub mod thread;

pub mod arrays;
pub mod atomic;
pub mod global;
pub mod shared;
pub mod texture;
pub mod warp;

pub mod block;
pub mod lockstep;
pub mod queues;
pub mod results;
pub mod scalar;
pub mod scan;
pub mod texels;

mod filtering;
mod indirect;
mod patch;
mod queued;
mod reduction;

pub(crate) mod entry;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    thread::trap()
}
