//! Gradients of a loss, from those by an operation's results: by its source, and by where it looks.

mod adjoint;
mod positions;

pub use adjoint::Adjoint;
pub(crate) use adjoint::AdjointPlan;
pub use positions::PositionGradient;
pub(crate) use positions::PositionPlan;
use texwarp_core::requests::{Map, Pattern, Plane, Session};
use texwarp_core::{Error, Filter, Layout, ResolvedSampler, Result, Shape, TextureKind, require};

use super::any::{AnyOperation, AnyPlan};
use super::sample;

/// The most that the kernels can number, in one level of sums or in one gradient.
const MOST_TEXELS: usize = 1 << 29;

/// The plan of the operation that is differentiated, for up to four channels, and with a `gradient` for its result.
fn plan_forward<'a>(
    operation: &AnyOperation<'a>,
    source: Shape,
    layout: Layout,
    gradient: &Shape,
) -> Result<AnyPlan<'a>> {
    require!(
        gradient.number.is_float(),
        "a gradient holds floats, not {}",
        gradient.number
    );
    require!(
        operation
            .clone()
            .nodata_mut()
            .is_none_or(|nodata| nodata.is_none()),
        "an operation with nodata has no gradient"
    );
    require!(
        matches!(layout.kind, TextureKind::D2 | TextureKind::Cube),
        "a texture of kind {} has no gradient",
        layout.kind
    );
    let most = source.texels().max(gradient.texels());
    require!(
        most <= MOST_TEXELS,
        "a gradient has at most 2^29 pixels, not {most}"
    );
    require!(!operation.votes(), "the majority filter has no gradient");
    operation.clone().admit(source.number, false)?;
    let plan = operation.plan(source, layout)?;
    let ([width, height], [across, down]) = (plan.results()[0].size, gradient.size);
    match &plan {
        AnyPlan::Sample(plan) => {
            require!(
                !plan.projective && plan.sampler.comparison.is_none(),
                "projective points and depth tests have no gradient"
            );
            require!(
                gradient.texels() == plan.count(),
                "there are {width} points, and the gradient has {across}x{down} pixels"
            );
        }
        _ => require!(
            [width, height] == gradient.size,
            "the result is {width}x{height}, and its gradient {across}x{down}"
        ),
    }
    match plan.lookups() {
        Some((filter @ (Filter::Sat | Filter::Rip), _)) => Err(Error::invalid(format_args!(
            "the {filter} filter has no gradient: aniso and trilinear have"
        ))),
        _ => Ok(plan),
    }
}

/// The lookups of a plan, with its map or its points where a back end reads them.
struct Lookups<'p> {
    plan: &'p AnyPlan<'p>,
    map: Option<Plane<'p>>,
    points: u64,
}

impl<'p> Lookups<'p> {
    /// Those of each plan, none of which is a resize.
    fn of_plans(session: &mut dyn Session, plans: &[&'p AnyPlan<'p>]) -> Result<Vec<Self>> {
        let maps = Vec::from_iter(plans.iter().filter_map(|plan| match plan {
            AnyPlan::Remap(plan) => Some(&plan.map),
            _ => None,
        }));
        let mut maps = Map::planes(session, maps.into_iter())?.to_vec().into_iter();
        let lookups = plans.iter().map(|&plan| {
            let (map, points) = match plan {
                AnyPlan::Remap(_) => (maps.next(), 0),
                AnyPlan::Sample(plan) => (None, sample::address_of_points(session, plan)?),
                _ => (None, 0),
            };
            Ok(Self { plan, map, points })
        });
        lookups.collect()
    }

    /// Those of a plan whose map or points are on the host.
    fn on_host(plan: &'p AnyPlan<'p>) -> Self {
        let (map, points) = match plan {
            AnyPlan::Remap(plan) => (Some(Plane::borrow(&plan.map.view())), 0),
            AnyPlan::Sample(plan) => (None, plan.values().as_ptr() as u64),
            _ => (None, 0),
        };
        Self { plan, map, points }
    }

    fn pattern(&self) -> Pattern<'_> {
        match (self.plan, &self.map) {
            (AnyPlan::Warp(plan), _) => Pattern::Warp(plan),
            (AnyPlan::Remap(plan), Some(map)) => Pattern::Map {
                map,
                units: plan.units,
            },
            (AnyPlan::Sample(plan), _) => Pattern::Points {
                plan,
                address: self.points,
            },
            _ => unreachable!("only these make lookups"),
        }
    }

    fn sampler(&self) -> &'p ResolvedSampler {
        sampler_of(self.plan)
    }

    fn top_level(&self) -> u32 {
        self.plan.lookups().map_or(0, |(_, top_level)| top_level)
    }
}

fn sampler_of<'p>(plan: &'p AnyPlan) -> &'p ResolvedSampler {
    match plan {
        AnyPlan::Warp(plan) => &plan.sampler,
        AnyPlan::Remap(plan) => &plan.sampler,
        AnyPlan::Sample(plan) => &plan.sampler,
        _ => unreachable!("only these make lookups"),
    }
}
