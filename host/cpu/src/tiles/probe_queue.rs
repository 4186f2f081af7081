//! The probes of footprint assembly, in two stages. The filter queues the places and the weights of a run,
//! and knows no format. A loop for the format then reads the texels and adds them. This serves lookups that have no patch.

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

use super::runs::load_run;
use crate::formats::by_format;
use crate::simd::{Staged, Vector, WIDEST, check_built};

/// No run has more probes.
const CAPACITY: usize = 16;

/// A probe's texels after its first.
const FURTHER: u32 = 3;

/// Selects the queue, for `aniso` of plain 2D textures in rows.  The filter's lanes must be `V`.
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
        // texture.
        unsafe {
            let probes = std::slice::from_raw_parts(self.probes.0.as_ptr().cast(), self.length);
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
    let (start, offsets) = (surface.address as *const u8, Staged::<WIDEST>::of(offsets));
    // SAFETY: the offsets are of texels of a sampler's level, and below its gather limit. One load reads a run of bytes.
    let run = unsafe { load_run!(V, 16, closure!(|lane| start.add(offsets.lane(lane)))) };
    Some(each!(|tap| format.decode(run.stored(bytes, tap))))
}
