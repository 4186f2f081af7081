//! The filters that are long or seldom used, compiled once for all formats and patterns.

use crate::filter::policy::{FilterPolicy, FormatPolicy, Select};
use crate::gpu::filtering::{Filterings, Serves, direct};
use crate::storage::InRows;

#[inline(always)]
pub unsafe fn filter<M: FilterPolicy, T: FormatPolicy>(batch: &Filterings) {
    // SAFETY: the whole block is here, and the host chose this kernel for the job's filter and format.
    unsafe { direct::<Select<M, InRows, T>>(batch, Serves::All) }
}
