//! Launches of the kernels that filter compressed and virtual textures.

use texwarp_core::Result;
use texwarp_core::requests::paging::{self, Attempts, Pending};
use texwarp_core::requests::{FilterRequest, Storage};
use texwarp_kernels::launch::filter::{IndirectJob, Wanted};

use crate::filter::{add_tiles, tile_reads};
use crate::launch::{Launches, MOST_READS};
use crate::session::CudaSession;

/// Each warp of a tile asks for its pages, which are usually one or two.
const REQUESTS_PER_TILE: usize = 128;

pub fn run(session: &mut CudaSession, jobs: &[&FilterRequest]) -> Result<()> {
    let mut launches = Launches::new();
    for job in jobs {
        match job.source.storage {
            Storage::Pages(pager) => paging::run(session, pager, job)?,
            _ => {
                let arguments = arguments(session, job, [0; 2], 0)?;
                add_tiles(
                    &mut launches,
                    job,
                    job.sampler.indirect_kernel()?,
                    arguments,
                );
            }
        }
    }
    // SAFETY: these are the kernels' arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}

fn arguments(
    session: &mut CudaSession,
    job: &FilterRequest,
    [wanted, requests]: [u64; 2],
    most_requests: usize,
) -> Result<IndirectJob> {
    let storage = session.upload_records(job.source.storage.for_kernels().as_slice())?;
    let levels: Vec<_> = job.indirect_level_table(storage).collect();
    Ok(IndirectJob {
        filter: job.for_kernels(session.upload_records(&levels)?),
        wanted,
        requests,
        most_requests: most_requests as u32,
    })
}

impl Attempts for CudaSession<'_> {
    fn widest_window(&self, job: &FilterRequest) -> usize {
        (MOST_READS / tile_reads(job)) as usize
    }

    fn attempt(&mut self, job: &FilterRequest, window: &mut [Pending]) -> Result<Vec<u32>> {
        let (held, most_requests) = (self.in_use.len(), REQUESTS_PER_TILE * window.len());
        let wanted: Vec<Wanted> = window.iter().map(|pending| pending.wanted).collect();
        let wanted = self.store(&wanted)?;
        let requests = self.store(&vec![0u32; 1 + most_requests])?;
        let lists = [wanted.surface.address, requests.surface.address];
        let tiles = window.iter().map(|pending| job.tile(pending.tile));
        let (mut launches, arguments) =
            (Launches::new(), arguments(self, job, lists, most_requests)?);
        // A block finds its wanted lookups by its index, so a window of them must stay one launch.
        launches.add_reading(0, job.sampler.indirect_kernel()?, arguments, tiles);
        // SAFETY: the session holds the job's memory and both lists, which cover every tile.
        unsafe { launches.run(self) }?;
        let [wanted, requests] = self.fetch_words([wanted, requests])?;
        // The stream has drained, and a job may make any number of attempts.
        self.in_use.truncate(held);

        for (pending, words) in window.iter_mut().zip(wanted.as_chunks().0) {
            pending.wanted = *words;
        }
        Ok(requests[1..][..most_requests.min(requests[0] as usize)].to_vec())
    }
}
