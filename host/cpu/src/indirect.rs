//! Lookups in compressed and virtual textures.

use std::marker::PhantomData;
use std::sync::{Mutex, PoisonError};

use texwarp_kernels::catalog::{Family, Visitor};
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::lookups::{encode_result, result_format};
use texwarp_kernels::filter::policy::{FilterPolicy, FormatPolicy, Select};
use texwarp_kernels::filter::warp::with_background;
use texwarp_kernels::lanes::Int;
use texwarp_kernels::launch::filter::{self, PatternTag};
use texwarp_kernels::storage::Indirect;
use texwarp_kernels::storage::pages::misses;

use super::Cpu;
use super::simd::{Kernel, Vector, WIDEST};
use super::tiles::read_lookups;
use texwarp_core::Result;
use texwarp_core::requests::paging::{self, Attempts, Pending};
use texwarp_core::requests::{FilterRequest, Storage};

/// Without pages, this many tiles are listed at a time.
const TILES_AT_ONCE: usize = 4096;

pub fn run(mut cpu: &Cpu, job: &FilterRequest) -> Result<()> {
    if let Storage::Pages(pager) = job.source.storage {
        return paging::run(&mut cpu, pager, job);
    }
    for first in (0..job.tile_count()).step_by(TILES_AT_ONCE) {
        let tiles = (first..job.tile_count()).take(TILES_AT_ONCE);
        cpu.attempt(
            job,
            &mut tiles
                .map(|tile| Pending::whole(job, tile))
                .collect::<Vec<_>>(),
        )?;
    }
    Ok(())
}

impl Attempts for &Cpu {
    fn attempt(&mut self, job: &FilterRequest, window: &mut [Pending]) -> Result<Vec<u32>> {
        job.sampler.indirect_kernel()?;
        let storage = job
            .source
            .storage
            .for_kernels()
            .expect("the job is indirect");
        let levels: Vec<Level> = job
            .indirect_level_table(&raw const storage as u64)
            .collect();
        let arguments = &job.for_kernels(levels.as_ptr() as u64);
        let window: Vec<_> = window.iter_mut().map(Mutex::new).collect();
        let missed = self.workers.map(window.len(), window.len() << 12, |index| {
            let pending = &mut **window[index].lock().unwrap_or_else(PoisonError::into_inner);
            job.sampler.method().visit(Tile {
                cpu: self,
                job,
                arguments,
                pending,
            });
            misses::take_entries()
        });
        Ok(missed.concat())
    }
}

struct Tile<'a> {
    cpu: &'a Cpu,
    job: &'a FilterRequest<'a>,
    arguments: &'a filter::FilterJob,
    pending: &'a mut Pending,
}

impl Visitor for Tile<'_> {
    type Output = ();

    fn visit<M: FilterPolicy>(self) {
        // `attempt` has refused the other filters.
        if const { M::METHOD.has_family(Family::Indirect) } {
            let instructions = self.cpu.instructions;
            instructions.run_any(Filtered::<M>(self, PhantomData));
        }
    }
}

struct Filtered<'a, M>(Tile<'a>, PhantomData<M>);

impl<M: FilterPolicy> Kernel for Filtered<'_, M> {
    #[inline(always)]
    fn run<V: Vector, T: FormatPolicy>(self) {
        let Tile {
            job,
            arguments,
            pending,
            ..
        } = self.0;
        // SAFETY: the table describes the job's levels and their storage.
        let sampler = unsafe { arguments.sampler::<Select<M, Indirect, T>>() };
        let (([left, top], transform), is_points) = (
            job.tile(pending.tile),
            arguments.pattern == PatternTag::Points,
        );
        for (word, wanted) in (0..).zip(&mut pending.wanted) {
            let [x, y] = if is_points {
                [top + 32 * word, 0]
            } else {
                [left, top + word]
            };
            for first in (0..32).step_by(V::WIDTH as usize) {
                let lanes = *wanted >> first & ((1 << V::WIDTH) - 1);
                if lanes == 0 {
                    continue;
                }
                // The other lanes repeat a wanted one, so that they ask for no page of their own.
                let is_spare = (V::Int::splat(lanes as i32).shift_right(V::iota().round_to_int())
                    & V::Int::splat(1))
                .below(1);
                let columns =
                    V::select(is_spare, V::splat(lanes.trailing_zeros() as f32), V::iota())
                        + first as f32;
                // SAFETY: wanted lookups exist, and no other thread has them.
                unsafe {
                    let (lookup, share) = match arguments.pattern {
                        PatternTag::Warp => {
                            transform.pixel(sampler.is_ewa(), columns, V::splat(word as f32))
                        }
                        _ => (
                            read_lookups(
                                arguments,
                                M::READS_DERIVATIVES,
                                job.sampler.layout.size,
                                columns.round_to_int() + V::Int::splat(x as i32),
                                y,
                            ),
                            None,
                        ),
                    };
                    let value =
                        with_background(sampler.state().border, sampler.sample(&lookup), share);
                    let finished = lanes & !misses::take_lanes();
                    store(arguments, [x + first, y], finished, value);
                    *wanted &= !(finished << first);
                }
            }
        }
    }
}

/// # Safety
/// The results that `lanes` has a bit for, from (`x`, `y`) on, are this thread's to write.
#[inline(always)]
unsafe fn store<V: Vector>(job: &filter::FilterJob, [x, y]: [u32; 2], lanes: u32, value: [V; 4]) {
    V::out_of_line(
        #[inline(always)]
        move || {
            let (format, stored) = match job.pattern {
                PatternTag::Points => (
                    result_format(&job.sampler),
                    encode_result(&job.sampler, value),
                ),
                _ => (job.sampler.format, job.sampler.format.encode(value)),
            };
            let (bytes, mut all) = (format.texel_bytes(), [0u8; 16 * WIDEST]);
            let output = job.output.address_of(x, y, bytes) as *mut u8;
            // SAFETY: the caller vouches for the output, and the array holds any vector of texels.
            unsafe {
                if lanes.count_ones() == V::WIDTH {
                    return V::store_texels(output, bytes, V::WIDTH, stored);
                }
                V::store_texels(all.as_mut_ptr(), bytes, V::WIDTH, stored);
                for offset in (0..V::WIDTH)
                    .filter(|lane| lanes >> lane & 1 != 0)
                    .map(|lane| (lane * bytes) as usize)
                {
                    output
                        .add(offset)
                        .copy_from_nonoverlapping(all[offset..].as_ptr(), bytes as usize);
                }
            }
        },
    )
}
