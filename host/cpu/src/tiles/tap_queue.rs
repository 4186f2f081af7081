//! Weighted sums of many taps, in two stages. A filter queues the places and the weights, and knows no
//! format. A loop for the format then reads the texels and adds them.

use std::marker::PhantomData;
use std::mem::MaybeUninit;

use texwarp_kernels::filter::accumulator::{Accumulator, Anchor, SumPolicy, Weighted};
use texwarp_kernels::filter::footprint::Jacobian;
use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::held::HeldState;
use texwarp_kernels::filter::isotropic::Bilinear;
use texwarp_kernels::filter::level::{Level, Position};
use texwarp_kernels::filter::policy::{AnyFormat, Policy, Select};
use texwarp_kernels::filter::sampler::{Lookup, Sampler};
use texwarp_kernels::filter::state::SamplerState;
use texwarp_kernels::filter::taps::Taps;
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::lanes::{Int, Lanes, Mask, closure};
use texwarp_kernels::storage::InRows;

use super::patch::{Patch, QUAD};
use crate::formats::by_format;
use crate::simd::{Staged, Vector, WIDEST, check_built};

const CAPACITY: usize = 32;

/// A probe's texels after its first.
pub const FURTHER: u32 = 3;

/// Selects the queue, for plain 2D textures in rows. A level's `indirection` is 0, or the address of a
/// decoded [`Patch`] of it. The filter's lanes must be `V`.
#[derive(Clone, Copy)]
pub struct Queued<V>(PhantomData<V>);

impl<V: Vector> SumPolicy for Queued<V> {
    type Scratch<F: Lanes> = Memory<V>;

    #[inline(always)]
    fn accumulator<'a, F: Lanes, P: Policy>(
        taps: &'a Taps<'a, F, P>,
        memory: &'a mut Memory<V>,
    ) -> impl Accumulator<F> {
        assert!(const { Taps::<F, P>::IS_PLAIN });
        let (anchor, zero) = (None, [V::splat(0.0); 4]);
        let sums = memory.sums.write(Sums {
            anchor,
            run: zero,
            total: zero,
        });
        Queue {
            taps,
            entries: &mut memory.entries,
            length: 0,
            sums,
        }
    }
}

/// Two neighbouring texels, or the four of a probe.
struct Entry<V: Lanes> {
    at: [V::Int; 2],
    along_row: V::Mask,
    weights: [V; 4],
    is_probe: bool,
    ends_run: bool,
}

struct Sums<V> {
    anchor: Anchor<V>,
    run: Texel<V>,
    total: Texel<V>,
}

/// The entries of a [`Queue`], and the sums of those that it has drained.
pub struct Memory<V: Lanes> {
    entries: [MaybeUninit<Entry<V>>; CAPACITY],
    sums: MaybeUninit<Sums<V>>,
}

impl<V: Lanes> Default for Memory<V> {
    #[inline(always)]
    fn default() -> Self {
        Self {
            entries: [const { MaybeUninit::uninit() }; CAPACITY],
            sums: MaybeUninit::uninit(),
        }
    }
}

struct Queue<'a, F: Lanes, V: Lanes, P> {
    taps: &'a Taps<'a, F, P>,
    /// The first `length` have been written.
    entries: &'a mut [MaybeUninit<Entry<V>>; CAPACITY],
    length: usize,
    sums: &'a mut Sums<V>,
}

impl<F: Lanes, V: Vector, P: Policy> Accumulator<F> for Queue<'_, F, V, P> {
    #[inline(always)]
    fn add_pair(
        &mut self,
        at: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 2],
        anchor: impl Fn() -> Texel<F>,
    ) {
        self.push(at, along_row, each!(|i| weights[i % 2]), false, anchor);
    }

    #[inline(always)]
    fn add_four(
        &mut self,
        at: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 4],
        anchor: impl Fn() -> Texel<F>,
    ) {
        self.push(at, along_row, weights, true, anchor);
    }

    /// The queue is empty only until the first entry, when there is no run to end.
    #[inline(always)]
    fn end_run(&mut self) {
        if let Some(last) = self.entries[..self.length].last_mut() {
            // SAFETY: it is among those that have been written.
            unsafe { last.assume_init_mut() }.ends_run = true;
        }
    }

    #[inline(always)]
    fn total(mut self) -> Texel<F> {
        self.drain(None);
        same_type(self.sums.total)
    }

    #[inline(always)]
    fn only_run(mut self) -> Texel<F> {
        // SAFETY: a patch is kept for as long as a level points to it.
        self.drain(unsafe { (self.taps.level().indirection as *const Patch).as_ref() });
        same_type(self.sums.run)
    }
}

