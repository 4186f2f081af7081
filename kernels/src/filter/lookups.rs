//! Lookups that are read from memory: the pixels of a map, or the rows of a list of points.

use super::cube::Face;
use super::elementary::exp2;
use super::footprint::{Jacobian, bounded};
use super::format::Format;
use super::level::{FARTHEST, Position, Surface};
use super::sampler::Lookup;
use super::srgb::TABLE_WHITE;
use super::state::{Kind, SamplerState};
use super::texel::{self, ALPHA, Texel, each};
use crate::lanes::{Int, Lanes, Mask, Stored, closure};

/// Whether a coordinate, in texels, is a number and not absurdly far away.
#[inline(always)]
fn is_tame<F: Lanes>(coordinate: F) -> F::Mask {
    coordinate.abs().lt(F::splat(FARTHEST as f32))
}

/// An image of source positions, two `f32` to a pixel.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(16))]
pub struct Map {
    pub surface: Surface,
    pub size: [u32; 2],
    pub units: MapUnits,
}

/// How a map's numbers become positions in texels.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct MapUnits {
    /// Along each axis. The scale is positive.
    pub scale: [f32; 2],
    pub offset: [f32; 2],
    /// Added to every position, but left out of the differences between them.
    pub shift: f32,
}

impl MapUnits {
    /// Before the shift.
    #[inline(always)]
    pub fn position<F: Lanes>(&self, axis: usize, number: F) -> F {
        number.fma(F::splat(self.scale[axis]), F::splat(self.offset[axis]))
    }

    /// A loss's derivatives by the map's numbers, from those by the position.
    #[inline(always)]
    pub fn slopes<F: Lanes>(&self, [by_u, by_v]: [F; 2]) -> [F; 2] {
        [by_u * self.scale[0], by_v * self.scale[1]]
    }
}

impl Map {
    /// # Safety
    /// The surface is readable, and the pixel is within it.
    #[inline(always)]
    pub unsafe fn lookup<F: Lanes>(
        &self,
        with_derivatives: bool,
        x: F::Int,
        y: F::Int,
    ) -> Lookup<F> {
        // SAFETY: the caller vouches for the pixel, and its neighbours are clamped.
        let gather =
            closure!(|x: F::Int, y: F::Int, _| unsafe { F::gather(&self.surface, 8, x, y) });
        self.lookup_by((with_derivatives, false), [x, y], gather)
    }

    /// `load` is given a pixel's column and row, and how far that is from (`x`, `y`) unless the map ends there. Every
    /// lane that `is_interior` has two neighbours on each side.
    #[inline(always)]
    pub fn lookup_by<F: Lanes>(
        &self,
        (with_derivatives, is_interior): (bool, bool),
        [x, y]: [F::Int; 2],
        load: impl Fn(F::Int, F::Int, [i32; 2]) -> Stored<F>,
    ) -> Lookup<F> {
        let zero = F::splat(0.0);
        let read = closure!(|x: F::Int, y: F::Int, step: [i32; 2]| {
            let [u, v, ..] = load(x, y, step);
            let (u, v) = (
                self.units.position(0, F::from_bits(u)),
                self.units.position(1, F::from_bits(v)),
            );
            (u, v, is_tame(u) & is_tame(v))
        });
        let (u, v, valid) = read(x, y, [0; 2]);
        let (u, v) = (F::select(valid, u, zero), F::select(valid, v, zero));
        let step_to = closure!(|dx: i32, dy: i32| {
            let (column, row) = (x + F::Int::splat(dx), y + F::Int::splat(dy));
            let exists = match is_interior {
                true => F::Mask::splat(true),
                false => column.below(self.size[0]) & row.below(self.size[1]),
            };
            let (to_u, to_v, tame) = read(
                F::Int::select(exists, column, x),
                F::Int::select(exists, row, y),
                [dx, dy],
            );
            ([to_u - u, to_v - v], valid & exists & tame)
        });
        let mut jacobian = Jacobian {
            du: [zero; 2],
            dv: [zero; 2],
        };
        if with_derivatives {
            let along = closure!(|dx: i32, dy: i32| {
                let near = [step_to(-dx, -dy), step_to(dx, dy)];
                let derivative = derivative(near[0], near[1]);
                if !F::splat(JUMP_START2).lt(dot(derivative, derivative)).any() {
                    return derivative;
                }
                let ahead = step_to(2 * dx, 2 * dy);
                if is_interior && is_borne_out(derivative, near[1], ahead).all() {
                    return derivative;
                }
                unless_jump(derivative, near, [step_to(-2 * dx, -2 * dy), ahead])
            });
            let ([ux, vx], [uy, vy]) = (along(1, 0), along(0, 1));
            jacobian = Jacobian {
                du: [ux, uy],
                dv: [vx, vy],
            };
        }
        Lookup::flat(
            Position {
                origin: [0; 2],
                offset: [u + self.units.shift, v + self.units.shift],
            },
            jacobian,
            valid,
        )
    }
}

