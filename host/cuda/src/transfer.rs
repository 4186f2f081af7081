//! Launches of the kernel that moves numbers between arrays.

use texwarp_kernels::catalog::kernels;
use texwarp_kernels::launch::transfer::BLOCK_PIXELS;

use super::CudaSession;
use super::launch::Launches;
use texwarp_core::Result;
use texwarp_core::requests::TransferRequest;

/// # Safety
/// As [`Session::transfer`](texwarp_core::requests::Session::transfer).
pub unsafe fn run(session: &mut CudaSession, jobs: &[TransferRequest]) -> Result<()> {
    let mut launches = Launches::new();
    for job in jobs
        .iter()
        .filter(|job| !job.from.is_empty())
        .flat_map(TransferRequest::for_kernels)
    {
        let [width, height] = job.size.map(u64::from);
        let firsts = (0..width * height).step_by(BLOCK_PIXELS as usize);
        let blocks = firsts.map(|first| ([(first % width) as u32, (first / width) as u32], ()));
        launches.add_reading(BLOCK_PIXELS.into(), kernels::transfer(), job, blocks);
    }
    // SAFETY: these are the kernel's arguments, and the caller vouches for their memory.
    unsafe { launches.run(session) }
}
