//! Launches of the kernels that only benchmarks run.

use texwarp_kernels::catalog::kernels;
use texwarp_kernels::launch::micro::{BLOCK_WORDS, Micro, MicroJob};

use super::CudaSession;
use super::launch::{Launches, grid};
use texwarp_core::Result;
use texwarp_core::requests::Rows;

pub fn run(session: &mut CudaSession, micro: Micro, source: &Rows, output: &Rows) -> Result<()> {
    assert!(output.extent.bytes() >= source.extent.bytes());
    let (mut launches, runs) = (
        Launches::new(),
        source.extent.bytes() / (4 * BLOCK_WORDS as usize),
    );
    launches.add(
        kernels::micro(micro),
        MicroJob {
            source: source.surface.address,
            output: output.surface.address,
        },
        grid([runs as u32, 1]),
    );
    // SAFETY: these are the kernels' arguments, and the caller's rows outlive the session.
    unsafe { launches.run(session) }
}
