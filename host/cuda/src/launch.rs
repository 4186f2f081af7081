//! Gathers the jobs of a batch into one launch for each kernel that they need, or into several where
//! one would run too long.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::PoisonError;

use cust::function::Function;
use texwarp_kernels::catalog::Kernel;
use texwarp_kernels::launch::record::Record;
use texwarp_kernels::launch::{Batch, Task};

use super::CudaSession;
use super::driver::Checked;
use texwarp_core::Result;

/// A display's watchdog stops a kernel after two seconds. The slowest GPU that takes our PTX should
/// filter this many texels in a fraction of that.
pub const MOST_READS: u64 = 1 << 32;

/// What a block is charged unless its launch says otherwise: more than a tile of any pyramid or
/// table holds.
const USUAL_READS: u64 = 1 << 18;

pub struct Launches<Job, Detail> {
    tickets: bool,
    by_kernel: BTreeMap<&'static str, Launch<Job, Detail>>,
}

struct Launch<Job, Detail> {
    kernel: Kernel<Job, Detail>,
    jobs: Vec<Job>,
    tasks: Vec<Task<Detail>>,
    /// For each job, the most texels that one of its blocks reads.
    reads: Vec<u64>,
}

impl<Job: Record, Detail: Record> Launches<Job, Detail> {
    pub fn new() -> Self {
        Self {
            tickets: false,
            by_kernel: BTreeMap::new(),
        }
    }

    /// For kernels whose blocks take their tasks by ticket.
    pub fn with_tickets(self) -> Self {
        Self {
            tickets: true,
            ..self
        }
    }

    /// Adds a job, with the place and the detail of each of its blocks.
    pub fn add(
        &mut self,
        kernel: Kernel<Job, Detail>,
        job: Job,
        blocks: impl Iterator<Item = ([u32; 2], Detail)>,
    ) {
        self.add_reading(USUAL_READS, kernel, job, blocks);
    }

    /// As [`Launches::add`], for blocks that each read up to `reads` texels.
    pub fn add_reading(
        &mut self,
        reads: u64,
        kernel: Kernel<Job, Detail>,
        job: Job,
        blocks: impl Iterator<Item = ([u32; 2], Detail)>,
    ) {
        let launch = self
            .by_kernel
            .entry(kernel.name())
            .or_insert_with(|| Launch {
                kernel,
                jobs: Vec::new(),
                tasks: Vec::new(),
                reads: Vec::new(),
            });
        launch.tasks.extend(blocks.map(|(at, detail)| Task {
            job: launch.jobs.len() as u32,
            at,
            detail,
        }));
        launch.jobs.push(job);
        launch.reads.push(reads);
    }

    /// # Safety
    /// Each kernel serves its jobs, and the memory that they name outlives the session's work.
    pub unsafe fn run(self, session: &mut CudaSession) -> Result<()> {
        for (kernel, launch) in self.by_kernel {
            let module = session.cuda.device.module(launch.kernel.module())?;
            let function = module
                .get_function(kernel)
                .or_cannot(&format!("find the kernel {kernel}"))?;
            let jobs = session.upload_records(&launch.jobs)? as *const Job;
            let tasks = session.upload_records(&launch.tasks)? as *const Task<Detail>;
            let tickets = match self.tickets {
                true => session.upload_table(&[0u32])?,
                false => 0,
            };
            for part in launch.parts() {
                // Tickets count on from one part to the next.
                let first = if self.tickets { 0 } else { part.start };
                let mut batch = Batch {
                    jobs,
                    tasks: tasks.wrapping_add(first),
                    tickets,
                };
                // SAFETY: the caller vouches for the argument, and there is a task for each block.
                unsafe { session.launch_grid(kernel, &function, part.len() as u32, &mut batch) }?;
            }
        }
        Ok(())
    }
}

impl<Job, Detail> Launch<Job, Detail> {
    /// Runs of tasks that stay within [`MOST_READS`], or else are one task.
    fn parts(&self) -> Vec<Range<usize>> {
        let (mut parts, mut reads) = (Vec::<Range<usize>>::new(), 0);
        for (index, task) in self.tasks.iter().enumerate() {
            let own = self.reads[task.job as usize];
            match parts.last_mut().filter(|_| reads + own <= MOST_READS) {
                Some(part) => (part.end, reads) = (index + 1, reads + own),
                None => {
                    parts.push(index..index + 1);
                    reads = own;
                }
            }
        }
        parts
    }
}

impl CudaSession<'_> {
    /// # Safety
    /// As [`super::stream::Stream::launch`].
    unsafe fn launch_grid<T>(
        &mut self,
        name: &str,
        kernel: &Function,
        blocks: u32,
        argument: &mut T,
    ) -> Result<()> {
        let (cuda, stream) = (self.cuda, self.queue().stream());
        let mut launch = || {
            // SAFETY: the same contract.
            unsafe { stream.launch(kernel, blocks, argument) }.or_cannot(&format!("launch {name}"))
        };
        let kernel_time = || {
            cuda.kernel_time
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
        };
        if kernel_time().is_none() {
            return launch();
        }
        let elapsed = stream.time(launch)?;
        kernel_time().iter_mut().for_each(|total| *total += elapsed);
        Ok(())
    }
}

/// The places of a grid of blocks, row by row.
pub fn grid([across, down]: [u32; 2]) -> impl Iterator<Item = ([u32; 2], ())> {
    (0..down).flat_map(move |y| (0..across).map(move |x| ([x, y], ())))
}
