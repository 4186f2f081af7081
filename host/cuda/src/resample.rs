//! Launches of the separable resampling kernels.

use std::collections::hash_map::{Entry, HashMap};

use texwarp_core::requests::{Plane, ResampleRequest, Session, Weights, surface_of};
use texwarp_core::{Result, Shape};
use texwarp_kernels::catalog::kernels;
use texwarp_kernels::filter::convolve::Span;
use texwarp_kernels::filter::format::FormatClass;
use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::launch::WARP_LANES;
use texwarp_kernels::launch::resample::{
    self, CHUNK_COLUMNS, GROUP_COLUMNS, GROUP_ROWS, ROWS_PER_BLOCK, Segment,
};

use crate::launch::Launches;
use crate::row_groups::RowGroups;
use crate::session::CudaSession;

#[cfg(test)]
mod tests;

/// An enlargement needs few columns, and would otherwise leave too few blocks.
const LONGEST_SEGMENT: usize = 256;

/// A warp reads the rows under its outputs one after another, for one chunk of columns after
/// another. Beyond this many such steps, the columns go to warps of their own, in a launch before.
const MOST_STEPS: usize = 1 << 14;

/// A job, or one of the two axes that it has been split into.
#[derive(Clone)]
struct Convolution<'a> {
    source: Plane<'a>,
    output: Option<Plane<'a>>,
    unrounded: Option<Plane<'a>>,
    meaning: Shape,
    border: Texel<f32>,
    /// The numbers of its tables of weights, across and down.
    tables: [usize; 2],
}

impl<'a> Convolution<'a> {
    fn of(job: &ResampleRequest<'a>, tables: [usize; 2]) -> Self {
        Self {
            source: job.source.clone(),
            output: job.output.cloned(),
            unrounded: job.unrounded.cloned(),
            meaning: job.meaning,
            border: job.outside.decoded_border(&job.meaning),
            tables,
        }
    }

    /// Whether a kernel for groups of rows serves it, if its weights down form them.
    fn suits_groups(&self, tables: &[Weights]) -> bool {
        let (format, size) = (self.source.shape.format(), self.source.shape.size);
        format.class() != FormatClass::Any
            && format == self.meaning.format()
            && (0..2).all(|axis| tables[self.tables[axis]].are_plain_within(size[axis]))
    }
}

pub fn run(session: &mut CudaSession, jobs: &[ResampleRequest]) -> Result<()> {
    let (mut tables, indices) = Weights::of_jobs(jobs)?;
    let convolution = |(job, own)| Convolution::of(job, own);
    let mut filters: Vec<_> = jobs.iter().zip(indices).map(convolution).collect();
    // An extreme reduction is filtered down, unrounded, and then across. Its sums are those of one launch.
    let mut vertical = Vec::new();
    for filter in &mut filters {
        let [across, down] = filter.tables.map(|index| &tables[index]);
        let segments = segments(&across.spans, CHUNK_COLUMNS, WARP_LANES / 2);
        let chunks = most_columns(&segments).div_ceil(CHUNK_COLUMNS as usize);
        if chunks > 1 && chunks * down.stride > MOST_STEPS {
            let size = [filter.source.shape.size[0], down.spans.len() as u32];
            let shape = filter.meaning.unrounded().with_size(size);
            let between = session.allocate(&[shape])?.remove(0);
            tables.extend(size.map(Weights::identity));
            vertical.push(Convolution {
                output: None,
                unrounded: Some(between.clone()),
                tables: [tables.len() - 2, filter.tables[1]],
                ..filter.clone()
            });
            (filter.source, filter.tables[1]) = (between, tables.len() - 1);
        }
    }
    let axes = upload(session, &tables)?;
    launch(session, &tables, &axes, &vertical)?;
    launch(session, &tables, &axes, &filters)
}

/// Gives the addresses of each table's spans and weights.
fn upload(session: &mut CudaSession, tables: &[Weights]) -> Result<Vec<[u64; 2]>> {
    let (mut spans, mut weights, mut starts) = (Vec::new(), Vec::new(), Vec::new());
    for table in tables {
        starts.push([size_of_val(&spans[..]), size_of_val(&weights[..])]);
        spans.extend(&table.spans);
        // Tap by tap, so that the lanes of a warp read neighbours.
        let weight = |output, tap| table.of(output).get(tap).copied().unwrap_or(0.0);
        weights.extend(
            (0..table.stride)
                .flat_map(|tap| (0..table.spans.len()).map(move |output| weight(output, tap))),
        );
    }
    let bases = [
        session.upload_records::<Span>(&spans)?,
        session.upload_table::<f32>(&weights)?,
    ];
    let addresses = |start: [usize; 2]| [0, 1].map(|i| bases[i] + start[i] as u64);
    Ok(starts.into_iter().map(addresses).collect())
}

