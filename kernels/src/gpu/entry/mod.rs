//! The kernels. Each file here becomes one PTX module, which the host loads on first use.

#[cfg(ptx_module = "general")]
mod general;
#[cfg(ptx_module = "indirect")]
mod indirect;
#[cfg(ptx_module = "lookup")]
mod lookup;
#[cfg(ptx_module = "micro")]
mod micro;
#[cfg(ptx_module = "pyramid")]
mod pyramid;
#[cfg(ptx_module = "render")]
mod render;
#[cfg(ptx_module = "resample")]
mod resample;
#[cfg(ptx_module = "table")]
mod table;
#[cfg(ptx_module = "tiled")]
mod tiled;
#[cfg(ptx_module = "warp")]
mod warp;

/// Declares kernels that each run one instance of a generic function. Left to itself, ptxas takes
/// registers until few warps fit, so they may be limited.
macro_rules! kernels {
    ($argument:ident: $type:ty, registers = $limit:literal; $($name:ident = $call:expr;)*) => {
        // rustc has no attribute for `.maxnreg`, so `cargo xtask ptx` makes it from this comment.
        $(core::arch::global_asm!(concat!("// maxnreg ", stringify!($name), " ", $limit));)*
        $crate::gpu::entry::kernels! { $argument: $type; $($name = $call;)* }
    };
    ($argument:ident: $type:ty; $($name:ident = $call:expr;)*) => {$(
        /// # Safety
        /// The host built the argument, and launches one block for each task.
        #[unsafe(no_mangle)]
        pub unsafe extern "ptx-kernel" fn $name($argument: $type) {
            // SAFETY: the host vouches for the argument.
            unsafe { $call }
        }
    )*};
}
use kernels;
