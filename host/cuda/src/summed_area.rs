//! Launches of the kernels that make summed-area tables, and of those that blur.

use texwarp_core::requests::{BlurRequest, Extent, Session, SumRequest};
use texwarp_core::{Result, SumType};
use texwarp_kernels::catalog::kernels;
use texwarp_kernels::filter::addends::Addends;
use texwarp_kernels::filter::box_means::{BoxMeans, MOST_GROUP_ROWS};
use texwarp_kernels::filter::box_sums::{Boxes, WIDEST_MARGIN};
use texwarp_kernels::filter::format::FormatClass;
use texwarp_kernels::launch::summed_area::{BLUR_TILE_SIDE, BoxesJob, RunningJob, SumJob, Total};
use texwarp_kernels::launch::{ARENA_BYTES, BLOCK_THREADS, BLOCK_WARPS, WARP_LANES, results_pitch};

use crate::launch::{Launches, grid};
use crate::session::CudaSession;

pub fn sum(session: &mut CudaSession, jobs: &[SumRequest]) -> Result<()> {
    let tiles = |job: &SumRequest| SumJob::tiles(job.source.shape.size, job.format().channels);
    let tile_count = |job: &SumRequest| tiles(job)[0] as usize * tiles(job)[1] as usize;
    let published_bytes = |job: &SumRequest| {
        let sums = SumJob::published_sums(job.format().channels) as usize;
        tile_count(job) * sums * job.sum_type.bytes()
    };
    let mut flags = session.upload_table(&vec![[0u32; 2]; jobs.iter().map(tile_count).sum()])?;
    let mut published = session
        .reserve(jobs.iter().map(published_bytes).sum())?
        .address;

    let mut launches = Launches::new().with_tickets();
    for job in jobs {
        let arguments = SumJob {
            source: job.source.surface,
            output: job.output.surface,
            flags,
            published,
            size: job.source.shape.size,
            format: job.format(),
            addends: job.addends,
            peak: job.peak.as_ref().map_or(0, |peak| peak.surface.address),
        };
        let total = match job.sum_type {
            SumType::U32 => Total::U32,
            SumType::U64 => Total::U64,
            _ => Total::F64,
        };
        let kernel = match job.format().class() {
            // The kernel for grey adds bytes as they are.
            FormatClass::R8 if job.format().srgb => kernels::summed_area(total, FormatClass::Any),
            class => kernels::summed_area(total, class),
        };
        launches.add(kernel, arguments, grid(tiles(job)));
        flags += 8 * tile_count(job) as u64;
        published += published_bytes(job) as u64;
    }
    // SAFETY: these are the summing kernels' arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}

pub fn blur(session: &mut CudaSession, jobs: &[BlurRequest]) -> Result<()> {
    let (mut by_floats, mut running, mut by_boxes) = (Launches::new(), Launches::new(), Vec::new());
    for job in jobs {
        let format = job.source.shape.format().class();
        match job
            .plan
            .boxes()
            .map(|boxes| (boxes, running_job(job, boxes)))
        {
            Some((boxes, Some(arguments))) => {
                let tiles = [0, 1].map(|axis| boxes.size[axis].div_ceil(arguments.tile[axis]));
                let kernel = match boxes.is_exact {
                    true => kernels::running_sums(boxes.is_wide, boxes.count() > 1, format),
                    false => kernels::running_floats(format),
                };
                running.add(kernel, arguments, grid(tiles));
            }
            Some((boxes, None)) => by_boxes.push((job, boxes)),
            None => by_floats.add(kernels::blur(format), job.for_kernels(), blur_tiles(job)),
        }
    }
    // SAFETY: these are the blur kernels' arguments, and the session holds their memory.
    unsafe {
        by_floats.run(session)?;
        running.run(session)?;
    }
    match by_boxes.is_empty() {
        true => Ok(()),
        false => blur_boxes(session, &by_boxes),
    }
}

/// `None` if the margins would leave too little of a block's columns for its tile.
fn running_job(job: &BlurRequest, boxes: Boxes) -> Option<RunningJob> {
    const { assert!(2 * WIDEST_MARGIN + 3 * WARP_LANES <= BLOCK_THREADS) };
    // A lane takes an odd number of pixels, which keeps the lanes in different banks.
    let mut widths = [7, 5, 3].map(|run| run * WARP_LANES).into_iter();
    let margins = boxes.margin().saturating_mul(2);
    let width = widths.find(|&width| margins <= BLOCK_THREADS - width)?;
    let line = (width + margins) * 4 * boxes.format.class().slots();
    let (spare_lines, lines, height) = match boxes.is_exact {
        // A column reads its upper margins once for each tile, so that is twice as high.
        true => (
            0,
            boxes.count(),
            (2 * margins).max(32).next_multiple_of(BLOCK_WARPS),
        ),
        false => (1, 1, MOST_GROUP_ROWS),
    };
    let row = lines * line + results_pitch(width, boxes.format.texel_bytes());
    Some(RunningJob {
        boxes,
        means: BoxMeans::new(&boxes),
        source: job.source.surface,
        output: job.output.surface,
        tile: [width, height],
        per_length: [0, 1].map(|axis| boxes.wrap[axis].per_length(boxes.size[axis])),
        rows: ((ARENA_BYTES - spare_lines * line) / row).min(BLOCK_WARPS),
    })
}

fn blur_tiles(job: &BlurRequest) -> impl Iterator<Item = ([u32; 2], ())> {
    grid((job.output.shape.size).map(|side| side.div_ceil(BLUR_TILE_SIDE)))
}

/// Makes a table of integers for each job, and reads it.
fn blur_boxes(session: &mut CudaSession, jobs: &[(&BlurRequest, Boxes)]) -> Result<()> {
    let sum_type = |boxes: &Boxes| match boxes.is_wide {
        true => SumType::U64,
        false => SumType::U32,
    };
    let extents = jobs
        .iter()
        .map(|(job, boxes)| Extent::of_sums(sum_type(boxes), &job.source.shape));
    let tables = session.allocate_rows(&extents.collect::<Vec<_>>())?;
    let (mut sums, mut launches) = (Vec::new(), Launches::new());
    for (&(job, boxes), table) in jobs.iter().zip(&tables) {
        sums.push(SumRequest {
            source: job.source,
            addends: Addends::Finite,
            sum_type: sum_type(&boxes),
            output: table.clone(),
            peak: None,
        });
        let arguments = BoxesJob {
            boxes,
            table: table.surface,
            output: job.output.surface,
        };
        let kernel = kernels::blur_boxes(boxes.is_wide, boxes.format.class());
        launches.add(kernel, arguments, blur_tiles(job));
    }
    sum(session, &sums)?;
    // SAFETY: these are the kernels' arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}
