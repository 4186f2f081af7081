//! Gradients of lookups: by the image, which is a scatter, and by the positions.

mod matrix;
mod spread;

pub use self::matrix::{matrix_gradient, matrix_sums};
pub use self::spread::{clear, spread};
use crate::filter::adjoint::{Scale, flags, magnitude, term, term_bits};
use crate::filter::format::Format;
use crate::filter::headroom::is_finite;
use crate::filter::held::HeldState;
use crate::filter::level::Level;
use crate::filter::policy::{AnyFormat, FilterPolicy, Policy, Select};
use crate::filter::sampler::{Lookup, Sampler};
use crate::filter::slopes::{Upstream, with_mean};
use crate::filter::stencil::{Pair, Stencil, TapSink, counts, normalizer};
use crate::filter::taps::Taps;
use crate::filter::texel::each;
use crate::filter::warp::{TILE_SIDE, TileTransform};
use crate::gpu::lockstep::{Floats, Ints, Masks};
use crate::gpu::{arrays, atomic, block, filtering, global, scalar, thread};
use crate::lanes::{Dual, Int, Lanes, Mask, Word, closure};
use crate::launch::filter::PatternTag;
use crate::launch::gradient::{GradientJob, tile_size};
use crate::launch::{BLOCK_THREADS, BLOCK_WARPS, Batch, Task};
use crate::storage::InRows;

type Gradients = Batch<GradientJob, TileTransform>;
type Plain<M> = Select<M, InRows, AnyFormat>;

/// A warp takes 8x4 pixels, which lie on fewer texels than a row of 32 would.
const WARP_WIDTH: u32 = 8;
const WARP_HEIGHT: u32 = 4;

/// # Safety
/// The block has loaded its task.
#[inline(always)]
unsafe fn job() -> GradientJob {
    // SAFETY: the job stays as it was loaded.
    unsafe { block::job() }
}

/// A thread's pixel. Beyond the gradient's edge it is the nearest one, and does not exist.
#[derive(Clone, Copy)]
struct Pixel {
    at: [u32; 2],
    exists: bool,
}

/// Loads the block's task, and has whole warps go through its tile.
///
/// # Safety
/// The whole block calls this, once.
#[inline(always)]
unsafe fn for_each_pixel(batch: &Gradients, mut visit: impl FnMut(Pixel)) {
    // SAFETY: the whole block is here.
    let (job, task) = unsafe { block::load_task(batch, thread::block_index()) };
    let (size @ [width, height], lane) = (job.filter.size, thread::lane_id());
    let is_list = tile_size(job.filter.pattern, size)[1] == 1;
    for round in 0..scalar::opaque(TILE_SIDE * TILE_SIDE / BLOCK_THREADS) {
        let (patch, across) = (
            round * BLOCK_WARPS + thread::warp_id(),
            TILE_SIDE / WARP_WIDTH,
        );
        let [x, y] = match is_list {
            true => [round * BLOCK_THREADS + thread::index(), 0],
            false => [
                patch % across * WARP_WIDTH + lane % WARP_WIDTH,
                patch / across * WARP_HEIGHT + lane / WARP_WIDTH,
            ],
        };
        // The tile of a warp that another job draws lies beyond the gradient.
        let [x, y] = [task.at[0] + x, task.at[1] + y];
        let exists = (x < width) & (y < height);
        if Masks(exists).any() {
            let at = [x.min(width - 1), y.min(height - 1)];
            visit(Pixel { at, exists });
        }
    }
}

impl Pixel {
    /// Up to four channels from the `first` on. Any others are zero.
    ///
    /// # Safety
    /// The block has loaded its task.
    #[inline(always)]
    unsafe fn gradient(self, first: u32) -> [f32; 4] {
        // SAFETY: the pixel lies within the gradient, which has these channels and is only read.
        unsafe {
            let (
                GradientJob {
                    gradient, channels, ..
                },
                [x, y],
            ) = (job(), self.at);
            each!(|c| match first + (c as u32) < channels {
                true => {
                    let address = gradient.address_of_number(x, y, first as usize + c);
                    (gradient.scalar).decode(arrays::load(address, gradient.scalar))
                }
                false => 0.0,
            })
        }
    }

