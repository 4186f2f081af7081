//! A loss's derivatives by the positions of lookups.

use std::mem::MaybeUninit;

use texwarp_core::Result;
use texwarp_core::requests::{GradientLookups, Session};
use texwarp_kernels::filter::convert::Array;
use texwarp_kernels::filter::format::{Component, Format, canonical};
use texwarp_kernels::filter::headroom::is_finite;
use texwarp_kernels::filter::level::{Level, Surface};
use texwarp_kernels::filter::slopes::{Upstream, with_mean};
use texwarp_kernels::filter::texel::each;
use texwarp_kernels::lanes::{Dual, Int, Lanes, Mask};
use texwarp_kernels::launch::filter::PatternTag;

use super::listing::{Job, List, Run, TAPS_PER_LIST, Tap};
use super::matrix;
use crate::codec;
use crate::cpu::Cpu;
use crate::formats::{by_format, plain};
use crate::simd::{Vector, stage, vectorised};
use crate::transfer::{self, Planes};

/// # Safety
/// As [`Session::differentiate`].
pub unsafe fn run(mut cpu: &Cpu, requests: &[GradientLookups]) -> Result<()> {
    let (mut jobs, mut warps) = (Vec::from_iter(requests.iter().map(Job::new)), Vec::new());
    for (job, request) in jobs.iter_mut().zip(requests) {
        if let Some(plan) = request.warp() {
            let slopes = cpu.allocate(&[request.shape_of_slopes()])?.remove(0);
            job.kernel.filter.output = slopes.surface;
            warps.push((plan, slopes, request.output()));
        }
    }
    Job::share_tiles(cpu, &jobs, &|index, tiles| {
        let job = &jobs[index];
        // SAFETY: the request's planes and arrays are readable, and no other part has these tiles of its output.
        vectorised!(cpu.instructions, |V| unsafe {
            job.for_each_list::<V, Dual<V>>(tiles, &mut |list| {
                stage!(V, differentiate::<V>(job, list))
            })
        })
    });
    for (plan, slopes, output) in warps {
        // SAFETY: the slopes have been written, and the output is the request's.
        unsafe { matrix::write_gradient(cpu, plan, &slopes, output) };
    }
    Ok(())
}

/// # Safety
/// The list is of the job, whose levels and gradient are readable. Its pixels of the output are this thread's.
#[inline(always)]
unsafe fn differentiate<V: Vector>(job: &Job, list: &List<V, Dual<V>>) {
    let (kernel, state) = (&job.kernel, &job.kernel.filter.sampler);
    let mut room = [const { MaybeUninit::uninit() }; TAPS_PER_LIST];
    let room = &mut room[..list.runs.len()];
    room.fill(MaybeUninit::new([V::splat(0.0); 2]));
    // SAFETY: these have just been written.
    let slopes =
        unsafe { std::slice::from_raw_parts_mut(room.as_mut_ptr().cast::<[V; 2]>(), room.len()) };
    for (levels, first) in job
        .levels
        .chunks(state.top_level as usize + 1)
        .zip((0..).step_by(4))
    {
        let format = plain(
            state.format.component,
            (kernel.channels - first).min(4) as u8,
            false,
        );
        let gradient = Array {
            address: kernel.gradient.address_of_number(0, 0, first as usize),
            ..kernel.gradient
        };
        let (slopes, border) = (&mut *slopes, kernel.border);
        // SAFETY: the gradient has these channels of the list's pixels, and the levels are those of the same.
        by_format!(V, [rgb_f32, rgba_f32, grey_f32, any], |format| unsafe {
            add_group(list, (levels, format, border), &gradient, slopes)
        });
    }
    for (run, &slopes) in list.runs.iter().zip(&*slopes) {
        // SAFETY: the run's pixels are this thread's.
        unsafe { store(job, run, slopes) };
    }
}

