//! Gathers the jobs of a batch into one launch for each kernel that they need, or into several where
//! one would run too long.

use std::collections::BTreeMap;
use std::iter::repeat_n;
use std::ops::Range;

use texwarp_core::Result;
use texwarp_core::requests::WarpPlan;
use texwarp_kernels::catalog::Kernel;
use texwarp_kernels::filter::warp::TileTransform;
use texwarp_kernels::launch::record::Record;
use texwarp_kernels::launch::{Batch, Task};

use crate::driver::Checked;
use crate::session::CudaSession;
use crate::tiles::{Derivations, Warp};

#[cfg(test)]
mod tests;

/// A display's watchdog stops a kernel after two seconds. The slowest GPU that takes our PTX should
/// filter this many texels in a fraction of that.
pub const MOST_READS: u64 = 1 << 32;

/// What a block is charged unless its launch says otherwise: more than a tile of any pyramid or
/// table holds.
const USUAL_READS: u64 = 1 << 18;

pub struct Launches<Job, Detail> {
    tickets: bool,
    /// Those whose tasks the host makes, and those whose tasks the device derives.
    listed: ByKernel<Launch<Job, Detail>, Task<Detail>>,
    derived: ByKernel<Launch<Job, Detail>, Warp>,
}

/// For each kernel's name, its launch and what makes its blocks.
type ByKernel<Launch, Blocks> = BTreeMap<&'static str, (Launch, Vec<Blocks>)>;

struct Launch<Job, Detail> {
    kernel: Kernel<Job, Detail>,
    jobs: Vec<Job>,
    /// For each job, the most texels that one of its blocks reads, and how many blocks it has.
    loads: Vec<(u64, usize)>,
}

impl<Job, Detail> Launch<Job, Detail> {
    fn new(kernel: Kernel<Job, Detail>) -> Self {
        Self {
            kernel,
            jobs: Vec::new(),
            loads: Vec::new(),
        }
    }
}

impl<Job: Record> Launches<Job, TileTransform> {
    /// Adds a job that has a block for each tile of a warp, each of which reads up to `reads` texels.
    pub fn add_warp(
        &mut self,
        reads: u64,
        kernel: Kernel<Job, TileTransform>,
        job: Job,
        plan: &WarpPlan,
    ) {
        let warp = Warp::of(plan);
        let (launch, warps) =
            (self.derived.entry(kernel.name())).or_insert((Launch::new(kernel), Vec::new()));
        launch.jobs.push(job);
        warps.push(warp);
        launch.loads.push((reads, warp.tile_count()));
    }
}

impl<Job: Record, Detail: Record> Launches<Job, Detail> {
    pub fn new() -> Self {
        Self {
            tickets: false,
            listed: BTreeMap::new(),
            derived: BTreeMap::new(),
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
        let (launch, tasks) =
            (self.listed.entry(kernel.name())).or_insert((Launch::new(kernel), Vec::new()));
        let before = tasks.len();
        tasks.extend(blocks.map(|(at, detail)| Task {
            job: launch.jobs.len() as u32,
            at,
            detail,
        }));
        launch.jobs.push(job);
        launch.loads.push((reads, tasks.len() - before));
    }

    /// # Safety
    /// Each kernel serves its jobs, and the memory that they name outlives the session's work.
    pub unsafe fn run(self, session: &mut CudaSession) -> Result<()> {
        if self.listed.is_empty() && self.derived.is_empty() {
            return Ok(());
        }
        let (mut uploaded, mut derivations) = (Vec::new(), Derivations::default());
        for (launch, tasks) in self.listed.values() {
            let jobs = session.upload_records(&launch.jobs)? as *const Job;
            uploaded.push((launch, jobs, session.upload_records(tasks)?));
        }
        for (launch, warps) in self.derived.values() {
            let jobs = session.upload_records(&launch.jobs)? as *const Job;
            uploaded.push((launch, jobs, derivations.add(session, warps, jobs)?));
        }
        derivations.run(session)?;
        for (launch, jobs, tasks) in uploaded {
            let (kernel, tasks) = (launch.kernel.name(), tasks as *const Task<Detail>);
            session.cuda.probes.note_launch(kernel);
            let module = session.cuda.device.module(&launch.kernel)?;
            let function = module
                .get_function(kernel)
                .or_cannot(&format!("find the kernel {kernel}"))?;
            let tickets = match self.tickets {
                true => session.upload_table(&[0u32])?,
                false => 0,
            };
            let reads = |&(reads, blocks): &(u64, usize)| repeat_n(reads, blocks);
            for part in parts(launch.loads.iter().flat_map(reads)) {
                // Tickets count on from one part to the next.
                let first = if self.tickets { 0 } else { part.start };
                let mut batch = Batch {
                    jobs,
                    tasks: tasks.wrapping_add(first),
                    tickets,
                };
                session.timed(|stream| {
                    // SAFETY: the kernel takes a batch of these jobs, with a task for each block.
                    unsafe { stream.launch(&function, part.len() as u32, &mut batch) }
                        .or_cannot(&format!("launch {kernel}"))
                })?;
            }
        }
        Ok(())
    }
}

/// Cuts tasks that read so many texels into ranges that stay within [`MOST_READS`], or else are one task.
fn parts(reads: impl Iterator<Item = u64>) -> Vec<Range<usize>> {
    let (mut parts, mut total) = (Vec::<Range<usize>>::new(), 0);
    for (index, own) in reads.enumerate() {
        match parts.last_mut().filter(|_| total + own <= MOST_READS) {
            Some(part) => (part.end, total) = (index + 1, total + own),
            None => {
                parts.push(index..index + 1);
                total = own;
            }
        }
    }
    parts
}

impl CudaSession<'_> {
    /// Launches one kernel for these jobs, each with the size of its grid of blocks.
    ///
    /// # Safety
    /// The memory that the jobs name covers their grids, and outlives the session's work.
    pub unsafe fn launch<Job: Record>(
        &mut self,
        kernel: Kernel<Job, ()>,
        jobs: impl IntoIterator<Item = (Job, [u32; 2])>,
    ) -> Result<()> {
        let mut launches = Launches::new();
        for (job, blocks) in jobs.into_iter().filter(|(_, blocks)| !blocks.contains(&0)) {
            launches.add(kernel, job, grid(blocks));
        }
        // SAFETY: the kernel's type is that of its jobs, whose memory outlives the work.
        unsafe { launches.run(self) }
    }
}

/// The places of a grid of blocks, row by row.
pub fn grid([across, down]: [u32; 2]) -> impl Iterator<Item = ([u32; 2], ())> {
    (0..down).flat_map(move |y| (0..across).map(move |x| ([x, y], ())))
}
