//! The choice among the vector types.
//!
//! Only [`vectorised`] names the vector type of an instruction set, and only once the processor is known
//! to have that set. That is what makes the type's intrinsics safe to call.

use texwarp_core::{Error, ErrorKind, Result, Simd};

#[cfg(target_arch = "x86_64")]
use super::{avx2, avx512};

/// Evaluates an expression as a stage, in which `V` is the vector type of an [`InstructionSet`].
macro_rules! vectorised {
    ($instructions:expr, |$V:ident| $body:expr) => {
        match $crate::simd::InstructionSet::simd($instructions) {
            #[cfg(target_arch = "x86_64")]
            texwarp_core::Simd::Avx2 => $crate::simd::vectorised!(@avx2, $V, $body),
            #[cfg(target_arch = "x86_64")]
            texwarp_core::Simd::Avx512 => $crate::simd::vectorised!(@avx512, $V, $body),
            _ => $crate::simd::vectorised!(@portable, $V, $body),
        }
    };
    (@$set:ident, $V:ident, $body:expr) => {{
        type $V = $crate::simd::$set::Floats;
        $crate::simd::stage!($V, $body)
    }};
}
pub(crate) use vectorised;

/// An instruction set that this processor has.
#[derive(Clone, Copy)]
pub struct InstructionSet(Simd);

impl InstructionSet {
    pub fn best() -> Self {
        Simd::ALL
            .iter()
            .rev()
            .find_map(|&simd| Self::new(simd).ok())
            .unwrap_or(Self(Simd::Portable))
    }

    pub fn new(simd: Simd) -> Result<Self> {
        let available = match simd {
            #[cfg(target_arch = "x86_64")]
            Simd::Avx2 => avx2::is_available(),
            #[cfg(target_arch = "x86_64")]
            Simd::Avx512 => avx512::is_available(),
            _ => simd == Simd::Portable,
        };
        let missing = || {
            Error::new(
                ErrorKind::Backend,
                format_args!("this processor lacks {simd}"),
            )
        };
        available.then_some(Self(simd)).ok_or_else(missing)
    }

    pub fn simd(self) -> Simd {
        self.0
    }
}
