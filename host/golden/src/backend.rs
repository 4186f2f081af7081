//! The model as a back end.

use std::sync::Arc;

use texwarp_core::requests::{
    BlurRequest, Coverage, FilterRequest, GradientLookups, JoinRequest, Pattern, Plane, Processor,
    ResampleRequest, ScatterRequest, Session, SplitRequest, SpreadRequest, SumRequest,
    TransferRequest, VoteRequest, WarpPlan,
};
use texwarp_core::{Backend, ResolvedSampler, Result, Shape, Workers};
use texwarp_kernels::filter::addends::Addends;

use crate::adjoint::{self, Scatter};
use crate::estimate::{COST, Estimate};
use crate::exact::Exact;
use crate::host_copy::HostCopy;
use crate::majority::{Election, Footprints};
use crate::picture::Coding;
use crate::separable::Separable;
use crate::slopes::{Pyramids, Slopes};
use crate::summed_area::Entry;
use crate::texture::Texture;
use crate::{box_filter, hidden, lookups, missing, pyramid, resize, summed_area, transfer, warp};

struct Golden(Arc<Workers>);

pub fn start(workers: &Arc<Workers>) -> Box<dyn Processor> {
    Box::new(Golden(workers.clone()))
}

/// Stores `texel(x, y)` in every texel of a fresh plane.
pub fn fill(
    workers: &Workers,
    plane: &Plane,
    coding: Coding,
    texel: impl Fn(u32, u32) -> Estimate + Sync,
) {
    let shape = plane.shape;
    workers.for_each(shape.size[1] as usize, shape.texels() * COST, &|y| {
        let mut row = vec![0; shape.row_bytes()];
        coding.store_row(&mut row, |x| texel(x, y as u32).value);
        // SAFETY: the plane is a step's output, and one thread writes each row.
        unsafe { plane.write_row(y as u32, &row) };
    });
}

/// A warp's lookups by the model's own plan, for which `room` is made. Others stay as they are.
fn replanned<'a>(
    sampler: &'a ResolvedSampler,
    pattern: Pattern<'a>,
    source: Shape,
    room: &'a mut Option<WarpPlan>,
) -> (&'a ResolvedSampler, Pattern<'a>) {
    let Pattern::Warp(plan) = pattern else {
        return (sampler, pattern);
    };
    let plan = room.insert(warp::plans(&plan.spec, source, plan.output.size)[0]);
    (&plan.sampler, Pattern::Warp(plan))
}

/// As [`fill`], with numbers that are given row by row.
fn fill_with(workers: &Workers, plane: &Plane, texels: &[Estimate]) {
    let width = plane.shape.size[0] as usize;
    fill(workers, plane, Coding(plane.shape), |x, y| {
        texels[y as usize * width + x as usize]
    });
}

impl Processor for Golden {
    fn backend(&self) -> Backend {
        Backend::Golden
    }

    fn name(&self) -> String {
        "f64 reference model".into()
    }

    fn open(&self) -> Result<Box<dyn Session + '_>> {
        Ok(Box::new(self))
    }
}

impl Session for &Golden {
    fn build_pyramids(&mut self, pyramids: &[&[Plane]]) -> Result<()> {
        for levels in pyramids {
            let coding = Coding(levels[0].shape);
            let exact = pyramid::levels(&self.0, levels[0].view());
            let mut plain = pyramid::plain_levels(&self.0, levels[0].view(), coding);
            for (plane, exact) in levels[1..].iter().zip(exact) {
                let Some((plain, alpha)) = plain.next().zip(coding.straight_alpha()) else {
                    fill(&self.0, plane, coding, |x, y| exact.texel(x, y));
                    continue;
                };
                let level = hidden::Level {
                    weighted: Some(&exact),
                    plain: &plain,
                };
                // That is also the colour of a texel which can be seen.
                fill(&self.0, plane, hidden::plain(coding), |x, y| {
                    let mut texel = level.color(alpha, x, y);
                    texel.value[alpha] = exact.texel(x, y).value[alpha];
                    texel
                });
            }
        }
        Ok(())
    }

    fn filter(&mut self, jobs: &[FilterRequest]) -> Result<()> {
        for job in jobs {
            let (storage, levels) = (job.source.storage, job.source.levels.iter().copied());
            let expanded = storage
                .is_indirect()
                .then(|| HostCopy::of(storage, self, levels.clone().cloned().collect()))
                .transpose()?;
            let mut plan = None;
            let (sampler, pattern) = replanned(
                job.sampler,
                job.pattern,
                job.source.levels[0].shape,
                &mut plan,
            );
            let deeper;
            let texture = match &expanded {
                Some(expanded) => Texture::of_copy(expanded, *sampler),
                None => {
                    let levels: Vec<_> = levels.map(Plane::view).collect();
                    deeper = match job.source.is_stored {
                        true => Vec::new(),
                        false => pyramid::missing(&self.0, sampler, levels[0], levels.len())?,
                    };
                    Texture::new(levels, *sampler).followed_by(&deeper)
                }
            };
            let model = lookups::Model::new(pattern, texture);
            let coding = model.output_coding();
            // A list's results are one long row, which is filled as a column.
            let plane = job.output.as_plane(coding.0);
            fill(&self.0, &plane, coding, |x, y| model.pixel(x, y));
            expanded.iter().try_for_each(HostCopy::outcome)?;
        }
        Ok(())
    }

