//! Bounds on where the lookups of a tile lie, and on their footprints.

use texwarp_core::{Region, ResolvedSampler};
use texwarp_kernels::catalog::Method;
use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::assembly::farthest_tap;
use texwarp_kernels::filter::footprint::SURELY_UNSHRUNK2;
use texwarp_kernels::filter::level::Level;
use texwarp_kernels::filter::lookups::Map;
use texwarp_kernels::filter::state::{Interpolation, SamplerState};
use texwarp_kernels::filter::warp::TileTransform;
use texwarp_kernels::lanes::{Int, Mask, closure};

use super::patch::{Outline, greater, lesser};
use crate::simd::{CACHE_LINE, Staged, Vector, WIDEST, prefetch_lines};

/// Within this many texels of a warp's origin, and where w is above a half, `f32` places a pixel
/// to well within the slack.
const LARGEST_OFFSET: f32 = 4096.0;
const SLACK: f32 = 1.0 / 16.0;

/// Up to here a map's positions less a half are exact.
const LARGEST_POSITION: f32 = (1 << 22) as f32;

/// No filter reads further than this many major axes from its lookup, and texels of its level.
const MOST_AXES: f32 = 5.0;
const MOST_TEXELS: f32 = 8.0;

#[derive(Clone, Copy)]
pub struct Reach {
    pub origin: [i32; 2],
    /// The least and the greatest offset from the origin, along each axis.
    pub bounds: [[f32; 2]; 2],
    /// The offsets of a warp's corners, in reading order.
    outline: Option<[[f32; 2]; 4]>,
    /// No footprint's major axis has a greater square.
    pub major2: f32,
}

/// The least and the greatest of many numbers, of which the even ones are u and the odd ones v.
#[derive(Clone, Copy)]
struct Extremes<V>(V, V);

impl<V: Vector> Extremes<V> {
    #[inline(always)]
    fn none() -> Self {
        Self(V::splat(f32::INFINITY), V::splat(f32::NEG_INFINITY))
    }

    #[inline(always)]
    fn add(&mut self, numbers: V) {
        *self = Self(numbers.min(self.0), numbers.max(self.1));
    }

    #[inline(always)]
    fn of_each_axis(self) -> [[f32; 2]; 2] {
        let (Self(mut low, mut high), lane) = (self, V::iota().round_to_int());
        for round in 1..V::WIDTH.ilog2() {
            let later = closure!(|values: V| V::from_bits(V::permute(
                values.to_bits(),
                lane + V::Int::splat(1 << round)
            )));
            (low, high) = (low.min(later(low)), high.max(later(high)));
        }
        let ends = [Staged::<WIDEST>::of(low), Staged::of(high)];
        // SAFETY: both vectors have just been staged.
        [0, 1].map(|axis| unsafe { [ends[0].get(axis), ends[1].get(axis)] })
    }
}

impl Reach {
    /// The corners tell, since a warp keeps lines straight.
    #[inline(always)]
    pub fn of_warp(
        transform: &TileTransform,
        extent: [u32; 2],
        with_footprints: bool,
    ) -> Option<Self> {
        let ([right, bottom], TileTransform { w, anchor, .. }) =
            (extent.map(|side| (side - 1) as f32), transform);
        let (mut outline, mut largest, mut least_w) = ([[0.0; 2]; 4], 0f32, 1f32);
        for (corner, [x, y]) in [[0.0, 0.0], [right, 0.0], [0.0, bottom], [right, bottom]]
            .into_iter()
            .enumerate()
        {
            let (lookup, _) = transform.pixel::<f32>(false, x, y);
            let own_w = w[0] * (x - anchor[0]) + w[1] * (y - anchor[1]) + w[2];
            // The Jacobian times w^2 is linear, so its norm is greatest at a corner.
            let scaled = match with_footprints && (corner == 0 || !transform.is_affine()) {
                true => lookup.jacobian.scaled(own_w * own_w).ellipse().major2,
                false => 0.0,
            };
            if !(own_w > 0.5
                && lookup
                    .at
                    .offset
                    .iter()
                    .all(|offset| offset.abs() < LARGEST_OFFSET))
            {
                return None;
            }
            (outline[corner], largest, least_w) = (
                lookup.at.offset,
                greater(largest, scaled),
                lesser(least_w, own_w),
            );
        }
        Some(Self {
            origin: transform.origin,
            bounds: [0, 1].map(|axis| {
                let [a, b, c, d] = outline.map(|corner| corner[axis]);
                [
                    lesser(lesser(a, b), lesser(c, d)) - SLACK,
                    greater(greater(a, b), greater(c, d)) + SLACK,
                ]
            }),
            outline: Some(outline),
            major2: largest / (least_w * least_w * least_w * least_w),
        })
    }

