//! Launches of the warp kernels.

use texwarp_kernels::filter::format::ANY_FORMAT;
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::launch::{variant_name, warp};

use super::CudaSession;
use super::launch::Launches;
use crate::Result;
use crate::backend::WarpJob;

pub fn run(session: &mut CudaSession, jobs: &[WarpJob]) -> Result<()> {
    let tables: Vec<_> = jobs
        .iter()
        .flat_map(|job| job.source.level_table())
        .collect();
    let mut levels = session.upload_table(&tables)?;

    let mut launches = Launches::new(&warp::MODULE);
    for WarpJob {
        plan,
        output,
        source,
    } in jobs
    {
        let (filter, sampler) = (
            plan.sampling.filter,
            plan.sampling.state(&plan.source, source.top_level()),
        );
        let variant = if filter.for_kernels().has_variants() {
            sampler.format.variant()
        } else {
            ANY_FORMAT
        };
        let job = warp::WarpJob {
            sampler,
            output: output.surface,
            size: plan.output.size,
            levels,
        };
        let starts = (0..plan.tile_count()).map(|tile| plan.tile_start(tile));
        launches.add(
            format!("warp_{filter}_{}", variant_name(variant)),
            job,
            starts.map(|start| (start, plan.tile_transform(start))),
        );
        levels += (source.levels.len() * size_of::<Level>()) as u64;
    }
    // SAFETY: these are the warp kernels' arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}
