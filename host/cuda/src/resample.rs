//! Launches of the separable resampling kernels.

use texwarp_core::requests::{Axis, Pass, Plane, ResampleRequest, Session, Window, surface_of};
use texwarp_core::{Result, Shape, Wrap};
use texwarp_kernels::catalog::kernels;
use texwarp_kernels::filter::convolve::Span;
use texwarp_kernels::filter::format::{Component, Format, FormatClass};
use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::launch::resample::{
    self, CHUNK_COLUMNS, GROUP_ROWS, PASS_TILE, PassJob, ResampleJob, column_bytes,
};
use texwarp_kernels::launch::{ARENA_BYTES, BLOCK_WARPS, WARP_LANES, results_pitch};

use crate::launch::{Launches, grid};
use crate::row_groups::bounds;
use crate::session::CudaSession;
use crate::weights::{Table, Wanted};

#[cfg(test)]
mod tests;

/// The widths that a tile may have. A narrower one would mostly read its neighbours' columns.
const WIDTHS: [u32; 11] = [256, 224, 192, 160, 128, 96, 64, 32, 16, 8, 4];

/// A narrow image would otherwise leave too few blocks.
const MOST_GROUPS: u32 = 64;

/// A warp reads the rows under its outputs one after another, for one chunk of columns
/// after another. Beyond this many such steps, the columns go to threads of their own, in a launch before.
const MOST_STEPS: usize = 1 << 14;

/// A job, or one of the two axes that it has been split into.
#[derive(Clone)]
struct Convolution<'a> {
    source: Plane<'a>,
    output: Option<Plane<'a>>,
    unrounded: Option<Plane<'a>>,
    meaning: Shape,
    border: Texel<f32>,
    axes: [(Axis, Wrap); 2],
}

impl<'a> Convolution<'a> {
    fn of(job: &ResampleRequest<'a>) -> Self {
        Self {
            source: job.source.clone(),
            output: job.output.cloned(),
            unrounded: job.unrounded.cloned(),
            meaning: job.meaning,
            border: job.outside.decoded_border(&job.meaning),
            axes: [0, 1].map(|axis| (job.axes[axis], job.outside.wrap[axis])),
        }
    }

    fn class(&self) -> FormatClass {
        match self.source.shape.format() {
            format if format == self.meaning.format() => format.class(),
            _ => FormatClass::Any,
        }
    }

    fn wanted(&self) -> [Wanted; 2] {
        let has_groups =
            self.class() != FormatClass::Any && self.meaning.format().component == Component::U8;
        [0, 1].map(|index| Wanted {
            axis: self.axes[index].0,
            wrap: self.axes[index].1,
            with_groups: index == 1 && has_groups,
        })
    }

    /// The filter down, to an unrounded image, and the one across that. Their sums are those of one launch.
    fn split(self, session: &mut CudaSession) -> Result<(Self, Self)> {
        let size = [self.axes[0].0.sources, self.axes[1].0.outputs];
        let between = session
            .allocate(&[self.meaning.unrounded().with_size(size)])?
            .remove(0);
        let copies = Axis::pair(size, size, Window::Nearest).map(|axis| (axis, Wrap::Clamp));
        let down = Self {
            output: None,
            unrounded: Some(between.clone()),
            axes: [copies[0], self.axes[1]],
            ..self.clone()
        };
        let across = Self {
            source: between,
            axes: [self.axes[0], copies[1]],
            ..self
        };
        Ok((down, across))
    }
}

pub fn run(session: &mut CudaSession, jobs: &[ResampleRequest]) -> Result<()> {
    let (fixed, floats): (Vec<_>, Vec<_>) = jobs.iter().partition(|job| job.is_fixed_point());
    for passes in &ResampleRequest::passes(&fixed, session)? {
        launch_passes(session, passes)?;
    }
    let extreme = launch(
        session,
        floats.into_iter().map(Convolution::of).collect(),
        MOST_STEPS,
    )?;
    let halves = extreme.into_iter().map(|filter| filter.split(session));
    let (down, across) = halves.collect::<Result<(Vec<_>, Vec<_>)>>()?;
    launch(session, down, usize::MAX)?;
    launch(session, across, usize::MAX).map(drop)
}

