//! The results of warps, remaps and samples, and what `f32` may make of them.

use glam::{DMat2, DVec2, DVec4};
use texwarp_core::requests::{Pattern, Plane, SamplePlan, WarpPlan};
use texwarp_core::{
    Centers, Color, Filter, Magnification, NumberType, PixelView, Pixels, ResolvedSampler, Result,
    Shape, TextureKind, VerifyTally,
};

use crate::estimate::Estimate;
use crate::footprints::Ellipse;
use crate::foreign_levels::ForeignLevels;
use crate::host_copy::HostCopy;
use crate::judge::{self, Candidate, Judge};
use crate::majority::{Election, Footprints};
use crate::picture::Coding;
use crate::texture::{Lookup, Texture};
use crate::{doubt, patterns, pyramid, warp};

/// How far, in output pixels or source texels if those are larger, `f32` may misplace a sample.
pub const POSITION_ERROR: f64 = 1.0 / (1 << 15) as f64;

/// The same for a position that is given as `f32`, as a share of that position.
const GIVEN_POSITION_ERROR: f64 = doubt::POSITION_ERROR;

/// How far `f32` may misjudge a map's derivative, as a share of the longest step to a neighbour. One that
/// has almost faded out as a jump is a small difference of large numbers.
const DERIVATIVE_ERROR: f64 = 1.0 / (1 << 19) as f64;

/// How far `f32` may misjudge a level of detail, or the cosine that makes a footprint steep.
const TIE_ERROR: f64 = 1.0 / (1 << 13) as f64;

const CORNERS: [DVec2; 4] = [
    DVec2::NEG_ONE,
    DVec2::new(1.0, -1.0),
    DVec2::new(-1.0, 1.0),
    DVec2::ONE,
];

pub struct Model<'a> {
    pattern: Pattern<'a>,
    pub texture: Texture<'a>,
    foreign: Option<Foreign<'a>>,
}

/// What else another program's lookups may do.
struct Foreign<'a> {
    judge: &'a Judge<'a>,
    unrounded: Option<Texture<'a>>,
    doubts: Option<Texture<'a>>,
}

impl<'a> Model<'a> {
    pub fn new(pattern: Pattern<'a>, texture: Texture<'a>) -> Self {
        Self {
            pattern,
            texture,
            foreign: None,
        }
    }

    /// A list's results are one column.
    pub fn output_coding(&self) -> Coding {
        let source = self.texture.coding().0;
        Coding(match self.pattern {
            Pattern::Warp(plan) => source.with_size(plan.output.size),
            Pattern::Map { map, .. } => source.with_size(map.shape.size),
            Pattern::Points { plan, .. } => Shape {
                size: [1, plan.count() as u32],
                channels: (self.texture.sampler.comparison).map_or(source.channels, |_| 1),
                number: NumberType::F32,
                color: Color::Data,
                ..source
            },
        })
    }

    /// Where among its results a pixel of a gradient of this width belongs.
    pub fn result_at(&self, [x, y]: [u32; 2], width: u32) -> [u32; 2] {
        match self.pattern {
            Pattern::Points { .. } => [0, y * width + x],
            _ => [x, y],
        }
    }

    pub fn lookup(&self, x: u32, y: u32) -> Lookup {
        let component = self.texture.coding().0.component();
        match self.pattern {
            Pattern::Warp(plan) => patterns::of_warp(plan, center(x, y + plan.first_row)),
            Pattern::Map { map, units } => patterns::of_map(map.view(), units, x, y),
            Pattern::Points { plan, .. } => {
                let white = (!component.is_float()).then(|| component.white());
                let row = plan.values()[y as usize * plan.columns..].iter();
                patterns::of_point(plan, &self.texture.sampler, white, row.map(|&n| n.into()))
            }
        }
    }

