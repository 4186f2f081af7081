//! The probes of footprint assembly, in two stages. The filter queues the places and the weights of a run,
//! and knows no format. A loop for the format, or for a decoded patch, then reads the texels and adds them.

use std::marker::PhantomData;
use std::mem::MaybeUninit;

use texwarp_kernels::catalog::{Listed, Method};
use texwarp_kernels::filter::accumulator::{Accumulator, Anchor, SumPolicy, Weighted};
use texwarp_kernels::filter::footprint::Jacobian;
use texwarp_kernels::filter::format::Component;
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

/// No run has more probes.
const CAPACITY: usize = 16;

/// A probe's texels after its first.
pub const FURTHER: u32 = 3;

/// Selects the queue, for `aniso` of plain 2D textures in rows. A level's `indirection` is 0, or the
/// address of a decoded [`Patch`] of it. The filter's lanes must be `V`.
#[derive(Clone, Copy)]
pub struct Queued<V>(PhantomData<V>);

impl<V: Vector> SumPolicy for Queued<V> {
    type Scratch<F: Lanes> = Probes<V>;

    #[inline(always)]
    fn accumulator<'a, F: Lanes, P: Policy>(
        taps: &'a Taps<'a, F, P>,
        probes: &'a mut Probes<V>,
    ) -> impl Accumulator<F> {
        assert!(P::Filter::METHOD.is(Method::Aniso));
        Queue {
            taps,
            probes,
            length: 0,
            anchor: None,
        }
    }
}

/// Four texels in each lane, along a row or else down a column.
struct Probe<V: Lanes> {
    at: [V::Int; 2],
    along_row: V::Mask,
    weights: [V; 4],
}

pub struct Probes<V: Lanes>([MaybeUninit<Probe<V>>; CAPACITY]);

impl<V: Lanes> Default for Probes<V> {
    #[inline(always)]
    fn default() -> Self {
        Self([const { MaybeUninit::uninit() }; CAPACITY])
    }
}

struct Queue<'a, F: Lanes, V: Lanes, P> {
    taps: &'a Taps<'a, F, P>,
    /// The first `length` have been written.
    probes: &'a mut Probes<V>,
    length: usize,
    anchor: Anchor<V>,
}

impl<F: Lanes, V: Vector, P: Policy> Accumulator<F> for Queue<'_, F, V, P> {
    #[inline(always)]
    fn add_four(
        &mut self,
        at: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 4],
        anchor: impl Fn() -> Texel<F>,
    ) {
        if self.length == 0 && self.taps.needs_anchor() {
            self.anchor = Some(same_type(anchor()));
        }
        let (at, along_row, weights) = (same_type(at), same_type(along_row), same_type(weights));
        self.probes.0[self.length].write(Probe {
            at,
            along_row,
            weights,
        });
        self.length += 1;
    }

    #[inline(always)]
    fn only_run(self) -> Texel<F> {
        let (state, level) = (&{ *self.taps.state() }, &{ *self.taps.level() });
        // SAFETY: that many probes have been written. The taps have a readable level of this state's
        // texture, and a patch is kept for as long as a level points to it.
        unsafe {
            let probes = std::slice::from_raw_parts(self.probes.0.as_ptr().cast(), self.length);
            if let Some(patch) = (level.indirection as *const Patch).as_ref()
                && let Some(sum) = sum_in_patch(patch, probes, self.anchor)
            {
                return same_type(sum);
            }
            same_type(sum_in_level(state, level, probes, &{ self.anchor }))
        }
    }

    fn add_pair(&mut self, _: [F::Int; 2], _: F::Mask, _: [F; 2], _: impl Fn() -> Texel<F>) {
        unreachable!("footprint assembly adds whole probes")
    }

    fn end_run(&mut self) {
        unreachable!("footprint assembly adds one run at a time")
    }

    fn total(self) -> Texel<F> {
        unreachable!("footprint assembly adds one run at a time")
    }
}

