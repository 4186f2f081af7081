//! The table as the GPU sees it: an entry point for each kernel of the module that is being built.

macro_rules! entry_point {
    ($module:literal, $name:expr, $batch:ident: $type:ty => $call:expr, [$($limit:literal)?]) => {
        // rustc has no attribute for `.maxnreg`, so `cargo xtask ptx` makes it from this comment.
        $(
            #[cfg(ptx_module = $module)]
            core::arch::global_asm!(concat!("// maxnreg ", $name, " ", $limit));
        )?

        #[cfg(ptx_module = $module)]
        const _: () = {
            #[unsafe(export_name = $name)]
            unsafe extern "ptx-kernel" fn kernel($batch: $type) {
                // SAFETY: the host built the argument, and launches one block for each task.
                unsafe { $call }
            }
        };
    };
}

macro_rules! filter_kernels {
    ($($policy:ty, $word:literal, {
        cost: $cost:expr,
        reads: $reads:expr,
        kernels: [$($family:ident($($format:ident),* $(; registers $limit:literal)?)),* $(,)?],
    })*) => {
        $($(family_of_kernels! { $policy, $word, $family, [$($limit)?], $($format)* })*)*
    };
}

macro_rules! family_of_kernels {
    ($policy:ty, $word:literal, $family:ident, $limit:tt, $($format:ident)*) => {
        $(filter_kernel! { filter_entry_point, $family, $word, $format; $policy, $format, $limit })*
    };
}

macro_rules! filter_entry_point {
    ($module:literal, $file:ident::$body:ident, $job:ident, $name:expr; $policy:ty, $format:ident, $limit:tt) => {
        entry_point! {
            $module, $name,
            batch: crate::launch::Batch<crate::launch::filter::$job, crate::filter::warp::TileTransform> =>
                crate::gpu::entry::$file::$body::<$policy, crate::filter::policy::$format>(&batch),
            $limit
        }
    };
}

macro_rules! entry_points {
    ($(fn $function:ident($($key:ident: $type:ty),*) -> Kernel<$job:ty, $detail:ty> in $module:literal {
        $($pattern:pat => $name:ident = $file:ident::$body:ident $(<$($policy:ty),*>)? ($($argument:expr)?)
            $(, registers $limit:literal)?;)*
    })*) => {$($(
        entry_point! {
            $module, stringify!($name),
            batch: Batch<$job, $detail> =>
                crate::gpu::entry::$file::$body$(::<$($policy),*>)?(&batch $(, $argument)?),
            [$($limit)?]
        }
    )*)*};
}

// Each module uses only some of these.
#[allow(unused_imports)]
use crate::{
    filter::policy::{AnyFormat, R8, Rgb8, Rgba8, VerbatimRgba8, WideGrey, WideRgb, WideRgba},
    filter::warp::TileTransform,
    launch::Batch,
    launch::filter::{MatrixJob, RetileJob, TilesJob},
    launch::gradient::{ClearJob, GradientJob, MatrixSumsJob, SpreadJob},
    launch::micro::{Micro, MicroJob},
    launch::patch::{PatchFilter, PatchJob},
    launch::pyramid::PyramidPass,
    launch::render::{FragmentJob, ResolveJob, SortJob, Step},
    launch::resample::{PassJob, ResampleJob},
    launch::summed_area::{BlurJob, BoxesJob, RunningJob, SumJob},
    launch::texture_unit::{UnitFilter, UnitJob},
    launch::transfer::{CastJob, JoinJob, SplitJob, TransferJob},
    launch::vote::VoteJob,
};

#[cfg(ptx_module = "gradient")]
use crate::filter::{general::General, isotropic::Bilinear, isotropic::Nearest};
#[cfg(ptx_module = "blur")]
use crate::gpu::entry::blur::{Floats, Fractional, Integers, Whole};
#[cfg(ptx_module = "resample")]
use crate::gpu::entry::resample::{AnyRuns, PlainRuns};

kernel_rows!(entry_points);
