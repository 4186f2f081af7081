//! Launches of the separable resampling kernels.

use texwarp_kernels::filter::convolve::Span;
use texwarp_kernels::launch::resample::{self, CHUNK_COLUMNS, MODULE, ROWS_PER_BLOCK, Segment};
use texwarp_kernels::launch::{WARP_LANES, variant_name};

use super::CudaSession;
use super::launch::Launches;
use crate::Result;
use crate::backend::ResampleJob;
use crate::backend::jobs::surface_of;
use crate::backend::weights::Weights;

/// An enlargement needs few columns, and would otherwise leave too few blocks.
const LONGEST_SEGMENT: usize = 256;

pub fn run(session: &mut CudaSession, jobs: &[ResampleJob]) -> Result<()> {
    let (tables, indices) = Weights::of_jobs(jobs);
    let (mut spans, mut weights, mut starts) = (Vec::new(), Vec::new(), Vec::new());
    for table in &tables {
        starts.push((
            size_of_val(&spans[..]) as u64,
            size_of_val(&weights[..]) as u64,
        ));
        spans.extend(&table.spans);
        // Tap by tap, so that the lanes of a warp read neighbours.
        let weight = |output, tap| table.of(output).get(tap).copied().unwrap_or(0.0);
        weights.extend(
            (0..table.stride)
                .flat_map(|tap| (0..table.spans.len()).map(move |output| weight(output, tap))),
        );
    }
    let (spans, weights) = (
        session.upload_table::<Span>(&spans)?,
        session.upload_table::<f32>(&weights)?,
    );

    let mut launches = Launches::new();
    for (job, indices) in jobs.iter().zip(indices) {
        let axes = [0, 1].map(|axis| resample::Axis {
            spans: spans + starts[indices[axis]].0,
            weights: weights + starts[indices[axis]].1,
            sources: job.axes[axis].sources,
            outputs: job.axes[axis].outputs,
            run_length: tables[indices[axis]].run_length,
        });
        let arguments = resample::ResampleJob {
            source: job.source.surface,
            output: surface_of(job.output),
            unrounded: surface_of(job.unrounded),
            border: job.outside.decoded_border(&job.meaning),
            axes,
            source_format: job.source_format(),
            format: job.meaning.format(),
        };
        let segments = segments(&tables[indices[0]].spans);
        let rows = (0..axes[1].outputs).step_by(ROWS_PER_BLOCK as usize);
        let blocks = rows.flat_map(|y| segments.iter().map(move |&(x, segment)| ([x, y], segment)));
        launches.add(
            &MODULE,
            format!("resample_{}", variant_name(job.source_format().variant())),
            arguments,
            blocks,
        );
    }
    // SAFETY: these are the resampling kernels' arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}

/// Cuts a row into runs of outputs that read one chunk of columns. Where that would leave most
/// lanes idle, a run has an output for each lane and reads several.
fn segments(spans: &[Span]) -> Vec<(u32, Segment)> {
    let widen =
        |[left, right]: [i32; 2], span: &Span| [left.min(span.start & !3), right.max(span.end())];
    let (mut segments, mut x) = (Vec::new(), 0);
    while x < spans.len() {
        let rest = &spans[x..spans.len().min(x + LONGEST_SEGMENT)];
        let mut columns = [i32::MAX, i32::MIN];
        let fits = |span: &&Span| {
            columns = widen(columns, span);
            columns[1] - columns[0] <= CHUNK_COLUMNS as i32
        };
        let outputs = match rest.iter().take_while(fits).count() {
            fitting if fitting >= WARP_LANES as usize / 2 => fitting,
            _ => rest.len().min(WARP_LANES as usize),
        };
        let columns = rest[..outputs].iter().fold([i32::MAX, i32::MIN], widen);
        segments.push((
            x as u32,
            Segment {
                outputs: outputs as u32,
                columns,
            },
        ));
        x += outputs;
    }
    segments
}
