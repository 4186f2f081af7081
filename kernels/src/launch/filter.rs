//! The arguments of the kernels that filter a texture.

use crate::filter::address::Wrap;
use crate::filter::convert::Array;
use crate::filter::level::Surface;
use crate::filter::lookups::{Map, Points};
use crate::filter::matrices::Conventions;
use crate::filter::projection::Projection;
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

/// Writes the tasks of a warp, row by row. A task's `at` is the number of its first tile, and 0.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct TilesJob {
    pub projection: Projection,
    /// The address of the first, and the number of the job that they all name.
    pub tasks: u64,
    pub job: u32,
}

/// Which of the matrices that a job may be given it draws. Two jobs share a warp that may be a plain copy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Draws {
    Any,
    /// Those that [keep the lattice](crate::filter::matrices::keeps_lattice).
    Copies,
    Others,
}

/// A warp's matrix in device memory: 6 or 9 floats, row by row.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct DeviceMatrix {
    pub numbers: Array,
    /// The array's width, and how many numbers it has.
    pub width: u32,
    pub count: u32,
    pub conventions: Conventions,
    pub source_size: [u32; 2],
    /// Of the whole, if the job is a band of it.
    pub output_size: [u32; 2],
    pub wrap: [Wrap; 2],
    /// An axis along which the output stays within the source is to be clamped.
    pub is_wrap_open: bool,
    pub draws: Draws,
}

/// A [`TilesJob`] whose projection gets its rows from a matrix. A task with nothing to draw lies beyond the output.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct MatrixJob {
    pub tiles: TilesJob,
    pub matrix: DeviceMatrix,
    /// The address of the [`FilterJob`], whose wrap modes are yet to be settled.
    pub filter: u64,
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