    /// # Safety
    /// The map is readable, and holds the tile.
    #[inline(always)]
    pub unsafe fn of_map<V: Vector>(
        map: &Map,
        start: [u32; 2],
        extent: [u32; 2],
        with_steps: bool,
    ) -> Option<Self> {
        // A derivative comes from the steps to both neighbours. A narrow tile takes in more of those.
        let (margin, lanes) = (u32::from(with_steps), V::WIDTH as usize);
        let [right, bottom] =
            [0, 1].map(|axis| (start[axis] + extent[axis] + margin).min(map.size[axis]));
        let left = (start[0].saturating_sub(margin)).min(right.checked_sub(V::WIDTH / 2 + 1)?);
        let (length, top) = (2 * (right - left) as usize, start[1].saturating_sub(margin));
        let ([mut positions, mut across, mut down], mut are_numbers) =
            ([Extremes::<V>::none(); 3], V::Mask::splat(true));
        // A vector holds whole pixels, with u in its even lanes.
        let is_u = (V::iota().round_to_int() & V::Int::splat(1)).below(1);
        let in_lanes = closure!(|[u, v]: [f32; 2]| V::select(is_u, V::splat(u), V::splat(v)));
        let (scale, offset) = (in_lanes(map.units.scale), in_lanes(map.units.offset));
        for y in top..bottom {
            let row = map.surface.address_of(left, y, 8) as *const f32;
            let below = map.surface.address_of(left, (y + 1).min(bottom - 1), 8) as *const f32;
            let beyond = row.wrapping_add(length).cast::<u8>();
            prefetch_lines(beyond.wrapping_add(CACHE_LINE), 4 * CACHE_LINE);
            let load = closure!(|row: *const f32, at: usize| {
                // SAFETY: the last vector of a row ends with it.
                unsafe { row.add(at).cast::<V>().read_unaligned() }.fma(scale, offset)
            });
            for at in (0..length).step_by(lanes) {
                let (whole, step) = (at.min(length - lanes), at.min(length - lanes - 2));
                let here = load(row, whole);
                positions.add(here);
                are_numbers = are_numbers & here.le(here);
                if with_steps {
                    across.add(load(row, step + 2) - load(row, step));
                    if y + 1 < bottom {
                        down.add(load(below, whole) - here);
                    }
                }
            }
        }
        let bounds = positions
            .of_each_axis()
            .map(|ends| ends.map(|end| end + map.units.shift));
        let is_tame = are_numbers.all()
            && bounds
                .as_flattened()
                .iter()
                .all(|end| end.abs() < LARGEST_POSITION);
        if bottom - top == 1 {
            down.add(V::splat(0.0));
        }
        is_tame.then_some(Self {
            origin: [0; 2],
            bounds,
            outline: None,
            major2: if with_steps {
                greatest_major2(across.of_each_axis(), down.of_each_axis())
            } else {
                0.0
            },
        })
    }

    /// Whether a small filter may read beyond a base of this size.
    #[inline(always)]
    pub fn nears_edge(&self, size: [u32; 2]) -> bool {
        const MARGIN: f32 = 4.0;
        (0..2).any(|axis| {
            let [low, high] = self.bounds[axis].map(|end| end + self.origin[axis] as f32);
            low < MARGIN || high > size[axis] as f32 - MARGIN
        })
    }

    /// Grows to a rectangle that holds both, as far as `f32` tells.
    #[inline(always)]
    pub fn take_in(&mut self, other: &Self) {
        for axis in 0..2 {
            let shift = other.origin[axis] as f32 - self.origin[axis] as f32;
            let ([low, high], [other_low, other_high]) = (self.bounds[axis], other.bounds[axis]);
            self.bounds[axis] = [
                lesser(low, other_low + shift),
                greater(high, other_high + shift),
            ];
        }
        (self.outline, self.major2) = (None, greater(self.major2, other.major2));
    }

    /// What the filter comes to, if that is the same plain interpolation throughout.
    #[inline(always)]
    pub fn interpolation(&self, sampler: &ResolvedSampler) -> Option<Interpolation> {
        let is_plain = match sampler.method() {
            Method::Nearest | Method::Bilinear => true,
            Method::Aniso | Method::Sharp => {
                !sampler.filter.reads_levels() || self.major2 < SURELY_UNSHRUNK2
            }
            _ => false,
        };
        is_plain.then_some(sampler.filter.row().interpolation)
    }

    /// The first texel within `radius` of a lookup, and the one after the last, along each axis.
    #[inline(always)]
    pub fn texels(&self, radius: f32) -> [[i32; 2]; 2] {
        let texel =
            |axis: usize, offset: f32| self.origin[axis].saturating_add(offset.floor() as i32);
        [0, 1].map(|axis| {
            let [low, high] = self.bounds[axis];
            [texel(axis, low - radius), texel(axis, high + radius + 1.0)]
        })
    }

    /// The coarsest level that is read, and how far from its lookup a texel may lie over the base.
    fn top_and_radius(&self, sampler: &ResolvedSampler) -> (u32, f32) {
        let major = self.major2.sqrt() * (1.0 + SLACK / 16.0);
        let top = sampler.top_level(f64::from(major).log2());
        (
            top,
            MOST_AXES * major.max(1.0) * sampler.lod_bias.max(0.0).exp2()
                + MOST_TEXELS * (2u64 << top) as f32,
        )
    }

