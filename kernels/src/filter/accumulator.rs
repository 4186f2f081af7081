//! Weighted sums of texels. A filter says which texels it wants, and the back end when they are read.

use super::headroom::Headroom;
use super::policy::{FormatPolicy, Policy};
use super::taps::Taps;
use super::texel::{Texel, each};
use crate::lanes::{Int, Lanes, closure, machine};
use crate::storage::AccessPolicy;

/// Sums weighted pairs of texels in runs, and then those runs in order. Every kind rounds alike.
pub trait Accumulator<F: Lanes> {
    /// Adds the texels of [`Taps::two`] to the run. `anchor` is asked if the taps need one.
    fn add_pair(
        &mut self,
        at: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 2],
        anchor: impl Fn() -> Texel<F>,
    );

    /// Adds two such pairs, of which the second follows the first.
    #[inline(always)]
    fn add_four(
        &mut self,
        at: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 4],
        anchor: impl Fn() -> Texel<F>,
    ) {
        add_as_pairs(self, at, along_row, weights, anchor);
    }

    /// The run joins the total, and another begins.
    fn end_run(&mut self);

    /// The sum of the runs that have ended.
    fn total(self) -> Texel<F>;

    /// The sum of the first run, which has not ended.
    fn only_run(self) -> Texel<F>;
}

/// [`Accumulator::add_four`], in a loop, since the code of a pair is long.
#[inline(always)]
pub fn add_as_pairs<F: Lanes>(
    sum: &mut (impl Accumulator<F> + ?Sized),
    [mut x, mut y]: [F::Int; 2],
    along_row: F::Mask,
    [first, second, third, fourth]: [F; 4],
    anchor: impl Fn() -> Texel<F>,
) {
    let (mut pair, two) = ([first, second], F::Int::splat(2));
    for _ in 0..machine::opaque(2) {
        // A call through a reference is not always inlined.
        #[allow(clippy::redundant_closure)]
        sum.add_pair([x, y], along_row, pair, closure!(|| anchor()));
        (x, y) = (
            F::Int::select(along_row, x + two, x),
            F::Int::select(along_row, y, y + two),
        );
        pair = [third, fourth];
    }
}

/// Selects the [`Accumulator`].
pub trait SumPolicy: Copy {
    /// Memory for an accumulator. Were it a part of it, the sums would be kept in memory too.
    type Scratch<F: Lanes>: Default;

    fn accumulator<'a, F: Lanes, P: Policy>(
        taps: &'a Taps<'a, F, P>,
        scratch: &'a mut Self::Scratch<F>,
    ) -> impl Accumulator<F>;
}

/// Reads and adds each pair as it comes.
#[derive(Clone, Copy)]
pub struct Immediate;

impl SumPolicy for Immediate {
    type Scratch<F: Lanes> = ();

    #[inline(always)]
    fn accumulator<'a, F: Lanes, P: Policy>(
        taps: &'a Taps<'a, F, P>,
        _: &'a mut (),
    ) -> impl Accumulator<F> {
        RunningSum {
            taps,
            run: Weighted::nothing(),
            total: Weighted::nothing(),
        }
    }
}

struct RunningSum<'a, F: Lanes, P> {
    taps: &'a Taps<'a, F, P>,
    run: Weighted<F>,
    total: Weighted<F>,
}

impl<F: Lanes, P: Policy> Accumulator<F> for RunningSum<'_, F, P> {
    #[inline(always)]
    fn add_pair(
        &mut self,
        [x, y]: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 2],
        anchor: impl Fn() -> Texel<F>,
    ) {
        let (taps, run) = (self.taps, &mut self.run);
        let [first, second] = taps.two(x, y, along_row);
        let mut add = closure!(|anchor: &Anchor<F>| {
            run.add(anchor, weights[0], first);
            run.add(anchor, weights[1], second);
        });
        // Two calls, since ptxas keeps registers for an anchor that is only sometimes there.
        if taps.needs_anchor() {
            add(&Some(anchor()))
        } else {
            add(&None)
        }
    }

    #[inline(always)]
    fn add_four(
        &mut self,
        at: [F::Int; 2],
        along_row: F::Mask,
        weights: [F; 4],
        anchor: impl Fn() -> Texel<F>,
    ) {
        if const { P::Format::IS_ANY || P::Access::IS_INDIRECT || !cfg!(target_arch = "nvptx64") } {
            return add_as_pairs(self, at, along_row, weights, anchor);
        }
        let (texels, anchor) = (
            self.taps.four(at, along_row),
            self.taps.needs_anchor().then(anchor),
        );
        self.run.add(&anchor, weights[0], texels[0]);
        self.run.add(&anchor, weights[1], texels[1]);
        self.run.add(&anchor, weights[2], texels[2]);
        self.run.add(&anchor, weights[3], texels[3]);
    }

    crate::inlined! {
        fn end_run(&mut self) -> () = (self.total, self.run) = (self.total.plus(self.run), Weighted::nothing());
        fn total(self) -> Texel<F> = self.total.sum;
        fn only_run(self) -> Texel<F> = self.run.sum;
    }
}

/// A weighted sum of texels, with the sum of the weights.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Weighted<F> {
    pub sum: Texel<F>,
    pub weight: F,
}

/// The texel that differences are taken from, where the rounding of a plain sum could show in a
/// constant image. It is the nearest texel, which every footprint holds.
pub type Anchor<F> = Option<Texel<F>>;

impl<F: Lanes> Weighted<F> {
    /// The weights of the longest footprint add up to less than this makes room for.
    pub const ANCHORED: Headroom = Headroom(8192.0);

    #[inline(always)]
    pub fn nothing() -> Self {
        Self {
            sum: [F::splat(0.0); 4],
            weight: F::splat(0.0),
        }
    }

    /// The weights' sum is the caller's to keep.
    #[inline(always)]
    pub fn add(&mut self, anchor: &Anchor<F>, weight: F, texel: Texel<F>) {
        let sum = self.sum;
        self.sum = match anchor {
            Some(anchor) => each!(|c| Self::with_term(sum[c], Some(anchor[c]), weight, texel[c])),
            None => each!(|c| Self::with_term(sum[c], None, weight, texel[c])),
        };
    }

    /// [`Weighted::add`] of one number. If it has no weight it changes nothing, even if it is NaN.
    #[inline(always)]
    pub fn with_term(sum: F, anchor: Option<F>, weight: F, value: F) -> F {
        match anchor {
            Some(anchor) => F::select(
                F::splat(0.0).lt(weight.abs()),
                Self::ANCHORED.difference(value, anchor).fma(weight, sum),
                sum,
            ),
            None => value.fma(weight, sum),
        }
    }

    #[inline(always)]
    pub fn plus(self, other: Self) -> Self {
        Self {
            sum: each!(|c| self.sum[c] + other.sum[c]),
            weight: self.weight + other.weight,
        }
    }

    #[inline(always)]
    pub fn mean(self, anchor: &Anchor<F>) -> Texel<F> {
        let per_weight = self.weight.reciprocal();
        match anchor {
            Some(anchor) => each!(|c| Self::ANCHORED.restore(self.sum[c], per_weight, anchor[c])),
            None => each!(|c| self.sum[c] * per_weight),
        }
    }
}
