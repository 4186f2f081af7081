//! Launches of the kernels that cast labels, and that split and join arrays with missing numbers.

use texwarp_core::Result;
use texwarp_kernels::catalog::Kernel;
use texwarp_kernels::launch::record::Record;
use texwarp_kernels::launch::transfer::BLOCK_PIXELS;

use crate::launch::Launches;
use crate::session::CudaSession;

/// # Safety
/// The arrays of each job have its `size`, and are this session's until its work is done.
pub unsafe fn run<Job: Record>(
    session: &mut CudaSession,
    kernel: Kernel<Job, ()>,
    jobs: impl Iterator<Item = Job>,
    size: fn(&Job) -> [u32; 2],
) -> Result<()> {
    let mut launches = Launches::new();
    for job in jobs {
        let [width, height] = size(&job).map(u64::from);
        let firsts = (0..width * height).step_by(BLOCK_PIXELS as usize);
        let blocks = firsts.map(|first| ([(first % width) as u32, (first / width) as u32], ()));
        launches.add_reading(BLOCK_PIXELS.into(), kernel, job, blocks);
    }
    // SAFETY: every block starts within its job's arrays, which outlive the work.
    unsafe { launches.run(session) }
}
