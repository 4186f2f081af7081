//! The majority filter. Most of a map of labels has one class far around, which is found for a patch at a time.

mod lookups;
mod texels;

use texwarp_core::interrupt;
use texwarp_core::requests::{Coverage, Pattern, VoteRequest};
use texwarp_kernels::filter::majority::{Vote, Voters};
use texwarp_kernels::filter::warp::TILE_SIDE;
use texwarp_kernels::lanes::closure;
use texwarp_kernels::launch::vote::{Footprints, VoteJob};

use self::lookups::Lookups;
use self::texels::{class_throughout, load, store};
use crate::cpu::Cpu;
use crate::simd::vectorised;

/// A pixel costs about as much as so many texels of other work.
const COST: usize = 8;

/// A footprint's runs are added up whenever there are so many more, so that a large one needs little memory.
const MOST_NEW_RUNS: usize = 1 << 12;

/// The classes that a footprint has shown so far, each with its rank and an area.
type Tally = Vec<(u64, u64, f64)>;

pub fn run(cpu: &Cpu, jobs: &[VoteRequest]) {
    let rows = jobs
        .iter()
        .map(|job| job.size()[1].div_ceil(TILE_SIDE) as usize);
    let texels = |job: &VoteRequest| {
        COST * job.size()[0] as usize * job.size()[1] as usize + job.source.shape.texels()
    };
    cpu.for_each_part(rows, jobs.iter().map(texels).sum(), &|index, row| {
        let (job, mut lookups, mut tally) =
            (&jobs[index].for_kernels(), Lookups::default(), Tally::new());
        let projection = match jobs[index].coverage {
            Coverage::Lookups(Pattern::Warp(plan)) => Some(plan.projection()),
            _ => None,
        };
        for left in (0..job.size[0]).step_by(TILE_SIDE as usize) {
            interrupt::check();
            let corner = [left, row as u32 * TILE_SIDE];
            let size = [0, 1].map(|axis| TILE_SIDE.min(job.size[axis] - corner[axis]));
            let is_resize = job.footprints == Footprints::Resize;
            // SAFETY: the request has the job's planes, and no other part has this row of tiles.
            unsafe {
                if !is_resize {
                    let (lookups, transform) =
                        (&mut lookups, projection.map(|own| own.tile(corner)));
                    vectorised!(cpu.instructions, |V| lookups.locate::<V>(
                        job,
                        transform,
                        [corner, size]
                    ));
                }
                let mut tile = Tile {
                    job,
                    corner,
                    lookups: (!is_resize).then_some(&lookups),
                    tally: &mut tally,
                };
                tile.draw([0; 2], size)
            }
        }
    });
}

struct Tile<'a> {
    job: &'a VoteJob,
    corner: [u32; 2],
    /// A resize has none.
    lookups: Option<&'a Lookups>,
    tally: &'a mut Tally,
}

impl Tile<'_> {
    /// Draws a patch of the tile, by quarters unless it has one class.
    ///
    /// # Safety
    /// The job's planes are alive, and the patch is this thread's to write.
    unsafe fn draw(&mut self, start @ [left, top]: [u32; 2], size @ [width, height]: [u32; 2]) {
        const LEAST_SIDE: u32 = 4;
        // SAFETY: as the caller says, and each quarter lies within the patch.
        unsafe {
            let common = self.common_class(start, size);
            if common.is_some() || width.max(height) <= LEAST_SIDE {
                for y in top..top + height {
                    for x in left..left + width {
                        let class = common.unwrap_or_else(|| self.elect(x, y));
                        let (column, row) = (self.corner[0] + x, self.corner[1] + y);
                        let bytes = self.job.labels.texel_bytes;
                        store(self.job.output.address_of(column, row, bytes), bytes, class);
                    }
                }
                return;
            }
            let halves = |first: u32, length: u32| {
                let half = length.div_ceil(2);
                [(first, half), (first + half, length - half)]
            };
            for (top, height) in halves(top, height) {
                for (left, width) in halves(left, width) {
                    if width > 0 && height > 0 {
                        self.draw([left, top], [width, height]);
                    }
                }
            }
        }
    }

    /// `None` if the pixel shows the border.
    #[inline(always)]
    fn voters(&self, x: u32, y: u32) -> Option<Voters> {
        match self.lookups {
            Some(lookups) => lookups
                .of_pixel(x, y)
                .map(|lookup| Voters::of_lookup(&lookup)),
            None => Some(Voters::of_resize(
                &self.job.steps,
                self.corner[0] + x,
                self.corner[1] + y,
            )),
        }
    }

    /// The one class of all that a patch may read.
    unsafe fn common_class(&self, start: [u32; 2], size: [u32; 2]) -> Option<u64> {
        let reach = |axis: usize| {
            let [first, last] = match self.lookups {
                Some(lookups) => lookups.reach(axis, start, size),
                None => [
                    self.voters(start[0], start[1])?.reach(axis)[0],
                    self.voters(start[0] + size[0] - 1, start[1] + size[1] - 1)?
                        .reach(axis)[1],
                ],
            };
            (first >= 0 && last < self.job.labels.size[axis] as i32)
                .then(|| first as u32..last as u32 + 1)
        };
        // SAFETY: the region is within the labels.
        unsafe { class_throughout(&self.job.labels, reach(0)?, reach(1)?) }
    }

    unsafe fn elect(&mut self, x: u32, y: u32) -> u64 {
        let labels = &self.job.labels;
        let Some(voters) = self.voters(x, y) else {
            return labels.border;
        };
        // SAFETY: a vote loads only texels of its labels.
        let load = closure!(|address| unsafe { load(address, labels.texel_bytes) });
        let vote = Vote::new(labels, self.job.sampler.wrap, voters, load);
        if let Some(class) = vote.unanimous() {
            return class;
        }
        let (tally, mut room) = (&mut *self.tally, MOST_NEW_RUNS);
        tally.clear();
        vote.for_each_run(|class, run| {
            tally.push((labels.rank(class), class, run.area()));
            if tally.len() == room {
                add_up(tally);
                room = 2 * tally.len() + MOST_NEW_RUNS;
            }
        });
        add_up(tally);
        let mut count = vote.count();
        (tally.iter()).for_each(|&(_, class, area)| count.add(labels, class, area));
        count.winner
    }
}

/// Leaves each class once, in ascending order. Its areas are added in the order that a GPU adds them.
fn add_up(tally: &mut Tally) {
    tally.sort_by_key(|run| run.0);
    tally.dedup_by(|run, first| {
        let is_same = run.0 == first.0;
        first.2 += if is_same { run.2 } else { 0.0 };
        is_same
    });
}