    /// What the texture's values are divided by in the output.
    fn unit(&self) -> DVec4 {
        match self.pattern {
            Pattern::Points { .. } => self.texture.coding().white(),
            _ => DVec4::ONE,
        }
    }

    /// In the scale of the output.
    fn result(&self, lookup: &Lookup) -> Estimate {
        let (mut estimate, coding) = (
            self.texture.sample::<Estimate>(lookup),
            self.texture.coding(),
        );
        if self.texture.sampler.has_negative_weights() {
            estimate = coding.with_negative_weights(estimate);
        }
        if !matches!(self.pattern, Pattern::Points { .. }) {
            return estimate;
        }
        let white = self.unit();
        // The table of 8-bit sRGB is half a part in 65535 out, which is what a peak of 1 allows.
        Estimate {
            value: estimate.value / white,
            peak: estimate.peak / white + DVec4::splat(coding.is_tabulated().into()),
        }
    }

    /// How much further a foreign result may lie from each candidate.
    fn doubt(&self, x: u32, y: u32) -> DVec4 {
        let Some(Foreign { judge, doubts, .. }) = self.foreign.as_ref().filter(|_| !self.copies())
        else {
            return DVec4::ZERO;
        };
        let lookup = self.lookup(x, y);
        let Some(doubts) = doubts else {
            let is_share = self.texture.sampler.comparison.is_some();
            return judge.unit_doubt(|| {
                if is_share {
                    DVec4::ONE
                } else {
                    self.result(&lookup).peak
                }
            });
        };
        let Estimate { value, peak } = doubts.sample(&lookup);
        match (
            judge.has_texture_unit,
            self.texture.sampler.has_negative_weights(),
        ) {
            (true, _) => peak / self.unit(),
            (false, true) => doubt::WEIGHT_MAGNITUDE * peak / self.unit(),
            (false, false) => value / self.unit(),
        }
    }

    fn copies(&self) -> bool {
        let sampler = &self.texture.sampler;
        sampler.filter == Filter::Nearest && sampler.magnification.is_none()
    }

    pub fn pixel(&self, x: u32, y: u32) -> Estimate {
        self.result(&self.lookup(x, y))
    }

    /// As [`Model::pixel`], but with no bound where `f32` leaves the result to chance.
    fn judged_pixel(&self, x: u32, y: u32) -> Estimate {
        let mut estimate = self.pixel(x, y);
        if self.is_left_to_chance(x, y) {
            estimate.peak = DVec4::INFINITY;
        }
        estimate
    }

    pub fn is_left_to_chance(&self, x: u32, y: u32) -> bool {
        let exact = self.lookup(x, y);
        let is_on_horizon =
            matches!(self.pattern, Pattern::Warp(plan) if is_near_horizon(plan, x, y));
        // With thousands of the texels that are read to a pixel, it may meet any of them.
        let is_lost =
            exact.share > 0.0 && self.position_error(&exact) > 0.25 * self.texture.coarsest_texel();
        is_on_horizon || is_lost
    }

    /// The lookups of a warp's pixel whose centre is misplaced as far as `f32` allows.
    pub fn around(&self, x: u32, y: u32) -> impl Iterator<Item = Lookup> {
        let moved = move |to: DVec2| match self.pattern {
            Pattern::Warp(plan) => {
                let center = center(x, y + plan.first_row);
                Some(patterns::of_warp(plan, center + to * POSITION_ERROR))
            }
            _ => None,
        };
        CORNERS.into_iter().filter_map(moved)
    }

