//! Launches of the kernels that filter compressed and virtual textures.

use texwarp_kernels::filter::warp::TileTransform;
use texwarp_kernels::launch::filter::{IndirectJob, Wanted};

use super::CudaSession;
use super::launch::{Launches, MOST_READS};
use texwarp_core::Result;
use texwarp_core::requests::paging::{self, Attempts, Pending};
use texwarp_core::requests::{FilterRequest, Storage};

/// Each warp of a tile asks for its pages, which are usually one or two.
const REQUESTS_PER_TILE: usize = 128;

pub fn run(session: &mut CudaSession, jobs: &[&FilterRequest]) -> Result<()> {
    let mut launches = Launches::new();
    for job in jobs {
        match job.source.storage {
            Storage::Pages(pager) => paging::run(session, pager, job)?,
            _ => add(session, &mut launches, job, 0..job.tile_count(), [0; 2], 0)?,
        }
    }
    // SAFETY: these are the kernels' arguments, and the session holds their memory.
    unsafe { launches.run(session) }
}

fn add(
    session: &mut CudaSession,
    launches: &mut Launches<IndirectJob, TileTransform>,
    job: &FilterRequest,
    tiles: impl Iterator<Item = usize>,
    [wanted, requests]: [u64; 2],
    most_requests: usize,
) -> Result<()> {
    let storage = session.upload_records(job.source.storage.for_kernels().as_slice())?;
    let filter = job.for_kernels(
        session.upload_records(&job.indirect_level_table(storage).collect::<Vec<_>>())?,
    );
    let arguments = IndirectJob {
        filter,
        wanted,
        requests,
        most_requests: most_requests as u32,
    };
    // A block finds its wanted lookups by its index, so a window of them must stay one launch.
    let reads = match wanted {
        0 => super::filter::tile_reads(job),
        _ => 0,
    };
    launches.add_reading(
        reads,
        job.sampler.indirect_kernel()?,
        arguments,
        tiles.map(|tile| job.tile(tile)),
    );
    Ok(())
}

impl Attempts for CudaSession<'_> {
    fn widest_window(&self, job: &FilterRequest) -> usize {
        (MOST_READS / super::filter::tile_reads(job)) as usize
    }

    fn attempt(&mut self, job: &FilterRequest, window: &mut [Pending]) -> Result<Vec<u32>> {
        let (held, most_requests, mut launches) = (
            self.in_use.len(),
            REQUESTS_PER_TILE * window.len(),
            Launches::new(),
        );
        let wanted = self.store(
            &window
                .iter()
                .map(|pending| pending.wanted)
                .collect::<Vec<Wanted>>(),
        )?;
        let requests = self.store(&vec![0u32; 1 + most_requests])?;
        add(
            self,
            &mut launches,
            job,
            window.iter().map(|pending| pending.tile),
            [wanted.surface.address, requests.surface.address],
            most_requests,
        )?;
        // SAFETY: as in `run`.
        unsafe { launches.run(self) }?;
        let [wanted, requests] = self.fetch_words([wanted, requests])?;
        // The stream has drained, and a job may make any number of attempts.
        self.in_use.truncate(held);

        for (pending, words) in window.iter_mut().zip(wanted.as_chunks().0) {
            pending.wanted = *words;
        }
        Ok(requests[1..]
            .iter()
            .take(requests[0] as usize)
            .copied()
            .collect())
    }
}
