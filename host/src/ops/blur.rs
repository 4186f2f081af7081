//! Box blurs, at a cost that does not depend on the radius.

use std::sync::Arc;

use super::{
    Delivers, Draws, Maskable, Planned, Resident, Stages, Work, delivers_by_drawing, nodata_setter,
};
use crate::{ArrayView, ComponentType, Pixels, Result, SumType, VerifyTally, Wrap, golden};
use texwarp_core::requests::{BlurPlan, BlurRequest, Map, Plane, Session};
use texwarp_core::{Edges, Layout, Shape, Strided, Workers, edge_setters, require};
use texwarp_golden::HostCopy;

/// The mean over a square of side `2 * radius + 1` around each pixel. A radius may have a fraction.
/// By default the edge texels continue outwards. NaN and infinity in the image count as zero.
///
/// ```
/// use texwarp::{Blur, Engine, Image};
///
/// let dot = Image::from_vec(3, 1, 1, vec![0f32, 3.0, 0.0])?;
/// assert_eq!(Engine::new()?.run(&dot, &Blur::new(1.0))?.components::<f32>()?, [1.0; 3]);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Blur {
    radius: f32,
    map: Option<Map<'static>>,
    edges: Edges,
    nodata: Option<f64>,
}

impl Blur {
    /// With one radius everywhere, in pixels.
    pub fn new(radius: f32) -> Self {
        Self {
            radius,
            map: None,
            edges: Edges::default(),
            nodata: None,
        }
    }

    /// With a radius for each pixel: `scale` times the stored number in the first channel of `map`,
    /// which has the image's size. What is not a positive number counts as zero.
    pub fn with_map(map: crate::Image, scale: f32) -> Self {
        Self {
            map: Some(Map::Shared(Arc::new(map.0))),
            ..Self::new(scale)
        }
    }

    /// As [`Blur::with_map`], for a binding, which keeps the map alive by other means.
    #[doc(hidden)]
    pub fn with_device_map(map: ArrayView<'static>, scale: f32) -> Result<Self> {
        let map = map.operand("the radius map")?;
        let Shape {
            size,
            channels,
            number,
            ..
        } = map.shape;
        let shape = Shape::new(
            size,
            channels.min(1),
            number.filtered_as().unwrap_or(ComponentType::F32),
        )?;
        Ok(Self {
            map: Some(Map::OnDevice(map, shape)),
            ..Self::new(scale)
        })
    }

    nodata_setter!();

    edge_setters!();
}

impl Stages for Blur {
    type Plan = BlurPlan;
    type Output = Pixels;

    fn plan(&self, source: Shape) -> Result<BlurPlan> {
        let (radius, [width, height]) = (self.radius, source.size);
        require!(
            radius >= 0.0 && radius.is_finite(),
            "a radius is a number from 0 up, not {radius}"
        );
        if let Some(map) = &self.map {
            let [across, down] = map.shape().size;
            require!(
                map.shape().size == source.size,
                "the radius map is {across}x{down}, and the image {width}x{height}"
            );
        }
        Ok(BlurPlan {
            output: source,
            radius,
            map: self.map.clone(),
            outside: self.edges.resolve(&source, Wrap::Clamp)?,
        })
    }

    fn device_operand(&self) -> Option<Strided> {
        self.map.as_ref()?.on_device()
    }

    fn bytes(_: &BlurPlan, source: &Shape) -> usize {
        source.bytes() + SumType::F64.table_bytes(source)
    }

    fn work(plan: &BlurPlan, source: &Shape) -> Work {
        let map = plan.map.as_ref().map_or(0, |map| map.shape().bytes());
        let per_number = if plan.boxes().is_some() { 0.4 } else { 8.0 };
        Work::new(per_number * source.numbers() as f64, source.bytes() + map)
    }

    fn execute(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<BlurPlan>],
    ) -> Result<Vec<Pixels>> {
        let outputs = Self::draw(session, sources, jobs)?;
        session.download(outputs)
    }

    fn verify(
        &self,
        workers: &Workers,
        source: &HostCopy,
        _: Layout,
        output: &Pixels,
    ) -> Result<VerifyTally> {
        golden::check_blur(workers, &self.plan(source.shape())?, source.base(), output)
    }
}

impl Draws for Blur {
    fn output(plan: &BlurPlan) -> Shape {
        plan.output
    }

    fn draw_into(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<BlurPlan>],
        outputs: &[Plane],
    ) -> Result<()> {
        let by_table = jobs.iter().filter(|job| job.plan.boxes().is_none());
        Resident::build_tables(session, sources, by_table.map(|job| job.source))?;
        let maps = Map::planes(session, jobs.iter().flat_map(|job| &job.plan.map))?;
        let mut maps = maps.iter();
        let blurs = jobs.iter().zip(outputs).map(|(job, output)| BlurRequest {
            plan: job.plan,
            source: sources[job.source].base(),
            table: sources[job.source].derived.table.as_ref(),
            map: job.plan.map.as_ref().and_then(|_| maps.next()),
            output,
        });
        session.blur(&blurs.collect::<Vec<_>>())
    }
}

impl Maskable for Blur {
    fn nodata(&self) -> Option<f64> {
        self.nodata
    }
}

impl Delivers for Blur {
    delivers_by_drawing!();

    fn edges(&mut self) -> Option<&mut Edges> {
        Some(&mut self.edges)
    }

    fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        let map = self.map.as_ref().map(|map| map.on_host(session));
        Ok(Self {
            map: map.transpose()?,
            ..self.clone()
        })
    }
}
