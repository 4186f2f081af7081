//! Gradients of a loss, from those by an operation's results.

use texwarp_kernels::filter::level::Surface;
use texwarp_kernels::filter::warp::TileTransform;
use texwarp_kernels::launch::gradient::{GradientJob, tile_size};

use super::{
    Axis, Extent, FilterRequest, Filterable, Pattern, Plane, ResizeSpec, Session, Storage,
    WarpPlan, array,
};
use crate::{Few, ResolvedSampler, Result, Shape, Strided};

/// The adjoint of a resize. Both planes hold `f32`, and the output has the size of the resize's source.
pub struct SpreadRequest<'a> {
    pub spec: ResizeSpec,
    pub axes: [Axis; 2],
    pub gradient: &'a Plane<'a>,
    pub output: &'a Plane<'a>,
}

/// The adjoint of lookups in a pyramid, down to its base. Both planes hold `f32`.
pub struct ScatterRequest<'a> {
    pub sampler: &'a ResolvedSampler,
    pub top_level: u32,
    pub pattern: Pattern<'a>,
    /// The plan that a GPU follows instead, if it finds that its matrix asks for a copy.
    pub copy: Option<WarpPlan>,
    /// Its pixels stand for any points row by row.
    pub gradient: &'a Plane<'a>,
    pub output: &'a Plane<'a>,
}

impl ScatterRequest<'_> {
    /// That of each level, with its slices stacked.
    pub fn level_shapes(&self) -> impl Iterator<Item = Shape> {
        let size = |level: u32| self.sampler.layout.level(level as usize).stacked_size();
        (0..=self.top_level).map(move |level| self.output.shape.with_size(size(level)))
    }

    /// Room for the levels' sums, of which a texel has so many. They are yet to be cleared.
    pub fn allocate_sums(
        &self,
        session: &mut dyn Session,
        per_texel: usize,
    ) -> Result<Vec<Plane<'static>>> {
        let extent = |Shape { size, .. }| Extent {
            row_bytes: size[0] as usize * per_texel * size_of::<i64>(),
            height: size[1],
            alignment: per_texel.next_power_of_two() * size_of::<i64>(),
        };
        let rows = session.allocate_rows(&self.level_shapes().map(extent).collect::<Vec<_>>())?;
        let planes = self.level_shapes().zip(rows);
        Ok(planes.map(|(shape, rows)| Plane { shape, rows }).collect())
    }

    /// Its lookups in those sums, and then any of a copy.
    pub fn lookups<'s>(
        &'s self,
        sums: &'s [Plane<'s>],
    ) -> impl Iterator<Item = GradientLookups<'s>> {
        let copy =
            (self.copy.as_ref()).map(|plan| (&plan.sampler, Pattern::Warp(plan), &sums[..1]));
        let all = [(self.sampler, self.pattern, sums)].into_iter().chain(copy);
        all.map(|(sampler, pattern, levels)| GradientLookups {
            groups: Few::One(FilterRequest {
                sampler,
                source: Filterable {
                    levels: levels.iter().collect(),
                    is_stored: false,
                    is_blank: false,
                    table: None,
                    tiled: None,
                    storage: &Storage::Texels,
                },
                pattern,
                output: self.output,
            }),
            gradient: self.gradient.strided(),
        })
    }
}

/// Lookups, with the loss's derivatives by their results. As a request, it asks for those by their positions: in an
/// output of the gradient's size, or of 3x3 for the matrix of a warp.
pub struct GradientLookups<'a> {
    /// The same lookups in each four of the source's channels, with the same output.
    pub groups: Few<FilterRequest<'a>>,
    /// With all channels, in the back end's memory. Its pixels stand for any points row by row.
    pub gradient: Strided,
}

impl GradientLookups<'_> {
    /// `levels` is the address of a copy of each group's [`FilterRequest::level_table`], one after the other.
    pub fn for_kernels(&self, levels: u64) -> GradientJob {
        let (first, gradient) = (&self.groups[0], &self.gradient);
        let mut filter = first.for_kernels(levels);
        filter.size = gradient.size;
        GradientJob {
            filter,
            gradient: array(gradient),
            channels: gradient.channels as u32,
            border: first.sampler.outside.border.map(|number| number as f32),
        }
    }

    /// The plan of its warp, if it is one.
    pub fn warp(&self) -> Option<&WarpPlan> {
        match self.groups[0].pattern {
            Pattern::Warp(plan) => Some(plan),
            _ => None,
        }
    }

    /// What holds the slopes of a warp's pixels, until they are summed for its matrix.
    pub fn shape_of_slopes(&self) -> Shape {
        self.gradient.unrounded().with_channels(2)
    }

    pub fn output(&self) -> Surface {
        self.groups[0].output.surface
    }
}

/// How many tiles a job has along each axis.
pub fn gradient_tiles(job: &GradientJob) -> [u32; 2] {
    let (size, tile) = (
        job.filter.size,
        tile_size(job.filter.pattern, job.filter.size),
    );
    [0, 1].map(|axis| size[axis].div_ceil(tile[axis]))
}

/// The first pixel of each tile, row by row, with no transform.
pub fn gradient_tasks(
    job: &GradientJob,
) -> impl Iterator<Item = ([u32; 2], TileTransform)> + use<> {
    let ([across, down], [width, height]) = (
        gradient_tiles(job),
        tile_size(job.filter.pattern, job.filter.size),
    );
    (0..down).flat_map(move |y| {
        (0..across).map(move |x| ([x * width, y * height], TileTransform::default()))
    })
}
