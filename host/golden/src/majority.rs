//! The majority filter: each texel under a footprint is clipped to it, and the classes' areas are compared.

use glam::{DMat2, DVec2, DVec4};
use texwarp_core::requests::{Classes, Pattern, ResizeSpec};
use texwarp_core::{NumberType, Outside, PixelView, Result, VerifyTally};

use crate::estimate::Estimate;
use crate::judge::{self, Judge};
use crate::picture::{Coding, Picture};
use crate::separable::Grid;
use crate::{lookups, patterns, resize};

/// Classes tie within this share of a footprint.
const TIE_IN_RESIZE: f64 = 1.0 / (1 << 30) as f64;
const TIE_IN_LOOKUP: f64 = 1.0 / (1 << 13) as f64;

/// In texels: a lookup's footprint is at least so thick, and is sampled in cells where it is longer than so.
const THINNEST: f64 = 1.0 / 1024.0;
const LONGEST: f64 = 64.3;

/// Where the pixels look.
#[derive(Clone, Copy)]
pub enum Footprints<'a> {
    Resize(&'a ResizeSpec),
    Lookups(Pattern<'a>),
}

pub struct Election<'a> {
    labels: Picture<'a>,
    classes: Classes,
    footprints: Footprints<'a>,
    grids: Option<[Grid; 2]>,
}

/// A pixel's classes in ascending order, each with its share of the footprint.
struct Shares {
    classes: Vec<(DVec4, f64)>,
    tie: f64,
    /// How far another back end's shares may be out.
    error: f64,
}

impl<'a> Election<'a> {
    pub fn new(
        view: PixelView<'a>,
        classes: Classes,
        outside: Outside,
        footprints: Footprints<'a>,
    ) -> Self {
        Self {
            labels: Picture {
                view,
                coding: Coding(view.shape.verbatim()),
                outside,
            },
            classes,
            footprints,
            grids: match footprints {
                Footprints::Resize(spec) => Some(resize::filter(spec, view.shape).grids),
                Footprints::Lookups(_) => None,
            },
        }
    }

    pub fn output_coding(&self) -> Coding {
        Coding(self.labels.coding.0.with_size(match self.footprints {
            Footprints::Resize(spec) => spec.band.size(),
            Footprints::Lookups(pattern) => pattern.size(),
        }))
    }

    pub fn pixel(&self, x: u32, y: u32) -> Estimate {
        Self::estimate(self.winner(&self.shares(x, y, false)))
    }

    pub fn check(&self, judge: &Judge, output: PixelView) -> Result<VerifyTally> {
        let (coding, is_foreign) = (self.output_coding(), judge.is_foreign());
        judge::check_shape(output.shape, coding.0)?;
        let exact = |x, y| {
            let shares = self.shares(x, y, is_foreign);
            let mut estimate = Self::estimate(self.winner(&shares));
            estimate.peak = DVec4::splat(if shares.error.is_finite() {
                0.0
            } else {
                f64::INFINITY
            });
            estimate
        };
        let candidates = |x, y| {
            let contenders = self.contenders(&self.shares(x, y, is_foreign));
            Vec::from_iter(
                contenders
                    .into_iter()
                    .map(|class| Self::estimate(class).into()),
            )
        };
        judge.image(output, coding, exact, candidates, |_, _| DVec4::ZERO)
    }

    fn estimate(value: DVec4) -> Estimate {
        Estimate {
            value,
            peak: DVec4::ZERO,
        }
    }

    fn is_missing(&self, class: DVec4) -> bool {
        self.classes.missing(&self.labels.coding.0) == Some(class.to_array())
    }

    fn winner(&self, shares: &Shares) -> DVec4 {
        let mut best = (shares.classes[0].0, -1.0);
        for &(class, share) in &shares.classes {
            let needed = if self.is_missing(class) { 0.5 } else { best.1 };
            if share > needed + shares.tie {
                best = (class, share);
            }
        }
        best.0
    }

    /// The classes that win if the shares are as far out as they may be.
    fn contenders(&self, shares: &Shares) -> Vec<DVec4> {
        let favouring = |favourite: usize| {
            let moved = |(index, &(class, share)): (usize, &(DVec4, f64))| {
                (
                    class,
                    share
                        + if index == favourite {
                            shares.error
                        } else {
                            -shares.error
                        },
                )
            };
            self.winner(&Shares {
                classes: shares.classes.iter().enumerate().map(moved).collect(),
                ..*shares
            })
        };
        (0..shares.classes.len()).map(favouring).collect()
    }

    /// The halves of a number of 64 bits are ordered as that number, and a picture's channels in turn.
    fn rank(&self, class: DVec4) -> [i64; 4] {
        let shape = self.labels.coding.0;
        match (shape.number, shape.channels, self.classes.is_signed) {
            (NumberType::U32, 2, true) => [(class.y as u32 as i32).into(), class.x as i64, 0, 0],
            (NumberType::U32, 2, false) => [class.y as i64, class.x as i64, 0, 0],
            _ => class.to_array().map(|number| number as i64),
        }
    }

