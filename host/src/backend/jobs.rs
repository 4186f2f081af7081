//! What a back end is asked to do.

use texwarp_kernels::filter::boxes;
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::level::{Level, Surface};
use texwarp_kernels::launch::table;

use super::{Plane, Rows};
use crate::SumType;
use crate::edges::Outside;
use crate::ops::axis::Axis;
use crate::ops::blur::BlurPlan;
use crate::ops::warp::WarpPlan;
use crate::pixels::Shape;

/// A source as one filter reads it.
pub(crate) struct Filterable<'a> {
    /// The source first, then its pyramid or its RIP map.
    pub levels: Vec<&'a Plane<'a>>,
    pub table: Option<&'a Rows<'a>>,
}

impl Filterable<'_> {
    /// As the kernels read it.
    pub fn level_table(&self) -> impl Iterator<Item = Level> {
        let base_size = self.levels[0].shape.size;
        self.levels.iter().map(move |plane| {
            Level::new(
                self.table.unwrap_or(plane).surface,
                plane.shape.size,
                base_size,
            )
        })
    }

    pub fn top_level(&self) -> u32 {
        self.levels.len() as u32 - 1
    }
}

pub(crate) struct WarpJob<'a> {
    pub plan: &'a WarpPlan,
    pub source: Filterable<'a>,
    pub output: &'a Plane<'a>,
}

/// A separable filter, vertical first.
pub(crate) struct ResampleJob<'a> {
    pub source: &'a Plane<'a>,
    /// The image that the texels belong to. The source is either of its kind, or unrounded.
    pub meaning: Shape,
    pub axes: [Axis; 2],
    pub outside: Outside,
    pub output: Option<&'a Plane<'a>>,
    pub unrounded: Option<&'a Plane<'a>>,
}

impl ResampleJob<'_> {
    pub fn source_format(&self) -> Format {
        self.source.shape.format()
    }
}

/// The surface of an output that may not be wanted.
pub(crate) fn surface_of(plane: Option<&Plane>) -> Surface {
    plane.map(|plane| plane.surface).unwrap_or_default()
}

pub(crate) struct SumJob<'a> {
    pub source: &'a Plane<'a>,
    /// Sums the values that filters average, of which only the finite count, instead of the
    /// stored numbers.
    pub for_filters: bool,
    pub sum_type: SumType,
    pub output: &'a Rows<'a>,
}

impl SumJob<'_> {
    pub fn format(&self) -> Format {
        let format = self.source.shape.format();
        if self.for_filters {
            format
        } else {
            format.verbatim()
        }
    }
}

pub(crate) struct BlurJob<'a> {
    pub plan: &'a BlurPlan,
    pub source: &'a Plane<'a>,
    pub table: &'a Rows<'a>,
    pub map: Option<&'a Plane<'a>>,
    pub output: &'a Plane<'a>,
}

impl BlurJob<'_> {
    pub fn for_kernels(&self) -> table::BlurJob {
        let (shape, outside) = (&self.source.shape, &self.plan.outside);
        table::BlurJob {
            table: boxes::Table {
                surface: self.table.surface,
                border: outside.decoded_border(shape),
                size: shape.size,
                wrap: outside.wrap.map(crate::Wrap::for_kernels),
                channels: shape.channels as u8,
            },
            output: self.output.surface,
            map: surface_of(self.map),
            map_format: self.map.unwrap_or(self.source).shape.format(),
            format: shape.format(),
            radius: self.plan.radius,
        }
    }
}
