//! The golden model: plain `f64` loops written from the formulas, and the judge of every other back
//! end. It shares no filtering code with them. docs/accuracy.md derives its tolerances.

mod estimate;
mod judge;
mod picture;
mod pyramid;
mod sampling;
mod warp;

use std::sync::Arc;

use estimate::Estimate;
use picture::Coding;
pub(crate) use warp::check as check_warp;

use crate::backend::{Plane, Processor, Session, WarpJob, Workers};
use crate::{Backend, Result};

/// The model as a back end.
pub(crate) struct Golden(pub Arc<Workers>);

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
            for (plane, exact) in levels[1..].iter().zip(pyramid::levels(levels[0].view())) {
                self.fill(plane, coding, |x, y| exact.texel(x, y));
            }
        }
        Ok(())
    }

    fn warp(&mut self, jobs: &[WarpJob]) -> Result<()> {
        for job in jobs {
            let model = warp::Model::new(job.plan, job.levels.iter().map(Plane::view).collect());
            self.fill(job.output, model.coding(), |x, y| model.pixel(x, y));
        }
        Ok(())
    }
}
