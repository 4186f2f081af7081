//! The weights of a separable filter along one axis, which the CPU and CUDA back ends share.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::ops::Range;

use glam::DVec2;
use texwarp_kernels::filter::convolve::{Center, Span};
use texwarp_kernels::lanes::Word;

use super::{Axis, ResampleRequest, Window, pillow};
use crate::{Buffer, Result, Wrap, interrupt};

/// A weight this small is a zero of the window that rounding missed.
const NEGLIGIBLE: f64 = 1e-13;

/// The texels within this many outputs of an output's centre are central to it, or else those within
/// one texel. The margin keeps the edge off the ratios that sizes have.
const CENTRAL_OUTPUTS: f64 = 0.8;
const CENTRAL_MARGIN: f64 = PI / 4096.0;

#[derive(Clone)]
pub struct Weights {
    pub spans: Vec<Span>,
    /// [`Weights::stride`] for each output.
    values: Vec<f32>,
    pub stride: usize,
    /// About the root of the longest span, where two-level summation rounds least.
    pub run_length: u32,
}

/// All that a table of weights depends on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct WeightsKey([u32; 6], [u64; 2], Window, Option<Wrap>, bool);

impl WeightsKey {
    pub fn new(axis: &Axis, wrap: Wrap) -> Self {
        let sides = [
            axis.sources,
            axis.outputs,
            axis.all_sources,
            axis.all_outputs,
            axis.first_source as u32,
            axis.first_output,
        ];
        Self(
            sides,
            [axis.origin, axis.extent].map(f64::to_bits),
            axis.window,
            (!axis.drops_outside).then_some(wrap),
            axis.matching.is_some(),
        )
    }
}

impl Weights {
    /// The tables that a batch needs, and the two that each job uses.
    pub fn of_jobs(jobs: &[ResampleRequest]) -> Result<(Vec<Self>, Vec<[usize; 2]>)> {
        let (mut axes, mut known) = (Vec::new(), HashMap::new());
        let mut index_of = |axis: &Axis, wrap: Wrap| {
            *known.entry(WeightsKey::new(axis, wrap)).or_insert_with(|| {
                axes.push((*axis, wrap));
                axes.len() - 1
            })
        };
        let indices = jobs
            .iter()
            .map(|job| [0, 1].map(|i| index_of(&job.axes[i], job.outside.wrap[i])))
            .collect();
        Ok((Self::of_axes(&axes)?, indices))
    }

    pub fn of_axes(axes: &[(Axis, Wrap)]) -> Result<Vec<Self>> {
        Buffer::check_room(axes.iter().map(|(axis, _)| Self::bytes(axis, 4)).sum())?;
        Ok(axes
            .iter()
            .map(|(axis, wrap)| Self::new(axis, *wrap))
            .collect())
    }

    /// About what an axis takes: its table, what a back end derives from that, and one output's taps.
    pub fn bytes(axis: &Axis, channels: usize) -> usize {
        const DERIVED_BYTES: usize = 32;
        /// A CPU thread holds a few vectors for each channel of each.
        const TAP_BYTES: usize = 128;
        let (outputs, stride) = (axis.outputs as usize, Self::stride_of(axis));
        outputs * (stride * size_of::<f32>() + size_of::<Span>() + DERIVED_BYTES)
            + stride * channels * TAP_BYTES
    }

    fn stride_of(axis: &Axis) -> usize {
        let widest = match axis.window {
            Window::Nearest => 1,
            window => (2.0 * window.radius() * axis.stretch()) as usize + 3,
        };
        widest.min(axis.all_sources as usize)
    }