/// From a pixel's position to another's, if that has one.
type Step<F> = ([F; 2], <F as Lanes>::Mask);

/// A derivative fades to nothing between these squares of its ratio to the steps that bear it out.
const JUMP_START2: f32 = 1.5 * 1.5;
const JUMP_END2: f32 = 2.5 * 2.5;

#[inline(always)]
fn dot<F: Lanes>(a: [F; 2], b: [F; 2]) -> F {
    a[0].fma(b[0], a[1] * b[1])
}

/// A side's two steps: their product where they go the same way, and the square of the longer, or of 1.
#[inline(always)]
fn agreement<F: Lanes>(inner: [F; 2], whole: [F; 2]) -> (F, F) {
    let (outer, one) = ([whole[0] - inner[0], whole[1] - inner[1]], F::splat(1.0));
    let longer2 = dot(inner, inner).max(one).max(dot(outer, outer).max(one));
    (dot(inner, outer).max(F::splat(0.0)), longer2)
}

/// Lanes in which one side shows, with room for rounding, that [`unless_jump`] keeps the derivative. It divides nothing.
#[inline(always)]
fn is_borne_out<F: Lanes>(derivative: [F; 2], near: Step<F>, far: Step<F>) -> F::Mask {
    let (shared, longer2) = agreement(near.0, far.0);
    near.1
        & far.1
        & (dot(derivative, derivative) * longer2).lt(shared * shared * (0.9 * JUMP_START2))
}

/// A shrink goes on in the same direction for two steps, on at least one side. Long steps that do
/// not are a jump: a hole, or the edge of an object, which covers no more texels than its neighbours.
#[inline(always)]
fn unless_jump<F: Lanes>(derivative: [F; 2], near: [Step<F>; 2], far: [Step<F>; 2]) -> [F; 2] {
    let (zero, one) = (F::splat(0.0), F::splat(1.0));
    let has_side = [near[0].1 & far[0].1, near[1].1 & far[1].1];
    // The square of the shorter step's length along the longer.
    let support2 = closure!(|side: usize| {
        let (shared, longer2) = agreement(near[side].0, far[side].0);
        F::select(has_side[side], shared * (shared / longer2), zero)
    });
    let ratio2 = dot(derivative, derivative) / support2(0).max(support2(1)).max(one);
    let kept = (F::splat(JUMP_END2) - ratio2) * (1.0 / (JUMP_END2 - JUMP_START2));
    let is_doubted = (has_side[0] | has_side[1]) & F::splat(JUMP_START2).lt(ratio2);
    let kept = F::select(is_doubted, kept.limit(0.0, 1.0), one);
    [derivative[0] * kept, derivative[1] * kept]
}