/// # Safety
/// The level is readable, and is one of a plain 2D texture in rows that has this state.
#[inline(always)]
unsafe fn sum_in_level<V: Vector>(
    state: &SamplerState,
    level: &Level,
    probes: &[Probe<V>],
    anchor: &Anchor<V>,
) -> Texel<V> {
    let format = state.format;
    by_format!(V, [rgba8, srgb_rgb8, any_rgba8, grey8, any], |format| {
        let state = HeldState::new(&SamplerState {
            format,
            top_level: 0,
            ..*state
        });
        // SAFETY: this sampler has the caller's level as its only one.
        let sampler = unsafe { Sampler::<Select<Bilinear, InRows, AnyFormat>>::new(level, state) };
        // The taps of a plain texture are the same for every lookup.
        let zero = [V::splat(0.0); 2];
        let (at, jacobian) = (
            Position {
                origin: [0; 2],
                offset: zero,
            },
            Jacobian { du: zero, dv: zero },
        );
        sum_of_taps(
            &sampler.taps(0, &Lookup::flat(at, jacobian, Mask::splat(true))),
            probes,
            anchor,
        )
    })
}

#[inline(always)]
fn sum_of_taps<V: Vector, P: Policy>(
    taps: &Taps<V, P>,
    probes: &[Probe<V>],
    anchor: &Anchor<V>,
) -> Texel<V> {
    let (mut run, anchor) = (
        Weighted::nothing(),
        if taps.needs_anchor() { anchor } else { &None },
    );
    for probe in probes {
        if let Some(texels) = four_in_a_row(taps, probe) {
            for (weight, texel) in probe.weights.into_iter().zip(texels) {
                run.add(&None, weight, texel);
            }
            continue;
        }
        let ([mut x, mut y], along_row, two) = (probe.at, probe.along_row, V::Int::splat(2));
        for weights in probe.weights.as_chunks::<2>().0 {
            let [first, second] = taps.two(x, y, along_row);
            run.add(anchor, weights[0], first);
            run.add(anchor, weights[1], second);
            (x, y) = (
                V::Int::select(along_row, x + two, x),
                V::Int::select(along_row, y, y + two),
            );
        }
    }
    taps.format().trim(run.sum)
}

/// `None` unless all the probes lie within the patch. A quad of lanes holds a texel meanwhile: sum number
/// i has one for lane i of each quad of lookups.
#[inline(always)]
fn sum_in_patch<V: Vector>(
    patch: &Patch,
    probes: &[Probe<V>],
    anchor: Anchor<V>,
) -> Option<Texel<V>> {
    let (int, mut places) = (V::Int::splat, [[Staged::<WIDEST>::new(); 2]; CAPACITY]);
    let (across, down) = (int(QUAD as i32), int(patch.pitch as i32));
    for (probe, places) in probes.iter().zip(&mut places) {
        let (column, row) = (
            probe.at[0] - int(patch.corner[0]),
            probe.at[1] - int(patch.corner[1]),
        );
        if !(column.below(patch.size[0] - FURTHER) & row.below(patch.size[1] - FURTHER)).all() {
            return None;
        }
        // SAFETY: each has room for a vector.
        unsafe {
            places[0].set(0, row * down + column * across);
            places[1].set(0, V::Int::select(probe.along_row, across, down));
        }
    }
    let sum = closure!(|anchor: Anchor<V>| {
        let mut run = [V::splat(0.0); 4];
        for (probe, places) in probes.iter().zip(&places) {
            // SAFETY: every probe has been placed, with its four texels within the patch.
            run = unsafe { with_probe(run, patch.start, places, &probe.weights, &anchor) };
        }
        run
    });
    Some(V::transpose_quads(match anchor {
        None => sum(None),
        Some(anchor) => sum(Some(V::transpose_quads(anchor))),
    }))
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
fn four_in_a_row<V: Vector, P: Policy>(
    taps: &Taps<V, P>,
    probe: &Probe<V>,
) -> Option<[Texel<V>; 4]> {
    let (format, Level { surface, size, .. }, int) = (taps.format(), taps.level(), V::Int::splat);
    if V::IS_FALLBACK || format.component != Component::U8 || !probe.along_row.all() {
        return None;
    }
    let ([mut x, mut y], further) = (probe.at, int(FURTHER as i32));
    if !(x.below(size[0].saturating_sub(FURTHER)) & y.below(size[1])).all() {
        let [[first, last], [row, _]] = taps.wrapped([x, x + further], [y; 2]);
        let is_unbroken = (last.within - first.within - further).below(1);
        (is_unbroken & first.inside & last.inside & row.inside)
            .all()
            .then_some(())?;
        (x, y) = (first.within, row.within);
    }
    let bytes = u32::from(format.channels);
    let offsets = y * int(surface.pitch as i32) + x * int(bytes as i32);
    offsets.lt(int(surface.gather_limit)).all().then_some(())?;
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
