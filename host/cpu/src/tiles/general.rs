//! Any tile, by the code that the GPU runs.

use std::marker::PhantomData;

use texwarp_kernels::catalog::Visitor;
use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::lookups::{encode_result, result_format};
use texwarp_kernels::filter::policy::{FilterPolicy, FormatPolicy, Policy, Select};
use texwarp_kernels::filter::sampler::Lookup;
use texwarp_kernels::filter::texel::Texel;
use texwarp_kernels::filter::warp::with_background;
use texwarp_kernels::lanes::Int;
use texwarp_kernels::launch::filter::{self, PatternTag};
use texwarp_kernels::storage::InRows;

use super::Tile;
use crate::lookahead::Lookahead;
use crate::simd::{Kernel, Vector};
use crate::tap_pipeline::Pipelined;
use crate::{Cpu, transfer};

/// # Safety
/// As [`super::draw`].
pub unsafe fn draw(cpu: &Cpu, tile: &Tile, next: Option<&Tile>) {
    tile.request
        .sampler
        .method()
        .visit(Turn { cpu, tile, next });
}

struct Turn<'a> {
    cpu: &'a Cpu,
    tile: &'a Tile<'a>,
    next: Option<&'a Tile<'a>>,
}

impl Visitor for Turn<'_> {
    type Output = ();

    fn visit<M: FilterPolicy>(self) {
        let (instructions, format) = (self.cpu.instructions, self.tile.job.sampler.format);
        if const { !M::METHOD.specialises_formats() } {
            return instructions.run_any(Filtered::<M>(self, PhantomData));
        }
        // SAFETY: every job has a first level.
        match unsafe { self.tile.level(0) }.surface.gather_limit {
            Surface::TOO_LARGE => instructions.run_any(Filtered::<M>(self, PhantomData)),
            _ => instructions.run(format, Filtered::<M>(self, PhantomData)),
        }
    }
}

struct Filtered<'a, M>(Turn<'a>, PhantomData<M>);

impl<M: FilterPolicy> Kernel for Filtered<'_, M> {
    #[inline(always)]
    fn run<V: Vector, T: FormatPolicy>(self) {
        let Turn { tile, next, .. } = self.0;
        // SAFETY: the job chose the filter and the format.
        unsafe {
            if const { V::GATHERS_PAIRS && !T::IS_ANY } {
                draw_by::<V, Select<M, InRows, T, Pipelined<V>>>(tile, next)
            } else {
                draw_by::<V, Select<M, InRows, T>>(tile, next)
            }
        }
    }
}

/// # Safety
/// As [`super::draw`], and the policy serves the job.
#[inline(always)]
pub unsafe fn draw_by<V: Vector, P: Policy>(tile: &Tile, next: Option<&Tile>) {
    let (Tile { job, transform, .. }, mut start, mut extent) = (*tile, tile.start, tile.extent);
    let filter::FilterJob {
        output, pattern, ..
    } = *job;
    // SAFETY: the table describes the job's planes, up to the state's top level.
    let sampler = unsafe { job.sampler::<P>() };
    let next = next
        .filter(|next| std::ptr::eq(next.request, tile.request) && pattern != PatternTag::Points);
    let mut lookahead = match next {
        // SAFETY: as for the sampler.
        Some(next) if pattern == PatternTag::Warp => unsafe {
            Lookahead::new::<V, P::Filter>(job, &next.transform)
        },
        _ => Lookahead::default(),
    };
    if pattern == PatternTag::Points {
        // Lanes run along the list, and so do the results.
        (start, extent) = ([start[1], 0], [extent[1], 1]);
    }
    let [width, height] = extent;
    for y in 0..height {
        if let Some(next) = next {
            lookahead.step(1);
            next.ask_for_output(y..y + 1, sampler.format().texel_bytes());
        }
        for x in (0..width).step_by(V::WIDTH as usize) {
            // Spare lanes repeat the last pixel, so that they stray to no other level.
            let columns = (V::iota() + x as f32).min(V::splat((width - 1) as f32));
            let (at, row) = (
                columns.round_to_int() + V::Int::splat(start[0] as i32),
                start[1] + y,
            );
            // SAFETY: the lookups exist, and their results lie in this tile.
            unsafe {
                let (lookup, share) = match pattern {
                    PatternTag::Warp => {
                        transform.pixel(sampler.is_ewa(), columns, V::splat(y as f32))
                    }
                    _ => {
                        let size = tile.request.sampler.layout.size;
                        (
                            read_lookups(job, P::Filter::READS_DERIVATIVES, size, at, row),
                            None,
                        )
                    }
                };
                let value = with_background(sampler.state().border, sampler.sample(&lookup), share);
                if pattern == PatternTag::Points {
                    store_results(job, start[0] + x, width - x, value);
                } else {
                    transfer::write(
                        &output,
                        sampler.format(),
                        [start[0] + x, row],
                        width - x,
                        value,
                    );
                }
            }
        }
    }
}

// These two are compiled once for each instruction set, not once for each filter and format.

/// # Safety
/// The pixels of the map, or the points, exist.
#[inline(always)]
pub unsafe fn read_lookups<V: Vector>(
    job: &filter::FilterJob,
    with_derivatives: bool,
    texture_size: [u32; 2],
    at: V::Int,
    row: u32,
) -> Lookup<V> {
    // SAFETY: the same contract.
    V::out_of_line(
        #[inline(always)]
        move || unsafe {
            match job.pattern {
                PatternTag::Map => job
                    .map
                    .lookup(with_derivatives, at, V::Int::splat(row as i32)),
                _ => job.points.lookup(&job.sampler, texture_size, at),
            }
        },
    )
}

/// # Safety
/// The `count` points from `first` on, or a vector of them if that is less, are this thread's.
#[inline(always)]
unsafe fn store_results<V: Vector>(
    job: &filter::FilterJob,
    first: u32,
    count: u32,
    values: Texel<V>,
) {
    V::out_of_line(
        #[inline(always)]
        move || {
            let bytes = result_format(&job.sampler).texel_bytes();
            // SAFETY: the output has a result for each point.
            unsafe {
                V::store_texels(
                    job.output.address_of(first, 0, bytes) as *mut u8,
                    bytes,
                    count,
                    encode_result(&job.sampler, values),
                )
            }
        },
    )
}
