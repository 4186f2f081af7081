//! The results of warps, remaps and samples, and what `f32` may make of them.

use glam::{DMat2, DVec2, DVec4};
use texwarp_core::requests::{Pattern, Plane, SamplePlan};
use texwarp_core::{
    Centers, Color, Filter, Magnification, NumberType, PixelView, Pixels, ResolvedSampler, Result,
    Shape, TextureKind, VerifyTally, Workers,
};

use crate::estimate::Estimate;
use crate::footprints::Ellipse;
use crate::host_copy::HostCopy;
use crate::judge::{self, Candidate};
use crate::picture::Coding;
use crate::texture::{Lookup, Texture};
use crate::{patterns, pyramid};

/// How far, in output pixels or source texels if those are larger, `f32` may misplace a sample.
const POSITION_ERROR: f64 = 1.0 / (1 << 15) as f64;

/// The same for a position that is given as `f32`, as a share of that position.
const GIVEN_POSITION_ERROR: f64 = 1.0 / (1 << 22) as f64;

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
    pub pattern: Pattern<'a>,
    pub texture: Texture<'a>,
}

impl Model<'_> {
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

    fn lookup(&self, x: u32, y: u32) -> Lookup {
        let component = self.texture.coding().0.component();
        match self.pattern {
            Pattern::Warp(plan) => patterns::of_warp(plan, center(x, y + plan.first_row)),
            Pattern::Map { map, shift } => patterns::of_map(map.view(), shift, x, y),
            Pattern::Points { plan, .. } => {
                let white = (!component.is_float()).then(|| component.white());
                let row = plan.values()[y as usize * plan.columns..].iter();
                patterns::of_point(plan, &self.texture.sampler, white, row.map(|&n| n.into()))
            }
        }
    }

    /// In the scale of the output.
    fn result(&self, lookup: &Lookup) -> Estimate {
        let (mut estimate, coding) = (self.texture.sample(lookup), self.texture.coding());
        let sampler = &self.texture.sampler;
        let filters = [sampler.filter.between_texels(), sampler.magnification];
        if sampler.filter.is_sharp() || filters.contains(&Some(Magnification::Bicubic)) {
            estimate = coding.with_negative_weights(estimate);
        }
        if !matches!(self.pattern, Pattern::Points { .. }) {
            return estimate;
        }
        let white = coding.white();
        // The table of 8-bit sRGB is half a part in 65535 out, which is what a peak of 1 allows.
        Estimate {
            value: estimate.value / white,
            peak: estimate.peak / white + DVec4::splat(coding.is_tabulated().into()),
        }
    }

    pub fn pixel(&self, x: u32, y: u32) -> Estimate {
        self.result(&self.lookup(x, y))
    }

    /// As [`Model::pixel`], but with no bound where `f32` leaves the result to chance.
    fn judged_pixel(&self, x: u32, y: u32) -> Estimate {
        let exact = self.lookup(x, y);
        let is_on_horizon =
            (self.around(x, y)).any(|near| (near.share > 0.0) != (exact.share > 0.0));
        // With thousands of the texels that are read to a pixel, it may meet any of them.
        let is_lost =
            exact.share > 0.0 && self.position_error(&exact) > 0.25 * self.texture.coarsest_texel();
        let mut estimate = self.result(&exact);
        if is_on_horizon || is_lost {
            estimate.peak = DVec4::INFINITY;
        }
        estimate
    }

    /// The lookups of a warp's pixel whose centre is misplaced as far as `f32` allows.
    fn around(&self, x: u32, y: u32) -> impl Iterator<Item = Lookup> {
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
            Pattern::Warp(_) => 0.0,
            _ if layout.kind == TextureKind::Cube => farthest.max(layout.size[0].into()),
            _ => farthest,
        };
        POSITION_ERROR * Ellipse::new(lookup.jacobian).major.max(1.0) + GIVEN_POSITION_ERROR * given
    }

    /// What a result may be when its sample is misplaced as far as `f32` allows.
    fn candidates(&self, x: u32, y: u32) -> Vec<Candidate> {
        let (exact, sampler) = (self.lookup(x, y), &self.texture.sampler);
        if exact.share == 0.0 {
            return Vec::new();
        }
        let error = self.position_error(&exact);
        let nearby: Vec<_> = self.around(x, y).collect();
        let depth_error = match sampler.layout.kind {
            TextureKind::D3 => POSITION_ERROR + GIVEN_POSITION_ERROR * exact.slice.abs(),
            _ => 0.0,
        };
        let shifts: Vec<_> = CORNERS
            .iter()
            .flat_map(|&to| [-depth_error, depth_error].map(|down| (to * error).extend(down)))
            .collect();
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
        if sampler.filter == Filter::Nearest && sampler.magnification.is_none() {
            return moved.iter().map(|at| self.result(at).into()).collect();
        }
        if exact.longest_step > 0.0 {
            let errors = CORNERS
                .iter()
                .flat_map(|&dx| CORNERS.map(|dy| DMat2::from_cols(dx, dy)));
            moved.extend(errors.map(|signs| Lookup {
                jacobian: exact.jacobian + signs * DERIVATIVE_ERROR * exact.longest_step,
                ..exact
            }));
        }
        let candidate = |tie: f64| {
            let sample = |lookup: &Lookup| self.result(&Lookup { tie, ..*lookup });
            Candidate::spanning(sample(&exact), moved.iter().chain(&nearby).map(sample))
        };
        [-TIE_ERROR, TIE_ERROR].map(candidate).into()
    }
}

fn center(x: u32, y: u32) -> DVec2 {
    DVec2::new(x.into(), y.into()) + 0.5
}

/// Judges the back end's levels, and then its lookups in those levels. In one step, a level that fell
/// on the other side of a tie would count against the lookups.
pub fn check(
    workers: &Workers,
    sampler: &ResolvedSampler,
    pattern: Pattern,
    source: &HostCopy,
    output: PixelView,
) -> Result<VerifyTally> {
    let mut deeper = Vec::new();
    if sampler.filter == Filter::Rip {
        pyramid::check_rip_map(workers, source.base(), &source.rip_levels(), false)?;
    } else if !source.is_stored {
        pyramid::check(workers, sampler.layout, &source.pyramid)?;
        deeper = pyramid::missing(workers, sampler, source.base(), source.pyramid.len())?;
    }
    let texture = Texture::of_copy(source, *sampler).followed_by(&deeper);
    let model = Model { pattern, texture };
    let coding = model.output_coding();
    judge::check_shape(output.shape, coding.0)?;
    let exact = |x, y| model.judged_pixel(x, y);
    let candidates = |x, y| model.candidates(x, y);
    judge::check_image(workers, output, coding, exact, candidates)
}

pub fn check_remap(
    workers: &Workers,
    sampler: &ResolvedSampler,
    map: PixelView,
    centers: Centers,
    source: &HostCopy,
    output: &Pixels,
) -> Result<VerifyTally> {
    let pattern = Pattern::Map {
        map: &Plane::borrow(&map),
        shift: patterns::origin(centers).x as f32,
    };
    check(workers, sampler, pattern, source, output.view())
}

pub fn check_samples(
    workers: &Workers,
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
    check(workers, &plan.sampler, pattern, source, column)
}
