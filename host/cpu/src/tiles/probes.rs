//! Footprint assembly from a decoded patch of the level that most of a tile reads.

use std::marker::PhantomData;

use texwarp_kernels::filter::accumulator::{
    Accumulator, Anchor, SumPolicy, Weighted, add_as_pairs,
};
use texwarp_kernels::filter::assembly::{Aniso, farthest_tap};
use texwarp_kernels::filter::policy::{AnyFormat, FilterPolicy, FormatPolicy, Policy, Select};
use texwarp_kernels::filter::taps::Taps;
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::lanes::{Int, Lanes, Mask, Word, closure};
use texwarp_kernels::launch::filter::{FilterJob, PatternTag};
use texwarp_kernels::storage::InRows;

use super::patch::{Patch, QUAD, Room};
use super::{Reach, Tile, general};
use crate::Cpu;
use crate::probe_queue::{Probe, ProbeQueue, Probes};
use crate::simd::{Kernel, Vector, recast};

/// A probe's texels after its first.
const FURTHER: u32 = 3;

/// Draws a tile of `aniso` if its patch is small enough, and says whether it did.
///
/// # Safety
/// As [`super::draw`].
pub unsafe fn draw(cpu: &Cpu, tile: &Tile, next: Option<&Tile>) -> bool {
    let (Some(reach), mut found) = (&tile.reach, None) else {
        return false;
    };
    Room::with(|room| {
        cpu.instructions.run(
            tile.job.sampler.format,
            Decode {
                tile,
                reach,
                room,
                found: &mut found,
            },
        );
        if let Some((index, patch)) = &found {
            // SAFETY: the job has the levels up to its top one.
            let levels =
                (0..=tile.job.sampler.top_level).map(|level| *unsafe { tile.level(level) });
            let mut levels: Vec<_> = levels.collect();
            levels[*index as usize].indirection = std::ptr::from_ref(patch) as u64;
            let job = &FilterJob {
                levels: levels.as_ptr() as u64,
                ..*tile.job
            };
            cpu.instructions
                .run_any(Assemble(&Tile { job, ..*tile }, next));
        }
    });
    found.is_some()
}

struct Decode<'a> {
    tile: &'a Tile<'a>,
    reach: &'a Reach,
    room: &'a mut Room,
    /// A level's number, and its patch.
    found: &'a mut Option<(u32, Patch)>,
}

impl Kernel for Decode<'_> {
    #[inline(always)]
    fn run<V: Vector, T: FormatPolicy>(self) {
        let Self {
            tile,
            reach,
            room,
            found,
        } = self;
        let (job, [x, y]) = (tile.job, tile.extent.map(|side| side / 2));
        // SAFETY: `draw`'s caller vouches for the levels, and the pixel is within the tile.
        unsafe {
            let middle = match job.pattern {
                PatternTag::Warp => tile.transform.pixel(false, x as f32, y as f32).0,
                _ => job.map.lookup(
                    true,
                    Word((tile.start[0] + x) as i32),
                    Word((tile.start[1] + y) as i32),
                ),
            };
            let sampler = job.sampler::<Select<Aniso, InRows, AnyFormat>>();
            let index = Aniso::level_read(&sampler, &middle).map_or(0, |level| level as u32);
            let (level, format) = (tile.level(index), job.sampler.format.fixed::<T>());
            let reach = reach.on_level(level, tile.level(0));
            // A map far from its origin rounds by up to half a texel.
            let radius = farthest_tap(reach.major2 / (1u64 << (2 * index)) as f32)
                + f32::from(job.pattern == PatternTag::Map);
            let texels = reach
                .texels(radius)
                .map(|[first, end]| [first, end.saturating_add(FURTHER as i32)]);
            if let Some(stored) = Patch::stored(&job.sampler, level, texels, &mut room.stored) {
                let decoded = stored.decode::<V>(
                    format,
                    false,
                    reach.outline_in(&stored),
                    radius,
                    &mut room.decoded,
                );
                *found = decoded.map(|patch| (index, patch));
            }
        }
    }
}

struct Assemble<'a>(&'a Tile<'a>, Option<&'a Tile<'a>>);

impl Kernel for Assemble<'_> {
    #[inline(always)]
    fn run<V: Vector, T: FormatPolicy>(self) {
        // SAFETY: `draw`'s caller vouches for the tile, and its levels have a patch or none.
        unsafe {
            general::draw_by::<V, Select<Aniso, InRows, AnyFormat, FromPatch<V>>>(self.0, self.1)
        }
    }
}

/// Selects sums that read the [`Patch`] whose address is in a level's `indirection`, where it
/// has one that holds their texels.
#[derive(Clone, Copy)]
struct FromPatch<V>(PhantomData<V>);

impl<V: Vector> SumPolicy for FromPatch<V> {
    type Scratch<F: Lanes> = Probes<F>;

    #[inline(always)]
    fn accumulator<'a, F: Lanes, P: Policy>(
        taps: &'a Taps<'a, F, P>,
        probes: &'a mut Probes<F>,
    ) -> impl Accumulator<F> {
        let zero = [V::splat(0.0); 4];
        QuadSums::<F, V, P> {
            taps,
            // SAFETY: `draw` keeps the patch while its tile is drawn.
            patch: unsafe { (taps.level().indirection as *const Patch).as_ref() }.copied(),
            probes: ProbeQueue::new(probes),
            anchor: None,
            run: zero,
            total: zero,
        }
    }
}

