//! Which warps a GPU draws from patches of decoded texels, and in parts of what size.

use texwarp_kernels::catalog::Method;
use texwarp_kernels::filter::assembly::{Aniso, Footprint};
use texwarp_kernels::filter::footprint::SURELY_UNSHRUNK2;
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::{FARTHEST, Level};
use texwarp_kernels::filter::policy::{AnyFormat, Select};
use texwarp_kernels::filter::sharp::{Sharp, Stretch};
use texwarp_kernels::filter::state::Interpolation;
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};
use texwarp_kernels::launch::patch::{PARTS, PatchFilter, PatchJob};
use texwarp_kernels::launch::{ARENA_BYTES, BLOCK_THREADS, WARP_LANES, results_pitch};
use texwarp_kernels::storage::InRows;

use super::{FilterRequest, Pattern, Slopes, WarpPlan};

/// In texels. `f32` places a pixel to well within this, where w stays above a half in each tile.
const SLACK: f32 = 1.0 / 16.0;

/// A patch pays while it has no more texels than this for each tap that is read from it.
const MOST_TEXELS_PER_TAP: f32 = 0.75;

impl FilterRequest<'_> {
    /// `None` unless this is a warp whose pixels all read one level with the same filter, and lie close
    /// enough together on it.
    pub fn for_patches(&self) -> Option<(PatchFilter, PatchJob)> {
        let Pattern::Warp(
            plan @ WarpPlan {
                on_device: None, ..
            },
        ) = self.pattern
        else {
            return None;
        };
        let size @ [width, height] = plan.output.size;
        let slopes = Slopes::new(plan.to_source, [width, plan.first_row + height])?;
        let steepness = plan.to_source.row(2).truncate().abs().element_sum();
        let is_tame = slopes.farthest < f64::from(FARTHEST / 2)
            && steepness * f64::from(TILE_SIDE) < slopes.least_w;
        if !is_tame || self.source.storage.is_indirect() {
            return None;
        }

        let levels: Vec<Level> = self.level_table().collect();
        let general = self.for_kernels(levels.as_ptr() as u64);
        let (transform, kind) = (self.tile(0).1, general.sampler.options.minifying);
        let (lookup, _) = transform.pixel::<f32>(false, 0.0, 0.0);
        // SAFETY: the job has its table of levels, and no texel is read.
        let (sharp, aniso) = unsafe {
            (
                general.sampler::<Select<Sharp, InRows, AnyFormat>>(),
                general.sampler::<Select<Aniso, InRows, AnyFormat>>(),
            )
        };
        let mut job = PatchJob {
            sampler: general.sampler,
            output: general.output,
            level: levels[0],
            size,
            part: [0; 2],
            patch: [0; 2],
            pitch: 0,
            reach: [f32::from(kind as u8) / 2.0; 2],
            window: Default::default(),
            footprint: Footprint::of(&aniso, &lookup),
        };
        let is_plain =
            !self.sampler.filter.reads_levels() || slopes.major().powi(2) < SURELY_UNSHRUNK2.into();
        // Under an affine transform every pixel has the footprint of the first.
        let (stretch, is_affine) = (Stretch::of(&sharp, &lookup), steepness == 0.0);
        let filter = match self.sampler.method() {
            Method::Bilinear => PatchFilter::Bilinear,
            Method::Aniso if is_affine && !job.footprint.has_gaussian() => PatchFilter::Bilinear,
            Method::Aniso if is_affine => {
                (job.level, job.reach) = (
                    levels[job.footprint.level.0 as usize],
                    job.footprint.reach(),
                );
                PatchFilter::Probes
            }
            Method::Sharp if is_plain || (is_affine && stretch.is_plain()) => match kind {
                Interpolation::Lanczos3 => PatchFilter::Lanczos,
                _ => PatchFilter::Bicubic,
            },
            Method::Sharp if is_affine => {
                let lod = stretch.lod.min(job.sampler.top_level as f32);
                job.level = *levels.get(lod as usize).filter(|_| lod.fract() == 0.0)?;
                job.window = stretch.on_level(kind, lod as u32, &job.level);
                job.reach = job.window.reach(kind);
                PatchFilter::Window
            }
            _ => return None,
        };
        let mut job = fit(job, filter, &slopes)?;
        job.pitch = least_conflicting_pitch(&job, &transform);
        Some((filter, job))
    }
}

