//! Lookups in compressed and virtual textures.

use std::sync::{Mutex, PoisonError};

use texwarp_core::Result;
use texwarp_core::requests::paging::{self, Attempts, Pending};
use texwarp_core::requests::{FilterRequest, Storage};
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::lanes::{Int, Stored};
use texwarp_kernels::launch::filter::{PatternTag, Wanted};
use texwarp_kernels::storage::pages::misses;

use crate::cpu::Cpu;
use crate::simd::{Vector, WIDEST, vectorised};
use crate::tiles::general::Stages;
use crate::tiles::{Tile, Tiles};

/// Without pages, this many tiles are listed at a time.
const TILES_AT_ONCE: usize = 4096;

pub fn run(mut cpu: &Cpu, job: &FilterRequest) -> Result<()> {
    if let Storage::Pages(pager) = job.source.storage {
        return paging::run(&mut cpu, pager, job);
    }
    for first in (0..job.tile_count()).step_by(TILES_AT_ONCE) {
        let tiles = (first..job.tile_count()).take(TILES_AT_ONCE);
        let mut window: Vec<_> = tiles.map(|tile| Pending::whole(job, tile)).collect();
        cpu.attempt(job, &mut window)?;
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
        let tiles = Tiles::new(job, &levels);
        let window: Vec<_> = window.iter_mut().map(Mutex::new).collect();
        let missed = self.workers.map(window.len(), window.len() << 12, |index| {
            let pending = &mut **window[index].lock().unwrap_or_else(PoisonError::into_inner);
            let (tile, wanted) = (&tiles.tile(pending.tile), &mut pending.wanted);
            // SAFETY: the table describes the job's levels and their storage, and the lock gives this
            // thread the tile.
            unsafe { vectorised!(self.instructions, |V| draw::<V>(tile, wanted)) };
            misses::take_entries()
        });
        Ok(missed.concat())
    }
}

/// Draws the wanted lookups, and leaves wanted those that miss a page.
///
/// # Safety
/// They are lookups of the tile, which is this thread's to write, and the job's storage is readable.
#[inline(always)]
unsafe fn draw<V: Vector>(tile: &Tile, wanted: &mut Wanted) {
    let (stages, is_points) = (
        Stages::<V>::new(tile),
        tile.job.pattern == PatternTag::Points,
    );
    for (word, wanted) in (0..).zip(wanted) {
        let [left, y] = if is_points { [32 * word, 0] } else { [0, word] };
        for first in V::steps(0..32) {
            let lanes = *wanted >> first & ((1 << V::WIDTH) - 1);
            if lanes == 0 {
                continue;
            }
            // The other lanes repeat a wanted one, so that they ask for no page of their own.
            let bits = V::Int::splat(lanes as i32).shift_right(V::iota().round_to_int());
            let is_spare = (bits & V::Int::splat(1)).below(1);
            let columns = V::select(is_spare, V::splat(lanes.trailing_zeros() as f32), V::iota());
            let (x, mut results) = (left + first, [[V::splat(0.0); 4]]);
            // SAFETY: every lane has a wanted lookup, and only those that are finished are stored.
            unsafe {
                let format = stages.filter(&[stages.locate(columns + x as f32, y)], &mut results);
                let (finished, bytes) = (lanes & !misses::take_lanes(), format.texel_bytes());
                let output =
                    tile.job
                        .output
                        .address_of(tile.start[0] + x, tile.start[1] + y, bytes);
                store_lanes::<V>(
                    output as *mut u8,
                    bytes,
                    finished,
                    format.encode(results[0]),
                );
                *wanted &= !(finished << first);
            }
        }
    }
}

/// # Safety
/// The texels from `output` on that `lanes` has a bit for are this thread's to write.
#[inline(always)]
unsafe fn store_lanes<V: Vector>(output: *mut u8, bytes: u32, lanes: u32, stored: Stored<V>) {
    let (is_whole, mut all) = (lanes.count_ones() == V::WIDTH, [0u8; 16 * WIDEST]);
    // SAFETY: the array holds any vector of texels, and the output gets only those of the caller's lanes.
    unsafe {
        let target = if is_whole { output } else { all.as_mut_ptr() };
        V::store_texels(target, bytes, V::WIDTH, stored);
        for lane in (0..V::WIDTH).filter(|lane| !is_whole && lanes >> lane & 1 != 0) {
            let offset = (lane * bytes) as usize;
            all[offset..]
                .as_ptr()
                .copy_to_nonoverlapping(output.add(offset), bytes as usize);
        }
    }
}