    /// How far `f32` may misplace a lookup, in base texels.
    fn position_error(&self, lookup: &Lookup) -> f64 {
        let layout = self.texture.sampler.layout;
        let farthest = lookup.position.abs().max_element();
        let given = match self.pattern {
            // Another program counts its positions from the source's corner, or in shares of its side.
            _ if self.foreign.is_some() => farthest.max(layout.size[0].max(layout.size[1]).into()),
            Pattern::Warp(_) => 0.0,
            _ if layout.kind == TextureKind::Cube => farthest.max(layout.size[0].into()),
            _ => farthest,
        };
        // A texture unit also rounds the position from which it takes the nearest texel.
        let is_snapped = (self.foreign.as_ref())
            .is_some_and(|foreign| foreign.judge.has_texture_unit)
            && self.texture.sampler.filter.between_texels() == Some(Magnification::Nearest);
        let error = POSITION_ERROR + doubt::UNIT_WEIGHT_ERROR * f64::from(is_snapped);
        let footprint = Ellipse::new(lookup.jacobian).major.max(1.0);
        error * footprint + GIVEN_POSITION_ERROR * given
    }

    /// A result's lookup, with its position or its derivatives as far out as `f32` allows.
    pub fn moved(&self, x: u32, y: u32) -> Vec<Lookup> {
        let (exact, sampler) = (self.lookup(x, y), &self.texture.sampler);
        if exact.share == 0.0 {
            return Vec::new();
        }
        let error = self.position_error(&exact);
        let depth_error = match sampler.layout.kind {
            TextureKind::D3 => POSITION_ERROR + GIVEN_POSITION_ERROR * exact.slice.abs(),
            _ => 0.0,
        };
        let mut shifts: Vec<_> = CORNERS
            .iter()
            .flat_map(|&to| [-depth_error, depth_error].map(|down| (to * error).extend(down)))
            .collect();
        shifts.dedup();
        let mut moved = Vec::new();
        for &shift in &shifts {
            let lookup = Lookup {
                position: exact.position + shift.truncate(),
                slice: exact.slice + shift.z,
                ..exact
            };
            moved.push(lookup);
            if sampler.filter == Filter::NearestMipmapLinear {
                moved.extend(shifts.iter().map(|&other| Lookup {
                    skew: other - shift,
                    ..lookup
                }));
            }
        }
        if exact.longest_step > 0.0 && !self.copies() {
            let errors = CORNERS
                .iter()
                .flat_map(|&dx| CORNERS.map(|dy| DMat2::from_cols(dx, dy)));
            moved.extend(errors.map(|signs| Lookup {
                jacobian: exact.jacobian + signs * DERIVATIVE_ERROR * exact.longest_step,
                ..exact
            }));
        }
        moved
    }

    /// The ways in which `f32` may tip the filter's choices.
    pub fn ties(&self) -> &'static [f64] {
        match (
            self.texture.sampler.filter,
            self.texture.sampler.magnification,
        ) {
            (Filter::Bilinear | Filter::Trilinear, None) => &[0.0],
            _ => &[-TIE_ERROR, TIE_ERROR],
        }
    }

    /// What a result may be when its sample is misplaced as far as `f32` allows.
    fn candidates(&self, x: u32, y: u32) -> Vec<Candidate> {
        let (exact, moved, ties) = (self.lookup(x, y), self.moved(x, y), self.ties());
        if moved.is_empty() || self.copies() {
            return moved.iter().map(|at| self.result(at).into()).collect();
        }
        let nearby: Vec<_> = self.around(x, y).collect();
        let candidate = |tie: f64| {
            let sample = |lookup: &Lookup| self.result(&Lookup { tie, ..*lookup });
            Candidate::spanning(sample(&exact), moved.iter().chain(&nearby).map(sample))
        };
        let mut candidates = Vec::from_iter(ties.iter().copied().map(candidate));
        if let Some(unrounded) = self
            .foreign
            .as_ref()
            .and_then(|foreign| foreign.unrounded.as_ref())
        {
            for (index, &tie) in ties.iter().enumerate() {
                let value =
                    unrounded.sample::<Estimate>(&Lookup { tie, ..exact }).value / self.unit();
                candidates.push(Candidate::new(value, candidates[index].margin()));
            }
        }
        candidates
    }
}

