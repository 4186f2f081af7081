//! The probes of some lines in a patch, in two stages. The first places and weighs them, and knows no format. The
//! second reads and adds them. In one loop a probe is a chain of 80 cycles, and few of those overlap.

use std::mem::MaybeUninit;

use texwarp_kernels::filter::accumulator::{Anchor, Weighted};
use texwarp_kernels::filter::assembly::{Line, RUN_PROBES};
use texwarp_kernels::filter::headroom::is_finite;
use texwarp_kernels::filter::texel::{self, Texel, each};
use texwarp_kernels::lanes::{Int, Mask, closure};

use super::patch::Patch;
use super::runs::load_run;
use crate::formats::{PlainFormat, by_plain_format};
use crate::simd::{Planar, Vector, stage};

/// The probes that are weighed before any is read, and the most runs that they may form.
const CAPACITY: usize = 40;
const MOST_RUNS: usize = 8;

/// A vector of lines, and the lanes whose means are wanted.
#[derive(Clone, Copy)]
pub struct Lines<V: Vector> {
    pub line: Line<V>,
    pub lanes: V::Mask,
}

struct Probe<V: Vector> {
    /// In bytes, of each lane's first texel.
    offsets: V::Int,
    weights: [V; 4],
}

/// Up to [`RUN_PROBES`] of one vector of lines.
struct ProbeRun<V: Vector> {
    /// The offsets of the anchors.
    nearest: V::Int,
    weight: V,
    lanes: V::Mask,
    /// Among the probes.
    end: usize,
    is_last: bool,
}

/// Gives the means of lines in the order of [`Line::next_run`].
pub struct Probes<V: Vector> {
    probes: [MaybeUninit<Probe<V>>; CAPACITY],
    runs: [MaybeUninit<ProbeRun<V>>; MOST_RUNS],
}

impl<V: Vector> Probes<V> {
    #[inline(always)]
    pub fn new() -> Self {
        Self {
            probes: [const { MaybeUninit::uninit() }; CAPACITY],
            runs: [const { MaybeUninit::uninit() }; MOST_RUNS],
        }
    }

    /// Writes a vector of `results` for each of the `lines`. Its other lanes stay as they are if it `merges`.
    ///
    /// # Safety
    /// The patch is plain, and its rows run across the lines. It holds their probes. `results` has room, and
    /// has been written if it `merges`.
    #[inline(always)]
    pub unsafe fn average(
        &mut self,
        patch: &Patch,
        mut lines: &mut [Lines<V>],
        (is_anchored, merges): (bool, bool),
        mut results: Planar,
    ) {
        let (format, mut total) = (patch.format, Weighted::nothing());
        while !lines.is_empty() {
            let (this, open) = (&mut *self, &mut *lines);
            let (runs, finished) = stage!(V, this.weigh(patch, open));
            let (this, start, total) = (&*self, patch.start, &mut total);
            by_plain_format!(V, format, |T, is_anchored| {
                // SAFETY: that many runs have been weighed, within the caller's patch.
                unsafe { this.add::<T>(runs, start, (is_anchored, merges), total, results) }
            });
            (lines, results) = (
                &mut lines[finished..],
                results.skip(finished as u32 * V::WIDTH),
            );
        }
    }

    /// Takes as many runs from the lines as there is room for. It gives their number, and that of the lines which
    /// have no more.
    #[inline(always)]
    fn weigh(&mut self, patch: &Patch, lines: &mut [Lines<V>]) -> (usize, usize) {
        let int = V::Int::splat;
        let [stride, pitch] = [patch.format.texel_bytes(), patch.pitch].map(|bytes| bytes as i32);
        let origin = patch.offset_of([0; 2]);
        let offsets = closure!(|[x, y]: [V::Int; 2], count: u32| {
            debug_assert!(patch.holds::<V>([x, y], count));
            y * int(pitch) + (x * int(stride) + int(origin))
        });
        let (mut runs, mut end, mut finished) = (0, 0, 0);
        while finished < lines.len() && runs < MOST_RUNS && end + RUN_PROBES as usize <= CAPACITY {
            let (Lines { mut line, lanes }, mut weight) = (lines[finished], V::splat(0.0));
            let mut room = self.probes[end..][..RUN_PROBES as usize].iter_mut();
            let mut keep = closure!(|offsets: V::Int, (weights, all): ([V; 4], V)| {
                // SAFETY: the loops stop when there is no more room.
                unsafe { room.next().unwrap_unchecked() }.write(Probe { offsets, weights });
                (weight, end) = (weight + all, end + 1);
                room.len() > 0
            });
            let (center, mut has_probes) = (
                offsets([line.across.whole, line.along.whole], 1),
                line.has_probes(),
            );
            if has_probes && line.is_upright().all() {
                // Only the distance along the line changes. A lane that has ended stays on its last probe, and its
                // bell is zero there without a mask.
                let [_, first] = line.probe(line.live()).0;
                let mut next = offsets([line.across.whole - int(1), first], 4);
                loop {
                    let has_room = keep(
                        next,
                        line.weights(V::Mask::splat(true), line.distance(), line.across.fraction),
                    );
                    line.advance();
                    (next, has_probes) = (
                        V::Int::select(line.live(), next + int(pitch), next),
                        line.has_probes(),
                    );
                    if !(has_probes && has_room) {
                        break;
                    }
                }
            } else {
                let mut has_room = true;
                while has_probes && has_room {
                    let (at, weights, all) = line.probe(line.live());
                    has_room = keep(offsets(at, 4), (weights, all));
                    line.advance();
                    has_probes = line.has_probes();
                }
            }
            let step = closure!(|fraction: V, bytes: i32| V::Int::select(
                fraction.lt(V::splat(0.5)),
                int(0),
                int(bytes)
            ));
            let is_last = !has_probes;
            self.runs[runs].write(ProbeRun {
                nearest: center
                    + step(line.across.fraction, stride)
                    + step(line.along.fraction, pitch),
                weight,
                lanes,
                end,
                is_last,
            });
            if !is_last {
                lines[finished].line = line;
            }
            (runs, finished) = (runs + 1, finished + usize::from(is_last));
        }
        (runs, finished)
    }

