//! Plans each job of a batch once, however many images it has, and however often it is gone through.

use texwarp_core::{Few, Layout, Result, Shape, TextureKind, require};

use super::executor::{JobPlan, MOST_PARTS};
use crate::ops::AnyOperation;

/// All that a plan depends on.
#[derive(PartialEq)]
struct Premises {
    /// Its address. It is borrowed for as long as the planner lives.
    operation: usize,
    source: Shape,
    slices: (TextureKind, u32),
    arrays: Arrays,
}

/// What a job's arrays ask of its plan.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Arrays {
    /// The results are scaled, or go to another type.
    pub is_converted: bool,
    pub has_mask: bool,
    /// Each channel is best filtered on its own, where it lies.
    pub is_planar: bool,
}

#[derive(Default)]
pub struct Planner<'a> {
    /// Those of the batch's first jobs, and then the latest.
    plans: Few<(Premises, JobPlan<'a>)>,
    /// How many groups have been planned.
    groups: usize,
    /// The plan that was given last.
    current: usize,
}

impl<'a> Planner<'a> {
    /// The jobs are about to come again.
    pub fn rewind(&mut self) {
        self.current = 0;
    }

    /// As [`JobPlan::for_arrays`]. Where texels are copied, the mask is left to a job of its own.
    pub fn plan(
        &mut self,
        source: Shape,
        layout: Layout,
        operation: &'a AnyOperation<'a>,
        arrays: Arrays,
    ) -> Result<&JobPlan<'a>> {
        let premises = Premises {
            operation: std::ptr::from_ref(operation).addr(),
            source,
            slices: (layout.kind, layout.slices),
            arrays,
        };
        let mut near = self.current..self.plans.len().min(self.current + 2);
        self.current = match near.find(|&index| self.plans[index].0 == premises) {
            Some(index) => index,
            None => {
                require!(
                    !(arrays.has_mask && operation.votes()),
                    "the majority filter takes no mask: give the missing pixels a class, and name it as nodata"
                );
                let is_masked = arrays.has_mask && !operation.copies();
                let mut plan =
                    JobPlan::for_arrays(source, layout, operation, arrays.is_converted, is_masked)?;
                if arrays.is_planar {
                    plan.split_into_planes()?;
                }
                let has_room = self.groups < MOST_PARTS;
                self.groups += plan.groups.len();
                if !has_room {
                    self.plans.truncate(self.plans.len() - 1);
                }
                self.plans.push((premises, plan));
                self.plans.len() - 1
            }
        };
        Ok(&self.plans[self.current].1)
    }
}
