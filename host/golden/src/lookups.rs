//! The results of warps, remaps and samples, and what `f32` may make of them.

use glam::{DVec2, DVec4};
use texwarp_core::NumberType;

use super::footprints::Ellipse;
use super::judge::{self, Candidate};
use super::picture::Coding;
use super::texture::{Lookup, Texture};
use super::{Estimate, HostCopy, patterns, pyramid, warp};
use texwarp_core::requests::{Pattern, Plane, SamplePlan};
use texwarp_core::{
    Centers, Color, Filter, Magnification, PixelView, Pixels, Result, TextureKind, VerifyTally,
};
use texwarp_core::{ResolvedSampler, Shape, Workers};

/// How far, in output pixels or source texels if those are larger, `f32` may misplace a sample.
const POSITION_ERROR: f64 = 1.0 / (1 << 15) as f64;

/// The same for a position that is given as `f32`, as a share of that position.
const GIVEN_POSITION_ERROR: f64 = 1.0 / (1 << 22) as f64;

/// How far `f32` may misjudge a level of detail, or the cosine that makes a footprint steep.
const TIE_ERROR: f64 = 1.0 / (1 << 13) as f64;

const CORNERS: [DVec2; 4] = [
    DVec2::NEG_ONE,
    DVec2::new(1.0, -1.0),
    DVec2::new(-1.0, 1.0),
    DVec2::ONE,
];

pub struct Model<'a> {
    sampler: &'a ResolvedSampler,
    pattern: Pattern<'a>,
    texture: Texture<'a>,
}

impl<'a> Model<'a> {
    pub fn new(sampler: &'a ResolvedSampler, pattern: Pattern<'a>, texture: Texture<'a>) -> Self {
        Self {
            sampler,
            pattern,
            texture,
        }
    }

    /// A list's results are one column.
    pub fn output_coding(&self) -> Coding {
        let source = self.texture.coding().0;
        Coding(match self.pattern {
            Pattern::Warp(plan) => Shape {
                size: plan.output.size,
                ..source
            },
            Pattern::Map { map, .. } => Shape {
                size: map.shape.size,
                ..source
            },
            Pattern::Points { plan, .. } => Shape {
                size: [1, plan.count() as u32],
                channels: if self.sampler.comparison.is_some() {
                    1
                } else {
                    source.channels
                },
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
            Pattern::Points { plan, .. } => patterns::of_point(
                plan,
                self.sampler,
                (!component.is_float()).then(|| component.white()),
                plan.values()[y as usize * plan.columns..]
                    .iter()
                    .map(|&number| number.into()),
            ),
        }
    }

    /// In the scale of the output.
    fn result(&self, lookup: &Lookup) -> Estimate {
        let (mut estimate, coding) = (self.texture.sample(lookup), self.texture.coding());
        let filters = [
            self.sampler.filter.between_texels(),
            self.sampler.magnification,
        ];
        if self.sampler.filter.is_sharp() || filters.contains(&Some(Magnification::Bicubic)) {
            estimate = coding.with_negative_weights(estimate);
        }
        if !matches!(self.pattern, Pattern::Points { .. }) {
            return estimate;
        }
        let white = coding.decode([coding.0.component().white(); 4]).value;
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
        CORNERS
            .into_iter()
            .filter_map(move |to| match self.pattern {
                Pattern::Warp(plan) => Some(patterns::of_warp(
                    plan,
                    center(x, y + plan.first_row) + to * POSITION_ERROR,
                )),
                _ => None,
            })
    }

    /// How far `f32` may misplace a lookup, in base texels.
    fn position_error(&self, lookup: &Lookup) -> f64 {
        let (layout, farthest) = (self.sampler.layout, lookup.position.abs().max_element());
        let given = match self.pattern {
            Pattern::Warp(_) => 0.0,
            _ if layout.kind == TextureKind::Cube => farthest.max(layout.size[0].into()),
            _ => farthest,
        };
        POSITION_ERROR * Ellipse::new(lookup.jacobian).major.max(1.0) + GIVEN_POSITION_ERROR * given
    }

    /// What a result may be when its sample is misplaced as far as `f32` allows.
    fn candidates(&self, x: u32, y: u32) -> Vec<Candidate> {
        let (exact, layout, filter) = (self.lookup(x, y), self.sampler.layout, self.sampler.filter);
        if exact.share == 0.0 {
            return Vec::new();
        }
        let (error, nearby) = (
            self.position_error(&exact),
            self.around(x, y).collect::<Vec<_>>(),
        );
        let depth_error = if layout.kind == TextureKind::D3 {
            POSITION_ERROR + GIVEN_POSITION_ERROR * exact.slice.abs()
        } else {
            0.0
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
            if filter == Filter::NearestMipmapLinear {
                moved.extend(shifts.iter().map(|&other| Lookup {
                    skew: other - shift,
                    ..lookup
                }));
            }
        }
        if filter == Filter::Nearest && self.sampler.magnification.is_none() {
            return moved
                .iter()
                .map(|lookup| self.result(lookup).into())
                .collect();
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
        let levels = source.pyramid[..1].iter().chain(&source.rip_map);
        pyramid::check_rip_map(
            workers,
            source.base(),
            &levels.map(Pixels::view).collect::<Vec<_>>(),
        )?;
    } else if !source.is_stored {
        pyramid::check(workers, sampler.layout, &source.pyramid)?;
        deeper = pyramid::missing(workers, sampler, source.base(), source.pyramid.len())?;
    }
    let texture = Texture::of_copy(source, *sampler).followed_by(&deeper);
    let model = Model::new(sampler, pattern, texture);
    let coding = model.output_coding();
    judge::check_shape(output.shape, coding.0)?;
    judge::check_image(
        workers,
        output,
        coding,
        |x, y| model.judged_pixel(x, y),
        |x, y| model.candidates(x, y),
    )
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
        shift: warp::origin(centers).x as f32,
    };
    check(workers, sampler, pattern, source, output.view())
}

pub fn check_samples(
    workers: &Workers,
    plan: &SamplePlan,
    source: &HostCopy,
    output: &Pixels,
) -> Result<VerifyTally> {
    let shape = Shape {
        size: [1, output.width()],
        ..output.shape
    };
    let pattern = Pattern::Points {
        plan,
        address: plan.values().as_ptr() as u64,
    };
    let column = PixelView::from_bytes(shape, output.as_bytes(), shape.row_bytes());
    check(workers, &plan.sampler, pattern, source, column)
}
