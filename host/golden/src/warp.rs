//! The model's own plan of a warp, from the transform as the user stated it.

use glam::{DMat3, DVec2, DVec3};
use texwarp_core::requests::{Pattern, WarpPlan, WarpSpec};
use texwarp_core::{
    Band, Filter, Pixels, ResolvedSampler, Result, Shape, TransformKind, VerifyTally, Wrap,
};

use crate::host_copy::HostCopy;
use crate::judge::{self, Judge};
use crate::lookups;
use crate::patterns::origin;

/// An output that leaves the source by less than this many texels shows no border.
const RIM_ERROR: f64 = std::f64::consts::PI / 400.0;

/// Within this many texels of a whole shift, a flip or a right angle, a warp may be a copy.
const LATTICE_ERROR: f64 = 1e-6;

/// Within this share of its terms, rounding decides which side of the horizon a position is on.
const SIDE_ERROR: f64 = 1e-12;

pub fn check(
    judge: &Judge,
    spec: &WarpSpec,
    source: &HostCopy,
    band: Band,
    output: &Pixels,
) -> Result<VerifyTally> {
    let size = band.result_size;
    judge::check_size(size, ideal_size(spec, extent(source.shape().size)))?;
    let mut check = |plan: &WarpPlan| {
        let plan = &WarpPlan {
            first_row: band.first_row,
            output: plan.output.with_size(band.size()),
            ..*plan
        };
        let pattern = Pattern::Warp(plan);
        lookups::check(judge, &plan.sampler, pattern, source, output.view())
    };
    by_any(&plans(spec, source.shape(), size), &mut check)
}

/// The verdict by the first plan that agrees, or else the first one's.
pub fn by_any(
    plans: &[WarpPlan],
    check: &mut dyn FnMut(&WarpPlan) -> Result<VerifyTally>,
) -> Result<VerifyTally> {
    check(&plans[0]).or_else(|error| {
        let mut others = plans[1..].iter();
        others.find_map(|plan| check(plan).ok()).ok_or(error)
    })
}

/// The model's plan, and then any others that rounding in `f64` could lead to.
pub fn plans(spec: &WarpSpec, source: Shape, size: [u32; 2]) -> Vec<WarpPlan> {
    let asks_for_blur = spec.sampler.lod_bias > 0.0 || spec.sampler.lod_range[0] > 0.0;
    let plans = |to_source: DMat3| {
        let mut asked = spec.sampler;
        let overhang = overhang(to_source, extent(source.size), extent(size));
        for axis in (0..2).filter(|&axis| spec.is_wrap_open && overhang[axis] < RIM_ERROR) {
            asked.outside.wrap[axis] = Wrap::Clamp;
        }
        let copy = ResolvedSampler {
            filter: Filter::Nearest,
            magnification: None,
            ..asked
        };
        let samplers = match distance_from_lattice(to_source, extent(size)) {
            _ if asks_for_blur || spec.is_differentiated => vec![asked],
            Some(0.0) => vec![copy],
            Some(distance) if distance <= LATTICE_ERROR => vec![copy, asked],
            _ => vec![asked],
        };
        samplers.into_iter().map(move |sampler| WarpPlan {
            spec: *spec,
            output: Shape { size, ..source },
            first_row: 0,
            to_source,
            on_device: None,
            sampler,
            top_level: source.size[0].max(source.size[1]).ilog2(),
        })
    };
    matrices(spec, extent(source.size), extent(size))
        .into_iter()
        .flat_map(plans)
        .collect()
}

fn extent(size: [u32; 2]) -> DVec2 {
    size.map(f64::from).into()
}

