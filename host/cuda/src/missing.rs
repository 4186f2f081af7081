//! Launches of the kernels that split and join arrays with missing numbers.

use texwarp_core::Result;
use texwarp_core::requests::{JoinRequest, SplitRequest};
use texwarp_kernels::catalog::kernels;
use texwarp_kernels::launch::transfer::BLOCK_PIXELS;

use super::CudaSession;
use super::launch::Launches;
use super::transfer::blocks;

/// # Safety
/// As [`Session::transfer`](texwarp_core::requests::Session::transfer).
pub unsafe fn split(session: &mut CudaSession, requests: &[SplitRequest]) -> Result<()> {
    let mut launches = Launches::new();
    for job in requests.iter().map(SplitRequest::for_kernels) {
        launches.add_reading(BLOCK_PIXELS.into(), kernels::split(), job, blocks(job.size));
    }
    // SAFETY: each job's arrays are of one size, and stay on this device until the work is done.
    unsafe { launches.run(session) }
}

/// # Safety
/// As [`Session::transfer`](texwarp_core::requests::Session::transfer).
pub unsafe fn join(session: &mut CudaSession, requests: &[JoinRequest]) -> Result<()> {
    let mut launches = Launches::new();
    for job in requests.iter().map(JoinRequest::for_kernels) {
        launches.add_reading(BLOCK_PIXELS.into(), kernels::join(), job, blocks(job.size));
    }
    // SAFETY: each job's arrays are of one size, and stay on this device until the work is done.
    unsafe { launches.run(session) }
}
