//! The operations: what users ask for, and the plan that every back end follows.

mod source;
pub(crate) mod warp;

pub use source::Source;
pub(crate) use source::SourceKind;
pub use warp::Warp;

use crate::{Engine, Result};

/// Something that an [`Engine`] can do to an image. Only texwarp implements it.
pub trait Operation: sealed::Run<<Self as Operation>::Output> {
    /// What one job gives.
    type Output;
}

mod sealed {
    use super::{Engine, Result, Source};

    pub trait Run<Output>: Sized {
        fn run_batch(engine: &Engine, jobs: &[(Source, &Self)]) -> Vec<Result<Output>>;
    }
}

/// Makes operations of types that implement [`crate::batch::Stages`].
macro_rules! operations {
    ($($type:ty => $output:ty;)*) => {$(
        impl Operation for $type {
            type Output = $output;
        }

        impl sealed::Run<$output> for $type {
            fn run_batch(engine: &Engine, jobs: &[(Source, &Self)]) -> Vec<Result<$output>> {
                crate::batch::run(engine, jobs)
            }
        }
    )*};
}

operations! {
    Warp => crate::Image;
}