/// The output's size, before it is rounded to the nearest.
fn ideal_size(spec: &WarpSpec, source: DVec2) -> DVec2 {
    match (spec.size, spec.transform.kind) {
        (Some(size), _) => extent(size),
        (None, TransformKind::Quad(corners)) if !spec.transform.inverse => {
            let [top, right, bottom, left] =
                [0, 1, 2, 3].map(|i| (corners[(i + 1) % 4] - corners[i]).length());
            DVec2::new(top.max(bottom), left.max(right))
        }
        (None, TransformKind::Rotation(degrees)) => {
            let turned = rectangle(source).map(|at| rotation(degrees).transform_point2(at));
            let [least, most] = [DVec2::min, DVec2::max]
                .map(|extreme| turned.into_iter().fold(DVec2::ZERO, extreme));
            // Rounding up is rounding to the nearest of half a pixel more.
            most - least + if degrees % 90.0 == 0.0 { 0.0 } else { 0.5 }
        }
        _ => source,
    }
}

/// From output to source positions, with w positive where the source is visible. There are two if
/// rounding decides which side that is.
fn matrices(spec: &WarpSpec, source: DVec2, output: DVec2) -> Vec<DMat3> {
    let (inverse, shift) = (spec.transform.inverse, DMat3::from_translation);
    let origin = origin(spec.transform.centers);
    match spec.transform.kind {
        TransformKind::Rotation(degrees) => {
            let back = rotation(if inverse { degrees } else { -degrees });
            vec![shift(source / 2.0) * back * shift(-output / 2.0)]
        }
        TransformKind::Quad(corners) => {
            let quad = corners.map(|corner| corner + origin);
            vec![match inverse {
                true => homography(quad, rectangle(source)),
                false => homography(rectangle(output), quad),
            }]
        }
        TransformKind::Matrix(given) => {
            let (to_source, to_output) = match inverse {
                true => (scaled(given), inverted(given)),
                false => (inverted(given), scaled(given)),
            };
            // A source position has the same sign of w in both directions.
            let seen = spec.transform.visible.unwrap_or(source / 2.0 - origin);
            let (w, seen) = (to_output.row(2), seen.extend(1.0));
            let side = [w.dot(seen), w.y, w.x].into_iter().find(|&w| w != 0.0);
            let facing = shift(origin) * to_source * shift(-origin) * side.map_or(1.0, f64::signum);
            let mut usual = vec![facing];
            usual.extend(
                (w.dot(seen).abs() <= SIDE_ERROR * w.abs().dot(seen.abs())).then(|| -facing),
            );
            if spec.transform.visible.is_some() {
                return usual;
            }
            let ends = spec.sampler.outside.wrap.map(|wrap| wrap == Wrap::Border);
            let chosen = |(matrix, margin): (DMat3, f64)| {
                let shows = |matrix| shows_source(matrix, source, output, ends, margin);
                if !shows(matrix) && shows(-matrix) {
                    -matrix
                } else {
                    matrix
                }
            };
            let tipped = usual
                .into_iter()
                .flat_map(|matrix| [(matrix, SIDE_ERROR), (matrix, -SIDE_ERROR)]);
            let mut sides: Vec<_> = tipped.map(chosen).collect();
            sides.dedup();
            sides
        }
    }
}

/// Whether some position in the output is visible, and within the source where that `ends`, by
/// `margin` of its terms. If any is, then so is a point where two of those limits meet.
fn shows_source(
    to_source: DMat3,
    source: DVec2,
    output: DVec2,
    ends: [bool; 2],
    margin: f64,
) -> bool {
    let to_source = to_source * DMat3::from_scale(output);
    let mut limits = vec![to_source.row(2)];
    for axis in 0..2 {
        limits.extend([DVec3::AXES[axis], DVec3::Z - DVec3::AXES[axis]]);
        if ends[axis] {
            let row = to_source.row(axis);
            limits.extend([row, to_source.row(2) * source[axis] - row]);
        }
    }
    let tightened = |limit: &DVec3| *limit / limit.abs().element_sum() - DVec3::Z * margin;
    let limits: Vec<_> = limits.iter().map(tightened).collect();
    let mut pairs = (0..limits.len()).flat_map(|i| (0..i).map(move |j| [i, j]));
    pairs.any(|pair| {
        let meeting = limits[pair[0]].cross(limits[pair[1]]);
        let point = meeting / meeting.z;
        point.is_finite()
            && (0..limits.len()).all(|k| pair.contains(&k) || limits[k].dot(point) >= 0.0)
    })
}

