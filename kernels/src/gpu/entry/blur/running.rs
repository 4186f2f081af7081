//! A blur of one radius, by running sums. A thread runs down each column of a tile and its margins, a few
//! rows at a time. The block then sums along those rows.

use core::marker::PhantomData;

use crate::filter::address::Wrap;
use crate::filter::format::Format;
use crate::filter::policy::FormatPolicy;
use crate::filter::texel::Texel;
use crate::gpu::results::Results;
use crate::gpu::shared::Shared;
use crate::gpu::{block, texels, thread};
use crate::lanes::{Int, Word, closure};
use crate::launch::summed_area::RunningJob;
use crate::launch::{Batch, Task};

/// Selects the numbers that are summed. A value is what a thread keeps of its column between rows.
///
/// # Safety
/// The block has loaded its job.
pub trait SumPolicy<P: FormatPolicy> {
    const NEW: Self;

    /// Makes it ready for the tile's first row.
    #[inline(always)]
    unsafe fn start(&mut self, _: &Column<P>, _top: u32) {}

    /// Writes the column's sums for the next rows, after a barrier that followed the last read of a line.
    unsafe fn run_down(&mut self, column: &Column<P>, format: Format, top: u32, rows: u32);

    /// Makes the results of those rows. The whole block calls this, after a barrier.
    unsafe fn run_across(top: u32, size: [u32; 2]);
}

#[inline(always)]
pub unsafe fn by_running_sums<S: SumPolicy<P>, P: FormatPolicy>(batch: &Batch<RunningJob, ()>) {
    // SAFETY: the whole block takes each round of rows, with barriers between the sums' writes, their reads
    // and the results' store. The host vouches that they fit the arena.
    unsafe {
        block::load_task(batch, thread::block_index());
        block::prepare_codes(job::<P>().boxes.format);
        let bounds = closure!(|axis: usize| bounds::<P>(axis));
        let (width, margin) = (
            closure!(|| bounds(0)[1] - bounds(0)[0]),
            closure!(|| job::<P>().boxes.margin()),
        );
        let has_column = closure!(|| thread::index() < width() + 2 * margin());
        // Found again for each round, since its registers are needed in between.
        let column = closure!(|| Column::<P>::new(
            (bounds(0)[0] + thread::index()) as i32 - margin() as i32
        ));
        let (mut sums, mut top) = (S::NEW, bounds(1)[0]);
        if has_column() {
            sums.start(&column(), top);
        }
        while top < bounds(1)[1] {
            let rows = closure!(|| job::<P>().rows.min(bounds(1)[1] - top));
            if has_column() {
                let column = column();
                texels::by_decoding::<P, _>(
                    job::<P>().boxes.format,
                    closure!(|format| sums.run_down(&column, format, top, rows())),
                );
            }
            thread::sync_threads();
            S::run_across(top, [width(), rows()]);
            thread::sync_threads();
            results::<P>(job::<P>().boxes.format).store(
                &job::<P>().output,
                [bounds(0)[0], top],
                [width(), rows()],
            );
            top += rows();
        }
    }
}

/// # Safety
/// The block has loaded its job.
#[inline(always)]
pub unsafe fn job<P: FormatPolicy>() -> RunningJob {
    // SAFETY: it was loaded before a barrier, and is never written again.
    let mut job: RunningJob = unsafe { block::job() };
    job.boxes.format = job.boxes.format.fixed::<P>();
    job
}

/// The tile's first column or row, and the one after its last.
///
/// # Safety
/// The block has loaded its job and its task.
#[inline(always)]
pub unsafe fn bounds<P: FormatPolicy>(axis: usize) -> [u32; 2] {
    // SAFETY: as the caller says.
    let (job, task) = unsafe { (job::<P>(), block::task::<Task<()>>()) };
    let start = task.at[axis] * job.tile[axis];
    [start, job.boxes.size[axis].min(start + job.tile[axis])]
}

/// # Safety
/// The block has loaded its job.
#[inline(always)]
pub unsafe fn results<P: FormatPolicy>(format: Format) -> Results {
    // SAFETY: as the caller says.
    Results::of_format(block::arena(), unsafe { job::<P>() }.tile[0], format)
}

/// A place in the lines of sums, which follow the results in the arena. It has only the slots that its class
/// keeps.
#[derive(Clone, Copy)]
pub struct Place<P>(Shared<u32>, PhantomData<P>);

impl<P: FormatPolicy> Place<P> {
    /// The start of a line, and its length.
    ///
    /// # Safety
    /// The block has loaded its job.
    #[inline(always)]
    pub unsafe fn of_line(line: u32) -> (Self, u32) {
        // SAFETY: the job has been loaded.
        let (job, results) = unsafe { (job::<P>(), results::<P>(job::<P>().boxes.format)) };
        let (first, length) = (
            Self(results.after(job.rows).cast(), PhantomData),
            job.tile[0] + 2 * job.boxes.margin(),
        );
        (first.plus(line * length), length)
    }

    #[inline(always)]
    pub fn plus(self, columns: u32) -> Self {
        Self(self.0.element(columns * P::SLOTS), PhantomData)
    }

    /// # Safety
    /// The sums were written by this thread, or before a barrier.
    #[inline(always)]
    pub unsafe fn read(self) -> [u32; 4] {
        // SAFETY: they have these slots.
        unsafe { self.0.read_slots::<0>(P::SLOTS) }
    }

    /// # Safety
    /// The place is within a line, and no other thread uses it before a barrier.
    #[inline(always)]
    pub unsafe fn write(self, sums: [u32; 4]) {
        // SAFETY: it has these slots.
        unsafe { self.0.write_slots(P::SLOTS, sums) }
    }
}

/// One thread's column of the source, as it is continued beyond its edges.
pub struct Column<P> {
    /// The address of its first texel, and how many it has: none if it is all border.
    first: u64,
    length: u32,
    policy: PhantomData<P>,
}

impl<P: FormatPolicy> Column<P> {
    /// # Safety
    /// The block has loaded its job.
    #[inline(always)]
    unsafe fn new(x: i32) -> Self {
        // SAFETY: the job has been loaded.
        let RunningJob {
            boxes,
            source,
            per_length,
            ..
        } = unsafe { job::<P>() };
        let within = texels::within(x, boxes.wrap[0], boxes.size[0], per_length[0]);
        Self {
            first: source.address_of(within.max(0) as u32, 0, boxes.format.texel_bytes()),
            length: if within < 0 { 0 } else { boxes.size[1] },
            policy: PhantomData,
        }
    }

    /// What `addend` makes of a decoded texel, or else `border`.
    ///
    /// # Safety
    /// The job is the block's, and its source is readable.
    #[inline(always)]
    pub unsafe fn texel<T>(
        &self,
        job: &RunningJob,
        format: Format,
        mut y: i32,
        border: impl Fn() -> T,
        addend: impl Fn(Texel<f32>) -> T,
    ) -> T {
        if !Word(y).below(self.length) {
            let wrap = if self.length == 0 {
                Wrap::Border
            } else {
                job.boxes.wrap[1]
            };
            y = texels::wrapped(y, wrap, self.length, job.per_length[1]);
            if y < 0 {
                return border();
            }
        }
        let address = self.first + u64::from(y as u32) * u64::from(job.source.pitch);
        // SAFETY: the row is within the source.
        addend(unsafe { texels::read::<P>(address, format) })
    }
}
