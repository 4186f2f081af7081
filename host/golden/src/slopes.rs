//! Gradients by positions, from finite differences of the model's own lookups with their footprints held.

use std::sync::OnceLock;

use glam::{DMat3, DVec2, DVec4};
use texwarp_core::requests::{Pattern, WarpPlan};
use texwarp_core::{
    Magnification, PixelView, Pixels, ResolvedSampler, Result, Shape, Strided, TextureKind,
    VerifyTally, Workers,
};

use crate::estimate::Estimate;
use crate::host_copy::HostCopy;
use crate::judge::{self, ARITHMETIC_ERROR, Judge};
use crate::lookups::{Model, with_own_plans};
use crate::patterns::origin;
use crate::picture::Coding;
use crate::texture::{Lookup, Texture};
use crate::{cube, pyramid};

/// In texels. The step goes forwards, as the derivative at a kink does.
const STEP: f64 = 1.0 / (1 << 22) as f64;

/// The slopes of a lookup's weights have magnitudes that add up to less than this.
const SLOPE_MAGNITUDE: f64 = 4.0;

pub struct Slopes<'a> {
    /// One for each four channels.
    models: Vec<Model<'a>>,
    pattern: Pattern<'a>,
    gradient: Strided,
}

/// The first levels of each four channels, and the rest of their pyramids.
pub struct Pyramids<'a>(Vec<(Vec<PixelView<'a>>, Vec<Pixels>)>);

impl<'a> Pyramids<'a> {
    /// Each group says whether its levels were given, and so have no rest.
    pub fn new(
        workers: &Workers,
        sampler: &ResolvedSampler,
        groups: Vec<(Vec<PixelView<'a>>, bool)>,
    ) -> Result<Self> {
        let whole = |(levels, is_stored): (Vec<PixelView<'a>>, bool)| {
            let rest = match is_stored {
                true => Vec::new(),
                false => pyramid::missing(workers, sampler, levels[0], levels.len())?,
            };
            Ok((levels, rest))
        };
        groups
            .into_iter()
            .map(whole)
            .collect::<Result<_>>()
            .map(Self)
    }
}

impl<'a> Slopes<'a> {
    /// # Safety
    /// The gradient is on the host, and stays readable.
    pub unsafe fn new(
        sampler: &ResolvedSampler,
        pattern: Pattern<'a>,
        pyramids: &'a Pyramids,
        gradient: Strided,
    ) -> Self {
        let model = |(levels, rest): &'a (Vec<PixelView>, Vec<Pixels>)| {
            Model::new(
                pattern,
                Texture::new(levels.clone(), *sampler).followed_by(rest),
            )
        };
        Self {
            models: pyramids.0.iter().map(model).collect(),
            pattern,
            gradient,
        }
    }

    pub fn shape(&self) -> Shape {
        let shape = self.gradient.unrounded();
        match self.pattern {
            Pattern::Warp(_) => shape.with_size([3; 2]).with_channels(1),
            Pattern::Map { .. } => shape.with_channels(2),
            Pattern::Points { plan, .. } => shape.with_channels(plan.coordinates),
        }
    }

    /// Row by row. If it `is_wary`, the peaks allow for every way in which `f32` may misplace a lookup.
    pub fn results(&self, is_wary: bool) -> Vec<Estimate> {
        let [width, height] = self.gradient.size;
        let pixels = (0..height).flat_map(|y| (0..width).map(move |x| [x, y]));
        let slopes = pixels.map(|at| (at, self.by_position(at, is_wary)));
        let Pattern::Warp(plan) = self.pattern else {
            return slopes
                .map(|(at, slopes)| chained(slopes, self.by_coordinates(at)))
                .collect();
        };
        let mut sums = vec![Estimate::default(); 9];
        for (at, slopes) in slopes.filter(|(_, slopes)| slopes.peak != DVec4::ZERO) {
            for (sum, rate) in sums.iter_mut().zip(by_matrix(plan, at)) {
                sum.add(1.0, chained(slopes, [rate, DVec2::ZERO, DVec2::ZERO]));
            }
        }
        Estimate::with_traces(sums)
    }

    /// Along u and v, in the first two channels.
    fn by_position(&self, at: [u32; 2], is_wary: bool) -> Estimate {
        let model = &self.models[0];
        let [x, y] = model.result_at(at, self.gradient.size[0]);
        let mut exact = self.differences(at, &model.lookup(x, y));
        if is_wary && model.is_left_to_chance(x, y) {
            exact.peak = DVec4::INFINITY;
        } else if is_wary {
            let (mut spread, mut peak) = (DVec4::ZERO, exact.peak);
            for other in model
                .misplaced(x, y)
                .iter()
                .map(|lookup| self.differences(at, lookup))
            {
                (spread, peak) = (
                    spread.max((other.value - exact.value).abs()),
                    peak.max(other.peak),
                );
            }
            // Several texels may each come or go, where the corners of the error's square show only one.
            exact.peak = peak + 2.0 * spread / ARITHMETIC_ERROR;
        }
        exact
    }

