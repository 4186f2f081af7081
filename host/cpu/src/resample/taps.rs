//! Weighted sums of vectors of texels, for some neighbouring outputs.

use texwarp_core::requests::Weights;
use texwarp_kernels::filter::convolve::{Span, Sum};
use texwarp_kernels::filter::format::{Component, Format};
use texwarp_kernels::filter::ringing::{Floor, KEPT_BY_PASS};
use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::lanes::{Mask, closure};

use crate::formats::plain;
use crate::simd::{Scratch, Vector, stage};

/// Spans of up to this many taps are all given as many as the longest, by weights of zero.
const LONGEST_SHORT: u32 = 8;

/// The weights along one axis, with the loops that suit them.
pub struct AxisWeights<'a> {
    pub weights: &'a Weights,
    /// That of the longest span, if they are all short and plain.
    pub short_length: Option<usize>,
    /// For each output that can be made with the next: how many taps it reads before that starts, how
    /// many both read, and how many the next reads after those.
    pairs: Vec<Option<[u32; 3]>>,
}

impl<'a> AxisWeights<'a> {
    pub fn new(weights: &'a Weights) -> Self {
        let spans = &weights.spans;
        let longest = spans.iter().map(|span| span.count).max();
        let are_plain = (0..spans.len()).all(|output| weights.is_one_plain_run(output));
        let pair = |output: usize| {
            let (first, next) = (spans[output], spans.get(output + 1)?);
            let alone = u32::try_from(next.start - first.start).ok()?;
            let shared = first.count.checked_sub(alone)?;
            let are_plain =
                weights.is_one_plain_run(output) && weights.is_one_plain_run(output + 1);
            Some([
                alone,
                shared,
                next.count.checked_sub(shared).filter(|_| are_plain)?,
            ])
        };
        Self {
            weights,
            short_length: (longest.filter(|&count| count <= LONGEST_SHORT && are_plain))
                .map(|count| count as usize),
            pairs: (0..spans.len()).map(pair).collect(),
        }
    }

    /// The texel after the last that is read for a span.
    #[inline(always)]
    pub fn end_of(&self, span: &Span) -> i32 {
        span.start
            + self
                .short_length
                .map_or(span.count as i32, |length| length as i32)
    }
}

/// Some outputs along an axis, and where their taps lie.
#[derive(Clone, Copy)]
pub struct Convolution<'a, V> {
    pub axis: &'a AxisWeights<'a>,
    pub finish: &'a Finish,
    pub first: usize,
    /// The entry of `taps` at which each output's span starts.
    pub starts: &'a [i32],
    pub taps: Scratch<V>,
    /// Takes an entry for each output.
    pub results: Scratch<V>,
}

impl<V: Vector> Convolution<'_, V> {
    /// It is compiled once for each number of channels, with an anchor and without.
    ///
    /// # Safety
    /// `taps` holds all that is read for the spans, and `results` has room.
    #[inline(always)]
    pub unsafe fn run(&self, format: Format) {
        macro_rules! call {
            ($($channels:literal)*) => {
                // SAFETY: the caller vouches for `taps` and `results`, in entries of these channels.
                unsafe {
                    match (format.channels, format.needs_anchor()) {
                        $(($channels, false) => stage!(V, self.of::<$channels, false>(false)),)*
                        $(($channels, true) => stage!(V, self.of::<$channels, true>(format.component.is_float())),)*
                        _ => unreachable!("a texel has one to four channels"),
                    }
                }
            };
        }
        call!(1 2 3 4);
    }

    #[inline(always)]
    unsafe fn of<const CHANNELS: u8, const IS_ANCHORED: bool>(self, is_float: bool) {
        let component = match (IS_ANCHORED, is_float) {
            (false, _) => Component::U8,
            (_, false) => Component::U16,
            (_, true) => Component::F32,
        };
        let (format, weights) = (plain(component, CHANNELS, false), self.axis.weights);
        let taps = closure!(|start: i32| self.taps.skip(start as usize, format));
        // SAFETY: `taps` holds every span, `results` has room, and the table has a stride of weights for each output.
        unsafe {
            match self.axis.short_length {
                _ if IS_ANCHORED => {
                    for (i, &start) in self.starts.iter().enumerate() {
                        let sum =
                            convolve(weights, self.first + i, taps(start), format, self.finish);
                        self.results.write(format, i, sum);
                    }
                }
                Some(2) => self.short(format, 2),
                Some(3) => self.short(format, 3),
                Some(4) => self.short(format, 4),
                Some(5) => self.short(format, 5),
                Some(6) => self.short(format, 6),
                Some(length) => self.short(format, length),
                None => {
                    let (pairs, mut i) = (&self.axis.pairs[self.first..][..self.starts.len()], 0);
                    while i < self.starts.len() {
                        let (output, start) = (self.first + i, self.starts[i]);
                        match pairs[i] {
                            Some(counts)
                                if self.starts.get(i + 1) == Some(&(start + counts[0] as i32)) =>
                            {
                                let [one, other] =
                                    convolve_pair(weights, output, taps(start), counts, format);
                                self.results.write(format, i, one);
                                self.results.write(format, i + 1, other);
                                i += 2;
                            }
                            _ => {
                                let sum =
                                    convolve(weights, output, taps(start), format, self.finish);
                                self.results.write(format, i, sum);
                                i += 1;
                            }
                        }
                    }
                }
            }
            if !self.finish.is_light {
                return;
            }
            for (i, &start) in self.starts.iter().enumerate() {
                let (output, sum) = (self.first + i, self.results.read(format, i));
                if let Some(raised) = self.finish.raise(weights, output, taps(start), format, sum) {
                    self.results.write(format, i, raised);
                }
            }
        }
    }

    #[inline(always)]
    unsafe fn short(&self, format: Format, length: usize) {
        let (values, stride) = (
            self.axis.weights.padded(self.first).as_ptr(),
            self.axis.weights.stride,
        );
        for (i, &start) in self.starts.iter().enumerate() {
            let (taps, mut sum) = (self.taps.skip(start as usize, format), Sum::new(None));
            // SAFETY: a short span is padded to `length`, in `taps` and in the table of weights.
            unsafe {
                for tap in 0..length {
                    sum.add(
                        V::splat(values.add(i * stride + tap).read()),
                        taps.read(format, tap),
                    );
                }
                self.results.write(format, i, sum.only_run());
            }
        }
    }
}

