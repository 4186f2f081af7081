//! Launches of the warp kernels.

use texwarp_kernels::filter::level::Level;
use texwarp_kernels::launch::{variant_name, warp};

use super::CudaSession;
use super::launch::Launches;
use crate::Result;
use crate::backend::{WarpJob, level_table};

pub fn run(session: &mut CudaSession, jobs: &[WarpJob]) -> Result<()> {
    let tables: Vec<_> = jobs
        .iter()
        .flat_map(|job| level_table(job.levels))
        .collect();
    let mut levels = session.upload_table(&tables)?;

    let mut launches = Launches::new(&warp::MODULE);
    for WarpJob {
        plan,
        output,
        levels: planes,
    } in jobs
    {
        let sampler = plan.sampling.state(&plan.source, plan.top_level);
        let kernel = format!(
            "warp_{}_{}",
            plan.sampling.filter,
            variant_name(sampler.format.variant())
        );
        let job = warp::WarpJob {
            sampler,
            output: output.surface,
            size: plan.output.size,
            levels,
        };
        let starts = (0..plan.tile_count()).map(|tile| plan.tile_start(tile));
        launches.add(
            kernel,
            job,
            starts.map(|start| (start, plan.tile_transform(start))),
        );
        levels += (planes.len() * size_of::<Level>()) as u64;
    }
    // SAFETY: these are the warp kernels' arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}
