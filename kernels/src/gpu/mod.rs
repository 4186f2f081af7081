//! Code for the GPU alone: primitives, each built on those before it, then the kernels.
//!
//! `asm!` and intrinsics appear only in `thread`, `warp`, `shared`, `global` and `scalar`.

pub mod thread;

pub mod global;
pub mod shared;
pub mod warp;

pub mod block;
pub mod scalar;
pub mod texels;

mod entry;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    thread::trap()
}
