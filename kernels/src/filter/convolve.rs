//! Weighted sums of many texels.

use super::format::Format;
use super::headroom::Headroom;
use super::ringing::{Floor, KEPT_BY_PASS};
use super::texel::{self, Texel, each};
use crate::lanes::Lanes;

/// The texels that one output reads along one axis. Under `Repeat` they may start up to one image
/// early or end up to one late; every other wrap mode has been folded into the weights.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Span {
    pub start: i32,
    pub count: u32,
    /// The weight of the border colour.
    pub border: f32,
    pub center: Center,
}

/// The taps of a span that are central to its [`Floor`]. A window with no negative lobes has none.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Center {
    /// After the span's last tap, they go on with its first.
    pub first: u32,
    pub count: u32,
    /// 1 if the border is one more.
    pub borders: u32,
}

impl Span {
    #[inline(always)]
    pub fn end(&self) -> i32 {
        self.start + self.count as i32
    }

    #[inline(always)]
    pub fn has_floor(&self) -> bool {
        self.center.count + self.center.borders > 0
    }

    #[inline(always)]
    pub fn is_central(&self, tap: u32) -> bool {
        let Center { first, count, .. } = self.center;
        tap.wrapping_sub(first) < count || (tap + self.count).wrapping_sub(first) < count
    }

    /// Gives `floor`, which has had the span's texels, the border. Then it raises their sum.
    #[inline(always)]
    pub fn raise<F: Lanes>(
        &self,
        mut floor: Floor<F>,
        border: Texel<f32>,
        sum: Texel<F>,
    ) -> Texel<F> {
        if self.center.borders > 0 {
            floor.add_central(texel::splat(border));
        }
        if self.border != 0.0 {
            floor.add_signed(F::splat(self.border), texel::splat(border));
        }
        floor.raise(sum, KEPT_BY_PASS, F::splat(1.0))
    }
}

/// The texel that a span's index stands for. Indices beyond any span give some texel too.
#[inline(always)]
pub fn repeated(index: i32, size: u32) -> u32 {
    let size = size as i32;
    let shift = if index < 0 {
        size
    } else if index >= size {
        -size
    } else {
        0
    };
    (index + shift).max(0).min(size - 1) as u32
}

/// A sum whose weights add up to 1. Terms are added in runs, and then the runs are, which keeps
/// the rounding of a long sum small.
#[derive(Clone, Copy)]
pub struct Sum<F> {
    /// If present, it is differences from this texel that are summed, so a constant stays exact.
    anchor: Option<Texel<F>>,
    run: Texel<F>,
    total: Texel<F>,
}

impl<F: Lanes> Sum<F> {
    /// A difference is up to twice the largest float, and the weights' magnitudes add up to under 2.
    const ANCHORED: Headroom = Headroom(4.0);

    #[inline(always)]
    pub fn new(anchor: Option<Texel<F>>) -> Self {
        let zero = [F::splat(0.0); 4];
        Self {
            anchor,
            run: zero,
            total: zero,
        }
    }

    /// An empty sum for [`Sum::add_tap`].
    #[inline(always)]
    pub fn for_format(format: Format) -> Self {
        Self::new(format.needs_anchor().then_some([F::splat(0.0); 4]))
    }

    #[inline(always)]
    pub fn add(&mut self, weight: F, texel: Texel<F>) {
        let term = match self.anchor {
            Some(anchor) => each!(|c| Self::ANCHORED.difference(texel[c], anchor[c])),
            None => texel,
        };
        self.run = each!(|c| term[c].fma(weight, self.run[c]));
    }

    #[inline(always)]
    pub fn with(mut self, weight: F, texel: Texel<F>) -> Self {
        self.add(weight, texel);
        self
    }

    #[inline(always)]
    pub fn closed(mut self) -> Self {
        self.close_run();
        self
    }

    #[inline(always)]
    pub fn close_run(&mut self) {
        self.total = each!(|c| self.total[c] + self.run[c]);
        self.run = [F::splat(0.0); 4];
    }

    /// Adds tap number `tap` of a span. Runs are `run_length` long, which is a power of two.
    #[inline(always)]
    pub fn add_tap(&mut self, tap: u32, run_length: u32, weight: F, texel: Texel<F>) {
        if tap == 0 && self.anchor.is_some() {
            self.anchor = Some(texel);
        } else {
            if tap & (run_length - 1) == 0 {
                self.close_run();
            }
            self.add(weight, texel);
        }
    }

    /// Completes a span with the border's share.
    #[inline(always)]
    pub fn finish_span(mut self, span: &Span, border: Texel<f32>) -> Texel<F> {
        if span.border != 0.0 {
            self.add(F::splat(span.border), texel::splat(border));
        }
        self.close_run();
        self.total()
    }

    /// The sum of a first run, which has not been closed and has no anchor.
    #[inline(always)]
    pub fn only_run(&self) -> Texel<F> {
        self.run
    }

    /// The sum of the closed runs.
    #[inline(always)]
    pub fn total(&self) -> Texel<F> {
        match self.anchor {
            Some(anchor) => {
                each!(|c| Self::ANCHORED.restore(self.total[c], F::splat(1.0), anchor[c]))
            }
            None => self.total,
        }
    }
}
