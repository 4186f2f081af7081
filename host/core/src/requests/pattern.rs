//! Where each result of a filter looks: by a matrix, by a map, or at a list of points.

use std::sync::Arc;

use glam::{DMat3, DVec2, DVec3};
use texwarp_kernels::filter::lookups::{Detail, MapUnits};
use texwarp_kernels::filter::projection::Projection;
use texwarp_kernels::launch::filter::DeviceMatrix;

use super::{Plane, WarpSpec};
use crate::{Filter, ResolvedSampler, Shape, Strided, Wrap};

/// Where each result looks.
#[derive(Clone, Copy)]
pub enum Pattern<'a> {
    Warp(&'a WarpPlan),
    Map {
        map: &'a Plane<'a>,
        units: MapUnits,
    },
    /// With the address of the plan's numbers.
    Points {
        plan: &'a SamplePlan<'a>,
        address: u64,
    },
}

impl Pattern<'_> {
    /// The output's; for points, 1 and their number.
    pub fn size(&self) -> [u32; 2] {
        match self {
            Self::Warp(plan) => plan.output.size,
            Self::Map { map, .. } => map.shape.size,
            Self::Points { plan, .. } => [1, plan.count() as u32],
        }
    }
}

#[derive(Clone, Copy)]
pub struct WarpPlan {
    /// The golden back end plans again from this.
    pub spec: WarpSpec,
    pub output: Shape,
    /// If the output is a band of a larger one, its first row there: a multiple of a tile's side.
    pub first_row: u32,
    /// w is positive where the source is visible.
    pub to_source: DMat3,
    /// The matrix, if only a GPU knows it. `to_source` then means nothing.
    pub on_device: Option<DeviceMatrix>,
    pub sampler: ResolvedSampler,
    /// The coarsest level that any pixel reads.
    pub top_level: u32,
}

impl WarpPlan {
    pub fn projection(&self) -> Projection {
        let period = |axis: usize| {
            let wrap = self.sampler.outside.wrap[axis];
            // Under this mode the coarser levels have another period than the base.
            let is_shared = wrap != Wrap::Reflect101 || !self.sampler.filter.reads_levels();
            (wrap.period(self.sampler.layout.size[axis])).filter(|_| is_shared)
        };
        Projection {
            rows: self.to_source.transpose().to_cols_array_2d(),
            size: self.output.size,
            first_row: self.first_row,
            periods: [0, 1].map(|axis| period(axis).unwrap_or(0)),
            is_ewa: self.sampler.filter == Filter::Ewa,
        }
    }
}

/// Bounds on the derivatives of a warp's source positions, over all of its output. The Jacobian is N / w^2.
/// N and w are linear, so both have their extremes at corners.
pub struct Slopes {
    /// The columns of N at each.
    numerators: [[DVec2; 2]; 4],
    pub least_w: f64,
    /// The greatest distance of a source position from the origin, along either axis.
    pub farthest: f64,
}

impl Slopes {
    /// `None` if the output reaches the horizon.
    pub fn new(to_source: DMat3, [width, height]: [u32; 2]) -> Option<Self> {
        let corners = [
            (0, 0),
            (width - 1, 0),
            (0, height - 1),
            (width - 1, height - 1),
        ];
        let corners = corners
            .map(|(x, y)| to_source * DVec3::new(f64::from(x) + 0.5, f64::from(y) + 0.5, 1.0));
        let steps = [to_source.x_axis, to_source.y_axis];
        corners.iter().all(|at| at.z > 0.0).then(|| Self {
            numerators: corners.map(|at| steps.map(|step| (step * at.z - at * step.z).truncate())),
            least_w: corners
                .iter()
                .fold(f64::INFINITY, |least, at| least.min(at.z)),
            farthest: (corners.iter()).fold(0.0, |most, at| {
                (at.truncate() / at.z).abs().max_element().max(most)
            }),
        })
    }

    /// The longest axis of any pixel's footprint.
    pub fn major(&self) -> f64 {
        self.greatest(|[a, b]| ((a + b.perp()).length() + (a - b.perp()).length()) / 2.0)
    }

    /// How far apart along an axis of the source two pixels can look, if they are this many apart.
    pub fn span(&self, axis: usize, pixels: [u32; 2]) -> f64 {
        self.greatest(|[a, b]| {
            a[axis].abs() * f64::from(pixels[0]) + b[axis].abs() * f64::from(pixels[1])
        })
    }

    /// Of a norm of the Jacobian.
    fn greatest(&self, norm: impl Fn([DVec2; 2]) -> f64) -> f64 {
        self.numerators.map(norm).into_iter().fold(0.0, f64::max) / (self.least_w * self.least_w)
    }
}

pub struct SamplePlan<'a> {
    pub values: Values<'a>,
    pub columns: usize,
    /// How many coordinates there are, and how many of them have derivatives.
    pub coordinates: usize,
    pub axes: usize,
    pub projective: bool,
    pub detail: Detail,
    pub coherent: bool,
    pub channels: usize,
    pub sampler: ResolvedSampler,
}

impl SamplePlan<'_> {
    pub fn values(&self) -> &[f32] {
        match &self.values {
            Values::Borrowed(values) => values,
            Values::Shared(values) => values,
            Values::OnDevice(_) | Values::Made(_) => &[],
        }
    }

    pub fn count(&self) -> usize {
        match self.values {
            Values::Made(count) => count,
            Values::OnDevice(array) => array.size[1] as usize,
            _ => self.values().len() / self.columns,
        }
    }

    /// The same lookups, at `count` points that are already with the back end.
    pub fn made(&self, count: usize) -> SamplePlan<'static> {
        SamplePlan {
            values: Values::Made(count),
            ..*self
        }
    }
}

#[derive(Clone)]
pub enum Values<'a> {
    Borrowed(&'a [f32]),
    Shared(Arc<Vec<f32>>),
    /// One channel, with a row for each point.
    OnDevice(Strided),
    /// This many rows that a kernel has written.
    Made(usize),
}
