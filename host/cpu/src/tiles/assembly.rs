//! Footprint assembly from patches. A tile takes one pass for each level and direction that its lines have, which
//! is nearly always one. A probe is then four texels along a row: of the patch, or else of its transpose.

use std::mem::MaybeUninit;
use std::ops::Range;

use texwarp_kernels::catalog::Method;
use texwarp_kernels::filter::assembly::{Aniso, Footprint};
use texwarp_kernels::filter::level::Position;
use texwarp_kernels::filter::policy::{AnyFormat, Select};
use texwarp_kernels::filter::sampler::Lookup;
use texwarp_kernels::filter::texel;
use texwarp_kernels::filter::warp::TILE_SIDE;
use texwarp_kernels::lanes::{Int, Mask};
use texwarp_kernels::launch::filter::PatternTag;
use texwarp_kernels::storage::InRows;

use super::interpolation::{Interpolator, Target};
use super::lookahead::Lookahead;
use super::patch::{Patch, Room};
use super::probes::{Lines, Probes};
use super::reach::Reach;
use super::tile::{TILE_PIXELS, Tile, rows_beside};
use crate::codec;
use crate::formats::by_format;
use crate::simd::{Planar, Staged, Vector, stage};

/// A turned tile with footprints of 8 to 1 reads this many.
const MOST_COPIED: u32 = 1 << 16;

/// The vectors that each stage takes at a time.
const CHUNK: usize = 16;

/// Twice a level, and one more for lines that are not steep.
type Pass = i32;
const NO_PASS: Pass = i32::MAX;

struct Assembly<'a, V: Vector> {
    tile: &'a Tile<'a>,
    reach: &'a Reach,
    /// The pixels from one row of the results to the next.
    across: u32,
    /// That of every pixel, under an affine transform.
    uniform: Option<Footprint<V>>,
    first_pass: Pass,
    /// The level that was last read, and its patch.
    latest: Option<(usize, Patch)>,
    /// Of each pixel's Gaussian, and the least of those.
    shares: &'a mut Staged<TILE_PIXELS>,
    least_share: V,
    results: Planar,
}

/// Draws the tile if its filter is `aniso` and its patches are small enough, and gives `None` if not. The memory of
/// the `next` is asked for meanwhile.
///
/// # Safety
/// What the tile reads of the job's levels is readable, and it is this thread's to write.
#[inline(always)]
pub unsafe fn draw<V: Vector>(tile: &Tile, next: Option<&Tile>, room: &mut Room) -> Option<()> {
    let reach = (tile.reach.as_ref()).filter(|_| tile.request.sampler.method() == Method::Aniso)?;
    let (mut shares, mut results) = (Staged::new(), Staged::<{ 4 * TILE_PIXELS }>::new());
    let is_affine = tile.job.pattern == PatternTag::Warp && tile.transform.is_affine();
    // SAFETY: the middle row is the tile's. Each patch lies over the reach, and the first pass writes every result.
    unsafe {
        let middle = footprint(tile, &stage!(V, tile.lookup::<V>(0, tile.extent[1] / 2)));
        let mut assembly = Assembly {
            tile,
            reach,
            across: tile.extent[0].next_multiple_of(V::WIDTH),
            uniform: is_affine.then_some(middle),
            first_pass: pass_of(&middle).smallest(),
            latest: None,
            shares: &mut shares,
            least_share: V::splat(1.0),
            results: Planar(results.at_mut(0)),
        };
        let (mut pass, level) = (assembly.first_pass, assembly.first_pass as usize / 2);
        let mut lookahead = Lookahead::new::<V>(next, level..level + 1);
        while pass != NO_PASS {
            pass = assembly.add_gaussians(pass, &mut lookahead, room)?;
        }
        if assembly.least_share.lt(V::splat(1.0)).any() {
            assembly.blend_tents(room)?;
        }
        let (format, texels) = (tile.job.sampler.format, (assembly.results, assembly.across));
        codec::encode::<V>(format, texels, tile.job.output, tile.start, tile.extent);
    }
    Some(())
}

