//! Weighted sums of many texels.

use super::format::Format;
use super::texel::{Texel, each};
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
}

impl Span {
    #[inline(always)]
    pub fn end(&self) -> i32 {
        self.start + self.count as i32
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
            Some(anchor) => each!(|c| texel[c] - anchor[c]),
            None => texel,
        };
        self.run = each!(|c| term[c].fma(weight, self.run[c]));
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
            self.add(F::splat(span.border), super::texel::splat(border));
        }
        self.close_run();
        self.total()
    }

    /// The sum of the closed runs.
    #[inline(always)]
    pub fn total(&self) -> Texel<F> {
        match self.anchor {
            Some(anchor) => each!(|c| anchor[c] + self.total[c]),
            None => self.total,
        }
    }
}
