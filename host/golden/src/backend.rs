//! The model as a back end.

use std::sync::Arc;

use texwarp_core::requests::{
    BlurRequest, FilterRequest, JoinRequest, Pattern, Plane, Processor, ResampleRequest, Session,
    SplitRequest, SumRequest, TransferRequest,
};
use texwarp_core::{Backend, Result, Workers};
use texwarp_kernels::filter::addends::Addends;

use crate::estimate::{COST, Estimate};
use crate::exact::Exact;
use crate::host_copy::HostCopy;
use crate::picture::Coding;
use crate::separable::Separable;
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
            let own_plan;
            let (sampler, pattern) = match job.pattern {
                Pattern::Warp(plan) => {
                    own_plan =
                        warp::plans(&plan.spec, job.source.levels[0].shape, plan.output.size)[0];
                    (&own_plan.sampler, Pattern::Warp(&own_plan))
                }
                pattern => (job.sampler, pattern),
            };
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
