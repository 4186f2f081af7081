//! Warps, a run of tiles at a time.

use std::ops::Range;

use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::sampler::{Filter, Sampler, SamplerState};
use texwarp_kernels::filter::warp::TILE_SIDE;

use super::Cpu;
use super::simd::{Kernel, Vector};
use crate::backend::WarpJob;

/// Enough that threads seldom write the same cache line or page.
const TILES_PER_PART: usize = 16;

pub fn run(cpu: &Cpu, jobs: &[WarpJob]) {
    let prepare = |job: &WarpJob| -> (SamplerState, Vec<Level>) {
        (
            job.plan
                .sampling
                .state(&job.plan.source, job.source.top_level()),
            job.source.level_table().collect(),
        )
    };
    let prepared: Vec<_> = jobs.iter().map(prepare).collect();
    let parts = jobs
        .iter()
        .map(|job| job.plan.tile_count().div_ceil(TILES_PER_PART));
    let texels = jobs.iter().map(|job| job.plan.output.texels()).sum();
    cpu.for_each_part(parts, texels, &|index, part| {
        let (job, (state, levels)) = (&jobs[index], &prepared[index]);
        let first = part * TILES_PER_PART;
        let tiles = Tiles {
            job,
            state,
            levels,
            tiles: first..job.plan.tile_count().min(first + TILES_PER_PART),
        };
        macro_rules! dispatch {
            ($($filter:ident),*) => {
                match job.plan.sampling.filter.for_kernels() {$(
                    Filter::$filter => {
                        struct Filtered<'a>(Tiles<'a>);
                        impl Kernel for Filtered<'_> {
                            #[inline(always)]
                            fn run<V: Vector, const VARIANT: u8>(self) {
                                self.0.fill::<V, VARIANT>(Filter::$filter);
                            }
                        }
                        if const { Filter::$filter.has_variants() } {
                            cpu.instructions.run(state.format, Filtered(tiles));
                        } else {
                            cpu.instructions.run_any(Filtered(tiles));
                        }
                    }
                )*}
            };
        }
        dispatch!(Nearest, Bilinear, Trilinear, Aniso, Rip, Sat);
    });
}

struct Tiles<'a> {
    job: &'a WarpJob<'a>,
    state: &'a SamplerState,
    levels: &'a [Level],
    tiles: Range<usize>,
}

impl Tiles<'_> {
    #[inline(always)]
    fn fill<V: Vector, const VARIANT: u8>(self, filter: Filter) {
        // SAFETY: the table describes the job's planes, up to the state's top level.
        let sampler = unsafe { Sampler::new::<VARIANT>(self.levels.as_ptr(), self.state) };
        let (plan, output) = (self.job.plan, self.job.output.surface);
        let bytes = sampler.format().texel_bytes();
        for tile in self.tiles {
            let start = plan.tile_start(tile);
            let transform = plan.tile_transform(start);
            let [width, height] =
                [0, 1].map(|axis| (plan.output.size[axis] - start[axis]).min(TILE_SIDE));
            for y in 0..height {
                for x in (0..width).step_by(V::WIDTH as usize) {
                    // Spare lanes repeat the last pixel, so that they stray to no other level.
                    let columns = (V::iota() + x as f32).min(V::splat((width - 1) as f32));
                    let pixels = transform.pixel(&sampler, filter, columns, V::splat(y as f32));
                    let address = output.address_of(start[0] + x, start[1] + y, bytes);
                    // SAFETY: the pixels are within the output, in a tile that no other part has.
                    unsafe { V::store_texels(address as *mut u8, bytes, width - x, pixels) };
                }
            }
        }
    }
}
