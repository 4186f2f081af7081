//! Where each result of a filter looks: by a matrix, by a map, or at a list of points.

use std::sync::Arc;

use glam::{DMat3, DVec2};
use texwarp_kernels::filter::level::FARTHEST;
use texwarp_kernels::filter::lookups::Detail;
use texwarp_kernels::filter::warp::{TILE_SIDE, TileTransform};

use super::{Plane, WarpSpec};
use crate::{Filter, ResolvedSampler, Shape, Strided, Wrap};

/// Where each result looks.
#[derive(Clone, Copy)]
pub enum Pattern<'a> {
    Warp(&'a WarpPlan),
    Map {
        map: &'a Plane<'a>,
        shift: f32,
    },
    /// With the address of the plan's numbers.
    Points {
        plan: &'a SamplePlan<'a>,
        address: u64,
    },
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
    pub sampler: ResolvedSampler,
    /// The coarsest level that any pixel reads.
    pub top_level: u32,
}

impl WarpPlan {
    /// The transform of the tile whose first pixel is `start`.
    pub fn tile_transform(&self, start: [u32; 2]) -> TileTransform {
        let w_row = self.to_source.row(2);
        let anchor = [0, 1].map(|axis| {
            let last = (self.output.size[axis] - start[axis]).min(TILE_SIDE) - 1;
            if w_row[axis] > 0.0 { last } else { 0 }
        });
        let first_center = DVec2::new(start[0].into(), (start[1] + self.first_row).into()) + 0.5;
        let mut anchor = DVec2::from(anchor.map(f64::from));
        let distance = w_row.dot((first_center + anchor).extend(1.0)) / w_row.truncate().length();
        if self.sampler.filter == Filter::Ewa && distance.abs() < 0.5 {
            // The pixel is partly visible, wherever its centre is.
            anchor = (anchor + w_row.truncate().normalize() * (0.5 - distance))
                .as_vec2()
                .as_dvec2();
        }
        let at_anchor = self.to_source * (first_center + anchor).extend(1.0);
        let (anchor, w) = (anchor.as_vec2().to_array(), at_anchor.z);
        if w <= 0.0 {
            return TileTransform {
                origin: [0; 2],
                anchor,
                u: [0.0; 3],
                v: [0.0; 3],
                w: [0.0, 0.0, -1.0],
            };
        }

        let farthest = f64::from(FARTHEST);
        let [(origin_u, u), (origin_v, v)] = [0, 1].map(|axis| {
            let position = at_anchor[axis] / w;
            let wrap = self.sampler.outside.wrap[axis];
            // Under this mode the coarser levels have another period than the base.
            let is_shared = wrap != Wrap::Reflect101 || !self.sampler.filter.reads_levels();
            let period = (wrap.period(self.sampler.layout.size[axis])).filter(|_| is_shared);
            let origin = match period {
                Some(_) => position.floor(),
                None => position.floor().clamp(-farthest, farthest),
            };
            let slopes = (self.to_source.row(axis) - origin * w_row).truncate() / w;
            let reduced = period.map_or(origin, |period| origin.rem_euclid(period.into()));
            (
                reduced as i32,
                slopes.extend(position - origin).as_vec3().to_array(),
            )
        });
        let w = (w_row.truncate() / w).extend(1.0).as_vec3().to_array();
        TileTransform {
            origin: [origin_u, origin_v],
            anchor,
            u,
            v,
            w,
        }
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
