//! Box blurs, at a cost that stays bounded for any radius.

use std::sync::Arc;

use texwarp_core::requests::{BlurPlan, BlurRequest, Map, Session, SumRequest};
use texwarp_core::{
    ComponentType, Edges, Few, Layout, Result, Shape, Strided, VerifyTally, Wrap, edge_setters,
    require,
};
use texwarp_kernels::filter::box_means::MOST_GROUP_ROWS;
use texwarp_kernels::filter::box_sums::WIDEST_MARGIN;

use super::plan::{Builder, Evidence, Plan, Planned, Work, nodata_setter, require_flat};
use super::resident::Resident;
use crate::data::{ArrayView, Image};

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
    pub fn with_map(map: Image, scale: f32) -> Self {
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

impl Builder for Blur {
    type Plan = BlurPlan;

    fn plan(&self, source: Shape, layout: Layout) -> Result<BlurPlan> {
        require_flat(layout)?;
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

    fn verify(&self, evidence: &Evidence) -> Result<VerifyTally> {
        let plan = self.plan(evidence.source.shape(), evidence.layout)?;
        texwarp_golden::check_blur(
            evidence.judge,
            &plan,
            evidence.source.base(),
            &evidence.results[0],
        )
    }

    fn edges(&mut self) -> Option<&mut Edges> {
        Some(&mut self.edges)
    }

    fn nodata_mut(&mut self) -> Option<&mut Option<f64>> {
        Some(&mut self.nodata)
    }

    /// Rows are what the back ends take many pixels of at once.
    fn transposed(&self, source: &Shape) -> Option<Self> {
        let [width, height] = source.size;
        (width < 8 && height > 64 && self.map.is_none()).then(|| Self {
            edges: self.edges.transposed(),
            ..self.clone()
        })
    }

    fn device_operand(&self) -> Option<Strided> {
        self.map.as_ref()?.on_device()
    }

    fn on_host(&self, session: &mut dyn Session) -> Result<Self> {
        let map = self.map.as_ref().map(|map| map.on_host(session));
        Ok(Self {
            map: map.transpose()?,
            ..self.clone()
        })
    }
}

impl Plan for BlurPlan {
    fn can_export(&self) -> bool {
        true
    }

    fn results(&self) -> Few<Shape> {
        Few::One(self.output)
    }

    fn bytes(&self, source: &Shape) -> usize {
        let (width, margin) = (source.size[0] as usize, self.radius.ceil() as usize);
        // Running sums keep some lines of 32 bits, with margins, and a table of floats keeps some of 64.
        let lines = 64 * source.channels * (width + 2 * margin.min(2 * width));
        let held = match self.boxes() {
            // Running means keep the rows of a box and of a group, for a strip of the image.
            Some(boxes) if !boxes.is_exact => {
                let rows = 2 * (margin + MOST_GROUP_ROWS as usize);
                rows * (width.min(8 * margin + 128) + 2 * margin)
                    * source.channels
                    * size_of::<f32>()
            }
            // Beyond this margin, a GPU reads a table of integers.
            Some(boxes) if boxes.margin() <= WIDEST_MARGIN => 0,
            _ => SumRequest::extent_for_filters(source).bytes(),
        };
        source.bytes() + held + lines
    }

    fn work(&self, source: &Shape) -> Work {
        let map = self.map.as_ref().map_or(0, |map| map.shape().bytes());
        let per_number = match self.boxes() {
            Some(boxes) if boxes.is_exact => 0.4,
            Some(_) => 2.5,
            None => 8.0,
        };
        Work::new(per_number * source.numbers() as f64, source.bytes() + map)
    }

    fn draw(
        session: &mut dyn Session,
        sources: &mut [Resident],
        jobs: &[Planned<Self>],
    ) -> Result<()> {
        let by_table = jobs.iter().filter(|job| job.plan.boxes().is_none());
        Resident::build_tables(session, sources, by_table.map(|job| job.source))?;
        let maps = Map::planes(session, jobs.iter().flat_map(|job| &job.plan.map))?;
        let mut maps = maps.iter();
        let blurs = jobs.iter().map(|job| BlurRequest {
            plan: job.plan,
            source: sources[job.source].base(),
            table: sources[job.source].derived.table.as_ref(),
            map: job.plan.map.as_ref().and_then(|_| maps.next()),
            output: &job.outputs[0],
        });
        session.blur(&blurs.collect::<Few<_>>())
    }
}
