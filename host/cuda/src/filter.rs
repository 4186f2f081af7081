//! Launches of the kernels that filter a texture.

use texwarp_core::Result;
use texwarp_core::requests::{Extent, FilterRequest, Pattern, Plane, Rows, Session};
use texwarp_kernels::catalog::{Family, Kernel, kernels};
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::warp::TileTransform;
use texwarp_kernels::launch::filter::{FilterJob, RETILE_BLOCK, RetileJob};
use texwarp_kernels::launch::record::Record;

use crate::launch::Launches;
use crate::session::CudaSession;

pub fn run(session: &mut CudaSession, jobs: &[&FilterRequest]) -> Result<()> {
    let (mut by_patches, mut others) = (Launches::new(), Vec::new());
    for &job in jobs {
        match (job.pattern, job.for_patches()) {
            (Pattern::Warp(plan), Some((filter, arguments))) => {
                let kernel = kernels::patch(filter, arguments.sampler.format.class());
                by_patches.add_warp(tile_reads(job), kernel, arguments, plan);
            }
            _ => others.push(job),
        }
    }
    // SAFETY: these are the patch kernels' arguments, and the session holds their memory.
    unsafe { by_patches.run(session) }?;
    if others.is_empty() {
        return Ok(());
    }
    let tables: Vec<_> = others.iter().flat_map(|job| job.level_table()).collect();
    let mut levels = session.upload_records(&tables)?;

    let mut launches = Launches::new();
    for job in others {
        let arguments = job.for_kernels(levels);
        add_tiles(
            &mut launches,
            job,
            kernel(job, arguments.sampler.format),
            arguments,
        );
        levels += (job.level_count() * size_of::<Level>()) as u64;
    }
    // SAFETY: these are the filter kernels' arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}

/// Adds a block for each tile of the job.
pub fn add_tiles<Job: Record>(
    launches: &mut Launches<Job, TileTransform>,
    job: &FilterRequest,
    kernel: Kernel<Job, TileTransform>,
    arguments: Job,
) {
    let tiles = (0..job.tile_count()).map(|tile| job.tile(tile));
    match job.pattern {
        Pattern::Warp(plan) => launches.add_warp(tile_reads(job), kernel, arguments, plan),
        _ => launches.add_reading(tile_reads(job), kernel, arguments, tiles),
    }
}

/// A bound on the texels that one block of the job reads.
pub fn tile_reads(job: &FilterRequest) -> u64 {
    let [width, height] = job.tile_size();
    u64::from(width * height * job.sampler.most_reads())
}

fn kernel(job: &FilterRequest, format: Format) -> Kernel<FilterJob, TileTransform> {
    let families: &[Family] = match job.pattern {
        _ if job.source.tiled.is_some() => &[Family::Tiled],
        Pattern::Warp(_) => &[Family::Warp, Family::All],
        // A picture's footprints vary slowly, so its warps are nearly full without the queues.
        Pattern::Points { plan, .. } if !plan.coherent => {
            &[Family::Queued, Family::Lookup, Family::All]
        }
        _ => &[Family::Lookup, Family::All],
    };
    let kernel = job.sampler.method().kernel(families, format.class());
    kernel
        .expect("a filter serves any pattern and format, and is given tiles only if it reads them")
}

/// Copies of RGBA8 levels, with two of their rows in each row.
pub fn retile(session: &mut CudaSession, levels: &[Plane]) -> Result<Vec<Rows<'static>>> {
    let extent = |level: &Plane| Extent {
        row_bytes: 2 * level.extent.row_bytes.next_multiple_of(16),
        height: level.extent.height.div_ceil(2),
        alignment: 4,
    };
    let tiled = session.allocate_rows(&levels.iter().map(extent).collect::<Vec<_>>())?;
    let jobs = levels.iter().zip(&tiled).map(|(level, output)| {
        let job = RetileJob {
            source: level.surface,
            output: output.surface,
            size: level.shape.size,
        };
        let blocks = [0, 1].map(|axis| job.size[axis].div_ceil(RETILE_BLOCK[axis]));
        (job, blocks)
    });
    // SAFETY: each copy has room for its level's tiles, and the session holds it.
    unsafe { session.launch(kernels::retile(), jobs) }.map(|()| tiled)
}
