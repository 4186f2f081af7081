//! Adds gradients to the sums of their texels, and takes those down the pyramid.

use std::sync::OnceLock;

use texwarp_core::Result;
use texwarp_core::requests::{Plane, ScatterRequest, Session, TransposedWeights};
use texwarp_kernels::filter::adjoint::{Scale, flags, term, term_bits};
use texwarp_kernels::filter::stencil::normalizer;
use texwarp_kernels::lanes::{Int, closure};

use super::listing::{Job, List, Run};
use super::peaks::{self, Peaks};
use super::spread::{self, Spread, padded};
use super::stripes::Stripes;
use crate::cpu::Cpu;
use crate::simd::{Doubles, Staged, Vector, WIDEST, stage, vectorised};

/// One request's sums.
struct Sums<'a> {
    request: &'a ScatterRequest<'a>,
    levels: Vec<Plane<'static>>,
    /// A level is cleared when a tap first falls on it. The others cost nothing.
    cleared: Vec<OnceLock<()>>,
    stripes: Stripes,
    /// Among threads.
    is_shared: bool,
    scales: [Scale; 4],
    /// Every number of the gradient is.
    is_finite: bool,
}

pub fn run(mut cpu: &Cpu, requests: &[ScatterRequest]) -> Result<()> {
    let (mut all, mut jobs) = (Vec::new(), Vec::new());
    let gradients = Vec::from_iter(requests.iter().map(|request| request.gradient.view()));
    for (
        request,
        Peaks {
            magnitudes,
            is_finite,
        },
    ) in requests.iter().zip(peaks::find(cpu, &gradients))
    {
        let shape = request.gradient.shape;
        let levels = request.allocate_sums(&mut cpu, padded(shape.channels))?;
        jobs.extend(request.lookups(&levels).map(|lookups| Job::new(&lookups)));
        all.push(Sums {
            request,
            cleared: vec![OnceLock::new(); levels.len()],
            levels,
            stripes: Stripes::default(),
            is_shared: cpu.workers.threads() > 1,
            scales: magnitudes.map(|peak| Scale::new(peak, term_bits(shape.size))),
            is_finite,
        });
    }
    assert_eq!(jobs.len(), all.len(), "only a GPU has a plan for a copy");
    Job::share_tiles(cpu, &jobs, &|index, tiles| {
        let (job, sums) = (&jobs[index], &all[index]);
        // SAFETY: the request's map or points are readable, and the lists are of lookups in these sums.
        vectorised!(cpu.instructions, |V| unsafe {
            job.for_each_list::<V, V>(tiles, &mut |list| stage!(V, sums.add(list)))
        })
    });
    collapse(cpu, &all)
}