/// The bytes that a row of such parts' results leaves of the arena.
fn room(format: Format, part: [u32; 2]) -> u32 {
    ARENA_BYTES - part[1] * results_pitch(TILE_SIDE, format.texel_bytes())
}

/// Gives the job the largest part whose patch fits the arena.
fn fit(job: PatchJob, filter: PatchFilter, slopes: &Slopes) -> Option<PatchJob> {
    let (format, reach) = (job.sampler.format, job.reach.map(|reach| reach + SLACK));
    let taps = match filter {
        // A line of probes is four texels wide.
        PatchFilter::Probes => 8.0 * job.footprint.reach2().sqrt(),
        _ => 4.0 * job.reach[0] * job.reach[1],
    };
    PARTS.into_iter().find_map(|part| {
        let pixels = [0, 1].map(|axis| part[axis].min(job.size[axis]));
        let mut patch = [0, 1].map(|axis| {
            let span =
                slopes.span(axis, pixels.map(|side| side - 1)) as f32 * job.level.scale[axis];
            (span + 2.0 * reach[axis]).floor() + 1.0
        });
        // A window reads its columns in pairs.
        patch[0] += f32::from(filter == PatchFilter::Window);
        let texels = patch[0] * patch[1];
        let fits = patch[0] <= BLOCK_THREADS as f32
            && texels * (4 * format.class().slots()) as f32 <= room(format, part) as f32;
        let pays = texels <= MOST_TEXELS_PER_TAP * taps * (part[0] * part[1]) as f32;
        (fits && pays).then(|| PatchJob {
            part,
            patch: patch.map(|side| side as u32),
            reach,
            ..job
        })
    })
}

/// Shared memory serves one address of each bank at a time, and a warp's lookups run through the patch at a
/// slant. This is the pitch, of those that fit, at which they meet in a bank least.
fn least_conflicting_pitch(job: &PatchJob, transform: &TileTransform) -> u32 {
    let (format, [width, height]) = (job.sampler.format, job.patch);
    // Four slots are one access, which takes four banks and serves a quarter of a warp at a time.
    let (unit, texel_units) = match format.class().slots() {
        4 => (16, 1),
        slots => (4, slots),
    };
    let banks = 4 * WARP_LANES / unit;
    let mut texels = [[0i32; 2]; WARP_LANES as usize];
    for (lane, texel) in (0..).zip(&mut texels) {
        let at = transform
            .visible_offset::<f32, false>((lane % job.part[0]) as f32, (lane / job.part[0]) as f32);
        *texel = [0, 1].map(|axis| (at[axis] * job.level.scale[axis]).floor() as i32);
    }
    let passes = |pitch: &u32| -> u32 {
        let passes_of = |texels: &[[i32; 2]]| {
            let mut loads = [0; WARP_LANES as usize];
            for same in texels.chunk_by(|a, b| a == b) {
                let [x, y] = same[0].map(|index| index as u32);
                loads[(x
                    .wrapping_mul(texel_units)
                    .wrapping_add(y.wrapping_mul(*pitch))
                    % banks) as usize] += 1;
            }
            loads.into_iter().fold(0, u32::max)
        };
        texels.chunks(banks as usize).map(passes_of).sum()
    };
    let (least, most) = (width * texel_units, room(format, job.part) / height / unit);
    unit * (least..=most)
        .take(banks as usize)
        .min_by_key(passes)
        .unwrap_or(least)
}