    fn differences(&self, [x, y]: [u32; 2], lookup: &Lookup) -> Estimate {
        let (sampler, mut slopes) = (&self.models[0].texture.sampler, Estimate::default());
        let is_stepped = |filter| filter == Magnification::Nearest;
        if lookup.share == 0.0
            || (sampler.filter.between_texels().is_some_and(is_stepped)
                && sampler.magnification.is_none_or(is_stepped))
        {
            return slopes;
        }
        for (model, first) in self.models.iter().zip((0..).step_by(4)) {
            let (channels, number) = (
                (self.gradient.channels - first).min(4),
                self.gradient.number,
            );
            let read = |channel: usize| {
                let start = self.gradient.address_of(x, y, first + channel) as *const u8;
                // SAFETY: `new` was promised the gradient, which has this pixel and this channel.
                number.read(unsafe { std::slice::from_raw_parts(start, number.bytes()) })
            };
            let here: Estimate = model.texture.sample(lookup);
            let border = model.texture.border(lookup).peak;
            for axis in 0..2 {
                let position = lookup.position + DVec2::AXES[axis] * STEP;
                let there: Estimate = model.texture.sample(&Lookup {
                    position,
                    ..*lookup
                });
                let rates = (there.value - here.value) / (position - lookup.position)[axis];
                for channel in 0..channels {
                    let (own, peak) = (read(channel), here.peak.max(there.peak) + border);
                    slopes.value[axis] += own * rates[channel];
                    slopes.peak[axis] += own.abs() * peak[channel] * SLOPE_MAGNITUDE;
                }
            }
        }
        slopes
    }

    /// How a lookup's position moves with each number of its map's pixel, or of its point.
    fn by_coordinates(&self, [x, y]: [u32; 2]) -> [DVec2; 3] {
        let (size, scaled) = (self.models[0].texture.size(0), |scale: DVec2| {
            [DVec2::X * scale, DVec2::Y * scale, DVec2::ZERO]
        });
        let plan = match self.pattern {
            Pattern::Map { units, .. } => return scaled(units.scale.map(f64::from).into()),
            Pattern::Points { plan, .. } if plan.sampler.layout.kind == TextureKind::Cube => plan,
            _ => return scaled(size),
        };
        let row = &plan.values()[(y * self.gradient.size[0] + x) as usize * plan.columns..];
        let direction = glam::Vec3::from_slice(row).as_dvec3();
        let to_face = cube::basis(cube::face_toward(direction)).transpose();
        let local = to_face * direction;
        [0, 1, 2].map(|axis| {
            let step = to_face.col(axis);
            (step * local.z - local * step.z).truncate() / (2.0 * local.z * local.z) * size
        })
    }
}

/// The slopes by up to three numbers, with each of which the position moves at its rate.
fn chained(slopes: Estimate, rates: [DVec2; 3]) -> Estimate {
    let [value, peak] = [slopes.value, slopes.peak].map(|own| DVec2::new(own.x, own.y));
    let mut all = Estimate::default();
    // A lookup that is not valid has no slopes, and its rates may be no numbers.
    for (channel, rate) in rates
        .into_iter()
        .enumerate()
        .filter(|_| peak != DVec2::ZERO)
    {
        (all.value[channel], all.peak[channel]) = (value.dot(rate), peak.dot(rate.abs()));
    }
    all
}

/// How a pixel's position moves with each number of the matrix that its user gave, row by row.
fn by_matrix(plan: &WarpPlan, [x, y]: [u32; 2]) -> [DVec2; 9] {
    let (given, transform) = (plan.spec.given_matrix(), plan.spec.transform);
    let pixel = (DVec2::new(x.into(), y.into()) + 0.5 - origin(transform.centers)).extend(1.0);
    let to_source = if transform.inverse {
        given
    } else {
        given.inverse()
    };
    let at = to_source * pixel;
    std::array::from_fn(|index| {
        let mut change = DMat3::ZERO;
        change.col_mut(index % 3)[index / 3] = 1.0;
        let step = if transform.inverse {
            change * pixel
        } else {
            -(to_source * (change * at))
        };
        (step * at.z - at * step.z).truncate() / (at.z * at.z)
    })
}

/// `sources` have four channels each, but for the last.
///
/// # Safety
/// The gradient is on the host, and is readable.
pub unsafe fn check_slopes(
    judge: &Judge,
    (sampler, pattern): (&ResolvedSampler, Pattern),
    sources: &[&HostCopy],
    gradient: Strided,
    output: &Pixels,
) -> Result<VerifyTally> {
    for source in sources.iter().filter(|source| !source.is_stored) {
        pyramid::check(judge.workers, sampler.layout, &source.pyramid)?;
    }
    let groups = sources.iter().map(|source| {
        (
            source.pyramid.iter().map(Pixels::view).collect(),
            source.is_stored,
        )
    });
    let (pyramids, width) = (
        Pyramids::new(judge.workers, sampler, groups.collect())?,
        output.width() as usize,
    );
    with_own_plans(
        sampler,
        pattern,
        sources[0].shape(),
        &mut |sampler, pattern| {
            // SAFETY: the caller vouches for the gradient.
            let slopes = unsafe { Slopes::new(sampler, pattern, &pyramids, gradient) };
            judge::check_shape(output.shape, slopes.shape())?;
            let (exact, wary) = (slopes.results(false), OnceLock::new());
            let at = |all: &[Estimate], x: u32, y: u32| all[y as usize * width + x as usize];
            let candidates =
                |x, y| vec![at(wary.get_or_init(|| slopes.results(true)), x, y).into()];
            judge.by_peak(
                output.view(),
                Coding(slopes.shape()),
                |x, y| at(&exact, x, y),
                candidates,
            )
        },
    )
}
