//! The decoded patch that footprint assembly reads, of the level that most of a tile lies on.

use texwarp_kernels::catalog::Method;
use texwarp_kernels::filter::assembly::farthest_tap;
use texwarp_kernels::launch::filter::{FilterJob, PatternTag};

use super::general;
use super::patch::{Patch, Room};
use super::probe_queue::FURTHER;
use super::tile::Tile;
use crate::simd::{Vector, stage};

/// [`general::draw`], with a patch if the filter is `aniso` and the patch is small enough.
///
/// # Safety
/// What the tile reads of the job's levels is readable, and it is this thread's to write.
#[inline(always)]
pub unsafe fn draw<V: Vector>(tile: &Tile, next: Option<&Tile>, room: &mut Room) {
    // SAFETY: the patch lies over the tile's reach, and outlives the table of levels that points to it.
    unsafe {
        let draw = |tile: &Tile| stage!(V, general::draw::<V>(tile, next));
        let Some((index, patch)) = decode::<V>(tile, room) else {
            return draw(tile);
        };
        let mut levels = tile.levels.to_vec();
        levels[index].indirection = &raw const patch as u64;
        let job = &FilterJob {
            levels: levels.as_ptr() as u64,
            ..*tile.job
        };
        draw(&Tile {
            job,
            levels: &levels,
            ..*tile
        });
    }
}

/// A level's number, and its patch.
///
/// # Safety
/// The levels are readable around the tile's reach.
#[inline(always)]
unsafe fn decode<V: Vector>(tile: &Tile, room: &mut Room) -> Option<(usize, Patch)> {
    let is_aniso = tile.request.sampler.method() == Method::Aniso;
    let (job, reach) = (tile.job, tile.reach.as_ref().filter(|_| is_aniso)?);
    let index = tile.middle_levels::<V>().start;
    let level = &tile.levels[index];
    let reach = reach.on_level(level, &tile.levels[0]);
    // A map far from its origin rounds by up to half a texel.
    let radius = farthest_tap(reach.major2 / (1u64 << (2 * index)) as f32)
        + f32::from(job.pattern == PatternTag::Map);
    let texels = reach
        .texels(radius)
        .map(|[first, end]| [first, end.saturating_add(FURTHER as i32)]);
    // SAFETY: the patch reaches less far than what is built of a pyramid for the tile.
    unsafe {
        let stored = Patch::stored(&job.sampler, level, texels, &mut room.stored)?;
        let outline = reach.outline_in(&stored);
        let decoded = stored.decode::<V>(
            job.sampler.format,
            false,
            outline,
            radius,
            &mut room.decoded,
        );
        Some((index, decoded?))
    }
}
