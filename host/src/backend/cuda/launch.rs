//! Gathers the jobs of a batch into one launch for each kernel that they need.

use std::collections::BTreeMap;
use std::sync::PoisonError;
use std::time::Duration;

use cust::error::CudaResult;
use cust::event::{Event, EventFlags};
use cust::stream::Stream;

use texwarp_kernels::launch::{BLOCK_THREADS, Batch, Module, Task};

use super::CudaSession;
use super::driver::Checked;
use crate::Result;

pub struct Launches<Job, Detail> {
    tickets: bool,
    by_kernel: BTreeMap<String, Launch<Job, Detail>>,
}

struct Launch<Job, Detail> {
    module: &'static Module,
    jobs: Vec<Job>,
    tasks: Vec<Task<Detail>>,
}

impl<Job: Copy, Detail: Copy> Launches<Job, Detail> {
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
        module: &'static Module,
        kernel: String,
        job: Job,
        blocks: impl Iterator<Item = ([u32; 2], Detail)>,
    ) {
        let Launch { jobs, tasks, .. } = self.by_kernel.entry(kernel).or_insert_with(|| Launch {
            module,
            jobs: Vec::new(),
            tasks: Vec::new(),
        });
        tasks.extend(blocks.map(|(at, detail)| Task {
            job: jobs.len() as u32,
            at,
            detail,
        }));
        jobs.push(job);
    }

    /// # Safety
    /// Each kernel takes a `Batch<Job, Detail>`, and the memory that its jobs name outlives the
    /// session's work.
    pub unsafe fn run(self, session: &mut CudaSession) -> Result<()> {
        for (
            kernel,
            Launch {
                module,
                jobs,
                tasks,
            },
        ) in self.by_kernel
        {
            let module = session.cuda.device.module(module)?;
            let function = module
                .get_function(&kernel)
                .or_cannot(&format!("find the kernel {kernel}"))?;
            let mut batch = Batch {
                jobs: session.upload_table(&jobs)? as *const Job,
                tasks: session.upload_table(&tasks)? as *const Task<Detail>,
                tickets: if self.tickets {
                    session.upload_table(&[0u32])?
                } else {
                    0
                },
            };
            // Device memory runs out long before the tasks reach a grid's limit of 2^31.
            let blocks = tasks.len() as u32;
            let arguments = [(&raw mut batch).cast()];
            let (cuda, stream) = (session.cuda, &session.queue().stream);
            // SAFETY: the caller vouches for the argument, and there is a block for each task.
            let launch =
                || unsafe { stream.launch(&function, blocks, BLOCK_THREADS, 0, &arguments) };
            let kernel_time = || {
                cuda.kernel_time
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
            };
            let is_timed = kernel_time().is_some();
            let elapsed = if is_timed {
                timed(stream, launch)
            } else {
                launch().map(|()| Duration::ZERO)
            };
            let elapsed = elapsed.or_cannot(&format!("launch {kernel}"))?;
            kernel_time().iter_mut().for_each(|total| *total += elapsed);
        }
        Ok(())
    }
}

fn timed(stream: &Stream, launch: impl FnOnce() -> CudaResult<()>) -> CudaResult<Duration> {
    let (start, end) = (
        Event::new(EventFlags::DEFAULT)?,
        Event::new(EventFlags::DEFAULT)?,
    );
    start.record(stream)?;
    launch()?;
    end.record(stream)?;
    end.synchronize()?;
    Ok(Duration::from_secs_f32(
        end.elapsed_time_f32(&start)?.max(0.0) / 1e3,
    ))
}

/// The places of a grid of blocks, row by row.
pub fn grid([across, down]: [u32; 2]) -> impl Iterator<Item = ([u32; 2], ())> {
    (0..down).flat_map(move |y| (0..across).map(move |x| ([x, y], ())))
}
