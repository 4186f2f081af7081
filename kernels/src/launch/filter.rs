//! The arguments of the kernels that filter a texture.

use crate::filter::level::Surface;
use crate::filter::lookups::{Map, Points};
use crate::filter::state::SamplerState;
#[cfg(not(target_arch = "nvptx64"))]
use crate::filter::{held::HeldState, level::Level, policy::Policy, sampler::Sampler};

/// A block takes this many points. The more it sorts, the more alike a warp's are.
pub const BLOCK_POINTS: u32 = 2048;

/// The tag of the host's `Pattern`, which says where a pixel looks. It names the place that holds the
/// rest of that value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum PatternTag {
    /// The task's detail, which is a tile's transform.
    Warp,
    /// [`FilterJob::map`].
    Map,
    /// [`FilterJob::points`].
    Points,
}

/// A task's `at` is the first pixel of a tile, or else 0 and the first of a run of points.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct FilterJob {
    pub sampler: SamplerState,
    pub output: Surface,
    /// The output's; for points, 1 and their number.
    pub size: [u32; 2],
    /// The address of the texture's [`Level`]s.
    pub levels: u64,
    pub map: Map,
    pub points: Points,
    pub pattern: PatternTag,
}

#[cfg(not(target_arch = "nvptx64"))]
impl FilterJob {
    /// # Safety
    /// As [`Sampler::new`].
    #[inline(always)]
    pub unsafe fn sampler<P: Policy>(&self) -> Sampler<P> {
        // SAFETY: `levels` and `sampler` describe one texture, which the caller keeps alive and
        // chose `P` for.
        unsafe { Sampler::new(self.levels as *const Level, HeldState::new(&self.sampler)) }
    }
}

/// A bit for each lookup of a task: a word for each row of a tile, or for each 32 points.
pub type Wanted = [u32; BLOCK_POINTS as usize / 32];

/// A job with indirect access.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct IndirectJob {
    pub filter: FilterJob,
    /// The address of a [`Wanted`] for each task, in which only the lookups that miss a page stay
    /// set. 0 if nothing can be missed, and all are wanted.
    pub wanted: u64,
    /// The address of a zeroed count, and of room for this many entries of missed pages after it.
    pub requests: u64,
    pub most_requests: u32,
}

/// Copies a level into tiles. A task's `at` counts blocks of [`RETILE_BLOCK`] texels.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct RetileJob {
    pub source: Surface,
    pub output: Surface,
    pub size: [u32; 2],
}

pub const RETILE_BLOCK: [u32; 2] = [16, 16];