    /// Gives the means of its lookup to a sink.
    ///
    /// # Safety
    /// The whole warp calls this. The block has loaded its task, and the sampler is of its job.
    #[inline(always)]
    unsafe fn list<P: Policy>(self, sampler: &Sampler<P>, sink: &mut impl TapSink<Floats>) {
        // SAFETY: the map has the pixel, and the list a point for each.
        let (lookup, share): (Lookup<Floats>, _) = unsafe {
            let (filter, task, [x, y]) =
                (job().filter, block::task::<Task<TileTransform>>(), self.at);
            let int = closure!(|number: u32| Ints(Word(number as i32)));
            match filter.pattern {
                PatternTag::Warp => {
                    let [x, y] = [
                        Floats((x - task.at[0]) as f32),
                        Floats((y - task.at[1]) as f32),
                    ];
                    task.detail.pixel(sampler.is_ewa(), x, y)
                }
                PatternTag::Map => (
                    filter
                        .map
                        .lookup(P::Filter::READS_DERIVATIVES, int(x), int(y)),
                    None,
                ),
                PatternTag::Points => {
                    let row = int(y * filter.size[0] + x);
                    (
                        filter.points.lookup(sampler.state(), sampler.size(), row),
                        None,
                    )
                }
            }
        };
        P::Filter::taps(
            sampler,
            &lookup,
            lookup.share(share, Masks(self.exists)),
            sink,
        );
    }
}

/// Raises each channel's peak to the greatest magnitude in a tile.
#[inline(always)]
pub unsafe fn find_peaks(batch: &Gradients) {
    let mut peaks = [Word(0); 4];
    // SAFETY: the whole block is here, and the job has a word for each channel.
    unsafe {
        for_each_pixel(
            batch,
            closure!(|pixel: Pixel| {
                let gradient = pixel.gradient(0);
                peaks = each!(|c| peaks[c].max(magnitude(gradient[c])));
            }),
        );
        let peaks = each!(|c| Ints(peaks[c]).largest() as u32);
        each!(|c| if thread::lane_id() == 0 && peaks[c] > 0 {
            atomic::raise(job().filter.output.address + 4 * c as u64, peaks[c]);
        });
    }
}

/// Adds a pixel's scaled gradient to the sums of its texels.
struct Scatter {
    gradient: [f32; 4],
    channels: u32,
}

impl TapSink<Floats> for Scatter {
    type Weight = Floats;

    #[inline(always)]
    fn add_mean<P: Policy>(
        &mut self,
        _: u32,
        taps: &Taps<Floats, P>,
        share: Floats,
        stencil: impl Stencil<Floats>,
    ) {
        // A thread has no room to keep the weights until their total is known, so it works them out twice.
        let total = stencil.total_after(closure!(|_| {}));
        let (factor, level) = (normalizer(share, total), taps.level());
        stencil.for_each_pair(closure!(|pair: Pair<Floats>| taps.for_each_texel(
            pair,
            // SAFETY: the warp runs in lockstep, and the texel is within the level.
            closure!(|[x, row]: [Ints; 2], weight: Floats| unsafe {
                self.add(level, [x.0.0 as u32, row.0.0 as u32], weight * factor)
            })
        )));
    }
}

impl Scatter {
    /// # Safety
    /// The whole warp calls this, with one level, which holds sums and has each lane's texel.
    #[inline(always)]
    unsafe fn add(&self, level: &Level, [x, row]: [u32; 2], weight: Floats) {
        let has_weight = counts(weight);
        if !has_weight.any() {
            return;
        }
        let address = level.surface.address_of(x, row, 8 * self.channels);
        let is_finite = each!(|c| !has_weight.0 | is_finite(self.gradient[c]));
        let finite = each!(|c| f32::select(has_weight.0 & is_finite[c], self.gradient[c], 0.0));
        let terms = each!(|c| term(finite[c].into(), weight.0.into(), true));
        // The host keeps a level to 2^29 texels, so a lane with no weight can have a number of its own.
        let texel = if has_weight.0 {
            row * level.size[0] + x
        } else {
            !thread::lane_id()
        };
        // SAFETY: the texel has a sum for each channel, which only atomics touch in this launch.
        unsafe {
            atomic::add_aggregated(address, scalar::opaque(texel), terms, self.channels);
            each!(|c| if (c as u32) < self.channels && !is_finite[c] {
                atomic::set_bits(address + 8 * c as u64, flags(self.gradient[c] * weight.0));
            });
        }
    }
}

