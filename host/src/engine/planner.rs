//! Plans once for neighbours in a batch that are alike, such as the images of a stack.

use texwarp_core::{Layout, Result, Shape, TextureKind};

use super::executor::JobPlan;
use crate::ops::AnyOperation;

/// All that a plan depends on.
#[derive(PartialEq)]
struct Premises {
    /// Its address. It is borrowed for as long as the planner lives.
    operation: usize,
    source: Shape,
    slices: (TextureKind, u32),
    is_converted: bool,
    is_masked: bool,
}

/// Holds the latest plan of one batch.
#[derive(Default)]
pub struct Planner<'a>(Option<(Premises, JobPlan<'a>)>);

impl<'a> Planner<'a> {
    /// As [`JobPlan::for_arrays`]. Where texels are copied, the mask is left to a job of its own.
    pub fn plan(
        &mut self,
        source: Shape,
        layout: Layout,
        operation: &'a AnyOperation<'a>,
        is_converted: bool,
        has_mask: bool,
    ) -> Result<&JobPlan<'a>> {
        let copies = operation.copies();
        let (is_converted, is_masked) = (is_converted && copies, has_mask && !copies);
        let premises = Premises {
            operation: std::ptr::from_ref(operation).addr(),
            source,
            slices: (layout.kind, layout.slices),
            is_converted,
            is_masked,
        };
        if self.0.as_ref().is_none_or(|(last, _)| *last != premises) {
            let plan = JobPlan::for_arrays(source, layout, operation, is_converted, is_masked)?;
            self.0 = Some((premises, plan));
        }
        Ok(&self.0.as_ref().expect("there is a plan by now").1)
    }
}