    pub fn new(axis: &Axis, wrap: Wrap) -> Self {
        let (scale, stride) = (axis.stretch(), Self::stride_of(axis));
        let mut values = vec![0.0; stride * axis.outputs as usize];
        let (mut unfolded, mut folded) = (Vec::new(), Vec::new());
        let turn = match axis.window {
            Window::Lanczos3 | Window::Kaiser => unit_vector(PI / 3.0 / scale),
            _ => DVec2::X,
        };
        let mut pillow = axis.matching.map(|_| pillow::Taps::new(axis));
        let mut spans = Vec::with_capacity(axis.outputs as usize);
        for (values, output) in values.chunks_exact_mut(stride).zip(axis.first_output..) {
            if (output + 1).is_multiple_of(1024) {
                interrupt::check();
            }
            let (start, taps, per_total) = match &mut pillow {
                Some(taps) => (taps.next(&mut unfolded), &unfolded[..], 1.0),
                None => {
                    let (start, taps) = window_taps(axis, output, scale, turn, &mut unfolded);
                    (start, taps, 1.0 / taps.iter().sum::<f64>())
                }
            };
            let (start, folded, border) = fold(wrap, axis.all_sources, start, taps, &mut folded);
            let counts = |weight: &f64| weight.abs() > NEGLIGIBLE;
            let skipped = folded.iter().position(counts).unwrap_or(0);
            let end = folded.iter().rposition(counts).unwrap_or(0) + 1;
            for (value, weight) in values.iter_mut().zip(&folded[skipped..end]) {
                *value = (weight * per_total) as f32;
            }
            let mut span = Span {
                start: start + skipped as i32,
                count: (end - skipped) as u32,
                border: (Some(border).filter(counts))
                    .map_or(0.0, |border| (border * per_total) as f32),
                center: Center::default(),
            };
            if axis.window.radius() > 1.0 && pillow.is_none() {
                span.center = center(axis, wrap, output, scale, &span);
            }
            span.start -= axis.first_source;
            spans.push(span);
        }
        Self {
            spans,
            values,
            stride,
            run_length: (stride.isqrt() as u32).next_power_of_two().max(64),
        }
    }

    #[inline]
    pub fn of(&self, output: usize) -> &[f32] {
        &self.values[output * self.stride..][..self.spans[output].count as usize]
    }

    /// An output's weights, followed by zeros.
    #[inline(always)]
    pub fn padded(&self, output: usize) -> &[f32] {
        &self.values[output * self.stride..]
    }

    /// Whether an output's sum has a single run, and no share of the border.
    #[inline(always)]
    pub fn is_one_plain_run(&self, output: usize) -> bool {
        let span = self.spans[output];
        span.count <= self.run_length && span.border == 0.0
    }
}

/// Unlike the platform's, these are the same on every machine.
fn unit_vector(angle: f64) -> DVec2 {
    let (sine, cosine) = libm::sincos(angle);
    DVec2::new(cosine, sine)
}

/// Baseline x86-64 has no instruction for [`f64::floor`], and would call a function.
#[inline]
fn floor(position: f64) -> i32 {
    let whole = position as i32;
    whole - i32::from(f64::from(whole) > position)
}

#[inline]
fn ceil(position: f64) -> i32 {
    -floor(-position)
}

/// The index of an output's first texel, and the weights from there on, not yet normalised.
#[inline]
fn window_taps<'a>(
    axis: &Axis,
    output: u32,
    scale: f64,
    turn: DVec2,
    room: &'a mut Vec<f64>,
) -> (i32, &'a [f64]) {
    let position = |offset: f64| axis.position(f64::from(output) + offset);
    let (center, reach) = (position(0.5), axis.window.radius() * scale);
    let (first, last) = match axis.window {
        Window::Area | Window::Bins => (floor(position(0.0)), ceil(position(1.0)) - 1),
        Window::Box if scale > 1.0 => (floor(position(0.0) + 0.5), floor(position(1.0) - 0.5)),
        Window::Box | Window::Nearest => (floor(center), floor(center)),
        _ => (ceil(center - reach - 0.5), floor(center + reach - 0.5)),
    };
    let [first, last] = match axis.drops_outside {
        true => [first, last].map(|texel| texel.clamp(0, axis.all_sources as i32 - 1)),
        false => [first, last],
    };
    let (count, per_scale) = ((last - first).max(0) as usize + 1, 1.0 / scale);
    let distance = |texel: i32| (f64::from(texel) + 0.5 - center) * per_scale;
    if room.len() < count {
        room.resize(count + 1, 0.0);
    }
    let taps = &mut room[..count];
    #[inline(always)]
    fn fill(taps: &mut [f64], first: i32, mut weight: impl FnMut(i32) -> f64) {
        for (i, tap) in taps.iter_mut().enumerate() {
            *tap = weight(first + i as i32);
        }
    }
    match axis.window {
        Window::Box | Window::Nearest | Window::Bins => fill(taps, first, |_| 1.0),
        Window::Area => {
            let (low, high) = (position(0.0), position(1.0));
            fill(taps, first, |i| {
                high.min(f64::from(i + 1)) - low.max(i.into())
            })
        }
        Window::Tent | Window::Linear => fill(taps, first, |i| 1.0 - distance(i).abs()),
        Window::Hamming => fill(taps, first, |i| match PI * distance(i) {
            0.0 => 1.0,
            angle => {
                let turned = unit_vector(angle);
                turned.y / angle * (0.54 + 0.46 * turned.x)
            }
        }),
        Window::CatmullRom => fill(taps, first, |i| cubic(0.0, 0.5, distance(i).abs())),
        Window::Cubic => fill(taps, first, |i| cubic(0.0, 0.75, distance(i).abs())),
        Window::Mitchell => fill(taps, first, |i| {
            cubic(1.0 / 3.0, 1.0 / 3.0, distance(i).abs())
        }),
        Window::Lanczos3 | Window::Kaiser => {
            // One rotation a tap gives sin(pi x / 3), and the triple angle gives sin(pi x).
            let mut third = unit_vector(PI / 3.0 * distance(first));
            fill(taps, first, |i| {
                let (x, sine) = (distance(i), third.y);
                third = third.rotate(turn);
                if x.abs() < 1e-5 {
                    return 1.0;
                }
                let per_angle = 1.0 / (PI * x);
                let taper = if axis.window == Window::Kaiser {
                    kaiser(x / 3.0)
                } else {
                    3.0 * sine * per_angle
                };
                sine * (3.0 - 4.0 * sine * sine) * per_angle * taper
            });
        }
    }
    (first, taps)
}

