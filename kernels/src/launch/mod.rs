//! What the host and the kernels agree on: arguments, tile sizes and the PTX itself.

pub mod filter;
pub mod micro;
pub mod pyramid;
pub mod render;
pub mod resample;
pub mod table;

use crate::filter::format::VERBATIM_RGBA8;

pub const WARP_LANES: u32 = 32;

/// Every kernel runs in one-dimensional blocks of this many threads.
pub const BLOCK_THREADS: u32 = 256;

/// Device rows start at multiples of a memory sector.
pub const ROW_ALIGNMENT: u32 = 32;

/// The argument of a kernel. Block `i` does `tasks[i]`, so one launch serves images of any sizes.
#[repr(C)]
pub struct Batch<Job, Detail> {
    pub jobs: *const Job,
    pub tasks: *const Task<Detail>,
    /// The address of a zeroed word, for kernels whose blocks take their tasks by ticket instead.
    pub tickets: u64,
}

/// One block's share of a job.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Task<Detail> {
    pub job: u32,
    /// Where in the job, in units that the kernel defines.
    pub at: [u32; 2],
    pub detail: Detail,
}

/// The PTX of one file under `gpu/entry`.
#[derive(Debug)]
pub struct Module {
    pub name: &'static str,
    pub ptx: &'static str,
}

/// Names a [`Module`] for the host.
macro_rules! module {
    ($constant:ident = $name:literal) => {
        #[cfg(not(target_arch = "nvptx64"))]
        pub static $constant: $crate::launch::Module = $crate::launch::Module {
            name: $name,
            ptx: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/ptx/", $name, ".ptx")),
        };
    };
}
use module;

/// How the name of a kernel ends, for a [`crate::filter::format::Format::variant`].
pub const fn variant_name(variant: u8) -> &'static str {
    match variant {
        1 => "r8",
        3 => "rgb8",
        4 => "rgba8",
        VERBATIM_RGBA8 => "verbatim",
        _ => "any",
    }
}
