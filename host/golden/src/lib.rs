//! The golden model: plain `f64` loops written from the formulas, and the judge of every other back
//! end. It shares no filtering code with them, and derives its own geometry. docs/accuracy.md
//! derives its tolerances.

mod box_filter;
mod cube;
mod estimate;
mod exact;
mod footprints;
mod host_copy;
mod judge;
mod lookups;
mod masks;
mod mips;
mod missing;
mod pages;
mod patterns;
mod picture;
mod pyramid;
pub mod render;
mod resize;
mod ringing;
mod separable;
mod sharp;
mod summed_area;
mod texture;
mod transfer;
mod warp;

use std::sync::Arc;

pub use box_filter::check_blur;
use estimate::Estimate;
use exact::Exact;
pub use host_copy::HostCopy;
pub use judge::check_size;
pub use lookups::{check_remap, check_samples};
pub use masks::{check_join, check_split};
pub use mips::check as check_mips;
pub use pages::Pages;
use picture::Coding;
pub use pyramid::{check as check_pyramid, check_rip_map};
pub use resize::{check as check_resize, check_padded as check_padded_resize};
use separable::Separable;
pub use summed_area::check as check_sums;
pub use transfer::check as check_transfer;
pub use warp::check as check_warp;

use texwarp_core::Workers;
use texwarp_core::requests::{
    BlurRequest, FilterRequest, JoinRequest, Pattern, Plane, Processor, ResampleRequest, Session,
    SplitRequest, SumRequest, TransferRequest,
};
use texwarp_core::{Backend, Result, SumType};

/// The model as a back end.
struct Golden(Arc<Workers>);

pub fn start(workers: &Arc<Workers>) -> Box<dyn Processor> {
    Box::new(Golden(workers.clone()))
}

impl Golden {
    /// Stores `texel(x, y)` in every texel of a fresh plane.
    fn fill(&self, plane: &Plane, coding: Coding, texel: impl Fn(u32, u32) -> Estimate + Sync) {
        let shape = plane.shape;
        self.0
            .for_each(shape.size[1] as usize, shape.texels() * COST, &|y| {
                let mut row = vec![0; shape.row_bytes()];
                for (x, bytes) in row.chunks_exact_mut(shape.texel_bytes()).enumerate() {
                    coding.store(texel(x as u32, y as u32).value, bytes);
                }
                // SAFETY: the plane is a step's output, and each row has one turn.
                unsafe { plane.write_row(y as u32, &row) };
            });
    }
}

/// About how many of the CPU back end's texels one of the model's is worth.
const COST: usize = 64;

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
            let coding = Coding::of(&levels[0].shape);
            for (plane, exact) in levels[1..]
                .iter()
                .zip(pyramid::levels(&self.0, levels[0].view()))
            {
                self.fill(plane, coding, |x, y| exact.texel(x, y));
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
                Some(expanded) => texture::Texture::of_copy(expanded, *sampler),
                None => {
                    let levels: Vec<_> = levels.map(Plane::view).collect();
                    deeper = match job.source.is_stored {
                        true => Vec::new(),
                        false => pyramid::missing(&self.0, sampler, levels[0], levels.len())?,
                    };
                    texture::Texture::new(levels, *sampler).followed_by(&deeper)
                }
            };
            let model = lookups::Model::new(sampler, pattern, texture);
            let coding = model.output_coding();
            // A list's results are one long row, which is filled as a column.
            let plane = job.output.as_plane(coding.0);
            self.fill(&plane, coding, |x, y| model.pixel(x, y));
            expanded
                .iter()
                .flat_map(|expanded| &expanded.pages)
                .try_for_each(Pages::outcome)?;
        }
        Ok(())
    }

    fn resample(&mut self, jobs: &[ResampleRequest]) -> Result<()> {
        for job in jobs {
            let (shape, size) = (job.source.shape, job.axes.map(|axis| axis.outputs));
            let filter = match &job.spec {
                Some(spec) => resize::filter(spec, shape),
                None => Separable::of_whole(
                    shape.size,
                    size,
                    job.axes[0].window,
                    job.outside,
                    Coding(job.meaning),
                ),
            };
            let coding = filter.coding;
            let exact = filter.apply(&self.0, &Exact::Stored(job.source.view(), Coding(shape)));
            if let Some(plane) = job.output {
                self.fill(plane, coding, |x, y| exact.texel(x, y));
            }
            if let Some(plane) = job.unrounded {
                self.fill(plane, Coding::of(&plane.shape), |x, y| exact.texel(x, y));
            }
        }
        Ok(())
    }

    /// The model's own filters read no table, so it sums stored numbers whatever they are for.
    fn sum(&mut self, jobs: &[SumRequest]) -> Result<()> {
        for job in jobs {
            let source = job.source.view();
            summed_area::for_each_row(
                source,
                |x, y| source.numbers(x, y),
                |y, entries| {
                    let row: Vec<u8> = match job.sum_type {
                        SumType::U32 => entries
                            .iter()
                            .flat_map(|entry| (entry.whole as u32).to_ne_bytes())
                            .collect(),
                        SumType::U64 => entries
                            .iter()
                            .flat_map(|entry| entry.whole.to_ne_bytes())
                            .collect(),
                        _ => entries
                            .iter()
                            .flat_map(|entry| entry.float.to_ne_bytes())
                            .collect(),
                    };
                    // SAFETY: the rows are a step's output, and this thread alone writes them.
                    unsafe { job.output.write_row(y, &row) };
                },
            );
        }
        Ok(())
    }

    unsafe fn transfer(&mut self, jobs: &[TransferRequest]) -> Result<()> {
        // SAFETY: the same contract.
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
            self.fill(
                job.output,
                Coding::of(&job.source.shape),
                box_filter::blur(job.plan, job.source.view()),
            );
        }
        Ok(())
    }
}
