//! Gradients by where an operation looks: its map, its points or its matrix.

use std::fmt;
use std::sync::Arc;

use texwarp_core::requests::{FilterRequest, GradientLookups, Session};
use texwarp_core::{
    Buffer, Edges, Few, Layout, Result, Shape, Stack, Strided, TransformKind, VerifyTally, require,
};

use super::{Lookups, plan_forward, sampler_of};
use crate::data::ArrayView;
use crate::ops::any::{AnyOperation, AnyPlan};
use crate::ops::plan::{Builder, Evidence, Plan, Planned, Work};
use crate::ops::resident::Resident;
use crate::ops::{Remap, Sample, Warp};

/// A loss's gradient by where a remap, a sample or a warp looks, with each footprint held constant. Its source is that
/// operation's, which holds floats whose alpha is not straight. It gives `f32`, summed over all channels:
///
/// | Of | Size | Channels |
/// | --- | --- | --- |
/// | [`Remap::position_gradient`] | the map's | x and y |
/// | [`Sample::position_gradient`] | the gradient's | s and t, or a cube's x, y and z |
/// | [`Warp::matrix_gradient`] | 3x3 | one: each number of the matrix |
///
/// The bytes are the same on the CPU and on a GPU, in every run. `rip` and `sat` have none.
///
/// ```
/// use texwarp::{Engine, Image, Remap};
///
/// let ramp = Image::from_vec(2, 1, 1, vec![10f32, 30.0])?;
/// let map = Image::from_vec(1, 1, 2, vec![1f32, 0.5])?;
/// let by_result = Image::from_vec(1, 1, 1, vec![1f32])?;
/// let by_map = Engine::new()?.run(&ramp, &Remap::new(&map)?.position_gradient(&by_result))?;
/// assert_eq!(by_map.components::<f32>()?[0], 20.0);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct PositionGradient<'a> {
    forward: Box<AnyOperation<'a>>,
    /// By the forward operation's result. It is borrowed for the lifetime, unless it lies in the `copy`.
    gradient: Stack,
    copy: Option<Arc<Buffer>>,
}

impl<'a> Remap<'a> {
    /// The [gradient by its map](PositionGradient), from the one by its result, which may have any strides and be on a GPU.
    pub fn position_gradient(&self, gradient: impl Into<ArrayView<'a>>) -> PositionGradient<'a> {
        PositionGradient::new(self.clone().into(), gradient.into())
    }
}

impl<'a> Sample<'a> {
    /// The [gradient by its coordinates](PositionGradient), from the one by its results. That has a pixel for each point,
    /// row by row.
    pub fn position_gradient(&self, gradient: impl Into<ArrayView<'a>>) -> PositionGradient<'a> {
        PositionGradient::new(self.clone().into(), gradient.into())
    }
}

impl Warp {
    /// The [gradient by its matrix](PositionGradient) as that was given, from the one by its result.
    pub fn matrix_gradient<'a>(&self, gradient: impl Into<ArrayView<'a>>) -> PositionGradient<'a> {
        PositionGradient::new(self.clone().into(), gradient.into())
    }
}

impl<'a> PositionGradient<'a> {
    pub(crate) fn new(mut forward: AnyOperation<'a>, gradient: ArrayView<'a>) -> Self {
        if let AnyOperation::Warp(warp) = &mut forward {
            warp.is_differentiated = true;
        }
        Self {
            forward: Box::new(forward),
            gradient: gradient.stack,
            copy: None,
        }
    }
}

impl fmt::Debug for PositionGradient<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let mut this = formatter.debug_struct("PositionGradient");
        this.field("forward", &self.forward).finish_non_exhaustive()
    }
}

pub(crate) struct PositionPlan<'a> {
    /// For the first four channels. The others look at the same places.
    forward: Box<AnyPlan<'a>>,
    gradient: Strided,
    output: Shape,
}

impl<'a> Builder for PositionGradient<'a> {
    type Plan = PositionPlan<'a>;

