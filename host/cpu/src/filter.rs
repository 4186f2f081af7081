//! Texture lookups, in two rounds. The first draws the tiles in which nothing shrinks, and learns
//! what the others read. Blank pyramids are filled there, and the second round draws those tiles.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use texwarp_kernels::filter::level::Level;

use super::Cpu;
use super::pyramid::{self, Region, WHOLE};
use super::tiles::{self, Reach, Tile};
use texwarp_core::Result;
use texwarp_core::requests::FilterRequest;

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
    let tile = |job: usize, number: usize| Tile::new(jobs[job], &arguments[job], number);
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
        let surveyed: Vec<_> = numbers
            .clone()
            .map(|number| tile(job, number).surveyed(cpu))
            .collect();
        let mut undrawn = Vec::new();
        for (i, (number, tile)) in numbers.zip(&surveyed).enumerate() {
            // SAFETY: the table describes the job's planes, and no other part has this tile.
            if !unsafe { tiles::draw_unshrunk(cpu, tile, surveyed.get(i + 1)) } {
                undrawn.push(Left {
                    job,
                    number,
                    reach: tile.reach,
                });
            }
        }
        left.lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(undrawn);
    });
    let mut left = left.into_inner().unwrap_or_else(PoisonError::into_inner);
    left.sort_unstable_by_key(|left| (left.job, left.number));
    fill_levels(cpu, jobs, &left)?;

    let parts: Vec<_> = left.chunks(TILES_PER_PART).collect();
    cpu.workers.for_each(parts.len(), texels, &|part| {
        let surveyed = parts[part].iter().map(|left| Tile {
            reach: left.reach,
            ..tile(left.job, left.number)
        });
        let surveyed: Vec<_> = surveyed.collect();
        for (i, tile) in surveyed.iter().enumerate() {
            // SAFETY: as above, and what the tile reads has been filled.
            unsafe { tiles::draw(cpu, tile, surveyed.get(i + 1)) };
        }
    });
    Ok(())
}

/// Builds each blank pyramid as deep, and over as much of its base, as these tiles read it.
fn fill_levels(cpu: &Cpu, jobs: &[&FilterRequest], tiles: &[Left]) -> Result<()> {
    let mut wanted = BTreeMap::<_, (&[_], Region)>::new();
    for tile in tiles.iter().filter(|tile| jobs[tile.job].source.is_blank) {
        let FilterRequest {
            sampler, source, ..
        } = jobs[tile.job];
        let (top, region) = tile
            .reach
            .map_or((u32::MAX, WHOLE), |reach| reach.on_pyramid(sampler));
        if let levels @ [_, first, ..] =
            &source.levels[..=(top as usize).min(source.levels.len() - 1)]
        {
            let (deepest, all) = wanted
                .entry(first.surface.address)
                .or_insert((levels, region));
            if levels.len() > deepest.len() {
                *deepest = levels;
            }
            *all = [0, 1].map(|axis| {
                [
                    all[axis][0].min(region[axis][0]),
                    all[axis][1].max(region[axis][1]),
                ]
            });
        }
    }
    let owned = wanted
        .into_values()
        .map(|(levels, region)| (levels.iter().copied().cloned().collect(), region));
    let owned: Vec<(Vec<_>, _)> = owned.collect();
    pyramid::build(
        cpu,
        owned.iter().map(|(levels, region)| (&levels[..], *region)),
    )
}