/// How far the output reaches beyond the source, along each of the source's axes.
fn overhang(to_source: DMat3, source: DVec2, output: DVec2) -> DVec2 {
    let of_corner = |corner: DVec2| match to_source * corner.extend(1.0) {
        at if at.z > 0.0 => (at.truncate() / at.z - source / 2.0).abs() - source / 2.0,
        _ => DVec2::INFINITY,
    };
    let corners = rectangle(output).map(of_corner);
    corners.into_iter().fold(DVec2::ZERO, DVec2::max)
}

/// Anticlockwise as it is seen, with y running down. Right angles are exact.
fn rotation(degrees: f64) -> DMat3 {
    let matrix = DMat3::from_angle(-(degrees % 360.0).to_radians());
    match degrees % 90.0 == 0.0 {
        true => DMat3::from_cols_array(&matrix.to_cols_array().map(f64::round)),
        false => matrix,
    }
}

/// Its corners, from the top left and clockwise.
fn rectangle(size: DVec2) -> [DVec2; 4] {
    [DVec2::ZERO, DVec2::X, DVec2::ONE, DVec2::Y].map(|corner| corner * size)
}

/// Takes each corner of one convex quad to that of another, with w positive within them.
fn homography(from: [DVec2; 4], to: [DVec2; 4]) -> DMat3 {
    // Takes the three axes and (1, 1, 1) to the corners. Counting from the first keeps their digits.
    let basis = |corners: [DVec2; 4]| {
        let [a, b, c, d] = corners.map(|corner| (corner - corners[0]).extend(1.0));
        let three = DMat3::from_cols(a, b, d);
        scaled(three * DMat3::from_diagonal(inverted(three) * c))
    };
    let shift = DMat3::from_translation;
    shift(to[0]) * scaled(basis(to) * inverted(basis(from))) * shift(-from[0])
}

/// Times the power of two that brings its largest entry near 1.
fn scaled(matrix: DMat3) -> DMat3 {
    let entries = matrix.to_cols_array();
    let largest = entries.into_iter().map(f64::abs).fold(0.0, f64::max);
    let exponent = largest.log2().floor() as i32;
    DMat3::from_cols_array(&entries.map(|entry| libm::scalbn(entry, -exponent)))
}

/// A positive multiple of the inverse, by cofactors. With no division, exact ties stay exact.
fn inverted(matrix: DMat3) -> DMat3 {
    let matrix = scaled(matrix);
    let at = |row: usize, column: usize| matrix.col(column % 3)[row % 3];
    let cofactor = |i: usize, j: usize| {
        at(i + 1, j + 1) * at(i + 2, j + 2) - at(i + 1, j + 2) * at(i + 2, j + 1)
    };
    let transposed = [0, 1, 2].map(|row| [0, 1, 2].map(|column| cofactor(row, column)));
    DMat3::from_cols_array_2d(&transposed) * matrix.determinant().signum()
}

/// How far a corner of the output lands from where the nearest whole shift, flip or right angle would
/// take it, if one is near. It is 0 only for the very same matrix.
fn distance_from_lattice(to_source: DMat3, output: DVec2) -> Option<f64> {
    let w = Some(to_source.z_axis.z).filter(|&w| w > 0.0)?;
    let entries = to_source.to_cols_array().map(|entry| entry / w);
    let [matrix, whole] =
        [entries, entries.map(f64::round)].map(|entries| DMat3::from_cols_array(&entries));
    let steps = [whole.x_axis, whole.y_axis].map(DVec3::abs);
    if steps != [DVec3::X, DVec3::Y] && steps != [DVec3::Y, DVec3::X] {
        return None;
    }
    let distances = rectangle(output).map(|corner| {
        let landed = matrix * corner.extend(1.0);
        (landed / landed.z).distance(whole * corner.extend(1.0))
    });
    let least = f64::MIN_POSITIVE * f64::from(matrix != whole);
    Some(distances.into_iter().fold(least, f64::max))
}
