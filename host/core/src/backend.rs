//! The names of the back ends and of their instruction sets.

use crate::named_enum;

named_enum! {
    /// What computes the results.
    #[derive(Default)]
    Backend as "back end" {
        /// The CPU, and a GPU for the work that it should do faster, by `GpuCosts`. The driver is
        /// not touched until then, and the CPU finishes whatever a GPU fails at.
        #[default]
        Auto = "auto",
        /// Vector instructions on all cores.
        Cpu = "cpu",
        /// An NVIDIA GPU, or an error. It needs the cargo feature `cuda`.
        Cuda = "cuda",
        /// The slow reference model, in `f64`.
        Golden = "golden",
    }
}

named_enum! {
    /// A set of vector instructions. All give the same bytes.
    Simd as "instruction set" {
        /// What every processor of the target has: NEON on 64-bit ARM.
        Portable = "portable",
        /// AVX2 with FMA and F16C.
        Avx2 = "avx2",
        /// AVX-512 with VBMI and VNNI: Ice Lake, Zen 4 and later.
        Avx512 = "avx512",
    }
}
