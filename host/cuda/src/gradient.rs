//! Launches of the kernels that work out gradients.

use std::collections::HashMap;

use texwarp_core::requests::{
    GradientLookups, Plane, ScatterRequest, Session, SpreadRequest, TransposedWeights, WarpPlan,
    gradient_tasks,
};
use texwarp_core::{Result, Shape};
use texwarp_kernels::catalog::{Kernel, kernels};
use texwarp_kernels::filter::adjoint::term_bits;
use texwarp_kernels::filter::convert::{Array, Scalar};
use texwarp_kernels::filter::level::{Level, Surface};
use texwarp_kernels::filter::slopes::{MatrixSums, SQUARE_SIDE};
use texwarp_kernels::filter::warp::TileTransform;
use texwarp_kernels::launch::BLOCK_THREADS;
use texwarp_kernels::launch::gradient::{
    CLEARED_BYTES, ClearJob, GradientJob, MatrixSumsJob, SPREAD_BLOCK, SpreadJob, Terms,
};

use crate::filter::tile_reads;
use crate::launch::Launches;
use crate::session::CudaSession;

/// Those of one job: a word for each channel.
const PEAKS_BYTES: u64 = 16;

type Tiles = Launches<GradientJob, TileTransform>;

pub fn scatter(session: &mut CudaSession, jobs: &[ScatterRequest]) -> Result<()> {
    let sums = jobs
        .iter()
        .map(|job| job.allocate_sums(session, job.output.shape.channels));
    let sums = sums.collect::<Result<Vec<_>>>()?;
    let first_peaks = session.upload_table(&vec![[0u32; 4]; jobs.len()])?;
    let peaks = |job: usize| first_peaks + job as u64 * PEAKS_BYTES;
    let lookups = jobs.iter().zip(&sums).enumerate();
    let (owners, lookups): (Vec<_>, Vec<_>) = (lookups
        .flat_map(|(index, (job, sums))| job.lookups(sums).map(move |own| (index, own))))
    .unzip();

    let (mut finding, mut scattering) = (Tiles::new(), Tiles::new());
    for ((owner, lookups), levels) in owners
        .into_iter()
        .zip(&lookups)
        .zip(upload_levels(session, &lookups)?)
    {
        let mut job = lookups.for_kernels(levels);
        job.filter.output.address = peaks(owner);
        finding.add(kernels::find_peaks(), job, gradient_tasks(&job));
        let kernel = kernels::scatter(lookups.groups[0].sampler.method());
        add_tiles(&mut scattering, lookups, kernel, job);
    }
    let clearing = sums.iter().flatten().map(|level| {
        let Surface { address, pitch, .. } = level.surface;
        let bytes = u64::from(pitch) * u64::from(level.extent.height);
        (
            ClearJob { address, bytes },
            [bytes.div_ceil(CLEARED_BYTES) as u32, 1],
        )
    });
    // SAFETY: these are the kernels' arguments, and the session holds their memory.
    unsafe {
        session.launch(kernels::clear(), clearing)?;
        finding.run(session)?;
        scattering.run(session)?;
    }
    collapse(session, jobs, &sums, peaks)
}

/// Takes each job's sums down to its output, a level at a time.
fn collapse(
    session: &mut CudaSession,
    jobs: &[ScatterRequest],
    sums: &[Vec<Plane>],
    peaks: impl Fn(usize) -> u64,
) -> Result<()> {
    let (mut coarser, mut tables) = (vec![Surface::default(); jobs.len()], HashMap::new());
    for level in (0..sums.iter().map(Vec::len).max().unwrap_or(0)).rev() {
        let reached: Vec<_> = (0..jobs.len())
            .filter(|&job| level < sums[job].len())
            .collect();
        let shapes = reached
            .iter()
            .filter(|_| level > 0)
            .map(|&job| sums[job][level].shape);
        let mut planes = session.allocate(&shapes.collect::<Vec<_>>())?.into_iter();
        let mut steps = Vec::new();
        for index in reached {
            let (job, own) = (&jobs[index], &sums[index][level]);
            let (layout, mut axes) = (job.sampler.layout.level(level), [Terms::default(); 2]);
            let halvings = [(layout.size[0], 1), (layout.size[1], layout.slices)];
            for (axis, halving) in axes
                .iter_mut()
                .zip(halvings)
                .filter(|_| coarser[index].address != 0)
            {
                *axis = match tables.get(&halving) {
                    Some(&terms) => terms,
                    None => upload_terms(
                        session,
                        &TransposedWeights::of_halving(halving.0, halving.1),
                    )?,
                };
                tables.insert(halving, *axis);
            }
            let output = planes
                .next()
                .map_or(job.output.surface, |plane| plane.surface);
            steps.push(SpreadJob {
                sums: own.surface,
                term_bits: term_bits(job.gradient.shape.size),
                peaks: peaks(index),
                ..spread_job(coarser[index], axes, output, own.shape)
            });
            coarser[index] = output;
        }
        run_spreads(session, steps)?;
    }
    Ok(())
}

