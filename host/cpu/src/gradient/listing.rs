//! Lists the taps of a gradient's lookups, a few vectors at a time.

use std::ops::Range;

use texwarp_core::requests::{GradientLookups, gradient_tiles};
use texwarp_kernels::catalog::Method;
use texwarp_kernels::filter::general::General;
use texwarp_kernels::filter::isotropic::{Bilinear, Nearest};
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::policy::{AnyFormat, FilterPolicy, Policy, Select};
use texwarp_kernels::filter::projection::Projection;
use texwarp_kernels::filter::stencil::{Pair, Stencil, TapSink};
use texwarp_kernels::filter::taps::Taps;
use texwarp_kernels::filter::warp::TileTransform;
use texwarp_kernels::lanes::{Mask, Weight, closure};
use texwarp_kernels::launch::gradient::{GradientJob, tile_size};
use texwarp_kernels::storage::InRows;

use super::tile::{Located, Tile};
use crate::cpu::Cpu;
use crate::simd::{Vector, stage};

/// A list stays in the first cache if it ends soon after so many taps and runs. So it has no more runs.
pub const TAPS_PER_LIST: usize = 80;

const TILES_PER_PART: usize = 8;

/// A request as the kernels take it.
pub struct Job {
    pub kernel: GradientJob,
    /// Of each group of channels, one after the other.
    pub levels: Vec<Level>,
    method: Method,
    projection: Option<Projection>,
}

impl Job {
    pub fn new(request: &GradientLookups) -> Self {
        let levels = Vec::from_iter(request.groups.iter().flat_map(|group| group.level_table()));
        Self {
            kernel: request.for_kernels(levels.as_ptr() as u64),
            levels,
            method: request.groups[0].sampler.method(),
            projection: request.warp().map(|plan| plan.projection()),
        }
    }

    /// Shares the jobs' tiles among the threads.
    pub fn share_tiles(cpu: &Cpu, jobs: &[Self], work: &(dyn Fn(usize, Range<usize>) + Sync)) {
        let product = |[across, down]: [u32; 2]| across as usize * down as usize;
        let tiles = |job: &Self| product(gradient_tiles(&job.kernel));
        let parts = jobs.iter().map(|job| tiles(job).div_ceil(TILES_PER_PART));
        let pixels = jobs
            .iter()
            .map(|job| product(job.kernel.filter.size) * job.kernel.channels.div_ceil(4) as usize);
        cpu.for_each_part(parts, pixels.sum(), &|job, part| {
            work(
                job,
                part * TILES_PER_PART..tiles(&jobs[job]).min((part + 1) * TILES_PER_PART),
            )
        });
    }

    /// Lists the lookups of these tiles, and hands `consume` each list that is long enough, and the last.
    ///
    /// # Safety
    /// Any map or points of the job are readable.
    #[inline(always)]
    pub unsafe fn for_each_list<V: Vector, W: Weight<V>>(
        &self,
        tiles: Range<usize>,
        consume: &mut dyn FnMut(&List<V, W>),
    ) {
        let (filter, mut list) = (&self.kernel.filter, List::new());
        let (across, [width, height]) = (
            gradient_tiles(&self.kernel)[0] as usize,
            tile_size(filter.pattern, filter.size),
        );
        let start_of = |number: usize| {
            [
                (number % across) as u32 * width,
                (number / across) as u32 * height,
            ]
        };
        for number in tiles {
            let start = start_of(number);
            let tile = &Tile {
                job: &self.kernel,
                transform: (self.projection)
                    .map_or_else(TileTransform::default, |own| own.tile(start)),
                start,
                next: start_of(number + 1),
                extent: [
                    width.min(filter.size[0] - start[0]),
                    height.min(filter.size[1] - start[1]),
                ],
            };
            let (list, consume) = (&mut list, &mut *consume);
            // SAFETY: the tile is the job's, whose method is that of the policy or is served by the general one.
            unsafe {
                match self.method {
                    Method::Bilinear if const { !V::IS_FALLBACK } => {
                        stage!(V, list_tile::<V, W, Bilinear>(tile, list, consume))
                    }
                    Method::Nearest if const { !V::IS_FALLBACK && size_of::<W>() == size_of::<V>() } =>
                    {
                        stage!(V, list_tile::<V, W, Nearest>(tile, list, consume))
                    }
                    _ => stage!(V, list_tile::<V, W, General>(tile, list, consume)),
                }
            }
            texwarp_core::interrupt::check();
        }
        consume(&list);
    }
}

