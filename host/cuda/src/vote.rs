//! Launches of the majority filter's kernel.

use texwarp_core::Result;
use texwarp_core::requests::{Coverage, Pattern, VoteRequest};
use texwarp_kernels::catalog::kernels;
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};

use crate::launch::Launches;
use crate::session::CudaSession;

pub fn run(session: &mut CudaSession, jobs: &[VoteRequest]) -> Result<()> {
    let mut launches = Launches::new();
    for job in jobs {
        let reads = u64::from(TILE_SIDE * TILE_SIDE) * job.coverage.reads();
        match job.coverage {
            Coverage::Lookups(Pattern::Warp(plan)) => {
                launches.add_warp(reads, kernels::vote(), job.for_kernels(), plan)
            }
            _ => {
                let tiles = job.tiles().map(|corner| (corner, TileTransform::default()));
                launches.add_reading(reads, kernels::vote(), job.for_kernels(), tiles)
            }
        }
    }
    // SAFETY: these are that kernel's arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}