#[inline(always)]
pub unsafe fn scatter<M: FilterPolicy>(batch: &Gradients) {
    // SAFETY: the whole block is here. An earlier launch has found the peaks, and cleared the levels.
    unsafe {
        for_each_pixel(
            batch,
            closure!(|pixel: Pixel| {
                let (job, gradient) = (job(), pixel.gradient(0));
                let peaks = global::load_u32x4(job.filter.output.address);
                let mut sink = Scatter {
                    gradient: each!(
                        |c| gradient[c] * Scale::new(peaks[c], term_bits(job.filter.size)).factor()
                    ),
                    channels: job.channels,
                };
                pixel.list(&filtering::sampler::<Plain<M>>(), &mut sink);
            }),
        );
    }
}

struct Differentiate {
    upstream: Upstream<Floats>,
    slopes: [Floats; 2],
}

impl TapSink<Floats> for Differentiate {
    type Weight = Dual<Floats>;

    #[inline(always)]
    fn add_mean<P: Policy>(
        &mut self,
        _: u32,
        taps: &Taps<Floats, P>,
        share: Floats,
        stencil: impl Stencil<Dual<Floats>>,
    ) {
        let mut sum = Dual::splat(0.0);
        let total = stencil.total_after(closure!(|pair: Pair<Dual<Floats>>| {
            // SAFETY: each texel is within the level, which is readable while its sampler is in use.
            let add = closure!(|at, weight| sum = unsafe {
                self.upstream
                    .with_texel::<true>(sum, &taps.level().surface, at, weight)
            });
            taps.for_each_texel(pair, add);
        }));
        self.slopes = with_mean(self.slopes, share, sum, total);
    }
}

/// Writes the loss's derivatives by each lookup's position, summed over all channels.
#[inline(always)]
pub unsafe fn differentiate<M: FilterPolicy>(batch: &Gradients) {
    // SAFETY: the whole block is here, the job has a table of levels for each four channels, and a pixel that
    // exists has one thread.
    unsafe {
        for_each_pixel(
            batch,
            closure!(|pixel: Pixel| {
                let (mut slopes, mut first) = ([Floats(0.0); 2], 0);
                while first < job().channels {
                    let (job, gradient) = (job(), pixel.gradient(first));
                    let state =
                        HeldState::<Plain<M>>::load(block::job_address::<GradientJob>().cast());
                    let levels = (job.filter.levels as *const Level)
                        .add((first / 4 * (state.top_level + 1)) as usize);
                    let format = Format {
                        channels: (job.channels - first).min(4) as u8,
                        ..state.format
                    };
                    let upstream =
                        Upstream::new(format, each!(|c| Floats(gradient[c])), job.border);
                    let mut sink = Differentiate { upstream, slopes };
                    pixel.list(&Sampler::new(levels, state), &mut sink);
                    (slopes, first) = (sink.slopes, first + 4);
                }
                if !pixel.exists {
                    return;
                }
                let (filter, [x, y], [mut by_u, mut by_v]) = (job().filter, pixel.at, slopes);
                if filter.pattern == PatternTag::Map {
                    [by_u, by_v] = filter.map.units.slopes(slopes);
                }
                let (mut numbers, mut count) = ([by_u.0, by_v.0, 0.0], 2);
                if filter.pattern == PatternTag::Points {
                    let (sampler, row) = (
                        filtering::sampler::<Plain<M>>(),
                        Word((y * filter.size[0] + x) as i32),
                    );
                    numbers = (filter.points).slopes(
                        sampler.state(),
                        sampler.size(),
                        row,
                        [by_u.0, by_v.0],
                    );
                    count = filter.points.coordinates.into();
                }
                arrays::store_floats(
                    &filter.output,
                    count,
                    pixel.at,
                    [numbers[0], numbers[1], numbers[2], 0.0],
                );
            }),
        );
    }
}
