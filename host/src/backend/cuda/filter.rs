//! Launches of the kernels that filter a texture.

use texwarp_kernels::filter::format::{ANY_FORMAT, Format};
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::state::Route;
use texwarp_kernels::launch::filter::{GENERAL, LOOKUP, WARP};
use texwarp_kernels::launch::{Module, variant_name};

use super::CudaSession;
use super::launch::Launches;
use crate::Result;
use crate::backend::{FilterJob, Pattern};

pub fn run(session: &mut CudaSession, jobs: &[FilterJob]) -> Result<()> {
    if jobs.is_empty() {
        return Ok(());
    }
    let tables: Vec<_> = jobs.iter().flat_map(FilterJob::level_table).collect();
    let mut levels = session.upload_table(&tables)?;

    let mut launches = Launches::new();
    for job in jobs {
        let arguments = job.for_kernels(levels);
        let (module, kernel) = kernel(job, arguments.sampler.format);
        launches.add(
            module,
            kernel,
            arguments,
            (0..job.tile_count()).map(|tile| job.tile(tile)),
        );
        levels += (job.source.levels.len() * size_of::<Level>()) as u64;
    }
    // SAFETY: these are the filter kernels' arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}

/// Only the usual cases have kernels of their own, since users wait while the driver compiles them.
fn kernel(job: &FilterJob, format: Format) -> (&'static Module, String) {
    let (route, variant) = (job.sampling.route(), format.variant());
    let rgba8_or_any = if variant == 4 && route != Route::Nearest {
        variant
    } else {
        ANY_FORMAT
    };
    let (module, family, variant) = match (job.pattern, route) {
        (Pattern::Warp(_), Route::Ewa) if variant != ANY_FORMAT => (&WARP, "warp", variant),
        (_, Route::Ewa | Route::Rip | Route::Sat | Route::General) => (&GENERAL, "all", ANY_FORMAT),
        (Pattern::Warp(_), Route::Bilinear) => (&WARP, "warp", format.narrowest_variant()),
        (Pattern::Warp(_), _) => (&WARP, "warp", variant),
        // A picture's footprints vary slowly, so its warps are nearly full without the queues.
        (Pattern::Points { plan, .. }, Route::Aniso) if !plan.coherent => {
            (&LOOKUP, "queued", rgba8_or_any)
        }
        _ => (&LOOKUP, "lookup", rgba8_or_any),
    };
    (
        module,
        format!("{family}_{}_{}", route.name(), variant_name(variant)),
    )
}
