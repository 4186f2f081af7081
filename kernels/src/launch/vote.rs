//! The arguments of the majority filter's kernel.

use crate::filter::level::Surface;
use crate::filter::lookups::Map;
use crate::filter::majority::{Labels, Steps};
use crate::filter::state::SamplerState;

/// Where a job's footprints come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Footprints {
    /// [`VoteJob::steps`].
    Resize,
    /// The task's detail, which is a tile's transform.
    Warp,
    /// [`VoteJob::map`].
    Map,
}

/// A task's `at` is the first pixel of a tile.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct VoteJob {
    /// For its wrap modes, which a matrix on a GPU settles here, as in a `FilterJob`.
    pub sampler: SamplerState,
    pub labels: Labels,
    pub output: Surface,
    pub map: Map,
    pub steps: [Steps; 2],
    /// The output's.
    pub size: [u32; 2],
    pub footprints: Footprints,
}