/// What [`Sum::add_tap`] gives for each tap in turn, with its tests taken out of the loop.
///
/// # Safety
/// `taps` holds the output's span.
#[inline(always)]
unsafe fn convolve<V: Vector>(
    weights: &Weights,
    output: usize,
    taps: Scratch<V>,
    format: Format,
    finish: &Finish,
) -> Texel<V> {
    let (values, run_length) = (weights.of(output), weights.run_length as usize);
    // SAFETY: the caller vouches for the taps.
    unsafe {
        let mut sum = Sum::new(if format.needs_anchor() {
            Some(taps.read(format, 0))
        } else {
            None
        });
        let (mut tap, mut run_end) = (usize::from(format.needs_anchor()), run_length);
        loop {
            while tap < run_end.min(values.len()) {
                sum.add(V::splat(values[tap]), taps.read(format, tap));
                tap += 1;
            }
            if tap == values.len() {
                return format.trim(sum.finish_span(&weights.spans[output], finish.border));
            }
            sum.close_run();
            run_end += run_length;
        }
    }
}

/// [`convolve`] of two outputs, which loads the taps that they share once.
///
/// # Safety
/// `taps` holds both spans, and `counts` are those of their pair.
#[inline(always)]
unsafe fn convolve_pair<V: Vector>(
    weights: &Weights,
    output: usize,
    taps: Scratch<V>,
    counts: [u32; 3],
    format: Format,
) -> [Texel<V>; 2] {
    let ([alone, shared, rest], values) = (
        counts.map(|count| count as usize),
        weights.padded(output).as_ptr(),
    );
    let (mut first, mut second) = (Sum::new(None), Sum::new(None));
    // SAFETY: the counts add up to both spans, whose weights lie a stride apart.
    unsafe {
        let weight = closure!(|tap: usize| V::splat(values.add(tap).read()));
        for tap in 0..alone {
            first.add(weight(tap), taps.read(format, tap));
        }
        for tap in alone..alone + shared {
            let texel = taps.read(format, tap);
            first.add(weight(tap), texel);
            second.add(weight(weights.stride + tap - alone), texel);
        }
        for tap in shared..shared + rest {
            second.add(weight(weights.stride + tap), taps.read(format, alone + tap));
        }
    }
    [first.only_run(), second.only_run()]
}

/// What every sum of one job is finished with.
#[derive(Clone, Copy)]
pub struct Finish {
    pub border: Texel<f32>,
    pub is_light: bool,
}

impl Finish {
    /// An output's sum, raised to its floor, unless that surely leaves it as it is.
    ///
    /// # Safety
    /// `taps` holds the output's span.
    #[inline(always)]
    unsafe fn raise<V: Vector>(
        &self,
        weights: &Weights,
        output: usize,
        taps: Scratch<V>,
        format: Format,
        sum: Texel<V>,
    ) -> Option<Texel<V>> {
        let (span, mut floor) = (&weights.spans[output], Floor::default());
        if !span.has_floor() {
            return None;
        }
        // SAFETY: the caller vouches for the taps.
        unsafe {
            let central = closure!(|number: u32| {
                let tap = span.center.first + number;
                taps.read(format, tap.checked_sub(span.count).unwrap_or(tap) as usize)
            });
            // Few sums are below their floor, which one central texel mostly shows.
            if span.center.count > 0 {
                floor.add_central(central(span.center.count / 2));
                if !floor.may_raise(sum, KEPT_BY_PASS).any() {
                    return None;
                }
            }
            for number in 0..span.center.count {
                floor.add_central(central(number));
            }
            // The other taps can only lower the floor, so they matter only where it is above the sum.
            if format.component.is_float() && floor.may_raise(sum, KEPT_BY_PASS).any() {
                for (tap, &weight) in weights.of(output).iter().enumerate() {
                    floor.add_signed(V::splat(weight), taps.read(format, tap));
                }
            }
        }
        Some(format.trim(span.raise(floor, self.border, sum)))
    }
}