/// Whether `f32` may put a pixel on the other side of the horizon.
pub fn is_near_horizon(plan: &WarpPlan, x: u32, y: u32) -> bool {
    let center = center(x, y + plan.first_row);
    let is_visible = |at: DVec2| patterns::of_warp(plan, at).share > 0.0;
    (CORNERS.iter()).any(|&to| is_visible(center + to * POSITION_ERROR) != is_visible(center))
}

pub fn center(x: u32, y: u32) -> DVec2 {
    DVec2::new(x.into(), y.into()) + 0.5
}

/// Judges the back end's levels, and then its lookups in those levels. In one step, a level that fell
/// on the other side of a tie would count against the lookups.
pub fn check(
    judge: &Judge,
    sampler: &ResolvedSampler,
    pattern: Pattern,
    source: &HostCopy,
    output: PixelView,
) -> Result<VerifyTally> {
    if sampler.filter == Filter::Majority {
        let footprints = Footprints::Lookups(pattern);
        return Election::new(source.base(), sampler.classes, sampler.outside, footprints)
            .check(judge, output);
    }
    let (workers, mut deeper) = (judge.workers, Vec::new());
    let levels;
    let model = if judge.is_foreign() {
        levels = ForeignLevels::new(workers, sampler, source, judge.has_texture_unit)?;
        let texture = levels.texture(source, *sampler);
        let foreign = Foreign {
            judge,
            unrounded: levels.unrounded(&texture),
            doubts: levels.doubts(*sampler),
        };
        Model {
            foreign: Some(foreign),
            ..Model::new(pattern, texture)
        }
    } else {
        if sampler.filter == Filter::Rip {
            pyramid::check_rip_map(judge, source.base(), &source.rip_levels(), false)?;
        } else if !source.is_stored {
            pyramid::check(workers, sampler.layout, &source.pyramid)?;
            deeper = pyramid::missing(workers, sampler, source.base(), source.pyramid.len())?;
        }
        Model::new(
            pattern,
            Texture::of_copy(source, *sampler).followed_by(&deeper),
        )
    };
    let coding = model.output_coding();
    judge::check_shape(output.shape, coding.0)?;
    let exact = |x, y| model.judged_pixel(x, y);
    let candidates = |x, y| model.candidates(x, y);
    judge.image(output, coding, exact, candidates, |x, y| model.doubt(x, y))
}

/// Has `check` judge by the model's own plans of a warp of this source, until one agrees. Other lookups have no plan.
pub fn with_own_plans(
    sampler: &ResolvedSampler,
    pattern: Pattern,
    source: Shape,
    check: &mut dyn FnMut(&ResolvedSampler, Pattern) -> Result<VerifyTally>,
) -> Result<VerifyTally> {
    let Pattern::Warp(plan) = pattern else {
        return check(sampler, pattern);
    };
    let plans = warp::plans(&plan.spec, source, plan.output.size);
    warp::by_any(&plans, &mut |plan| {
        check(&plan.sampler, Pattern::Warp(plan))
    })
}

pub fn check_remap(
    judge: &Judge,
    sampler: &ResolvedSampler,
    map: PixelView,
    (centers, grid): (Centers, Option<[u32; 2]>),
    source: &HostCopy,
    output: &Pixels,
) -> Result<VerifyTally> {
    let pattern = Pattern::Map {
        map: &Plane::borrow(&map),
        units: patterns::map_units(centers, grid),
    };
    check(judge, sampler, pattern, source, output.view())
}

pub fn check_samples(
    judge: &Judge,
    plan: &SamplePlan,
    source: &HostCopy,
    output: &Pixels,
) -> Result<VerifyTally> {
    let shape = output.shape.with_size([1, output.width()]);
    let pattern = Pattern::Points {
        plan,
        address: plan.values().as_ptr() as u64,
    };
    let column = PixelView::from_bytes(shape, output.as_bytes(), shape.row_bytes());
    check(judge, &plan.sampler, pattern, source, column)
}