/// Adds up to four channels' share to the slopes of each run.
///
/// # Safety
/// The levels are readable, and have the list's taps in this format. The gradient has its channels, of the list's pixels.
#[inline(always)]
unsafe fn add_group<V: Vector>(
    list: &List<V, Dual<V>>,
    (levels, format, border): (&[Level], Format, [f32; 4]),
    gradient: &Array,
    slopes: &mut [[V; 2]],
) {
    let (channels, mut next_mean, mut next_tap) = (format.channels.into(), 0, 0);
    let planes = Planes::of(gradient, channels);
    for (run, slopes) in list.runs.iter().zip(slopes) {
        // SAFETY: the gradient has the run's pixels, and a tap is within its mean's level.
        unsafe {
            let gradient = match planes {
                Some(planes) => {
                    let numbers = planes.load::<V>(run.at, run.count);
                    each!(|c| V::from_bits(numbers[c]))
                }
                None => load_any::<V>(gradient, channels, run),
            };
            let upstream = Upstream::new(format, gradient, border);
            for mean in &list.means[next_mean..run.end] {
                let (surface, taps) = (
                    &levels[mean.level as usize].surface,
                    &list.taps[next_tap..mean.end],
                );
                let mut sum = sum_of::<V, false>(&upstream, surface, taps);
                if !is_finite(sum.value).all() {
                    sum = careful_sum(upstream, surface, taps);
                }
                (*slopes, next_tap) = (with_mean(*slopes, mean.share, sum, mean.total), mean.end);
            }
        }
        next_mean = run.end;
    }
}

/// # Safety
/// The surface is readable, and has the taps.
#[inline(always)]
unsafe fn sum_of<V: Vector, const IS_CAREFUL: bool>(
    upstream: &Upstream<V>,
    surface: &Surface,
    taps: &[Tap<V, Dual<V>>],
) -> Dual<V> {
    let mut sum = Dual::splat(0.0);
    for tap in taps {
        // SAFETY: the caller vouches for this tap.
        sum = unsafe { upstream.with_texel::<IS_CAREFUL>(sum, surface, tap.at, tap.weight) };
    }
    sum
}

/// One stage for all formats, since it is seldom needed.
///
/// # Safety
/// As [`sum_of`].
#[inline(always)]
unsafe fn careful_sum<V: Vector>(
    upstream: Upstream<V>,
    surface: &Surface,
    taps: &[Tap<V, Dual<V>>],
) -> Dual<V> {
    // SAFETY: the surface has the taps.
    stage!(V, unsafe { sum_of::<V, true>(&upstream, surface, taps) })
}

/// # Safety
/// The array has so many channels of the run's pixels.
#[inline(always)]
unsafe fn load_any<V: Vector>(array: &Array, channels: usize, run: &Run) -> [V; 4] {
    stage!(V, {
        // SAFETY: the caller vouches for these pixels.
        let numbers = unsafe { transfer::load::<V>(array, channels, run.at, run.count) };
        each!(|c| array.scalar.decode::<V>(numbers[c]))
    })
}

/// # Safety
/// The run is of the job, and its pixels of the output are this thread's to write.
#[inline(always)]
unsafe fn store<V: Vector>(
    job: &Job,
    &Run {
        at: [x, y], count, ..
    }: &Run,
    mut slopes: [V; 2],
) {
    let filter = &job.kernel.filter;
    if filter.pattern == PatternTag::Map {
        slopes = filter.map.units.slopes(slopes);
    }
    let (mut numbers, mut channels) = ([slopes[0], slopes[1], V::splat(0.0)], 2);
    // SAFETY: the list has a point for each pixel, and spare lanes repeat the last. Only the run's pixels are stored.
    unsafe {
        if filter.pattern == PatternTag::Points {
            let lanes = V::iota().min(V::splat((count - 1) as f32)).round_to_int();
            let rows = lanes + Int::splat((y * filter.size[0] + x) as i32);
            numbers = stage!(
                V,
                (filter.points).slopes(&filter.sampler, job.levels[0].size, rows, slopes)
            );
            channels = filter.points.coordinates;
        }
        let numbers = each!(|c| canonical(numbers[c.min(2)]).to_bits());
        match channels == 2 && !filter.output.is_exporting() {
            true => V::store_texels(
                filter.output.address_of(x, y, 8) as *mut u8,
                8,
                count,
                numbers,
            ),
            false => codec::store::<V>(
                filter.output,
                plain(Component::F32, channels, false),
                [x, y],
                count,
                numbers,
            ),
        }
    }
}
