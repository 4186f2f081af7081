//! The filters, for compressed and virtual textures.

use crate::filter::policy::{FilterPolicy, FormatPolicy, Select};
use crate::filter::warp::TileTransform;
use crate::gpu::indirect;
use crate::launch::Batch;
use crate::launch::filter::IndirectJob;
use crate::storage::Indirect;

#[inline(always)]
pub unsafe fn filter<M: FilterPolicy, T: FormatPolicy>(batch: &Batch<IndirectJob, TileTransform>) {
    // SAFETY: the whole block is here, and the host chose this kernel for the job's filter and
    // format, and for texels in blocks or pages.
    unsafe { indirect::filter::<Select<M, Indirect, T>>(batch) }
}
