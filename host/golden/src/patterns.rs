//! The lookup of each result: from a matrix, a map or a list of points.

use glam::{DMat2, DVec2, DVec3};
use texwarp_core::requests::{SamplePlan, WarpPlan};
use texwarp_core::{Centers, Filter, PixelView, ResolvedSampler, TextureKind};
use texwarp_kernels::filter::lookups::{Detail, MapUnits};

use crate::cube;
use crate::picture::not_modelled;
use crate::texture::Lookup;

const FARTHEST: f64 = (1 << 29) as f64;
const LONGEST_DERIVATIVE: f64 = (1 << 30) as f64;

/// A map's derivative fades to nothing between these multiples of the steps that bear it out.
const JUMP_RATIOS: [f64; 2] = [1.5, 2.5];

/// NaN counts as `low`.
fn limited(number: f64, low: f64, high: f64) -> f64 {
    number.max(low).min(high)
}

fn is_tame(position: DVec3) -> bool {
    position.abs().cmplt(DVec3::splat(FARTHEST)).all()
}

/// Where the user's (0, 0) lies, from the corner of the first pixel.
pub fn origin(centers: Centers) -> DVec2 {
    match centers {
        Centers::Half => DVec2::ZERO,
        Centers::Integer => DVec2::splat(0.5),
        _ => not_modelled(centers),
    }
}

/// The lookup at a position in the output. It is not valid beyond the horizon.
pub fn of_warp(plan: &WarpPlan, mut output: DVec2) -> Lookup {
    let (matrix, mut share) = (plan.to_source, 1.0);
    let away = matrix.row(2).truncate();
    if plan.sampler.filter == Filter::Ewa && away != DVec2::ZERO {
        let distance = matrix.row(2).dot(output.extend(1.0)) / away.length();
        share = (distance + 0.5).clamp(0.0, 1.0);
        output += away.normalize() * ((share / 2.0).max(1.0 / 8.0) - distance).max(0.0);
    }
    let homogeneous = matrix * output.extend(1.0);
    let (position, w) = (homogeneous.truncate() / homogeneous.z, homogeneous.z);
    let [dx, dy] =
        [matrix.x_axis, matrix.y_axis].map(|step| (step.truncate() - position * step.z) / w);
    Lookup {
        position,
        jacobian: DMat2::from_cols(dx, dy),
        share: if w > 0.0 { share } else { 0.0 },
        ..Lookup::default()
    }
}

/// Those of a map in texels, or else of a grid whose -1 and 1 lie so many texels apart along each axis.
pub fn map_units(centers: Centers, grid: Option<[u32; 2]>) -> MapUnits {
    let halves = grid.map(|lengths| lengths.map(|length| length as f32 / 2.0));
    MapUnits {
        scale: halves.unwrap_or([1.0; 2]),
        offset: halves.unwrap_or([0.0; 2]),
        shift: origin(centers).x as f32,
    }
}