/// # Safety
/// As [`Job::for_each_list`], and the filter serves the tile's job.
#[inline(always)]
unsafe fn list_tile<V: Vector, W: Weight<V>, M: FilterPolicy>(
    tile: &Tile,
    list: &mut List<V, W>,
    consume: &mut dyn FnMut(&List<V, W>),
) {
    // SAFETY: the job has its table of levels, and no texel is read.
    let sampler = unsafe { tile.job.filter.sampler::<Select<M, InRows, AnyFormat>>() };
    let (mut next, mut room) = ([0; 2], [Located::<V>::nowhere(); 8]);
    while next[1] < tile.extent[1] {
        // SAFETY: the caller vouches for the map or the points.
        let located = unsafe {
            match const { M::READS_DERIVATIVES } {
                true => tile.locate::<V, true>(&mut next, &mut room),
                false => tile.locate::<V, false>(&mut next, &mut room),
            }
        };
        for Located {
            lookup,
            share,
            at,
            count,
        } in located
        {
            M::taps(&sampler, lookup, *share, list);
            list.runs.push(Run {
                at: *at,
                count: *count,
                end: list.means.len(),
            });
            if list.taps.len() + list.runs.len() >= TAPS_PER_LIST {
                consume(list);
                list.clear();
            }
        }
    }
}

/// Vectors of lookups, with their means, and the taps of those. Each names the end of its own among the next.
pub struct List<V: Vector, W> {
    pub runs: Vec<Run>,
    pub means: Vec<Mean<V, W>>,
    pub taps: Vec<Tap<V, W>>,
}

/// The pixels of one vector.
pub struct Run {
    pub at: [u32; 2],
    pub count: u32,
    pub end: usize,
}

pub struct Mean<V, W> {
    pub share: V,
    /// Of its weights, with those of the border.
    pub total: W,
    pub level: u32,
    pub end: usize,
}

/// A stored texel in each lane: its column, and its row among all slices.
pub struct Tap<V: Vector, W> {
    pub at: [V::Int; 2],
    pub weight: W,
}

impl<V: Vector, W: Weight<V>> List<V, W> {
    fn new() -> Self {
        Self {
            runs: Vec::with_capacity(TAPS_PER_LIST),
            means: Vec::with_capacity(TAPS_PER_LIST),
            taps: Vec::with_capacity(2 * TAPS_PER_LIST),
        }
    }

    #[inline(always)]
    fn clear(&mut self) {
        self.runs.clear();
        self.means.clear();
        self.taps.clear();
    }

    /// A stage of its own, since the code that wraps is long.
    #[inline(always)]
    fn add_at_edge<P: Policy>(&mut self, taps: Taps<V, P>, pair: Pair<W>) {
        let keep = closure!(|at, weight: W| if weight.has_say().any() {
            self.taps.push(Tap { at, weight });
        });
        stage!(V, taps.for_each_texel(pair, keep))
    }
}

impl<V: Vector, W: Weight<V>> TapSink<V> for List<V, W> {
    type Weight = W;

    #[inline(always)]
    fn add_mean<P: Policy>(
        &mut self,
        level: u32,
        taps: &Taps<V, P>,
        share: V,
        stencil: impl Stencil<W>,
    ) {
        let total = stencil.total_after(closure!(|pair: Pair<W>| {
            let (count, room) = (self.taps.len(), self.taps.spare_capacity_mut());
            // No call that makes room is on this path, so its vectors stay in registers.
            let (Some(texels), [first, second, ..]) = (taps.interior_texels(&pair), room) else {
                return self.add_at_edge(*taps, pair);
            };
            first.write(Tap {
                at: texels[0],
                weight: pair.weights[0],
            });
            second.write(Tap {
                at: texels[1],
                weight: pair.weights[1],
            });
            // SAFETY: the two have just been written.
            unsafe { self.taps.set_len(count + 2) };
        }));
        let end = self.taps.len();
        self.means.push(Mean {
            share,
            total,
            level,
            end,
        });
    }
}