/// The derivative, up to its sign, from the steps to both neighbours. Each is weighted by the
/// fourth power of the other's length: the central difference where the map is smooth, and
/// the shorter step at a seam. At a fold they are turned the same way, so that they do not cancel.
#[inline(always)]
fn derivative<F: Lanes>((back, has_back): Step<F>, (on, has_on): Step<F>) -> [F; 2] {
    let zero = F::splat(0.0);
    let either = closure!(
        |has: F::Mask, own: [F; 2], has_other: F::Mask, other: [F; 2]| {
            [
                F::select(has, own[0], F::select(has_other, other[0], zero)),
                F::select(has, own[1], F::select(has_other, other[1], zero)),
            ]
        }
    );
    let (back, on) = match cfg!(not(target_arch = "nvptx64")) && (has_back & has_on).all() {
        true => (back, on),
        false => (
            either(has_back, back, has_on, on),
            either(has_on, on, has_back, back),
        ),
    };
    let (back4, on4) = (dot(back, back) * dot(back, back), dot(on, on) * dot(on, on));
    let per_total = (back4 + on4).max(F::splat(f32::MIN_POSITIVE)).reciprocal();
    let (back_share, on_share) = (
        F::select(zero.lt(dot(back, on)), on4, zero - on4) * per_total,
        back4 * per_total,
    );
    [
        back[0].fma(back_share, on[0] * on_share),
        back[1].fma(back_share, on[1] * on_share),
    ]
}

/// What follows a point's coordinates.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
pub enum Detail {
    #[default]
    Nothing,
    Level,
    /// Of each filtered coordinate by x, and then by y.
    Derivatives,
}

/// Rows of `f32`: the coordinates, q if they are projective, the reference of a depth test, and the
/// detail.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(16))]
pub struct Points {
    pub surface: Surface,

    /// How many coordinates there are, and how many of them are filtered along.
    pub coordinates: u8,
    pub axes: u8,
    pub projective: bool,
    pub detail: Detail,
}

/// A cube map's direction must be longer than this, so that its derivatives stay finite.
const SHORTEST_DIRECTION: f32 = 1.0 / (1u64 << 60) as f32;

impl Points {
    /// For a texture whose slices have this size.
    ///
    /// # Safety
    /// The surface is readable, and holds the row.
    #[inline(always)]
    pub unsafe fn lookup<F: Lanes>(
        &self,
        state: &SamplerState,
        size: [u32; 2],
        row: F::Int,
    ) -> Lookup<F> {
        let (zero, options, format) = (F::splat(0.0), &state.options, state.format);
        // SAFETY: the host checked that rows have the columns that are read.
        let read = closure!(|column: u8| F::from_bits(
            unsafe { F::gather(&self.surface, 4, F::Int::splat(column.into()), row) }[0]
        ));
        let has_third = options.kind != Kind::Flat;
        let vector = closure!(|first: u8, length: u8| {
            [
                read(first),
                if length > 1 { read(first + 1) } else { zero },
                if has_third && length > 2 {
                    read(first + 2)
                } else {
                    zero
                },
            ]
        });
        let mut point = vector(0, self.coordinates);
        let mut next = self.coordinates + u8::from(self.projective);
        let mut reference = if options.compares { read(next) } else { zero };
        next += u8::from(options.compares);
        if self.projective {
            let q = read(self.coordinates);
            (point, reference) = ([point[0] / q, point[1] / q, point[2] / q], reference / q);
        }
        if !format.component.is_float() {
            reference = reference.limit(0.0, 1.0) * format.component.full_scale();
        }
        let (mut by_x, mut by_y, mut level) = ([zero; 3], [zero; 3], Some(zero));
        match self.detail {
            Detail::Nothing => {}
            Detail::Level => level = Some(read(next)),
            Detail::Derivatives => {
                (by_x, by_y, level) = (
                    vector(next, self.axes),
                    vector(next + self.axes, self.axes),
                    None,
                )
            }
        }

        let mut valid = is_tame(
            point[2]
                * if options.kind == Kind::Volume {
                    options.slices as f32
                } else {
                    1.0
                },
        );
        let mut slice = point[2];
        if options.kind == Kind::Array {
            slice = slice.limit(0.0, (options.slices - 1) as f32);
        } else if options.kind == Kind::Cube {
            let face = Face::toward(point);
            let [s, t, normal] = face.project(point);
            valid = valid
                & is_tame(point[0])
                & is_tame(point[1])
                & F::splat(SHORTEST_DIRECTION).lt(normal);
            let (s, t, half) = (s / normal, t / normal, F::splat(0.5));
            let on_face = closure!(|[x, y, z]: [F; 3]| {
                let [ds, dt, dn] = face.project([bounded(x), bounded(y), bounded(z)]);
                [
                    (ds - s * dn) / normal * half,
                    (dt - t * dn) / normal * half,
                    zero,
                ]
            });
            (point, slice) = ([s.fma(half, half), t.fma(half, half), zero], face.number());
            (by_x, by_y) = (on_face(by_x), on_face(by_y));
        }

        let ([width, height], depth) = (size, options.slices as f32);
        let (width, height) = (width as f32, height as f32);
        let (u, v) = (point[0] * width, point[1] * height);
        valid = valid & is_tame(u) & is_tame(v);
        let mut jacobian = Jacobian {
            du: [by_x[0] * width, by_y[0] * width],
            dv: [by_x[1] * height, by_y[1] * height],
        };
        if let Some(level) = level {
            let side = exp2(level);
            jacobian = Jacobian {
                du: [side, zero],
                dv: [zero, side],
            };
        }
        Lookup {
            at: Position {
                origin: [0; 2],
                offset: [F::select(valid, u, zero), F::select(valid, v, zero)],
            },
            jacobian,
            slice: F::select(valid, slice, zero),
            dw: [by_x[2] * depth, by_y[2] * depth],
            level,
            reference,
            valid,
        }
    }

