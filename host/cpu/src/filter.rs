//! Texture lookups, in two rounds. The first draws the tiles that need no blank level, and learns
//! what the others read. Blank pyramids are filled there, and the second round draws those tiles.

use std::collections::BTreeMap;
use std::mem::MaybeUninit;
use std::sync::{Mutex, PoisonError};

use texwarp_core::requests::{FilterRequest, Plane};
use texwarp_core::{Few, Region, Result, interrupt};
use texwarp_kernels::filter::level::Level;

use crate::built::{Built, within_built};
use crate::cpu::Cpu;
use crate::pyramid;
use crate::simd::{stage, vectorised};
use crate::tiles::{Reach, Room, Tile, Tiles, assembly, general, unshrunk};

/// Enough that threads seldom write the same cache line or page.
const TILES_PER_PART: usize = 16;

/// A tile that is left for the second round.
struct Left {
    job: usize,
    number: usize,
    reach: Option<Reach>,
}

pub fn run(cpu: &Cpu, jobs: &[&FilterRequest]) -> Result<()> {
    let levels: Few<Few<Level>> = jobs.iter().map(|job| job.level_table().collect()).collect();
    let tiles: Few<_> = (jobs.iter().zip(&levels))
        .map(|(job, levels)| Tiles::new(job, levels))
        .collect();
    let parts = jobs
        .iter()
        .map(|job| job.tile_count().div_ceil(TILES_PER_PART));
    let texels = jobs
        .iter()
        .map(|job| job.size()[0] as usize * job.size()[1] as usize)
        .sum();

    let left = Mutex::new(Vec::new());
    cpu.for_each_part(parts, texels, &|job, part| {
        let numbers =
            part * TILES_PER_PART..jobs[job].tile_count().min((part + 1) * TILES_PER_PART);
        let has_levels = !jobs[job].source.is_blank || levels[job].len() == 1;
        let leave = |tile| {
            left.lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(tile)
        };
        let (of_job, leave) = (&tiles[job], &leave);
        Room::with(|room| {
            vectorised!(cpu.instructions, |V| {
                let mut surveyed = [const { MaybeUninit::uninit() }; TILES_PER_PART];
                for (place, number) in surveyed.iter_mut().zip(numbers.clone()) {
                    place.write(of_job.tile(number)).survey::<V>();
                }
                // SAFETY: these tiles have just been written. The table describes the job's planes, and no other part
                // has them.
                unsafe {
                    let tiles: &[Tile] =
                        std::slice::from_raw_parts(surveyed.as_ptr().cast(), numbers.len());
                    room.wrapped.expect(tiles);
                    for (i, (number, tile)) in numbers.zip(tiles).enumerate() {
                        match unshrunk::draw::<V>(tile, tiles.get(i + 1), room) {
                            Some(()) => {}
                            None if has_levels => draw_shrunk(cpu, tile, tiles.get(i + 1), room),
                            None => leave(Left {
                                job,
                                number,
                                reach: tile.reach,
                            }),
                        }
                    }
                }
            })
        });
    });
    let mut left = left.into_inner().unwrap_or_else(PoisonError::into_inner);
    if left.is_empty() {
        return Ok(());
    }
    left.sort_unstable_by_key(|left| (left.job, left.number));
    let built = fill_levels(cpu, jobs, &left)?;

    let parts: Vec<_> = left.chunks(TILES_PER_PART).collect();
    cpu.workers.for_each(parts.len(), texels, &|part| {
        let surveyed = parts[part].iter().map(|left| Tile {
            reach: left.reach,
            ..tiles[left.job].tile(left.number)
        });
        let surveyed: Vec<_> = surveyed.collect();
        for (i, tile) in surveyed.iter().enumerate() {
            // SAFETY: no other part has this tile, and what it reads has been filled.
            let draw =
                |room: &mut Room| unsafe { draw_shrunk(cpu, tile, surveyed.get(i + 1), room) };
            let blank = tile.levels[1..]
                .iter()
                .filter(|_| tile.request.source.is_blank);
            within_built(blank.map(|level| level.surface.address), &built, || {
                Room::with(draw)
            });
        }
    });
    Ok(())
}

/// # Safety
/// What the tile reads of its levels has been filled, and it is this thread's to write.
unsafe fn draw_shrunk(cpu: &Cpu, tile: &Tile, next: Option<&Tile>, room: &mut Room) {
    // One tile of very long footprints may take a tenth of a second.
    interrupt::check();
    // SAFETY: as the caller says, for either way.
    unsafe {
        vectorised!(
            cpu.instructions,
            |V| if assembly::draw::<V>(tile, next, room).is_none() {
                stage!(V, general::draw::<V>(tile, next))
            }
        )
    }
}

/// Builds each blank pyramid as deep, and over as much of its base, as these tiles read it. Gives what that
/// fills of their levels.
fn fill_levels(cpu: &Cpu, jobs: &[&FilterRequest], tiles: &[Left]) -> Result<Built> {
    let mut wanted = BTreeMap::<_, (Vec<Plane>, Region)>::new();
    for tile in tiles.iter().filter(|tile| jobs[tile.job].source.is_blank) {
        let (sampler, levels) = (jobs[tile.job].sampler, &jobs[tile.job].source.levels);
        let (top, region) = tile
            .reach
            .map_or((u32::MAX, Region::whole(sampler.layout.size)), |reach| {
                reach.on_pyramid(sampler)
            });
        if let levels @ [_, first, ..] = &levels[..=(top as usize).min(levels.len() - 1)] {
            let (deepest, all) = wanted
                .entry(first.surface.address)
                .or_insert((Vec::new(), region));
            deepest.extend(levels.iter().skip(deepest.len()).copied().cloned());
            *all = all.union(region);
        }
    }
    let pyramids = wanted
        .values()
        .map(|(levels, region)| (&levels[..], *region));
    pyramid::build(cpu, pyramids.clone())?;
    Ok(pyramids
        .flat_map(|(levels, region)| pyramid::filled(levels, region))
        .collect())
}
