//! The launches that write the tasks of warps.

use texwarp_core::Result;
use texwarp_core::requests::WarpPlan;
use texwarp_kernels::catalog::kernels;
use texwarp_kernels::filter::projection::Projection;
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};
use texwarp_kernels::launch::filter::{DeviceMatrix, MatrixJob, TilesJob};
use texwarp_kernels::launch::{BLOCK_THREADS, Task};

use crate::launch::Launches;
use crate::session::CudaSession;

#[derive(Clone, Copy)]
pub struct Warp {
    projection: Projection,
    /// Its job starts with a `FilterJob`, since the host cannot plan patches for it.
    matrix: Option<DeviceMatrix>,
}

impl Warp {
    pub fn of(plan: &WarpPlan) -> Self {
        Self {
            projection: plan.projection(),
            matrix: plan.on_device,
        }
    }

    pub fn tile_count(&self) -> usize {
        let tiles = self
            .projection
            .size
            .map(|side| side.div_ceil(TILE_SIDE) as usize);
        tiles[0] * tiles[1]
    }
}

/// The warps of any number of kernels, whose tasks are yet to be written.
pub struct Derivations {
    known: Launches<TilesJob, ()>,
    from_matrices: Launches<MatrixJob, ()>,
}

impl Default for Derivations {
    fn default() -> Self {
        Self {
            known: Launches::new(),
            from_matrices: Launches::new(),
        }
    }
}

impl Derivations {
    /// The address of a task for each tile, warp after warp. `jobs` is that of the warps' jobs on the device.
    pub fn add<Job>(
        &mut self,
        session: &mut CudaSession,
        warps: &[Warp],
        jobs: *const Job,
    ) -> Result<u64> {
        let bytes = |warp: &Warp| warp.tile_count() * size_of::<Task<TileTransform>>();
        let first = session.reserve(warps.iter().map(bytes).sum())?.address;
        let mut tasks = first;
        for (job, warp @ &Warp { projection, matrix }) in (0..).zip(warps) {
            let (tiles, filter) = (
                TilesJob {
                    projection,
                    tasks,
                    job,
                },
                jobs.wrapping_add(job as usize) as u64,
            );
            let firsts = (0..warp.tile_count() as u32).step_by(BLOCK_THREADS as usize);
            let blocks = firsts.map(|first| ([first, 0], ()));
            match matrix.map(|matrix| MatrixJob {
                tiles,
                matrix,
                filter,
            }) {
                None => self.known.add_reading(0, kernels::tiles(), tiles, blocks),
                Some(job) => {
                    (self.from_matrices).add_reading(0, kernels::tiles_of_matrix(), job, blocks)
                }
            }
            tasks += bytes(warp) as u64;
        }
        Ok(first)
    }

    pub fn run(self, session: &mut CudaSession) -> Result<()> {
        // SAFETY: each warp has room for its tasks, which the session holds, and the engine keeps its matrix alive.
        unsafe {
            self.known.run(session)?;
            self.from_matrices.run(session)
        }
    }
}
