//! Launches of the kernel that moves numbers between arrays.

use texwarp_kernels::catalog::kernels;
use texwarp_kernels::launch::transfer::BLOCK_PIXELS;

use super::CudaSession;
use super::launch::Launches;
use texwarp_core::Result;
use texwarp_core::requests::TransferRequest;

/// The first pixel of each block.
pub fn blocks(size: [u32; 2]) -> impl Iterator<Item = ([u32; 2], ())> {
    let [width, height] = size.map(u64::from);
    let firsts = (0..width * height).step_by(BLOCK_PIXELS as usize);
    firsts.map(move |first| ([(first % width) as u32, (first / width) as u32], ()))
}

/// # Safety
/// As [`Session::transfer`](texwarp_core::requests::Session::transfer).
pub unsafe fn run(session: &mut CudaSession, jobs: &[TransferRequest]) -> Result<()> {
    let mut launches = Launches::new();
    for job in jobs
        .iter()
        .filter(|job| !job.from.is_empty())
        .flat_map(TransferRequest::for_kernels)
    {
        launches.add_reading(
            BLOCK_PIXELS.into(),
            kernels::transfer(),
            job,
            blocks(job.size),
        );
    }
    // SAFETY: these are the kernel's arguments, and the caller vouches for their memory.
    unsafe { launches.run(session) }
}