/// In two passes, so that a thread's terms add up and do not multiply.
pub fn spread(session: &mut CudaSession, jobs: &[SpreadRequest]) -> Result<()> {
    let (tables, indices) = TransposedWeights::of_jobs(jobs)?;
    let tables = tables.iter().map(|table| upload_terms(session, table));
    let tables = tables.collect::<Result<Vec<_>>>()?;
    let between = |job: &SpreadRequest| {
        job.output
            .shape
            .resized([job.axes[0].outputs, job.axes[1].sources])
    };
    let columns = session.allocate(&jobs.iter().map(between).collect::<Result<Vec<_>>>()?)?;
    let (mut first, mut second, none) = (Vec::new(), Vec::new(), Terms::default());
    for ((job, columns), [across, down]) in jobs.iter().zip(&columns).zip(indices) {
        first.push(spread_job(
            job.gradient.surface,
            [none, tables[down]],
            columns.surface,
            columns.shape,
        ));
        second.push(spread_job(
            columns.surface,
            [tables[across], none],
            job.output.surface,
            job.output.shape,
        ));
    }
    run_spreads(session, first)?;
    run_spreads(session, second)
}

fn spread_job(source: Surface, axes: [Terms; 2], output: Surface, shape: Shape) -> SpreadJob {
    SpreadJob {
        source,
        sums: Surface::default(),
        output,
        axes,
        size: shape.size,
        channels: shape.channels as u32,
        term_bits: 0,
        peaks: 0,
    }
}

fn run_spreads(session: &mut CudaSession, jobs: Vec<SpreadJob>) -> Result<()> {
    let with_blocks = |job: SpreadJob| {
        (
            job,
            [0, 1].map(|axis| job.size[axis].div_ceil(SPREAD_BLOCK[axis])),
        )
    };
    // SAFETY: each job's tables are for its planes, and the session holds them all.
    unsafe { session.launch(kernels::spread(), jobs.into_iter().map(with_blocks)) }
}

fn upload_terms(session: &mut CudaSession, table: &TransposedWeights) -> Result<Terms> {
    Ok(Terms {
        // A resize of what lies beyond the border has none.
        terms: match table.terms.is_empty() {
            true => 0,
            false => session.upload_records(&table.terms)?,
        },
        starts: session.upload_table(&table.starts)?,
    })
}

/// # Safety
/// As [`Session::differentiate`].
pub unsafe fn differentiate(session: &mut CudaSession, jobs: &[GradientLookups]) -> Result<()> {
    let shapes = jobs
        .iter()
        .filter_map(|job| job.warp().map(|_| job.shape_of_slopes()));
    let mut slopes = session.allocate(&shapes.collect::<Vec<_>>())?.into_iter();
    let (mut launches, mut matrices) = (Tiles::new(), Vec::new());
    for (lookups, levels) in jobs.iter().zip(upload_levels(session, jobs)?) {
        let mut job = lookups.for_kernels(levels);
        if let Some(plan) = lookups.warp() {
            job.filter.output = slopes.next().expect("each warp has a plane").surface;
            matrices.push(matrix_job(
                session,
                plan,
                job.filter.output,
                lookups.output(),
            )?);
        }
        let kernel = kernels::differentiate(lookups.groups[0].sampler.method());
        add_tiles(&mut launches, lookups, kernel, job);
    }
    let with_blocks = |&job: &MatrixSumsJob| {
        (
            job,
            [
                job.size[0].div_ceil(BLOCK_THREADS),
                job.size[1].div_ceil(SQUARE_SIDE),
            ],
        )
    };
    // SAFETY: these are the kernels' arguments. The session holds their memory, and the engine the callers' arrays.
    unsafe {
        launches.run(session)?;
        session.launch(kernels::matrix_sums(), matrices.iter().map(with_blocks))?;
        session.launch(
            kernels::matrix_gradient(),
            matrices.iter().map(|&job| (job, [1, 1])),
        )
    }
}

fn matrix_job(
    session: &mut CudaSession,
    plan: &WarpPlan,
    slopes: Surface,
    output: Surface,
) -> Result<MatrixSumsJob> {
    let (numbers, width, count) = match plan.on_device {
        Some(matrix) => (matrix.numbers, matrix.width, matrix.count),
        None => {
            let rows = plan.spec.given_matrix().transpose().to_cols_array();
            let numbers = Array {
                address: session.upload_table(&rows)?,
                strides: [8, 24, 0],
                scalar: Scalar::F64,
            };
            (numbers, 3, 9)
        }
    };
    let (conventions, size) = (plan.spec.transform.conventions(), plan.output.size);
    let [across, down] = size.map(|side| side.div_ceil(SQUARE_SIDE) as usize);
    Ok(MatrixSumsJob {
        slopes,
        output,
        numbers,
        width,
        count,
        shift: conventions.shift,
        sums: session
            .reserve(across * down * size_of::<MatrixSums>())?
            .address,
        size,
        is_inverse: conventions.is_inverse,
    })
}

/// The address of each job's tables of levels.
fn upload_levels(session: &mut CudaSession, jobs: &[GradientLookups]) -> Result<Vec<u64>> {
    let (mut levels, mut offsets) = (Vec::new(), Vec::new());
    for job in jobs {
        offsets.push((levels.len() * size_of::<Level>()) as u64);
        job.groups
            .iter()
            .for_each(|group| levels.extend(group.level_table()));
    }
    let first = session.upload_records(&levels)?;
    Ok(offsets.into_iter().map(|offset| first + offset).collect())
}

fn add_tiles(
    launches: &mut Tiles,
    lookups: &GradientLookups,
    kernel: Kernel<GradientJob, TileTransform>,
    job: GradientJob,
) {
    /// A term of a gradient takes about as long as so many reads.
    const COST: u64 = 4;
    let reads = COST * tile_reads(&lookups.groups[0]) * lookups.groups.len() as u64;
    match lookups.warp() {
        Some(plan) => launches.add_warp(reads, kernel, job, plan),
        None => launches.add_reading(reads, kernel, job, gradient_tasks(&job)),
    }
}