    fn resample(&mut self, jobs: &[ResampleRequest]) -> Result<()> {
        for job in jobs {
            let (shape, size) = (job.source.shape, job.axes.map(|axis| axis.outputs));
            let (window, meaning) = (job.axes[0].window, Coding(job.meaning));
            if let Some((spec, plane)) = job
                .spec
                .filter(|spec| spec.matching.is_some())
                .zip(job.output)
            {
                let exact = resize::as_pillow(&self.0, &spec, job.source.view());
                fill(&self.0, plane, Coding(shape.verbatim()), |x, y| {
                    exact.texel(x, y)
                });
                continue;
            }
            let filter = match &job.spec {
                Some(spec) => resize::filter(spec, shape),
                None => Separable::of_whole(shape.size, size, window, job.outside, meaning),
            };
            let coding = filter.coding;
            let exact = filter.apply(&self.0, &Exact::Stored(job.source.view(), Coding(shape)));
            if let Some(plane) = job.output {
                fill(&self.0, plane, coding, |x, y| exact.texel(x, y));
            }
            if let Some(plane) = job.unrounded {
                fill(&self.0, plane, Coding(plane.shape), |x, y| {
                    exact.texel(x, y)
                });
            }
        }
        Ok(())
    }

    fn vote(&mut self, jobs: &[VoteRequest]) -> Result<()> {
        for job in jobs {
            let source = job.source.view();
            let own;
            let (outside, footprints) = match job.coverage {
                Coverage::Resize(spec, _) => (job.outside, Footprints::Resize(spec)),
                Coverage::Lookups(Pattern::Warp(plan)) => {
                    own = warp::plans(&plan.spec, source.shape, plan.output.size)[0];
                    (
                        own.sampler.outside,
                        Footprints::Lookups(Pattern::Warp(&own)),
                    )
                }
                Coverage::Lookups(map) => (job.outside, Footprints::Lookups(map)),
            };
            let election = Election::new(source, job.classes, outside, footprints);
            let coding = election.output_coding();
            fill(&self.0, &job.output.as_plane(coding.0), coding, |x, y| {
                election.pixel(x, y)
            });
        }
        Ok(())
    }

    /// The model's own filters read no table, so it makes none for them.
    fn sum(&mut self, jobs: &[SumRequest]) -> Result<()> {
        for job in jobs.iter().filter(|job| job.addends == Addends::Stored) {
            summed_area::for_each_row(job.source.view(), |y, entries| {
                let bytes = |entry: &Entry| entry.bytes(job.sum_type);
                let row: Vec<u8> = entries.iter().flat_map(bytes).collect();
                // SAFETY: the rows are a step's output, and this thread alone writes them.
                unsafe { job.output.write_row(y, &row) };
            });
        }
        Ok(())
    }

    fn spread(&mut self, jobs: &[SpreadRequest]) -> Result<()> {
        for job in jobs {
            let texels = adjoint::of_resize(&job.spec, job.output.shape, job.gradient.view());
            fill_with(&self.0, job.output, &texels);
        }
        Ok(())
    }

    fn scatter(&mut self, jobs: &[ScatterRequest]) -> Result<()> {
        for job in jobs {
            let (mut plan, levels) = (None, adjoint::blank_levels(job.sampler)?);
            let (sampler, pattern) =
                replanned(job.sampler, job.pattern, job.output.shape, &mut plan);
            let scatter = Scatter::new(sampler, pattern, &levels, job.gradient.view());
            fill_with(&self.0, job.output, &scatter.gradients(false));
        }
        Ok(())
    }

    unsafe fn differentiate(&mut self, jobs: &[GradientLookups]) -> Result<()> {
        for GradientLookups { groups, gradient } in jobs {
            let (first, mut plan) = (&groups[0], None);
            let (sampler, pattern) = replanned(
                first.sampler,
                first.pattern,
                first.source.levels[0].shape,
                &mut plan,
            );
            let levels = groups.iter().map(|FilterRequest { source, .. }| {
                (
                    source.levels.iter().copied().map(Plane::view).collect(),
                    source.is_stored,
                )
            });
            let pyramids = Pyramids::new(&self.0, sampler, levels.collect())?;
            // SAFETY: the gradient is on the host, and nothing writes it meanwhile.
            let slopes = unsafe { Slopes::new(sampler, pattern, &pyramids, *gradient) };
            let shape = slopes.shape();
            let rows = first.output.clone();
            fill_with(&self.0, &Plane { shape, rows }, &slopes.results(false));
        }
        Ok(())
    }

    unsafe fn transfer(&mut self, jobs: &[TransferRequest]) -> Result<()> {
        // SAFETY: the arrays are on the host, and nothing else uses them meanwhile.
        jobs.iter().for_each(|job| unsafe { transfer::run(job) });
        Ok(())
    }

    unsafe fn split(&mut self, jobs: &[SplitRequest]) -> Result<()> {
        // SAFETY: the arrays are on the host, and nothing else uses them meanwhile.
        jobs.iter()
            .try_for_each(|job| unsafe { missing::split(job) })
    }

    unsafe fn join(&mut self, jobs: &[JoinRequest]) -> Result<()> {
        // SAFETY: the arrays are on the host, and nothing else uses them meanwhile.
        jobs.iter()
            .try_for_each(|job| unsafe { missing::join(job) })
    }

    fn exports_as_it_draws(&self) -> bool {
        false
    }

    fn blur(&mut self, jobs: &[BlurRequest]) -> Result<()> {
        for job in jobs {
            let model = box_filter::blur(job.plan, job.source.view());
            fill(&self.0, job.output, Coding(job.source.shape), model);
        }
        Ok(())
    }
}
