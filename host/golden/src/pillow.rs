//! Pillow's resize of bytes, as docs/definitions.md states it.

use std::f64::consts::PI;

use glam::DVec4;
use texwarp_core::requests::{Match, ResizeSpec, Window};
use texwarp_core::{PixelView, Workers};

use crate::estimate::Estimate;
use crate::exact::Exact;
use crate::picture::not_modelled;
use crate::separable::{catmull_rom, sinc};

/// The weight that stands for 1.
const ONE: f64 = (1 << 22) as f64;

/// What one output reads along an axis: texels of the band's source, with their weights.
type Taps = Vec<(u32, f64)>;

/// `bounds` has each axis's two ends of the box, and `first` the first pixel that is kept of the result.
pub fn resize(
    workers: &Workers,
    spec: &ResizeSpec,
    (bounds, first): ([[f64; 2]; 2], [u32; 2]),
    source: PixelView,
) -> Exact<'static> {
    let (band, shape) = (spec.band, source.shape);
    let [across, down] = [0, 1].map(|axis| {
        let skipped = first[axis] + [0, band.first_row][axis];
        let all = taps(spec, axis, bounds[axis].map(|end| end as f32));
        Vec::from_iter(all.skip(skipped as usize).take(band.size()[axis] as usize))
    });
    let is_unchanged =
        spec.size == band.source_size && bounds == spec.size.map(|side| [0.0, side.into()]);
    let copies = spec.window == Window::Nearest || is_unchanged;
    let alpha = (shape.has_straight_alpha() && !copies).then(|| shape.channels - 1);
    let by_alpha = |texel: DVec4, change: fn(f64, f64) -> f64| match alpha {
        Some(alpha) => DVec4::from_array(std::array::from_fn(|c| match c < alpha {
            true => change(texel[c], texel[alpha]),
            false => texel[c],
        })),
        None => texel,
    };
    let read = |x, y| {
        by_alpha(source.numbers(x, y).into(), |color, alpha| {
            (color * alpha / 255.0).round()
        })
    };
    let sum = |taps: &Taps, texel: &dyn Fn(u32) -> DVec4| match taps[..] {
        [(only, _)] if spec.window == Window::Nearest => texel(only),
        _ => {
            let total: DVec4 = taps.iter().map(|&(i, weight)| texel(i) * weight).sum();
            (total / ONE + 0.5)
                .floor()
                .clamp(DVec4::ZERO, DVec4::splat(255.0))
        }
    };
    let lost = |axis: usize| f64::from(band.source_size[axis]) - f64::from(spec.size[axis]);
    let is_down_first = match spec.matching {
        Some(Match::Pillow) => lost(1) > (2.0 * lost(0)).max(0.0),
        Some(Match::Pillow11) | None => false,
        Some(other) => not_modelled(other),
    };
    let pixel = |across: &Taps, down: &Taps| {
        let filtered = match is_down_first {
            true => sum(across, &|x| sum(down, &|y| read(x, y))),
            false => sum(down, &|y| sum(across, &|x| read(x, y))),
        };
        let straight = |color: f64, alpha: f64| match alpha {
            0.0 => color,
            _ => (255.0 * color / alpha).floor().min(255.0),
        };
        Estimate {
            value: by_alpha(filtered, straight),
            peak: DVec4::ZERO,
        }
    };
    let row = |y: u32| {
        across
            .iter()
            .map(|across| pixel(across, &down[y as usize]))
            .collect()
    };
    Exact::from_rows(workers, band.rows, shape.texels(), row)
}

fn taps(spec: &ResizeSpec, axis: usize, [low, high]: [f32; 2]) -> impl Iterator<Item = Taps> {
    let (band, window) = (spec.band, spec.window);
    let (low, step) = (
        f64::from(low),
        f64::from(high - low) / f64::from(spec.size[axis]),
    );
    let (side, stretch) = (f64::from(band.source_size[axis]), step.max(1.0));
    // A texel that the band lacks reads as another, so that the result disagrees.
    let held = move |texel: f64| {
        ((texel as i32 - band.region.start[axis]) as u32).min(band.region.size[axis] - 1)
    };
    let mut stepped = low + step / 2.0;
    (0..spec.size[axis]).map(move |output| {
        let (center, nearest) = (low + (f64::from(output) + 0.5) * step, stepped.floor());
        stepped += step;
        if window == Window::Nearest {
            return vec![(held(nearest), ONE)];
        }
        let [first, end] = [-1.0, 1.0]
            .map(|to| (center + to * window.radius() * stretch + 0.5).clamp(0.0, side) as u32);
        let tap = |texel: f64| {
            (
                texel,
                weight(window, (texel - center + 0.5) * stretch.recip()),
            )
        };
        let taps = Vec::from_iter((first..end).map(f64::from).map(tap));
        let total = Some(taps.iter().map(|tap| tap.1).sum()).filter(|&total: &f64| total != 0.0);
        let fixed = |&(texel, weight): &(f64, f64)| {
            (held(texel), (weight / total.unwrap_or(1.0) * ONE).round())
        };
        taps.iter().map(fixed).collect()
    })
}

fn weight(window: Window, x: f64) -> f64 {
    match window {
        Window::Box => f64::from(-0.5 < x && x <= 0.5),
        _ if x.abs() >= window.radius() => 0.0,
        Window::Hamming if x == 0.0 => 1.0,
        Window::Hamming => sinc(x) * (f64::from(0.54f32) + f64::from(0.46f32) * (PI * x).cos()),
        Window::CatmullRom => catmull_rom(x.abs()),
        Window::Lanczos3 => sinc(x) * sinc(x / 3.0),
        _ => 1.0 - x.abs(),
    }
}