impl Sums<'_> {
    /// # Safety
    /// The list is of the request's lookups.
    #[inline(always)]
    unsafe fn add<V: Vector>(&self, list: &List<V, V>) {
        let (mut first, mut stripes) = (0, V::Int::splat(0));
        for mean in &list.means {
            let rows = &self.levels[mean.level as usize].rows;
            // SAFETY: the rows have no gaps, and every thread that adds to them waits here first.
            let clear =
                || unsafe { (rows.surface.address as *mut u8).write_bytes(0, rows.extent.bytes()) };
            self.cleared[mean.level as usize].get_or_init(clear);
            if self.is_shared {
                let shift = Stripes::shift(rows.extent.height);
                for tap in &list.taps[first..mean.end] {
                    stripes = stripes | V::Int::splat(i32::MIN).shift_right(tap.at[1] >> shift);
                }
            }
            first = mean.end;
        }
        let lanes = Staged::<WIDEST>::of(stripes);
        // SAFETY: a vector has been staged. The levels have been cleared, and this thread holds the taps' stripes.
        unsafe {
            let stripes = (0..V::WIDTH as usize).fold(0, |all, lane| all | lanes.lane(lane) as u32);
            let add = closure!(|| match padded(self.request.gradient.shape.channels) {
                1 => stage!(V, self.add_terms::<V, 1>(list)),
                2 => stage!(V, self.add_terms::<V, 2>(list)),
                _ => stage!(V, self.add_terms::<V, 4>(list)),
            });
            self.stripes.hold(stripes, add);
        }
    }

    /// # Safety
    /// The list's levels have `N` sums for each texel, and have been cleared. No other thread is using its taps'.
    #[inline(always)]
    unsafe fn add_terms<V: Vector, const N: usize>(&self, list: &List<V, V>) {
        let factors: [f32; N] = std::array::from_fn(|channel| self.scales[channel].factor());
        let (mut next_mean, mut next_tap) = (0, 0);
        let (mut pixels, mut weights) = ([[0.0; N]; WIDEST], [0.0; WIDEST]);
        for run in &list.runs {
            // SAFETY: the gradient has the run's pixels.
            unsafe { self.read_scaled::<V, N>(run, factors, &mut pixels) };
            for mean in &list.means[next_mean..run.end] {
                let (level, factor) = (
                    &self.levels[mean.level as usize],
                    normalizer(mean.share, mean.total),
                );
                let (sums, width) = (
                    level.surface.address as *mut i64,
                    V::Int::splat((level.surface.pitch / (8 * N as u32)) as i32),
                );
                for tap in &list.taps[next_tap..mean.end] {
                    let indices =
                        Staged::<WIDEST>::of((tap.at[1] * width + tap.at[0]) << N.ilog2());
                    let narrow = Staged::<WIDEST>::of(tap.weight * factor);
                    // SAFETY: a vector of each has been staged, and each index is that of a texel's sums. The reads are
                    // volatile, or the compiler would gather.
                    unsafe {
                        for lane in (0..V::WIDTH as usize).step_by(V::Doubles::WIDTH) {
                            let wide = weights.as_mut_ptr().add(lane).cast::<V::Doubles>();
                            wide.write_unaligned(V::Doubles::load_floats(narrow.at(lane as u32)));
                        }
                        if !self.is_finite {
                            add_any_terms(sums, &indices, &weights, &pixels[..V::WIDTH as usize]);
                            continue;
                        }
                        // An iterator makes this loop far slower.
                        #[allow(clippy::needless_range_loop)]
                        for lane in 0..V::WIDTH as usize {
                            let own = sums.add(indices.lane(lane)).cast::<[i64; N]>();
                            let (weight, mut totals) =
                                (weights.as_ptr().add(lane).read_volatile(), own.read());
                            for (total, number) in totals.iter_mut().zip(pixels[lane]) {
                                *total = total.wrapping_add(term(number, weight, !V::IS_FALLBACK));
                            }
                            own.write(totals);
                        }
                    }
                }
                next_tap = mean.end;
            }
            next_mean = run.end;
        }
    }

    /// A pixel of three channels gets any fourth number, for a sum that is never read.
    ///
    /// # Safety
    /// The gradient has the run's pixels.
    #[inline(always)]
    unsafe fn read_scaled<V: Vector, const N: usize>(
        &self,
        run: &Run,
        factors: [f32; N],
        pixels: &mut [[f64; N]; WIDEST],
    ) {
        let (plane, mut last) = (self.request.gradient, Staged::<{ 4 * WIDEST }>::new());
        let (channels, [x, y]) = (plane.shape.channels, run.at);
        let mut start = plane.surface.address_of(x, y, 4 * channels as u32) as *const f32;
        // SAFETY: the reads stay within the row, or within a copy of its end that has room for them.
        unsafe {
            if x + V::WIDTH >= plane.shape.size[0] {
                last.set(0, [0f32; 4 * WIDEST]);
                start.copy_to_nonoverlapping(last.at_mut(0), run.count as usize * channels);
                start = last.at(0);
            }
            for (lane, pixel) in pixels[..V::WIDTH as usize].iter_mut().enumerate() {
                let numbers = start.add(lane * channels).cast::<[f32; N]>().read();
                *pixel = std::array::from_fn(|c| (numbers[c] * factors[c]).into());
            }
        }
    }
}

/// For gradients that may not be finite.
///
/// # Safety
/// Each pixel has the index of its texel's sums, which are this thread's.
#[cold]
unsafe fn add_any_terms<const N: usize>(
    sums: *mut i64,
    indices: &Staged<WIDEST>,
    weights: &[f64],
    pixels: &[[f64; N]],
) {
    for (lane, (pixel, &weight)) in pixels
        .iter()
        .zip(weights)
        .enumerate()
        .filter(|own| *own.1.1 != 0.0)
    {
        // SAFETY: the caller vouches for this lane's index.
        let totals = unsafe { &mut *sums.add(indices.lane(lane)).cast::<[i64; N]>() };
        for (total, &number) in totals.iter_mut().zip(pixel) {
            match number.is_finite() {
                true => *total = total.wrapping_add(term(number, weight, false)),
                false => *total |= flags((number * weight) as f32),
            }
        }
    }
}

/// Takes each request's sums down to its output, a level at a time.
fn collapse(mut cpu: &Cpu, all: &[Sums]) -> Result<()> {
    let mut coarser: Vec<Option<Plane>> = vec![None; all.len()];
    for level in (0..all.iter().map(|sums| sums.levels.len()).max().unwrap_or(0)).rev() {
        let mut steps = Vec::new();
        for (index, sums) in all
            .iter()
            .enumerate()
            .filter(|(_, sums)| level < sums.levels.len())
        {
            let own = sums.cleared[level]
                .get()
                .map(|()| (&sums.levels[level].rows, sums.scales));
            let output = match level {
                0 => sums.request.output.clone(),
                _ if own.is_none() && coarser[index].is_none() => continue,
                _ => cpu.allocate(&[sums.levels[level].shape])?.remove(0),
            };
            let layout = sums.request.sampler.layout.level(level);
            let halvings = [(layout.size[0], 1), (layout.size[1], layout.slices)];
            let source = coarser[index].replace(output.clone());
            let source = source.map(|plane| {
                (
                    plane,
                    halvings.map(|(size, slices)| TransposedWeights::of_halving(size, slices)),
                )
            });
            steps.push((source, own, output));
        }
        let spreads = steps.iter().map(|(source, sums, output)| Spread {
            source: source
                .as_ref()
                .map(|(plane, tables)| (plane, tables.each_ref())),
            sums: *sums,
            output,
        });
        spread::draw(cpu, &spreads.collect::<Vec<_>>());
    }
    Ok(())
}
