//! Summed-area tables, and the blurs that read them.

use texwarp_kernels::filter::addends::Addends;
use texwarp_kernels::filter::box_sums::Boxes;
use texwarp_kernels::filter::format::Format;
use texwarp_kernels::filter::summed_area::Table;
use texwarp_kernels::launch::summed_area::BlurJob;

use super::{Extent, Map, Plane, Rows, surface_of};
use crate::{Outside, Shape, SumType};

pub struct BlurPlan {
    pub output: Shape,
    pub radius: f32,
    pub map: Option<Map<'static>>,
    pub outside: Outside,
}

impl BlurPlan {
    /// If it needs no table of `f64`.
    pub fn boxes(&self) -> Option<Boxes> {
        let shape = &self.output;
        let wrap = self.outside.wrap.map(crate::Wrap::for_kernels);
        let border = self.outside.decoded_border(shape);
        Boxes::new(shape.format(), shape.size, wrap, border, self.radius)
            .filter(|_| self.map.is_none())
    }
}

pub struct SumRequest<'a> {
    pub source: &'a Plane<'a>,
    pub addends: Addends,
    pub sum_type: SumType,
    pub output: Rows<'a>,
    /// The [row of the peak](Addends::row_of_peak), which starts as zeros.
    pub peak: Option<Rows<'a>>,
}

impl<'a> SumRequest<'a> {
    /// The rows of all the tables that filters read of a source.
    pub fn extent_for_filters(source: &Shape) -> Extent {
        let one = Extent::of_sums(SumType::F64, source);
        match Addends::may_have_outliers(source.format()) {
            true => Extent {
                height: Addends::row_of_peak(one.height) + 1,
                ..one
            },
            false => one,
        }
    }

    /// For one of those tables.
    pub fn for_filters(source: &'a Plane<'a>, addends: Addends, tables: &Rows<'a>) -> Self {
        let height = source.shape.size[1];
        let has_peak = Addends::may_have_outliers(source.shape.format());
        Self {
            source,
            addends,
            sum_type: SumType::F64,
            output: tables.rows_below(addends.first_row(height)),
            peak: has_peak.then(|| tables.rows_below(Addends::row_of_peak(height))),
        }
    }

    pub fn format(&self) -> Format {
        match self.addends {
            Addends::Stored => self.source.shape.format().verbatim(),
            _ => self.source.shape.format(),
        }
    }
}

pub struct BlurRequest<'a> {
    pub plan: &'a BlurPlan,
    pub source: &'a Plane<'a>,
    /// There is one unless the plan has [boxes](BlurPlan::boxes).
    pub table: Option<&'a Rows<'a>>,
    pub map: Option<&'a Plane<'a>>,
    pub output: &'a Plane<'a>,
}

impl BlurRequest<'_> {
    /// For a plan that has no boxes.
    pub fn for_kernels(&self) -> BlurJob {
        let (shape, outside) = (&self.source.shape, &self.plan.outside);
        BlurJob {
            table: Table {
                surface: self.table.expect("the table was built").surface,
                image: self.source.surface,
                border: outside.decoded_border(shape),
                size: shape.size,
                wrap: outside.wrap.map(crate::Wrap::for_kernels),
                format: shape.format(),
            },
            output: self.output.surface,
            map: surface_of(self.map),
            map_format: self.map.unwrap_or(self.source).shape.format(),
            radius: self.plan.radius,
        }
    }
}