fn launch_passes(session: &mut CudaSession, passes: &[Pass]) -> Result<()> {
    let wanted = |pass: &Pass| Wanted {
        axis: pass.axis,
        wrap: Wrap::Clamp,
        with_groups: false,
    };
    let tables = session.weights(&passes.iter().map(wanted).collect::<Vec<_>>())?;
    let mut launches = Launches::new();
    for (pass, table) in passes.iter().zip(tables) {
        let job = PassJob {
            source: pass.source,
            output: pass.output.surface,
            axis: table.axis,
            size: pass.output.shape.size,
            format: pass.output.shape.verbatim().format(),
            is_down: pass.is_down,
            premultiplies: pass.premultiplies,
            unpremultiplies: pass.unpremultiplies,
        };
        let blocks = grid([0, 1].map(|axis| job.size[axis].div_ceil(PASS_TILE[axis])));
        let reads = u64::from(PASS_TILE[0] * PASS_TILE[1]) * table.stride as u64;
        launches.add_reading(reads, kernels::resample_pass(), job, blocks);
    }
    // SAFETY: these are that kernel's arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}

/// Gives back those that would take more steps than this.
fn launch<'a>(
    session: &mut CudaSession,
    filters: Vec<Convolution<'a>>,
    most_steps: usize,
) -> Result<Vec<Convolution<'a>>> {
    let tables = session.weights(
        &filters
            .iter()
            .flat_map(Convolution::wanted)
            .collect::<Vec<_>>(),
    )?;
    let (mut launches, mut extreme) = (Launches::new(), Vec::new());
    for (filter, [across, down]) in filters.into_iter().zip(tables.as_chunks().0) {
        if steps(across, down) > most_steps {
            extreme.push(filter);
            continue;
        }
        let (class, format) = (filter.class(), filter.meaning.format());
        let (kernel, tile) = match tile(&across.spans, down.axis.outputs, class, format) {
            Some(tile) => (
                kernels::resample(across.is_plain && down.is_plain, class),
                tile,
            ),
            None => (kernels::resample_rows(class), [WARP_LANES, BLOCK_WARPS]),
        };
        let job = ResampleJob {
            source: filter.source.surface,
            output: surface_of(filter.output.as_ref()),
            unrounded: surface_of(filter.unrounded.as_ref()),
            border: filter.border,
            axes: [across, down].map(|table| resample::Axis {
                has_floors: table.axis.has_floors && filter.meaning.is_light(),
                ..table.axis
            }),
            groups: down.groups.unwrap_or_default(),
            tile,
            columns: most_columns(&across.spans, tile[0]),
            end: bounds(&across.spans)[1],
            source_format: filter.source.shape.format(),
            format,
        };
        let lefts: Vec<_> = (across
            .spans
            .chunks(tile[0] as usize)
            .map(|spans| bounds(spans)[0]))
        .collect();
        let row =
            |y| ((0..).step_by(tile[0] as usize).zip(&lefts)).map(move |(x, &left)| ([x, y], left));
        let blocks = (0..down.axis.outputs)
            .step_by(tile[1] as usize)
            .flat_map(row);
        let reads = u64::from(job.columns.max(tile[0]))
            * u64::from(tile[1].min(down.axis.outputs))
            * down.stride as u64;
        launches.add_reading(reads, kernel, job, blocks);
    }
    // SAFETY: these are the resampling kernels' arguments, and the session holds their memory.
    unsafe { launches.run(session) }.map(|()| extreme)
}

/// The most columns that any tile of this width reads.
fn most_columns(across: &[Span], width: u32) -> u32 {
    let columns = across
        .chunks(width as usize)
        .map(bounds)
        .map(|[left, right]| left.abs_diff(right));
    columns.max().unwrap_or(0)
}

fn steps(across: &Table, down: &Table) -> usize {
    most_columns(&across.spans, WARP_LANES).div_ceil(CHUNK_COLUMNS) as usize * down.stride
}

/// The widest tile whose results and filtered columns fit the arena, with as many groups of rows as fit.
fn tile(across: &[Span], height: u32, class: FormatClass, format: Format) -> Option<[u32; 2]> {
    let outputs = across.len() as u32;
    WIDTHS.into_iter().find_map(|widest| {
        // The row is shared out evenly, in whole warps.
        let even = outputs.div_ceil(outputs.div_ceil(widest));
        let width = even.next_multiple_of(widest.min(WARP_LANES)).min(outputs);
        let columns = most_columns(across, width).saturating_mul(column_bytes(class.slots()));
        let group_bytes =
            columns.saturating_add(GROUP_ROWS * results_pitch(width, format.texel_bytes()));
        let groups = (ARENA_BYTES / group_bytes)
            .min(height.div_ceil(GROUP_ROWS))
            .min(MOST_GROUPS);
        (groups > 0).then_some([width, groups * GROUP_ROWS])
    })
}