    fn shares(&self, x: u32, y: u32, is_foreign: bool) -> Shares {
        let (center, sides, tie, misplacement) = match (self.footprints, self.grids) {
            (Footprints::Resize(spec), Some(grids)) => {
                let at = [x, y + spec.band.first_row];
                let center = DVec2::from([0, 1].map(|i| grids[i].position(f64::from(at[i]) + 0.5)));
                let sides = DMat2::from_diagonal(grids.map(|grid| grid.step / grid.unit).into());
                let held = DVec2::from(spec.band.region.start.map(f64::from));
                let precision = if is_foreign {
                    f32::EPSILON.into()
                } else {
                    f64::EPSILON
                };
                (
                    center - held,
                    sides,
                    TIE_IN_RESIZE,
                    4.0 * precision * center.max_element(),
                )
            }
            (Footprints::Lookups(pattern), _) => {
                let (lookup, given) = match pattern {
                    Pattern::Map { map, units } => {
                        (patterns::of_map(map.view(), units, x, y), true)
                    }
                    Pattern::Warp(plan) => (
                        patterns::of_warp(plan, lookups::center(x, y + plan.first_row)),
                        is_foreign,
                    ),
                    Pattern::Points { .. } => unreachable!("points have no majority"),
                };
                if lookup.share == 0.0 || lookup.position.abs().max_element() >= f64::from(1 << 28)
                {
                    let is_clear = match pattern {
                        Pattern::Warp(plan) => {
                            !lookups::is_near_horizon(plan, x, y) && lookup.share == 0.0
                        }
                        _ => lookup.share == 0.0,
                    };
                    return Shares {
                        classes: vec![(self.labels.border().value, 1.0)],
                        tie: TIE_IN_LOOKUP,
                        error: if is_clear { 0.0 } else { f64::INFINITY },
                    };
                }
                let longest = lookup
                    .jacobian
                    .x_axis
                    .length()
                    .max(lookup.jacobian.y_axis.length());
                let misplacement = lookups::POSITION_ERROR
                    * longest.max(lookup.longest_step / 8.0).max(1.0)
                    + f64::from(given)
                        * crate::doubt::POSITION_ERROR
                        * lookup.position.abs().max_element();
                (
                    lookup.position,
                    thickened(lookup.jacobian),
                    TIE_IN_LOOKUP,
                    misplacement,
                )
            }
            _ => unreachable!("a resize has grids"),
        };
        let extent = sides.x_axis.abs() + sides.y_axis.abs();
        let is_resize = self.grids.is_some();
        let cell = if is_resize {
            DVec2::ONE
        } else {
            (extent / LONGEST).floor() + 1.0
        };
        // Which texels stand for the cells is left to chance.
        let is_sampled = !is_resize && extent.max_element() > 0.999 * LONGEST;
        let perimeter = 2.0 * (sides.x_axis.length() + sides.y_axis.length());
        Shares {
            classes: self.tally(
                center,
                sides,
                cell,
                if is_sampled { 0.0 } else { misplacement },
            ),
            tie,
            error: match is_sampled {
                true => f64::INFINITY,
                false => (misplacement * perimeter / sides.determinant().abs()).min(1.0),
            },
        }
    }

    /// It lists the classes within `margin` of the footprint too.
    fn tally(&self, center: DVec2, sides: DMat2, cell: DVec2, margin: f64) -> Vec<(DVec4, f64)> {
        let (origin, sides) = (center.floor(), DMat2::from_diagonal(cell.recip()) * sides);
        let (center, half) = (
            (center - origin) / cell,
            (sides.x_axis.abs() + sides.y_axis.abs()) / 2.0,
        );
        let corners = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)]
            .map(|to| center + sides * DVec2::from(to));
        let [first, last] = [-1.0, 1.0].map(|to| {
            (center + to * (half + margin.min(1.0)))
                .floor()
                .as_i64vec2()
        });
        let mut classes = std::collections::BTreeMap::new();
        for y in first.y..=last.y {
            let row = between(corners.into(), 1, y as f64);
            for x in first.x..=last.x {
                let within =
                    |other: i64| f64::from((other as u32).wrapping_mul(0x9e37_79b9)) / 4294967296.0;
                let texel = origin
                    + ((DVec2::new(x as f64 + within(y), y as f64 + within(x))) * cell).floor();
                let class = self.labels.texel(texel.x as i64, texel.y as i64).value;
                let share = area(&between(row.clone(), 0, x as f64)) / sides.determinant().abs();
                classes.entry(self.rank(class)).or_insert((class, 0.0)).1 += share;
            }
        }
        classes.into_values().collect()
    }
}

/// Its shorter side ends at least [`THINNEST`] from the longer one's line.
fn thickened(sides: DMat2) -> DMat2 {
    let [x, y] = [sides.x_axis, sides.y_axis]
        .map(|side| side.clamp(DVec2::splat(-16777216.0), DVec2::splat(16777216.0)));
    let (long, short) = if x.length() < y.length() {
        (y, x)
    } else {
        (x, y)
    };
    if long.length() < THINNEST {
        return DMat2::IDENTITY * THINNEST;
    }
    match short.reject_from(long).length() < THINNEST {
        true => DMat2::from_cols(
            long,
            short.project_onto(long) + long.perp().normalize() * THINNEST,
        ),
        false => DMat2::from_cols(long, short),
    }
}

/// The part of a convex polygon from `low` to `low + 1` along an axis, by Sutherland and Hodgman.
fn between(mut polygon: Vec<DVec2>, axis: usize, low: f64) -> Vec<DVec2> {
    for (limit, inwards) in [(low, 1.0), (low + 1.0, -1.0)] {
        let depth = |corner: DVec2| (corner[axis] - limit) * inwards;
        let mut kept = Vec::new();
        for (i, &from) in polygon.iter().enumerate() {
            let to = polygon[(i + 1) % polygon.len()];
            kept.extend((depth(from) >= 0.0).then_some(from));
            if depth(from) * depth(to) < 0.0 {
                kept.push(from.lerp(to, depth(from) / (depth(from) - depth(to))));
            }
        }
        polygon = kept;
    }
    polygon
}

fn area(polygon: &[DVec2]) -> f64 {
    let fan = polygon
        .windows(2)
        .map(|edge| (edge[0] - polygon[0]).perp_dot(edge[1] - polygon[0]));
    fan.sum::<f64>().abs() / 2.0
}
