//! The usual filters, for maps and points.

use crate::filter::assembly::Aniso;
use crate::filter::policy::{FilterPolicy, FormatPolicy, Policy, Select};
use crate::gpu::filtering::{Filterings, Serves, direct};
use crate::gpu::queued;
use crate::storage::InRows;

#[inline(always)]
pub unsafe fn filter<M: FilterPolicy, T: FormatPolicy>(batch: &Filterings) {
    // SAFETY: the whole block is here, and the host chose this kernel for the job's filter and
    // format, and for a map or points.
    unsafe { direct::<Select<M, InRows, T>>(batch, Serves::MapsAndPoints) }
}

#[inline(always)]
pub unsafe fn queued<M, T>(batch: &Filterings)
where
    Select<M, InRows, T>: Policy<Filter = Aniso>,
{
    // SAFETY: the whole block is here, and the host chose this kernel for the job's filter and
    // format, and for points.
    unsafe { queued::assemble::<Select<M, InRows, T>>(batch) }
}