impl<F: Lanes, V: Vector, P: Policy> Queue<'_, F, V, P> {
    #[inline(always)]
    fn push(
        &mut self,
        at: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 4],
        is_probe: bool,
        anchor: impl Fn() -> Texel<F>,
    ) {
        if self.length == CAPACITY {
            self.drain(None);
        } else if self.length == 0 && self.taps.needs_anchor() {
            self.sums.anchor = Some(same_type(anchor()));
        }
        let (at, along_row, weights) = (same_type(at), same_type(along_row), same_type(weights));
        self.entries[self.length].write(Entry {
            at,
            along_row,
            weights,
            is_probe,
            ends_run: false,
        });
        self.length += 1;
    }

    #[inline(always)]
    fn drain(&mut self, patch: Option<&Patch>) {
        let length = std::mem::take(&mut self.length);
        // SAFETY: that many have been written.
        let entries = unsafe { std::slice::from_raw_parts(self.entries.as_ptr().cast(), length) };
        if let Some(patch) = patch
            && self.sums.add_from_patch(patch, entries)
        {
            return;
        }
        // SAFETY: the taps have a readable level of this state's texture.
        unsafe {
            self.sums
                .add_from_level(&{ *self.taps.state() }, &{ *self.taps.level() }, entries)
        };
    }
}

impl<V: Vector> Sums<V> {
    /// # Safety
    /// The level is readable, and is one of a plain 2D texture in rows that has this state.
    #[inline(always)]
    unsafe fn add_from_level(&mut self, state: &SamplerState, level: &Level, entries: &[Entry<V>]) {
        let format = state.format;
        by_format!(
            V,
            [rgba8, srgb_rgb8, rgb8, any_rgba8, grey8, any],
            |format| {
                let state = HeldState::new(&SamplerState {
                    format,
                    top_level: 0,
                    ..*state
                });
                // SAFETY: this sampler has the caller's level as its only one.
                let sampler =
                    unsafe { Sampler::<Select<Bilinear, InRows, AnyFormat>>::new(level, state) };
                // The taps of a plain texture are the same for every lookup.
                let zero = [V::splat(0.0); 2];
                let (at, jacobian) = (
                    Position {
                        origin: [0; 2],
                        offset: zero,
                    },
                    Jacobian { du: zero, dv: zero },
                );
                self.add_taps(
                    &sampler.taps(0, &Lookup::flat(at, jacobian, Mask::splat(true))),
                    entries,
                )
            }
        )
    }

    #[inline(always)]
    fn add_taps<P: Policy>(&mut self, taps: &Taps<V, P>, entries: &[Entry<V>]) {
        let (mut run, mut total) = (Weighted::nothing(), self.total);
        run.sum = self.run;
        let anchor = if taps.needs_anchor() {
            &self.anchor
        } else {
            &None
        };
        for entry in entries {
            if let Some(texels) = four_in_a_row(taps.format(), taps.level(), entry) {
                let mut add =
                    closure!(|tap: usize| run.add(&None, entry.weights[tap], texels[tap]));
                add(0);
                add(1);
                add(2);
                add(3);
            } else {
                let ([mut x, mut y], along_row, two) =
                    (entry.at, entry.along_row, V::Int::splat(2));
                for pair in 0..1 + usize::from(entry.is_probe) {
                    let [first, second] = taps.two(x, y, along_row);
                    run.add(anchor, entry.weights[2 * pair], first);
                    run.add(anchor, entry.weights[2 * pair + 1], second);
                    (x, y) = (
                        V::Int::select(along_row, x + two, x),
                        V::Int::select(along_row, y, y + two),
                    );
                }
            }
            if entry.ends_run {
                (total, run) = (each!(|c| total[c] + run.sum[c]), Weighted::nothing());
            }
        }
        (self.run, self.total) = (taps.format().trim(run.sum), taps.format().trim(total));
    }