#[inline(always)]
fn footprint<V: Vector>(tile: &Tile, lookup: &Lookup<V>) -> Footprint<V> {
    // SAFETY: a tile's job has its table of levels, and no texel is read.
    Footprint::of(
        &unsafe { tile.job.sampler::<Select<Aniso, InRows, AnyFormat>>() },
        lookup,
    )
}

#[inline(always)]
fn pass_of<V: Vector>(footprint: &Footprint<V>) -> V::Int {
    let twice = footprint.level + footprint.level;
    V::Int::select(footprint.steep, twice, twice + V::Int::splat(1))
}

impl<V: Vector> Assembly<'_, V> {
    /// # Safety
    /// The tile reads this level.
    #[inline(always)]
    unsafe fn patch(&mut self, index: usize, room: &mut Room) -> Option<Patch> {
        stage!(V, {
            if self.latest.is_none_or(|(level, _)| level != index) {
                let (tile, level) = (self.tile, &self.tile.levels[index]);
                let reach = self.reach.on_level(level, &tile.levels[0]);
                let around = (&reach, reach.probes_radius(index as u32));
                // SAFETY: the patch reaches less far than what is built of a pyramid for the tile.
                let patch = unsafe {
                    Patch::stored::<V>(
                        &tile.job.sampler,
                        level,
                        around,
                        MOST_COPIED,
                        &mut room.wrapped,
                    )?
                    .decoded::<V>(&mut room.decoded)?
                };
                self.latest = Some((index, patch));
            }
            self.latest.map(|(_, patch)| patch)
        })
    }

    /// Writes the means of one pass's pixels, and gives the next pass.
    ///
    /// # Safety
    /// As [`draw`].
    #[inline(always)]
    unsafe fn add_gaussians(
        &mut self,
        pass: Pass,
        lookahead: &mut Lookahead,
        room: &mut Room,
    ) -> Option<Pass> {
        let (height, is_first) = (self.tile.extent[1], pass == self.first_pass);
        let is_anchored = self.tile.job.sampler.format.needs_anchor();
        let (mut lines, mut next) = (
            [const { MaybeUninit::uninit() }; CHUNK],
            V::Int::splat(NO_PASS),
        );
        let (down, mut patch, mut probes) = (
            CHUNK as u32 * V::WIDTH / self.across,
            None,
            Probes::<V>::new(),
        );
        for top in (0..height).step_by(down as usize) {
            let rows = top..height.min(top + down);
            lookahead.step(down);
            let (count, results) = (
                rows.len() * (self.across / V::WIDTH) as usize,
                self.results.skip(top * self.across),
            );
            // SAFETY: the rows are the tile's, and make up `count` lines, whose probes lie within their level's patch.
            unsafe {
                let (this, located) = (&mut *self, &mut lines);
                let (has_lanes, later) = stage!(V, this.locate(pass, rows, located));
                next = next.min(later);
                if !has_lanes {
                    if is_first {
                        results.0.write_bytes(0, count * V::WIDTH as usize);
                    }
                    continue;
                }
                let patch = match patch {
                    Some(patch) => patch,
                    None => {
                        let upright = self.patch(pass as usize / 2, room)?;
                        *patch.insert(match pass % 2 {
                            0 => upright,
                            _ => upright.transposed::<V>(&mut room.transposed)?,
                        })
                    }
                };
                let lines = std::slice::from_raw_parts_mut(lines.as_mut_ptr().cast(), count);
                probes.average(&patch, lines, (is_anchored, !is_first), results);
            }
        }
        Some(next.smallest())
    }

    /// Writes the lines of some rows. It gives whether any is of this pass, and in each lane the least pass that is
    /// still to come.
    ///
    /// # Safety
    /// The rows are the tile's, and have at most a chunk of vectors.
    #[inline(always)]
    unsafe fn locate(
        &mut self,
        pass: Pass,
        rows: Range<u32>,
        lines: &mut [MaybeUninit<Lines<V>>; CHUNK],
    ) -> (bool, V::Int) {
        let (tile, across, int) = (self.tile, self.across, V::Int::splat);
        let (level, first_pass) = (tile.levels[pass as usize / 2], self.first_pass);
        let done = if pass == first_pass { -1 } else { pass };
        let (mut has_lanes, mut next, mut least_share) =
            (V::Mask::splat(false), int(NO_PASS), self.least_share);
        macro_rules! locate {
            (|$x:ident, $y:ident| $located:expr) => {{
                let mut lines = lines.iter_mut();
                for $y in rows {
                    for ($x, line) in V::steps(0..across).zip(&mut lines) {
                        let (at, footprint): (Position<V>, Footprint<V>) = $located;
                        let (own, has_gaussian) = (pass_of(&footprint), footprint.has_gaussian());
                        let lanes = has_gaussian & (own - int(pass)).below(1);
                        let is_waiting = has_gaussian & int(done).lt(own) & !(own - int(first_pass)).below(1);
                        next = next.min(V::Int::select(is_waiting, own, int(NO_PASS)));
                        (has_lanes, least_share) = (has_lanes | lanes, least_share.min(footprint.share));
                        // The other lanes read at their centres, which must then lie in this pass's patch.
                        let mut footprint = footprint;
                        footprint.steep = V::Mask::splat(pass % 2 == 0);
                        line.write(Lines { line: footprint.line(at.between_centers(&level), lanes), lanes });
                        // SAFETY: the pixel begins a vector of the tile.
                        unsafe { self.shares.set($y * across + $x, footprint.share) };
                    }
                }
            }};
        }
        match self.uniform {
            Some(footprint) => {
                let transform = tile.transform;
                locate!(|x, y| {
                    let columns = tile.columns(x);
                    let offset =
                        transform.visible_offset::<V, true>(columns, rows_beside(columns, y));
                    (
                        Position {
                            origin: transform.origin,
                            offset,
                        },
                        footprint,
                    )
                })
            }
            None => locate!(|x, y| {
                // SAFETY: the vector begins within one of the caller's rows.
                let lookup = unsafe { tile.lookup::<V>(x, y) };
                (lookup.at, footprint(tile, &lookup))
            }),
        }
        self.least_share = least_share;
        (has_lanes.any(), next)
    }

    /// Gives the bilinear lookups their share.
    ///
    /// # Safety
    /// As [`draw`], after every pass.
    #[inline(always)]
    unsafe fn blend_tents(&mut self, room: &mut Room) -> Option<()> {
        let (tile, format) = (self.tile, self.tile.job.sampler.format);
        let mut tents = Staged::<{ 4 * TILE_PIXELS }>::new();
        let (tents, zero, one) = (Planar(tents.at_mut(0)), V::splat(0.0), V::splat(1.0));
        // SAFETY: a pixel that has a tent lies on the base. Each buffer has the tile's rows in whole vectors.
        unsafe {
            let patch = self.patch(0, room)?;
            Interpolator::new(tile, self.reach, &patch)
                .linear::<V>(Target::Unrounded(tents), &mut Lookahead::default());
            let (across, results, shares) = (self.across, self.results, &*self.shares);
            by_format!(V, CHANNELS, |format| for y in 0..tile.extent[1] {
                for x in V::steps(0..across) {
                    let (pixel, tent) =
                        (y * across + x, tents.read::<V>(format, y * TILE_SIDE + x));
                    let (share, mean) = (shares.get::<V>(pixel), results.read(format, pixel));
                    let blend = texel::select(share.lt(one), texel::lerp(tent, mean, share), mean);
                    results.write(format, pixel, texel::select(zero.lt(share), blend, tent));
                }
            });
        }
        Some(())
    }
}
