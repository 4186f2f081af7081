//! Texture lookups, in two rounds. The first draws the tiles in which nothing shrinks, and learns
//! what the others read. Blank pyramids are filled there, and the second round draws those tiles.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use texwarp_core::requests::{FilterRequest, Plane};
use texwarp_core::{Region, Result, interrupt};
use texwarp_kernels::filter::level::Level;

use crate::built::{Built, within_built};
use crate::cpu::Cpu;
use crate::pyramid;
use crate::simd::vectorised;
use crate::tiles::{Reach, Room, Tile, probes, unshrunk};

/// Enough that threads seldom write the same cache line or page.
const TILES_PER_PART: usize = 16;

/// A tile that is left for the second round.
struct Left {
    job: usize,
    number: usize,
    reach: Option<Reach>,
}

pub fn run(cpu: &Cpu, jobs: &[&FilterRequest]) -> Result<()> {
    let levels: Vec<Vec<Level>> = jobs.iter().map(|job| job.level_table().collect()).collect();
    let arguments: Vec<_> = (jobs.iter().zip(&levels))
        .map(|(job, levels)| job.for_kernels(levels.as_ptr() as u64))
        .collect();
    let tile = |job: usize, number| Tile::new(jobs[job], &arguments[job], &levels[job], number);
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
        let mut tiles: Vec<_> = numbers.clone().map(|number| tile(job, number)).collect();
        for tile in &mut tiles {
            vectorised!(cpu.instructions, |V| tile.survey::<V>());
        }
        let undrawn = numbers.enumerate().filter_map(|(i, number)| {
            let (tile, next, reach) = (&tiles[i], tiles.get(i + 1), tiles[i].reach);
            // SAFETY: the table describes the job's planes, and no other part has this tile.
            let drawn = Room::with(|room| unsafe {
                vectorised!(cpu.instructions, |V| unshrunk::draw::<V>(tile, next, room))
            });
            drawn.is_none().then_some(Left { job, number, reach })
        });
        let undrawn: Vec<_> = undrawn.collect();
        left.lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(undrawn);
    });
    let mut left = left.into_inner().unwrap_or_else(PoisonError::into_inner);
    left.sort_unstable_by_key(|left| (left.job, left.number));
    let built = fill_levels(cpu, jobs, &left)?;

    let parts: Vec<_> = left.chunks(TILES_PER_PART).collect();
    cpu.workers.for_each(parts.len(), texels, &|part| {
        let surveyed = parts[part].iter().map(|left| Tile {
            reach: left.reach,
            ..tile(left.job, left.number)
        });
        let surveyed: Vec<_> = surveyed.collect();
        for (i, tile) in surveyed.iter().enumerate() {
            // One tile of very long footprints may take a tenth of a second.
            interrupt::check();
            let next = surveyed.get(i + 1);
            // SAFETY: no other part has this tile, and what it reads has been filled.
            let draw = |room: &mut Room| unsafe {
                vectorised!(cpu.instructions, |V| probes::draw::<V>(tile, next, room))
            };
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