    fn plan(&self, source: Shape, layout: Layout) -> Result<PositionPlan<'a>> {
        let Stack {
            first: gradient,
            images,
            ..
        } = self.gradient;
        require!(images == 1, "the gradient is one image, not {images}");
        require!(
            gradient.channels == source.channels,
            "the source has {} channels, and the gradient {}",
            source.channels,
            gradient.channels
        );
        require!(
            source.number.is_float(),
            "only a source of floats has a gradient, not one of {}",
            source.number
        );
        let forward = plan_forward(
            &self.forward,
            source.with_channels(source.channels.min(4)),
            layout,
            &gradient,
        )?;
        let sampler = sampler_of(&forward);
        let has_floor = source.is_light() && sampler.has_negative_weights();
        require!(
            !(source.is_srgb() || source.has_straight_alpha() || has_floor),
            "sRGB, straight alpha and the floor under ringing have no gradient: take the source as data, with separate alpha"
        );
        require!(
            sampler
                .outside
                .border
                .iter()
                .all(|number| number.is_finite()),
            "a border that is not finite has no gradient"
        );
        let output = match &forward {
            AnyPlan::Warp(plan) => {
                let is_matrix = matches!(plan.spec.transform.kind, TransformKind::Matrix(_));
                require!(
                    is_matrix,
                    "only a matrix has a gradient, and not a quad or a rotation"
                );
                gradient.with_size([3; 2]).with_channels(1)
            }
            AnyPlan::Sample(plan) => gradient.with_channels(plan.coordinates),
            _ => gradient.with_channels(2),
        };
        Ok(PositionPlan {
            forward: Box::new(forward),
            gradient,
            output: output.unrounded(),
        })
    }

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        let source = evidence
            .source
            .shape()
            .with_channels(self.gradient.first.channels);
        let plan = self.plan(source, evidence.layout)?;
        let lookups = Lookups::on_host(&plan.forward);
        let sources = Vec::from_iter([evidence.source].into_iter().chain(evidence.further));
        let lookups = (lookups.sampler(), lookups.pattern());
        // SAFETY: an operation that is verified has its arrays on the host, and borrows or owns them.
        unsafe {
            texwarp_golden::check_slopes(
                evidence.judge,
                lookups,
                &sources,
                plan.gradient,
                &evidence.results[0],
            )
        }
    }

    fn edges(&mut self) -> Option<&mut Edges> {
        self.forward.edges()
    }

    fn makes_pictures(&self) -> bool {
        false
    }

    fn gradient(&self) -> Option<Stack> {
        Some(self.gradient)
    }

    fn device_operand(&self) -> Option<Strided> {
        let gradient = Some(self.gradient.first).filter(|own| own.is_on_device);
        self.forward.device_operand().or(gradient)
    }

    fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        let mut own = Self {
            forward: Box::new(self.forward.on_host(session)?),
            ..self.clone()
        };
        if own.gradient.first.is_on_device {
            // SAFETY: the operation borrows the gradient, which is on this GPU.
            let (copy, array) = unsafe { session.download_array(own.gradient.first) }?;
            (own.gradient, own.copy) = (array.into(), Some(Arc::new(copy)));
        }
        Ok(own)
    }
}

impl PositionPlan<'_> {
    fn groups(&self) -> usize {
        self.gradient.channels.div_ceil(4)
    }
}

impl Plan for PositionPlan<'_> {
    fn can_export(&self) -> bool {
        true
    }

    fn results(&self) -> Few<Shape> {
        Few::One(self.output)
    }

    fn bytes(&self, source: &Shape) -> usize {
        let slopes = self.gradient.unrounded().with_channels(3);
        self.forward.bytes(source) + self.gradient.bytes() + slopes.bytes()
    }

    fn work(&self, source: &Shape) -> Work {
        let forward = self.forward.work(source);
        Work::new(
            3.0 * forward.nanoseconds * self.groups() as f64,
            forward.bus_bytes + self.gradient.bytes(),
        )
    }

    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self>],
    ) -> Result<()> {
        let all = Lookups::of_plans(
            session,
            &Vec::from_iter(jobs.iter().map(|job| &*job.plan.forward)),
        )?;
        let groups = |job: &Planned<Self>| job.source..job.source + job.plan.groups();
        let mut wanted = Vec::new();
        for (job, lookups) in jobs.iter().zip(&all) {
            wanted.extend(
                groups(job).map(|source| (source, lookups.sampler().filter, lookups.top_level())),
            );
        }
        Resident::prepare(session, sources, &wanted)?;
        let mut requests = Vec::new();
        for (job, lookups) in jobs.iter().zip(&all) {
            let (sampler, mut gradient) = (lookups.sampler(), job.plan.gradient);
            if sources[job.source].base().strided().is_on_device && !gradient.is_on_device {
                // SAFETY: the operation borrows the gradient, and a GPU's session keeps what it allocates.
                gradient = unsafe { session.upload_array(gradient) }?;
            }
            let group = |source: usize| FilterRequest {
                sampler,
                source: sources[source].filterable(sampler.filter, lookups.top_level(), false),
                pattern: lookups.pattern(),
                output: &job.outputs[0],
            };
            let groups = groups(job).map(group).collect();
            requests.push(GradientLookups { groups, gradient });
        }
        // SAFETY: each gradient is where the session computes, and its operation borrows it.
        unsafe { session.differentiate(&requests) }
    }
}
