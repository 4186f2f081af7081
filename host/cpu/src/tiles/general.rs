//! Any tile, by the filters that the GPU runs, in three stages: locate, filter and encode.

use std::marker::PhantomData;
use std::mem::MaybeUninit;

use texwarp_kernels::catalog::{Family, Method, Visitor};
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::lookups::{result_format, units};
use texwarp_kernels::filter::policy::{AnyFormat, FilterPolicy, Policy, Select};
use texwarp_kernels::filter::sampler::Lookup;
use texwarp_kernels::filter::texel::{Texel, each};
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform, with_background};
use texwarp_kernels::lanes::{Int, Lanes, Stored, closure};
use texwarp_kernels::launch::filter::{FilterJob, PatternTag};
use texwarp_kernels::storage::{AccessPolicy, InRows, Indirect};

use super::lookahead::Lookahead;
use super::probe_queue::Queued;
use super::tile::{Tile, gathered_lookup, rows_beside};
use crate::codec;
use crate::formats::by_format;
use crate::simd::{Planar, Vector, stage};

/// The vectors that each stage takes at a time.
const CHUNK: usize = 16;

/// A vector of lookups, with the share of each pixel that lies on this side of a horizon.
type Located<V> = (Lookup<V>, Option<V>);

/// Draws a tile. The memory of the `next` is asked for meanwhile.
///
/// # Safety
/// What it reads of the job's levels is readable, and it is this thread's to write.
#[inline(always)]
pub unsafe fn draw<V: Vector>(tile: &Tile, next: Option<&Tile>) {
    let (stages, [width, height]) = (Stages::<V>::new(tile), tile.extent);
    let levels = next.map_or(0..0, Tile::middle_levels::<V>);
    let mut lookahead = Lookahead::new::<V>(next, levels);
    let across = width
        .next_multiple_of(V::WIDTH)
        .clamp(TILE_SIDE, CHUNK as u32 * V::WIDTH);
    let down = CHUNK as u32 * V::WIDTH / across;
    let mut located = [const { MaybeUninit::uninit() }; CHUNK];
    let mut results = [[V::splat(0.0); 4]; CHUNK];
    for top in (0..height).step_by(down as usize) {
        let rows = top..height.min(top + down);
        lookahead.step(down);
        for left in (0..width).step_by(across as usize) {
            let (size, mut count) = ([across.min(width - left), rows.len() as u32], 0);
            // SAFETY: the pixels are the tile's. The first `count` vectors are located, and then filtered.
            unsafe {
                let mut locate = closure!(|stages: Stages<V>| for y in rows.clone() {
                    for x in V::steps(left..left + size[0]) {
                        located[count].write(stages.locate(tile.columns(x), y));
                        count += 1;
                    }
                });
                // The usual case has a loop of its own, with no branch.
                match stages.warp {
                    Some((transform, false)) => locate(Stages {
                        warp: Some((transform, false)),
                        ..stages
                    }),
                    _ => locate(stages),
                }
                let located = std::slice::from_raw_parts(located.as_ptr().cast(), count);
                let format = stages.filter(located, &mut results);
                let texels = (
                    Planar(results.as_mut_ptr().cast()),
                    size[0].next_multiple_of(V::WIDTH),
                );
                let at = [tile.start[0] + left, tile.start[1] + top];
                codec::encode::<V>(format, texels, tile.job.output, at, size);
            }
        }
    }
}

type FilterStage<V> = unsafe fn(&FilterJob, &[Located<V>], &mut [Texel<V>]);

/// The stages that one tile's lookups pass through before they are encoded.
#[derive(Clone, Copy)]
pub struct Stages<'a, V: Vector> {
    tile: &'a Tile<'a>,
    /// A warp's transform, and whether its filter is EWA.
    warp: Option<(TileTransform, bool)>,
    filter: FilterStage<V>,
    reads_derivatives: bool,
}

impl<'a, V: Vector> Stages<'a, V> {
    pub fn new(tile: &'a Tile<'a>) -> Self {
        tile.request
            .sampler
            .method()
            .visit(Choice(tile, PhantomData))
    }

    /// # Safety
    /// The tile has these columns and this row, which are counted from its start.
    #[inline(always)]
    pub unsafe fn locate(&self, columns: V, y: u32) -> Located<V> {
        let (tile, job) = (self.tile, self.tile.job);
        if let Some((transform, is_ewa)) = self.warp {
            return transform.pixel(is_ewa, columns, rows_beside(columns, y));
        }
        let (with_derivatives, size) = (self.reads_derivatives, tile.request.sampler.layout.size);
        let x = columns.round_to_int() + Int::splat(tile.start[0] as i32);
        // SAFETY: the map has a position for each pixel of a tile, and the list a row for each point.
        let lookup = unsafe {
            match job.pattern {
                PatternTag::Map => {
                    gathered_lookup(&job.map, with_derivatives, x, tile.start[1] + y)
                }
                _ => stage!(V, job.points.lookup(&job.sampler, size, x)),
            }
        };
        (lookup, None)
    }

