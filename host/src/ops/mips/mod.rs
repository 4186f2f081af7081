//! Mip pyramids.

mod coverage;
mod cube;
mod finish;

use crate::ops::{
    Delivers, Maskable, Outline, Planned, Resident, Stages, Tree, Work, nodata_setter,
};
use crate::{Pixels, Result, VerifyTally, Wrap, golden};
use texwarp_core::requests::{Cutoff, Export, MipsPlan, Plane, Session, Window};
use texwarp_core::{Edges, Layout, Shape, Workers, edge_setters, named_enum, require};
use texwarp_golden::HostCopy;

named_enum! {
    /// The filter from one level of a pyramid to the next.
    #[derive(Default)]
    MipFilter as "mip filter" {
        /// The mean by area. It never reads outside the image.
        #[default]
        Box = "box",
        /// A windowed sinc: sharper, with little ringing.
        Kaiser = "kaiser",
        /// The sharpest.
        Lanczos3 = "lanczos3",
    }
}

/// Makes the levels that follow an image in its pyramid, down to 1x1. Level 0 is the image itself,
/// and is not copied. By default the edge texels continue outwards.
///
/// ```
/// use texwarp::{Engine, Image, Mips};
///
/// let levels = Engine::new()?.run(&Image::from_vec(4, 1, 1, vec![0f32, 2.0, 4.0, 6.0])?, &Mips::new())?;
/// assert_eq!(levels[0].components::<f32>()?, [1.0, 5.0]);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Mips {
    filter: MipFilter,
    edges: Edges,
    alpha_coverage: Option<f32>,
    normal_map: bool,
    nodata: Option<f64>,
}

impl Mips {
    /// A box pyramid.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the filter.
    pub fn filter(self, filter: MipFilter) -> Self {
        Self { filter, ..self }
    }

    nodata_setter!();

    edge_setters!();

    /// Scales each level's alpha so that the same share of it reaches `cutoff`, between 0 and 1, as
    /// in the image. An image of one channel is taken as the mask itself.
    pub fn alpha_coverage(self, cutoff: f32) -> Self {
        Self {
            alpha_coverage: Some(cutoff),
            ..self
        }
    }

    /// Takes the first three channels as unit vectors, and keeps them so. -1 is stored as black,
    /// unless the image is of floats that are nearer to unit length as they are.
    pub fn normal_map(self, normal_map: bool) -> Self {
        Self { normal_map, ..self }
    }
}

impl Stages for Mips {
    type Plan = MipsPlan;
    type Output = Vec<Pixels>;

    fn plan(&self, source: Shape) -> Result<MipsPlan> {
        let channels = source.channels;
        require!(
            !self.normal_map || channels >= 3,
            "a normal map has 3 or 4 channels, not {channels}"
        );
        let cutoff = self
            .alpha_coverage
            .map(|cutoff| Cutoff::new(cutoff, &source))
            .transpose()?;
        let is_data = self.normal_map || (cutoff.is_some() && channels == 1);
        let window = match self.filter {
            MipFilter::Box => Window::Area,
            MipFilter::Kaiser => Window::Kaiser,
            MipFilter::Lanczos3 => Window::Lanczos3,
        };
        Ok(MipsPlan {
            meaning: if is_data { source.verbatim() } else { source },
            window,
            outside: self.edges.resolve(&source, Wrap::Clamp)?,
            cutoff,
            normal_map: self.normal_map,
        })
    }

    fn bytes(plan: &MipsPlan, source: &Shape) -> usize {
        let levels: usize = plan.shapes().map(|level| level.bytes()).sum();
        match (plan.is_plain_box(), plan.needs_finish()) {
            (true, _) => levels + source.texels() / 16,
            (_, false) => levels + source.unrounded().bytes() / 3,
            _ => levels + source.bytes() + source.unrounded().bytes(),
        }
    }

    fn work(plan: &MipsPlan, source: &Shape) -> Work {
        let per_number = if plan.is_plain_box() { 0.2 } else { 1.0 };
        let results = match plan.needs_finish() {
            true => source.bytes() + source.unrounded().bytes() / 3,
            false => source.bytes() / 3,
        };
        Work::new(per_number * source.numbers() as f64, results)
    }