fn launch(
    session: &mut CudaSession,
    tables: &[Weights],
    addresses: &[[u64; 2]],
    filters: &[Convolution],
) -> Result<()> {
    let (mut launches, mut known_groups) = (Launches::new(), HashMap::new());
    for filter in filters {
        let [across, down] = filter.tables.map(|index| &tables[index]);
        let mut axes = [0, 1].map(|axis| {
            let (table, [spans, weights]) =
                (&tables[filter.tables[axis]], addresses[filter.tables[axis]]);
            resample::Axis {
                spans,
                weights,
                sources: filter.source.shape.size[axis],
                outputs: table.spans.len() as u32,
                run_length: table.run_length,
            }
        });
        let suits_groups = filter.suits_groups(tables);
        if suits_groups && let Entry::Vacant(unknown) = known_groups.entry(filter.tables[1]) {
            let upload = |groups: RowGroups| {
                session
                    .upload_table(&groups.weights)
                    .map(|address| (groups, address))
            };
            unknown.insert(RowGroups::new(down).map(upload).transpose()?);
        }
        let groups = suits_groups
            .then(|| known_groups[&filter.tables[1]].as_ref())
            .flatten();
        if let Some((groups, weights)) = groups {
            (axes[1].weights, axes[1].run_length) = (*weights, groups.stride);
        }
        let arguments = resample::ResampleJob {
            source: filter.source.surface,
            output: surface_of(filter.output.as_ref()),
            unrounded: surface_of(filter.unrounded.as_ref()),
            border: filter.border,
            axes,
            source_format: filter.source.shape.format(),
            format: filter.meaning.format(),
            is_light: filter.meaning.is_light(),
        };
        if let Some((groups, _)) = groups {
            let segments = &segments(&across.spans, GROUP_COLUMNS, 1);
            let tops = (0..).step_by(GROUP_ROWS as usize);
            let blocks = tops.zip(&groups.rows).flat_map(|(y, &rows)| {
                (segments.iter()).map(move |&(x, segment)| ([x, y], Segment { rows, ..segment }))
            });
            let kernel = kernels::resample_groups(arguments.format.channels);
            launches.add(kernel, arguments, blocks);
            continue;
        }
        let segments = segments(&across.spans, CHUNK_COLUMNS, WARP_LANES / 2);
        let reads = most_columns(&segments).max(LONGEST_SEGMENT) * down.stride;
        let rows = (0..axes[1].outputs).step_by(ROWS_PER_BLOCK as usize);
        let blocks = rows.flat_map(|y| segments.iter().map(move |&(x, segment)| ([x, y], segment)));
        let reads = reads as u64 * u64::from(ROWS_PER_BLOCK.min(axes[1].outputs));
        let kernel = kernels::resample(arguments.source_format.class());
        launches.add_reading(reads, kernel, arguments, blocks);
    }
    // SAFETY: these are the resampling kernels' arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}

/// The most columns that any of them reads.
fn most_columns(segments: &[(u32, Segment)]) -> usize {
    let columns = |(_, segment): &(u32, Segment)| segment.columns[0].abs_diff(segment.columns[1]);
    segments.iter().map(columns).max().unwrap_or(0) as usize
}

/// Cuts a row into segments, whose outputs read one `chunk` of columns. Where they would be fewer than
/// `least`, a segment has an output for each lane and reads several.
fn segments(spans: &[Span], chunk: u32, least: u32) -> Vec<(u32, Segment)> {
    let widen =
        |[left, right]: [i32; 2], span: &Span| [left.min(span.start & !3), right.max(span.end())];
    let (mut segments, mut x) = (Vec::new(), 0);
    while x < spans.len() {
        let rest = &spans[x..spans.len().min(x + LONGEST_SEGMENT)];
        let mut columns = [i32::MAX, i32::MIN];
        let fits = |span: &&Span| {
            columns = widen(columns, span);
            columns[1] - columns[0] <= chunk as i32
        };
        let outputs = match rest.iter().take_while(fits).count() {
            fitting if fitting >= least as usize => fitting,
            _ => rest.len().min(WARP_LANES as usize),
        };
        let columns = rest[..outputs].iter().fold([i32::MAX, i32::MIN], widen);
        let segment = Segment {
            outputs: outputs as u32,
            columns,
            rows: [0; 2],
        };
        segments.push((x as u32, segment));
        x += outputs;
    }
    segments
}
