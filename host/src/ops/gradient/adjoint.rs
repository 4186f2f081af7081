//! Gradients by an operation's source.

use texwarp_core::requests::{Plane, ScatterRequest, Session, SpreadRequest, TransferRequest};
use texwarp_core::{
    Few, Layout, NumberType, Result, Shape, Strided, TextureKind, VerifyTally, require,
};

use super::{Lookups, plan_forward};
use crate::ops::any::{AnyOperation, AnyPlan};
use crate::ops::plan::{Builder, Evidence, Plan, Planned, Work, require_flat};
use crate::ops::resident::Resident;
use crate::ops::{Remap, Resize, Sample, Warp, warp};

/// The adjoint of a resize, a warp, a remap or a sample. Its source is a loss's gradient by that operation's result, and
/// it gives the gradient by that operation's source, in `f32`, through any pyramid.
///
/// It is that of the operation on [data](crate::Color::Data) whose alpha is [separate](crate::Alpha::Separate). The
/// bytes are the same on the CPU and on a GPU, in every run. `rip` and `sat` have none.
///
/// ```
/// use texwarp::{Engine, Image, Resize, ResizeFilter};
///
/// let mean = Resize::new(1, 1).filter(ResizeFilter::Area);
/// let by_mean = Image::from_vec(1, 1, 1, vec![8f32])?;
/// let by_source = Engine::new()?.run(&by_mean, &mean.adjoint(2, 2))?;
/// assert_eq!(by_source.components::<f32>()?, [2.0; 4]);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Adjoint<'a> {
    forward: Box<AnyOperation<'a>>,
    /// Of its source, or of one face.
    size: [u32; 2],
    is_cube: bool,
}

macro_rules! adjoint_of {
    ($($builder:ty),*) => {$(
        #[allow(clippy::needless_lifetimes, clippy::extra_unused_lifetimes)]
        impl<'a> $builder {
            /// Its [`Adjoint`], for a source of this size.
            pub fn adjoint(&self, width: u32, height: u32) -> Adjoint<'a> {
                Adjoint::new(self.clone().into(), [width, height], false)
            }
        }
    )*};
}

adjoint_of!(Remap<'a>, Resize, Sample<'a>, Warp);

impl<'a> Sample<'a> {
    /// Its [`Adjoint`], for a cube map with faces of this side. That gives the six faces, stacked from the top down.
    pub fn cube_adjoint(&self, side: u32) -> Adjoint<'a> {
        Adjoint::new(self.clone().into(), [side; 2], true)
    }
}

impl<'a> Adjoint<'a> {
    pub(crate) fn new(mut forward: AnyOperation<'a>, size: [u32; 2], is_cube: bool) -> Self {
        // The border is a constant, whatever its numbers.
        (forward.edges().into_iter()).for_each(|edges| edges.set_border([0.0; 4]));
        Self {
            forward: Box::new(forward),
            size,
            is_cube,
        }
    }
}

pub(crate) struct AdjointPlan<'a> {
    forward: Box<AnyPlan<'a>>,
    output: Shape,
}

impl<'a> Builder for Adjoint<'a> {
    type Plan = AdjointPlan<'a>;