    fn execute(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<MipsPlan>],
    ) -> Result<Vec<Vec<Pixels>>> {
        let planes = build(session, sources, jobs)?;
        let mut images = session.download(planes)?.into_iter();
        let levels = jobs.iter().map(|job| {
            let base = job.plan.needs_finish().then(|| images.next()).flatten();
            let levels = images.by_ref().take(job.plan.shapes().count());
            match base {
                Some(base) => finish::round_levels(job.plan, &base, levels),
                None => Ok(levels.collect()),
            }
        });
        levels.collect()
    }

    fn verify(
        &self,
        workers: &Workers,
        source: &HostCopy,
        _: Layout,
        output: &Vec<Pixels>,
    ) -> Result<VerifyTally> {
        golden::check_mips(workers, &self.plan(source.shape())?, source.base(), output)
    }
}

/// The levels of each job in turn. Those that the host has to finish are unrounded, and follow their base.
fn build<'a>(
    session: &mut dyn Session,
    sources: &[Resident<'a>],
    jobs: &[Planned<MipsPlan>],
) -> Result<Vec<Plane<'a>>> {
    let base = |job: &Planned<MipsPlan>| sources[job.source].base_as(job.plan.meaning);
    let (boxes, others): (Vec<_>, Vec<_>) = jobs.iter().partition(|job| job.plan.is_plain_box());

    let shapes: Vec<_> = boxes.iter().flat_map(|job| job.plan.shapes()).collect();
    let mut planes = session.allocate(&shapes)?.into_iter();
    let pyramid = |job: &&Planned<MipsPlan>| {
        [base(job)]
            .into_iter()
            .chain(planes.by_ref().take(job.plan.shapes().count()))
            .collect()
    };
    let pyramids: Vec<Vec<Plane>> = boxes.iter().map(pyramid).collect();
    session.build_pyramids(
        &pyramids
            .iter()
            .map(Vec::as_slice)
            .filter(|levels| levels.len() > 1)
            .collect::<Vec<_>>(),
    )?;
    let mut pyramids = pyramids.into_iter();

    let chains = others.iter().map(|job| Tree {
        base: base(job),
        nodes: job
            .plan
            .shapes()
            .enumerate()
            .map(|(parent, shape)| (parent, shape.size))
            .collect(),
        window: job.plan.window,
        outside: job.plan.outside,
        rounded: !job.plan.needs_finish(),
    });
    let mut chains = Tree::grow(session, &chains.collect::<Vec<_>>())?.into_iter();

    let mut planes = Vec::new();
    for job in jobs {
        if job.plan.is_plain_box() {
            planes.extend(pyramids.next().into_iter().flatten().skip(1));
        } else {
            planes.extend(job.plan.needs_finish().then(|| base(job)));
            planes.extend(chains.next().into_iter().flatten());
        }
    }
    Ok(planes)
}

impl Maskable for Mips {
    fn nodata(&self) -> Option<f64> {
        self.nodata
    }
}

impl Delivers for Mips {
    fn outlines(plan: &MipsPlan) -> Vec<Outline> {
        plan.shapes().map(Outline::from).collect()
    }

    unsafe fn deliver(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<MipsPlan>],
        exports: &[Export],
    ) -> Result<()> {
        let finished;
        let planes = if jobs.iter().any(|job| job.plan.needs_finish()) {
            finished = Self::execute(session, sources, jobs)?;
            session.upload(
                &finished
                    .iter()
                    .flatten()
                    .map(Pixels::view)
                    .collect::<Vec<_>>(),
            )?
        } else {
            build(session, sources, jobs)?
        };
        // SAFETY: the same contract.
        unsafe { session.export_planes(&planes, exports) }
    }

    fn results(output: &Vec<Pixels>) -> Vec<&[u8]> {
        output.iter().map(Pixels::as_bytes).collect()
    }

    fn edges(&mut self) -> Option<&mut Edges> {
        Some(&mut self.edges)
    }

    fn joins_channels(&self) -> Option<&'static str> {
        let coverage = self.alpha_coverage.map(|_| "alpha coverage");
        coverage.or(self.normal_map.then_some("a normal map"))
    }
}