    /// Adds the entries to the run if they are all probes within the patch, and says whether it did. A
    /// quad of lanes holds a texel meanwhile: sum number i has one for lane i of each quad of lookups.
    #[inline(always)]
    fn add_from_patch(&mut self, patch: &Patch, entries: &[Entry<V>]) -> bool {
        let (int, mut places) = (V::Int::splat, [[Staged::<WIDEST>::new(); 2]; CAPACITY]);
        let (across, down) = (int(QUAD as i32), int(patch.pitch as i32));
        for (entry, places) in entries.iter().zip(&mut places) {
            let (column, row) = (
                entry.at[0] - int(patch.corner[0]),
                entry.at[1] - int(patch.corner[1]),
            );
            let is_inside =
                column.below(patch.size[0] - FURTHER) & row.below(patch.size[1] - FURTHER);
            if !(entry.is_probe && is_inside.all()) {
                return false;
            }
            // SAFETY: each has room for a vector.
            unsafe {
                places[0].set(0, row * down + column * across);
                places[1].set(0, V::Int::select(entry.along_row, across, down));
            }
        }
        let run = V::transpose_quads(self.run);
        let add = closure!(|anchor: Anchor<V>| {
            let mut run = run;
            for (entry, places) in entries.iter().zip(&places) {
                // SAFETY: every probe has been placed, with its four texels within the patch.
                run = unsafe { with_probe(run, patch.start, places, &entry.weights, &anchor) };
            }
            run
        });
        self.run = V::transpose_quads(match self.anchor {
            None => add(None),
            Some(anchor) => add(Some(V::transpose_quads(anchor))),
        });
        true
    }
}

/// A value of the filter's lanes as one of `V`, or back. Generic code does not know them to be the same.
#[inline(always)]
fn same_type<A: Copy, B: Copy>(value: A) -> B {
    const { assert!(size_of::<A>() == size_of::<B>()) };
    // SAFETY: both are plain numbers, and as many.
    unsafe { std::mem::transmute_copy(&value) }
}

/// The texels of a probe, if they are bytes side by side in every lane, which one load then reads.
#[inline(always)]
fn four_in_a_row<V: Vector>(
    format: Format,
    level: &Level,
    entry: &Entry<V>,
) -> Option<[Texel<V>; 4]> {
    if V::IS_FALLBACK || format.component != Component::U8 || !entry.is_probe {
        return None;
    }
    let ([x, y], [width, height], int) = (entry.at, level.size, V::Int::splat);
    let (surface, bytes) = (&level.surface, u32::from(format.channels));
    let offsets = y * int(surface.pitch as i32) + x * int(bytes as i32);
    let is_inside = x.below(width.saturating_sub(FURTHER)) & y.below(height);
    if !(entry.along_row & is_inside & offsets.lt(int(surface.gather_limit))).all() {
        return None;
    }
    check_built::<V>(surface.address, [x, y], 4);
    // SAFETY: the offsets are of texels of a sampler's level, and below its gather limit.
    let words = unsafe { V::gather_quads(surface.address as *const u8, offsets) };
    Some(each!(|tap| {
        let (word, shift) = (tap * bytes as usize / 4 % 4, tap as u32 * bytes % 4 * 8);
        let mut stored = words[word] >> shift;
        if shift + 8 * bytes > 32 {
            stored = stored | words[(word + 1) % 4] << (32 - shift);
        }
        format.decode::<V>([stored; 4])
    }))
}

/// # Safety
/// The probe's offsets and steps have been written, in bytes, and its texels lie from `start` on.
#[inline(always)]
unsafe fn with_probe<V: Vector>(
    sums: [V; 4],
    start: *const u8,
    [offsets, steps]: &[Staged<WIDEST>; 2],
    weights: &[V; 4],
    anchor: &Anchor<V>,
) -> [V; 4] {
    // SAFETY: only the vector's own lanes are read, and the four texels of each.
    each!(|lane| unsafe {
        let places = each!(|quad| match 4 * quad < V::WIDTH as usize {
            true => (
                start.add(offsets.lane(4 * quad + lane)),
                steps.lane(4 * quad + lane)
            ),
            false => (start, 0),
        });
        let with = closure!(|sum: V, tap: usize| {
            let texels = V::load_quads(closure!(|quad: usize| places[quad]
                .0
                .add(tap * places[quad].1)));
            let anchor = anchor.as_ref().map(|anchor| anchor[lane]);
            Weighted::with_term(sum, anchor, weights[tap].spread(lane), texels)
        });
        with(with(with(with(sums[lane], 0), 1), 2), 3)
    })
}
