//! Resampling whose spans are too long for the arena. A warp filters a chunk of source columns to one output
//! row, and then its lanes, which have an output each, filter along that.

use super::{AnyRuns, Resamples, Tile, Weights, columns, job, load_span};
use crate::filter::convolve::{Span, Sum, repeated};
use crate::filter::policy::FormatPolicy;
use crate::filter::ringing::Floor;
use crate::filter::texel::Texel;
use crate::gpu::results::Results;
use crate::gpu::shared::{Shared, shared_array};
use crate::gpu::{block, thread, warp};
use crate::lanes::closure;
use crate::launch::resample::{CHUNK_COLUMNS, ResampleJob};
use crate::launch::{BLOCK_THREADS, BLOCK_WARPS, WARP_LANES};

shared_array!(chunks: [Texel<f32>; BLOCK_WARPS * CHUNK_COLUMNS]);
shared_array!(
    /// Each thread's waits here while a chunk is filtered, which needs the registers.
    floors: [Floor<f32>; BLOCK_THREADS]
);

#[inline(always)]
fn chunk_column(column: u32) -> Shared<Texel<f32>> {
    chunks().element(thread::warp_id() * CHUNK_COLUMNS + column)
}

/// A tile is as wide as a warp, and has a row for each.
#[inline(always)]
pub unsafe fn by_rows<T: FormatPolicy>(batch: &Resamples) {
    // SAFETY: the whole block loads the task, and stores the results after a barrier.
    unsafe {
        block::load_task(batch, thread::block_index());
        block::prepare_codes(job::<T>().format);
        if thread::warp_id() < Tile::of(&job::<T>()).size[1] {
            filter_row::<T>();
        }
        thread::sync_threads();
        let (job, tile) = (job::<T>(), Tile::of(&job::<T>()));
        if job.output.address != 0 {
            (Results::in_stripes(job.format).0).store(&job.output, tile.corner, tile.size);
        }
    }
}

/// # Safety
/// The whole warp calls this, and the tile has its row.
#[inline(always)]
unsafe fn filter_row<T: FormatPolicy>() {
    // SAFETY: a warp has its own chunk, and its lanes meet before and after they refill it. The host vouches
    // for the spans.
    unsafe {
        let job = closure!(|| {
            thread::compiler_barrier();
            job::<T>()
        });
        let (tile, lane) = (closure!(|| Tile::of(&job())), thread::lane_id());
        let output = closure!(|| tile().corner[0] + lane.min(tile().size[0] - 1));
        let (mut sum, mut tap, mut chunk) = (FlooredSum::new(&job()), 0, 0);
        while chunk < tile().columns {
            floors().element(thread::index()).write(sum.1);
            warp::sync();
            let mut column = lane;
            while column < CHUNK_COLUMNS.min(tile().columns - chunk) {
                let (job, tile) = (job(), tile());
                let x = repeated(tile.left + (chunk + column) as i32, job.axes[0].sources);
                let y = tile.corner[1] + thread::warp_id();
                chunk_column(column).write(columns::to_row::<T, AnyRuns>(
                    &job,
                    job.source_format,
                    x,
                    y,
                ));
                column += WARP_LANES;
            }
            warp::sync();
            sum.1 = floors().element(thread::index()).read();

            let (job, left) = (job(), tile().left + chunk as i32);
            let span = load_span(&job.axes[0], output());
            let end = span.end().min(left + CHUNK_COLUMNS as i32) - span.start;
            let mut weights = Weights::from_tap(&job.axes[0], output(), tap);
            while (tap as i32) < end {
                thread::keep_rolled();
                let column = chunk_column((span.start - left + tap as i32) as u32).read();
                sum.add(&job, &span, tap, weights.next(), job.format.trim(column));
                tap += 1;
            }
            chunk += CHUNK_COLUMNS;
        }
        let (job, tile) = (job(), tile());
        if lane < tile.size[0] {
            let value = sum.finish(&job, &load_span(&job.axes[0], output()));
            tile.put(
                &job,
                &Results::in_stripes(job.format).0,
                [lane, thread::warp_id()],
                value,
            );
        }
    }
}

struct FlooredSum(Sum<f32>, Floor<f32>);

impl FlooredSum {
    #[inline(always)]
    fn new(job: &ResampleJob) -> Self {
        Self(Sum::for_format(job.format), Floor::default())
    }

    #[inline(always)]
    fn add(&mut self, job: &ResampleJob, span: &Span, tap: u32, weight: f32, texel: Texel<f32>) {
        self.0.add_tap(tap, job.axes[0].run_length, weight, texel);
        if span.is_central(tap) {
            self.1.add_central(texel);
        }
        if job.axes[0].has_floors && job.format.component.is_float() {
            self.1.add_signed(weight, texel);
        }
    }

    #[inline(always)]
    fn finish(self, job: &ResampleJob, span: &Span) -> Texel<f32> {
        let sum = self.0.finish_span(span, job.border);
        job.format.trim(match job.axes[0].has_floors {
            true => span.raise(self.1, job.border, sum),
            false => sum,
        })
    }
}