    /// A loss's derivatives by a point's coordinates, from those by its lookup's position. It is not projective.
    ///
    /// # Safety
    /// As [`Points::lookup`].
    #[inline(always)]
    pub unsafe fn slopes<F: Lanes>(
        &self,
        state: &SamplerState,
        size: [u32; 2],
        row: F::Int,
        [by_u, by_v]: [F; 2],
    ) -> [F; 3] {
        let (zero, by_s, by_t) = (F::splat(0.0), by_u * size[0] as f32, by_v * size[1] as f32);
        if state.options.kind != Kind::Cube {
            return [by_s, by_t, zero];
        }
        // SAFETY: the rows of a cube's points begin with a direction.
        let read = closure!(|column: i32| F::from_bits(
            unsafe { F::gather(&self.surface, 4, F::Int::splat(column), row) }[0]
        ));
        let direction = [read(0), read(1), read(2)];
        let face = Face::toward(direction);
        let [s, t, normal] = face.project(direction);
        let (by_s, by_t) = (by_s * 0.5 / normal, by_t * 0.5 / normal);
        let [x, y, z] = face.unproject([by_s, by_t, zero - by_s.fma(s, by_t * t) / normal]);
        // A direction that is not valid has no slopes, and may be no number.
        let is_level = (by_u.abs() + by_v.abs()).le(zero);
        [
            F::select(is_level, zero, x),
            F::select(is_level, zero, y),
            F::select(is_level, zero, z),
        ]
    }
}

/// How the result of a point is stored: as `f32`, in linear light, with white at 1.
#[inline(always)]
pub fn result_format(state: &SamplerState) -> Format {
    let format = state.format;
    let channels = if state.options.compares {
        1
    } else {
        format.channels
    };
    Format {
        channels,
        straight_alpha: format.straight_alpha,
        ..Format::WORKING
    }
}

#[inline(always)]
pub fn encode_result<F: Lanes>(state: &SamplerState, value: Texel<F>) -> Stored<F> {
    let units: Texel<F> = texel::splat(units(state.format));
    result_format(state).encode(each!(|c| value[c] / units[c]))
}

/// The filtered value of opaque white.
#[inline(always)]
pub fn units(format: Format) -> Texel<f32> {
    let opaque = format.component.full_scale();
    let white = match (format.srgb, format.uses_srgb_table()) {
        (_, true) => TABLE_WHITE,
        (true, _) => 1.0,
        _ => opaque,
    };
    let white = if format.straight_alpha {
        white * opaque
    } else {
        white
    };
    each!(|c| if c == ALPHA { opaque } else { white })
}