    /// The coarsest level that is read, and the part of the base over which.
    pub fn on_pyramid(&self, sampler: &ResolvedSampler) -> (u32, Region) {
        let (top, radius) = self.top_and_radius(sampler);
        let texels = self.texels(radius);
        let region = [0, 1].map(|axis| {
            let (size, wrap) = (
                sampler.layout.size[axis] as i32,
                sampler.outside.wrap[axis].for_kernels(),
            );
            let clamped = texels[axis].map(|end| end.clamp(0, size));
            let goes_round = clamped != texels[axis] && !matches!(wrap, Wrap::Border | Wrap::Clamp);
            if goes_round {
                0..size
            } else {
                clamped[0]..clamped[1]
            }
        });
        (top, Region::of_ranges(region))
    }

    /// Whether every result is exactly the border colour.
    #[inline(always)]
    pub fn sees_only_border(&self, sampler: &ResolvedSampler, state: &SamplerState) -> bool {
        let is_beyond = |radius: f32| {
            let texels = self.texels(radius);
            (0..2).any(|axis| {
                let [first, end] = texels[axis];
                state.wrap[axis] == Wrap::Border
                    && (end <= 0 || first >= sampler.layout.size[axis] as i32)
            })
        };
        // A weighted mean of any other colour may round.
        let is_black = state.border.iter().all(|number| number.to_bits() == 0);
        is_beyond(0.0)
            && match self.interpolation(sampler) {
                Some(kind) => {
                    let is_exact = kind as u8 <= Interpolation::Linear as u8
                        && !state.format.component.is_float();
                    (is_black || is_exact) && is_beyond(f32::from(kind as u8) / 2.0)
                }
                None => {
                    is_black
                        && sampler.method() != Method::General
                        && is_beyond(self.top_and_radius(sampler).1)
                }
            }
    }

    /// Those of the outline, or else of the bounds, in base texels and in reading order.
    #[inline(always)]
    pub fn corners(&self) -> [[f32; 2]; 4] {
        let [[left, right], [top, bottom]] = self.bounds;
        let outline =
            self.outline
                .unwrap_or([[left, top], [right, top], [left, bottom], [right, bottom]]);
        outline.map(|corner| [0, 1].map(|axis| self.origin[axis] as f32 + corner[axis]))
    }

    /// The same lookups in the texels of a level.
    #[inline(always)]
    pub fn on_level(&self, level: &Level, base: &Level) -> Self {
        let scale = [0, 1].map(|axis| f64::from(level.size[axis]) / f64::from(base.size[axis]));
        let origin = [0, 1].map(|axis| f64::from(self.origin[axis]) * scale[axis]);
        let scaled = |axis: usize, offset: f32| {
            (f64::from(offset) * scale[axis] + origin[axis] - origin[axis].floor()) as f32
        };
        Self {
            origin: origin.map(|at| at.floor() as i32),
            bounds: [0, 1].map(|axis| self.bounds[axis].map(|end| scaled(axis, end))),
            outline: self
                .outline
                .map(|outline| outline.map(|[u, v]| [scaled(0, u), scaled(1, v)])),
            major2: self.major2,
        }
    }

    /// What lies within `radius` of a warp's lookups, in a patch with this corner.
    #[inline(always)]
    pub fn outline_from(&self, corner: [i32; 2], radius: f32) -> Option<Outline> {
        let shift = [0, 1].map(|axis| self.origin[axis].wrapping_sub(corner[axis]) as f32 - 0.5);
        let corners = self.outline?.map(|[u, v]| [u + shift[0], v + shift[1]]);
        Some(Outline { corners, radius })
    }

    /// How far from a lookup footprint assembly may read on a level, in its texels.
    #[inline(always)]
    pub fn probes_radius(&self, level: u32) -> f32 {
        // A map far from its origin rounds by up to half a texel.
        let rounding = if self.outline.is_some() { SLACK } else { 1.0 };
        farthest_tap(self.major2 / (1u64 << (2 * level)) as f32) * (1.0 + SLACK / 4.0) + rounding
    }
}

/// A bound for any Jacobian whose columns lie within these ranges of u and v, or their negatives.
#[inline(always)]
fn greatest_major2(across: [[f32; 2]; 2], down: [[f32; 2]; 2]) -> f32 {
    let length2 = |step: [[f32; 2]; 2]| {
        step.iter()
            .map(|[low, high]| (low * low).max(high * high))
            .sum::<f32>()
    };
    let (mut least_dot, mut most_dot) = (0.0, 0.0);
    for ([a, b], [c, d]) in across.into_iter().zip(down) {
        least_dot += (a * c).min(a * d).min((b * c).min(b * d));
        most_dot += (a * c).max(a * d).max((b * c).max(b * d));
    }
    // The greater eigenvalue of [a b; b c] grows with a, c and |b|.
    let (a, b, c) = (length2(across), most_dot.max(-least_dot), length2(down));
    (a + c) / 2.0 + ((a - c) * (a - c) / 4.0 + b * b).sqrt()
}