pub fn of_map(
    map: PixelView,
    MapUnits {
        scale,
        offset,
        shift,
    }: MapUnits,
    x: u32,
    y: u32,
) -> Lookup {
    let at = |x: u32, y: u32| {
        // A position is defined in `f32`, whatever the map's units.
        let along =
            |axis: usize| (map.numbers(x, y)[axis] as f32).mul_add(scale[axis], offset[axis]);
        let position = (x < map.width() && y < map.height())
            .then(|| DVec2::new(along(0).into(), along(1).into()));
        position.filter(|position| is_tame(position.extend(0.0)))
    };
    let Some(position) = at(x, y) else {
        return Lookup::default();
    };
    let derivative = |before: Option<DVec2>, after: Option<DVec2>| match (
        before.map(|before| position - before),
        after.map(|after| after - position),
    ) {
        (Some(back), Some(on)) => {
            let back = if back.dot(on) < 0.0 { -back } else { back };
            let (back4, on4) = (back.length().powi(4), on.length().powi(4));
            (back * on4 + on * back4) / (back4 + on4).max(f64::MIN_POSITIVE)
        }
        (back, on) => back.or(on).unwrap_or_default(),
    };
    let along = |dx: i32, dy: i32| {
        let neighbour = |i: i32| at(x.wrapping_add_signed(i * dx), y.wrapping_add_signed(i * dy));
        let derivative = derivative(neighbour(-1), neighbour(1));
        let support = |side: i32| {
            let (near, far) = (neighbour(side)?, neighbour(2 * side)?);
            let (inner, outer) = (near - position, far - near);
            Some(inner.dot(outer) / inner.length().max(outer.length()).max(1.0))
        };
        let support = [-1, 1].into_iter().filter_map(support).reduce(f64::max);
        let [start, end] = JUMP_RATIOS.map(|ratio| ratio * ratio);
        let ratio = support.map_or(0.0, |support| derivative.length() / support.max(1.0));
        derivative * ((end - ratio * ratio) / (end - start)).clamp(0.0, 1.0)
    };
    let (dx, dy) = (along(1, 0), along(0, 1));
    let neighbours = (-2..=2).flat_map(|i| {
        [
            at(x.wrapping_add_signed(i), y),
            at(x, y.wrapping_add_signed(i)),
        ]
    });
    Lookup {
        position: position + f64::from(shift),
        jacobian: DMat2::from_cols(dx, dy),
        longest_step: neighbours
            .flatten()
            .map(|near| near.distance(position))
            .fold(0.0, f64::max),
        share: 1.0,
        ..Lookup::default()
    }
}

/// `white` is that of a texture of integers.
pub fn of_point(
    plan: &SamplePlan,
    sampler: &ResolvedSampler,
    white: Option<f64>,
    mut numbers: impl Iterator<Item = f64>,
) -> Lookup {
    let mut take = |count: usize| {
        let mut vector = DVec3::ZERO;
        (0..count).for_each(|i| vector[i] = numbers.next().unwrap_or(0.0));
        vector
    };
    let mut point = take(plan.coordinates);
    let q = if plan.projective { take(1).x } else { 1.0 };
    // The reference is defined in `f32`, so that it can equal a texel.
    let mut reference = take(usize::from(sampler.comparison.is_some())).x as f32 / q as f32;
    if let Some(white) = white {
        reference = limited(reference.into(), 0.0, 1.0) as f32 * white as f32;
    }
    point /= q;
    let (level, mut steps) = match plan.detail {
        Detail::Nothing => (Some(0.0), [DVec3::ZERO; 2]),
        Detail::Level => (Some(take(1).x), [DVec3::ZERO; 2]),
        Detail::Derivatives => (None, [take(plan.axes), take(plan.axes)]),
    };

    let bounded =
        |step: DVec3| step.map(|number| limited(number, -LONGEST_DERIVATIVE, LONGEST_DERIVATIVE));
    let layout = sampler.layout;
    let depth = match layout.kind {
        TextureKind::D3 => layout.slices,
        _ => 1,
    };
    let size = DVec2::from(layout.size.map(f64::from)).extend(depth.into());
    let mut valid = true;
    if layout.kind == TextureKind::Cube {
        let face = cube::face_toward(point);
        let to_face = cube::basis(face).transpose();
        let local = to_face * point;
        valid = is_tame(point) && local.z > 0.5f64.powi(60);
        steps = steps
            .map(|step| to_face * bounded(step))
            .map(|step| (step * local.z - local * step.z) / (2.0 * local.z * local.z));
        point = (local.truncate() / local.z * 0.5 + 0.5).extend(face.into());
    }
    let (position, [dx, dy]) = (point * size, steps.map(|step| bounded(step * size)));
    let jacobian = match level {
        Some(level) => DMat2::IDENTITY * level.max(-126.0).exp2().min(LONGEST_DERIVATIVE),
        None => DMat2::from_cols(dx.truncate(), dy.truncate()),
    };
    Lookup {
        position: position.truncate(),
        slice: position.z,
        jacobian,
        slice_gradient: DVec2::new(dx.z, dy.z),
        level,
        reference: reference.into(),
        share: f64::from(valid && is_tame(position)),
        ..Lookup::default()
    }
}