/// The taps of an output's span that stand for its central texels.
fn center(axis: &Axis, wrap: Wrap, output: u32, scale: f64, span: &Span) -> Center {
    let middle = axis.position(f64::from(output) + 0.5) - 0.5;
    let reach = (CENTRAL_OUTPUTS * scale).max(1.0) - CENTRAL_MARGIN;
    let first = ceil(middle - reach);
    let last = floor(middle + reach);
    let size = axis.all_sources as i32;
    if wrap == Wrap::Repeat {
        return Center {
            first: (first - span.start).rem_euclid(size) as u32,
            count: span.count.min((last - first + 1) as u32),
            borders: 0,
        };
    }
    let is_inside = first >= 0 && last < size;
    let [low, high] = match is_inside {
        true => [first, last],
        false => wrapped_bounds(wrap, axis.all_sources, first..last + 1),
    };
    let [low, high] = [low, high].map(|i| i.clamp(span.start, span.end() - 1));
    Center {
        first: (low - span.start) as u32,
        count: (high - low + 1) as u32,
        borders: u32::from(wrap == Wrap::Border && !is_inside),
    }
}

fn wrapped(wrap: Wrap, size: u32, index: i32) -> i32 {
    wrap.for_kernels().apply::<f32>(Word(index), size).0
}

/// The lowest and the highest of the texels that these indices stand for.
fn wrapped_bounds(wrap: Wrap, size: u32, indices: Range<i32>) -> [i32; 2] {
    let texels = indices.map(|index| wrapped(wrap, size, index));
    texels.fold([i32::MAX, 0], |[low, high], i| [low.min(i), high.max(i)])
}

/// Mitchell and Netravali's family.
fn cubic(b: f64, c: f64, x: f64) -> f64 {
    let [cube, square, linear, constant] = if x < 1.0 {
        [
            12.0 - 9.0 * b - 6.0 * c,
            -18.0 + 12.0 * b + 6.0 * c,
            0.0,
            6.0 - 2.0 * b,
        ]
    } else {
        [
            -b - 6.0 * c,
            6.0 * b + 30.0 * c,
            -12.0 * b - 48.0 * c,
            8.0 * b + 24.0 * c,
        ]
    };
    ((cube * x + square) * x + linear) * x + constant
}

/// I0(4 sqrt(1 - t^2)) / I0(4), by the series of I0 in (z / 2)^2.
fn kaiser(t: f64) -> f64 {
    let bessel = |half_z2: f64| {
        (1..16)
            .rev()
            .fold(1.0, |sum, k| 1.0 + sum * half_z2 / f64::from(k * k))
    };
    bessel(4.0 * (1.0 - t * t)) / bessel(4.0)
}

/// Moves the weights of texels outside the image to those that stand for them. Gives the first
/// one's index, their weights, and the weight that is left for the border.
#[inline]
fn fold<'a>(
    wrap: Wrap,
    size: u32,
    start: i32,
    taps: &'a [f64],
    folded: &'a mut Vec<f64>,
) -> (i32, &'a [f64], f64) {
    let indices = start..start + taps.len() as i32;
    if (start >= 0 && indices.end <= size as i32)
        || (wrap == Wrap::Repeat && taps.len() <= size as usize)
    {
        return (start, taps, 0.0);
    }
    let [first, last] = wrapped_bounds(wrap, size, indices.clone());
    folded.clear();
    folded.resize((last - first + 1) as usize, 0.0);
    let mut border = 0.0;
    for (index, weight) in indices.zip(taps) {
        match wrapped(wrap, size, index) {
            texel if wrap == Wrap::Border && texel != index => border += weight,
            texel => folded[(texel - first) as usize] += weight,
        }
    }
    (first, folded, border)
}