/// Sum number i has a quad for lane i of each quad of lookups.
struct QuadSums<'a, F: Lanes, V, P> {
    taps: &'a Taps<'a, F, P>,
    patch: Option<Patch>,
    probes: ProbeQueue<'a, F>,
    /// That of the probes.
    anchor: Anchor<V>,
    run: [V; 4],
    total: [V; 4],
}

/// [`Weighted::with_term`] for the lookups in one lane of each quad.
#[inline(always)]
fn plus<V: Vector>(sum: V, lane: usize, anchor: &Anchor<V>, weight: V, texels: V) -> V {
    let anchor = anchor.as_ref().map(|anchor| anchor[lane]);
    Weighted::with_term(sum, anchor, weight.spread(lane), texels)
}

#[inline(always)]
fn to_quads<F: Lanes, V: Vector>(texel: Texel<F>) -> [V; 4] {
    V::transpose_quads(recast(texel))
}

impl<F: Lanes, V: Vector, P: Policy> Accumulator<F> for QuadSums<'_, F, V, P> {
    #[inline(always)]
    fn add_pair(
        &mut self,
        [x, y]: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 2],
        anchor: impl Fn() -> Texel<F>,
    ) {
        self.add_probes();
        let (taps, run, weights) = (
            self.taps,
            self.run,
            recast::<F, V>(each!(|i| weights[i % 2])),
        );
        let anchor = if taps.needs_anchor() {
            Some(to_quads(anchor()))
        } else {
            None
        };
        let [first, second] = F::out_of_line(
            #[inline(always)]
            move || taps.two(x, y, along_row),
        );
        let (first, second) = (to_quads::<F, V>(first), to_quads::<F, V>(second));
        self.run = each!(|lane| {
            let sum = plus(run[lane], lane, &anchor, weights[0], first[lane]);
            plus(sum, lane, &anchor, weights[1], second[lane])
        });
    }

    #[inline(always)]
    fn add_four(
        &mut self,
        [x, y]: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 4],
        anchor: impl Fn() -> Texel<F>,
    ) {
        let int = F::Int::splat;
        if let Some(patch) = &self.patch {
            let (column, row) = (x - int(patch.corner[0]), y - int(patch.corner[1]));
            if (column.below(patch.size[0] - FURTHER) & row.below(patch.size[1] - FURTHER)).all()
                && self.probes.has_room()
            {
                let (across, down) = (int(QUAD as i32), int(patch.pitch as i32));
                if self.taps.needs_anchor() && self.anchor.is_none() {
                    self.anchor = Some(to_quads(anchor()));
                }
                return self.probes.push(
                    row * down + column * across,
                    Some(F::Int::select(along_row, across, down)),
                    weights,
                );
            }
        }
        add_as_pairs(self, [x, y], along_row, weights, anchor);
    }

    #[inline(always)]
    fn end_run(&mut self) {
        self.add_probes();
        (self.total, self.run) = (
            each!(|lane| self.total[lane] + self.run[lane]),
            [V::splat(0.0); 4],
        );
    }

    #[inline(always)]
    fn total(self) -> Texel<F> {
        recast(V::transpose_quads(self.total))
    }

    #[inline(always)]
    fn only_run(mut self) -> Texel<F> {
        self.add_probes();
        recast(V::transpose_quads(self.run))
    }
}

impl<F: Lanes, V: Vector, P: Policy> QuadSums<'_, F, V, P> {
    #[inline(always)]
    fn add_probes(&mut self) {
        let (start, probes) = (
            self.patch.map_or(std::ptr::null(), |patch| patch.start),
            self.probes.take(),
        );
        // SAFETY: a probe is queued only if its texels are within the patch.
        unsafe {
            match self.anchor {
                None => {
                    for probe in probes {
                        self.run = with_probe(self.run, start, probe, &None);
                    }
                }
                anchor => {
                    for probe in probes {
                        self.run = with_probe(self.run, start, probe, &anchor);
                    }
                }
            }
        }
    }
}

/// # Safety
/// The probe's texels lie from `start` on.
#[inline(always)]
unsafe fn with_probe<F: Lanes, V: Vector>(
    sums: [V; 4],
    start: *const u8,
    probe: &Probe<F>,
    anchor: &Anchor<V>,
) -> [V; 4] {
    let weights = recast::<F, V>(probe.weights);
    // SAFETY: the same contract.
    each!(|lane| unsafe {
        let places = each!(|quad| match 4 * quad < V::WIDTH as usize {
            true => (
                start.add(probe.offsets.lane(4 * quad + lane)),
                probe.steps.lane(4 * quad + lane)
            ),
            false => (start, 0),
        });
        let texels = each!(|tap| V::load_quads(closure!(|quad: usize| places[quad]
            .0
            .add(tap * places[quad].1))));
        let with =
            closure!(|sum: V, tap: usize| plus(sum, lane, anchor, weights[tap], texels[tap]));
        with(with(with(with(sums[lane], 0), 1), 2), 3)
    })
}