    /// `open` holds the total of a line whose runs are not all here.
    ///
    /// # Safety
    /// So many runs have been weighed, in the patch at `start`. `results` is as for [`Probes::average`].
    #[inline(always)]
    unsafe fn add<T: PlainFormat>(
        &self,
        runs: usize,
        start: *const u8,
        (is_anchored, merges): (bool, bool),
        open: &mut Weighted<V>,
        mut results: Planar,
    ) {
        let (format, mut total, mut first) = (T::FORMAT, *open, 0);
        // SAFETY: the runs and their probes have been written, with offsets of texels in the patch.
        unsafe {
            for run in self.runs[..runs].iter().map(|run| run.assume_init_ref()) {
                let anchor: Anchor<V> = match is_anchored {
                    true => Some(
                        load_run!(V, T::BYTES, addresses::<V>(start, &run.nearest)).texel::<T>(0),
                    ),
                    false => None,
                };
                let probes = self.probes.get_unchecked(first..run.end);
                // A texel of no weight matters only if it is not finite, and then the sum shows it.
                let mut sum = Weighted {
                    weight: run.weight,
                    ..Weighted::nothing()
                };
                for Probe { offsets, weights } in probes.iter().map(|probe| probe.assume_init_ref())
                {
                    let texels = load_run!(V, 4 * T::BYTES, addresses::<V>(start, offsets));
                    let mut add = closure!(|tap: usize| {
                        let texel = texels.texel::<T>(tap);
                        let term = each!(|c| match anchor {
                            Some(anchor) => Weighted::<V>::ANCHORED.difference(texel[c], anchor[c]),
                            None => texel[c],
                        });
                        sum.add(&None, weights[tap], term)
                    });
                    add(0);
                    add(1);
                    add(2);
                    add(3);
                }
                let [red, green, blue, alpha] = format.trim(sum.sum);
                if const { T::FORMAT.component.is_float() }
                    && is_anchored
                    && !is_finite(red + green + blue + alpha).all()
                {
                    sum.sum = careful_sum::<V, T>(probes, start, anchor);
                }
                (total, first) = (total.plus(sum), run.end);
                total.sum = format.trim(total.sum);
                if run.is_last {
                    let mut mean: Texel<V> = total.mean(&anchor);
                    if merges {
                        mean = texel::select(run.lanes, mean, results.read(format, 0));
                    }
                    results.write(format, 0, mean);
                    (total, results) = (Weighted::nothing(), results.skip(V::WIDTH));
                }
            }
        }
        *open = total;
    }
}

/// The sum of some probes, which leaves out the texels that have no weight.
///
/// # Safety
/// They have been weighed, in the patch at `start`.
#[inline(always)]
unsafe fn careful_sum<V: Vector, T: PlainFormat>(
    probes: &[MaybeUninit<Probe<V>>],
    start: *const u8,
    anchor: Anchor<V>,
) -> Texel<V> {
    stage!(V, {
        let mut sum = Weighted::nothing();
        for probe in probes {
            // SAFETY: as the caller says.
            let Probe { offsets, weights } = unsafe { probe.assume_init_ref() };
            for (tap, &weight) in weights.iter().enumerate() {
                let start = start.wrapping_add(tap * T::BYTES as usize);
                // SAFETY: each of a probe's texels lies in the patch.
                let run = unsafe { load_run!(V, T::BYTES, addresses::<V>(start, offsets)) };
                sum.add(&anchor, weight, run.texel::<T>(0));
            }
        }
        sum.sum
    })
}

#[inline(always)]
fn addresses<V: Vector>(start: *const u8, offsets: &V::Int) -> impl Fn(usize) -> *const u8 + Copy {
    let lanes = std::ptr::from_ref(offsets).cast::<u32>();
    closure!(move |lane: usize| {
        // SAFETY: a load asks only for the vector's own lanes. The read is volatile, or the compiler would extract them.
        start.wrapping_add(unsafe { lanes.add(lane).read_volatile() } as usize)
    })
}