    fn plan(&self, gradient: Shape, layout: Layout) -> Result<AdjointPlan<'a>> {
        require_flat(layout)?;
        let layout = match self.is_cube {
            true => Layout::new(TextureKind::Cube, self.size, 6)?,
            false => Layout::flat(self.size),
        };
        let output = gradient.unrounded().resized(layout.stacked_size())?;
        let forward = plan_forward(&self.forward, output, layout, &gradient)?;
        require!(
            !matches!(&forward, AnyPlan::Resize(plan) if plan.padding.is_some()),
            "a padded resize has no adjoint: give the gradient without its padding to that of Resize::fit"
        );
        Ok(AdjointPlan {
            forward: Box::new(forward),
            output,
        })
    }

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        let (judge, gradient, result) =
            (evidence.judge, evidence.source.base(), &evidence.results[0]);
        match &*self.plan(gradient.shape, evidence.layout)?.forward {
            AnyPlan::Resize(plan) => {
                texwarp_golden::check_resize_adjoint(judge, &plan.spec, gradient, result)
            }
            plan => {
                let lookups = Lookups::on_host(plan);
                texwarp_golden::check_scatter(
                    judge,
                    lookups.sampler(),
                    lookups.pattern(),
                    gradient,
                    result,
                )
            }
        }
    }

    fn makes_pictures(&self) -> bool {
        false
    }

    fn device_operand(&self) -> Option<Strided> {
        self.forward.device_operand()
    }

    fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        Ok(Self {
            forward: Box::new(self.forward.on_host(session)?),
            ..*self
        })
    }
}

impl Plan for AdjointPlan<'_> {
    fn can_export(&self) -> bool {
        true
    }

    fn results(&self) -> Few<Shape> {
        Few::One(self.output)
    }

    /// The sums take twice the room of floats.
    fn bytes(&self, _: &Shape) -> usize {
        self.forward.bytes(&self.output) + 4 * self.output.bytes()
    }

    fn work(&self, _: &Shape) -> Work {
        let forward = self.forward.work(&self.output);
        let bus_bytes = forward.bus_bytes - self.forward.results()[0].bytes() + self.output.bytes();
        Work {
            // A texel of an enlargement has terms from many pixels, and a thread adds those of one axis.
            longest_sum: match &*self.forward {
                AnyPlan::Resize(plan) => {
                    let terms = plan
                        .axes
                        .map(|axis| axis.taps() * f64::from(axis.outputs) / axis.extent.max(1.0));
                    terms[0].max(terms[1]) as usize
                }
                _ => 0,
            },
            ..Work::new(
                2.0 * forward.nanoseconds + self.output.numbers() as f64,
                bus_bytes,
            )
        }
    }

    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self>],
    ) -> Result<()> {
        let gradients = jobs
            .iter()
            .map(|job| in_f32(session, sources[job.source].base()));
        let gradients = gradients.collect::<Result<Vec<_>>>()?;
        let (mut spreads, mut others) = (Vec::new(), Vec::new());
        for (job, gradient) in jobs.iter().zip(&gradients) {
            match &*job.plan.forward {
                AnyPlan::Resize(plan) => spreads.push(SpreadRequest {
                    spec: plan.spec,
                    axes: plan.axes,
                    gradient,
                    output: &job.outputs[0],
                }),
                plan => others.push((plan, gradient, &job.outputs[0])),
            }
        }
        if !spreads.is_empty() {
            session.spread(&spreads)?;
        }
        if others.is_empty() {
            return Ok(());
        }
        let lookups =
            Lookups::of_plans(session, &Vec::from_iter(others.iter().map(|other| other.0)))?;
        let scatters = lookups
            .iter()
            .zip(others)
            .map(|(lookups, (plan, gradient, output))| ScatterRequest {
                sampler: lookups.sampler(),
                top_level: lookups.top_level(),
                pattern: lookups.pattern(),
                copy: match plan {
                    AnyPlan::Warp(plan) => warp::plan_of_copy(plan),
                    _ => None,
                },
                gradient,
                output,
            });
        session.scatter(&scatters.collect::<Vec<_>>())
    }
}

fn in_f32<'a>(session: &mut dyn Session, plane: &Plane<'a>) -> Result<Plane<'a>> {
    if plane.shape.number == NumberType::F32 {
        return Ok(plane.clone());
    }
    let wide = session.allocate(&[plane.shape.unrounded()])?.remove(0);
    // SAFETY: both planes are the session's, and the second is fresh.
    unsafe { session.transfer(&[TransferRequest::unscaled(plane.strided(), wide.strided())]) }?;
    Ok(wide)
}