    /// Gives a result for each vector of lookups, and the format that encodes them.
    ///
    /// # Safety
    /// What the lookups read of the job's levels is readable.
    #[inline(always)]
    pub unsafe fn filter(&self, located: &[Located<V>], results: &mut [Texel<V>]) -> Format {
        let job = self.tile.job;
        // SAFETY: the stage was chosen for the job's filter and storage.
        unsafe { (self.filter)(job, located, results) };
        if job.pattern != PatternTag::Points {
            return job.sampler.format;
        }
        let units = units(job.sampler.format);
        for result in &mut results[..located.len()] {
            *result = each!(|c| result[c] / V::splat(units[c]));
        }
        result_format(&job.sampler)
    }
}

struct Choice<'a, V>(&'a Tile<'a>, PhantomData<V>);

impl<'a, V: Vector> Visitor for Choice<'a, V> {
    type Output = Stages<'a, V>;

    fn visit<M: FilterPolicy>(self) -> Stages<'a, V> {
        let (tile, reads_derivatives) = (self.0, M::READS_DERIVATIVES);
        let is_indirect = tile.request.source.storage.is_indirect();
        let filter: FilterStage<V> = if const { M::METHOD.is(Method::General) } {
            any_kind::filter::<V, Select<M, AnyAccess, AnyFormat>>
        } else if const { M::METHOD.has_family(Family::Indirect) } && is_indirect {
            indirect::filter::<V, Select<M, Indirect, AnyFormat>>
        } else if const { matches!(M::METHOD, Method::Trilinear | Method::Ewa) } {
            fused::filter::<V, Select<M, InRows, AnyFormat>>
        } else if const { M::METHOD.is(Method::Aniso) } {
            plain::filter::<V, Select<M, InRows, AnyFormat, Queued<V>>>
        } else {
            assert!(
                !is_indirect,
                "the sampler refuses this filter for such a texture"
            );
            plain::filter::<V, Select<M, InRows, AnyFormat>>
        };
        let is_ewa = tile.job.sampler.options.method == Method::Ewa;
        Stages {
            tile,
            warp: (tile.job.pattern == PatternTag::Warp).then_some((tile.transform, is_ewa)),
            filter,
            reads_derivatives,
        }
    }
}

/// Declares a [`FilterStage`] for each policy, with a loop for each of these formats. Each kind has a module,
/// so that the compiler takes them apart from each other, in far less memory.
macro_rules! filter_stages {
    ($($module:ident: $formats:tt;)*) => {$(
        mod $module {
            use super::*;

            /// # Safety
            /// As [`Stages::filter`], and the policy serves the job.
            pub unsafe fn filter<V: Vector, P: Policy>(job: &FilterJob, located: &[Located<V>], results: &mut [Texel<V>]) {
                let format = job.sampler.format;
                // SAFETY: each case leaves the job's format as it is.
                by_format!(V, $formats, |format| unsafe { sample::<V, P>(job, format, located, results) })
            }
        }
    )*};
}

filter_stages! {
    any_kind: [any];
    indirect: [any];
    plain: [any];
    // The taps of trilinear and EWA hide behind long chains, so these two gain by decoding as they go.
    fused: [rgba8, srgb_rgb8, grey8, any];
}

/// # Safety
/// As [`Stages::filter`]. The policy serves the job, and the format is the job's.
#[inline(always)]
unsafe fn sample<V: Vector, P: Policy>(
    job: &FilterJob,
    format: Format,
    located: &[Located<V>],
    results: &mut [Texel<V>],
) {
    let mut job = *job;
    job.sampler.format = format;
    // SAFETY: a tile's job has the table of its planes, up to the state's top level.
    let sampler = unsafe { job.sampler::<P>() };
    for ((lookup, share), result) in located.iter().zip(results) {
        let share = share.filter(|_| sampler.is_ewa());
        let (border, value) = (sampler.state().border, sampler.sample(lookup));
        *result = format.trim(with_background(border, value, share));
    }
}

/// Rows, unless the level has an indirection. The general filter reads each texel by a call anyway.
#[derive(Clone, Copy)]
struct AnyAccess;

impl AccessPolicy for AnyAccess {
    #[inline(always)]
    unsafe fn read<F: Lanes>(
        level: &Level,
        bytes: u32,
        x: F::Int,
        y: F::Int,
        slice: F::Int,
    ) -> Stored<F> {
        // SAFETY: of this filter's levels, just those of compressed and virtual textures have an indirection.
        unsafe {
            match level.indirection {
                0 => InRows::read::<F>(level, bytes, x, y, slice),
                _ => Indirect::read::<F>(level, bytes, x, y, slice),
            }
        }
    }
}
