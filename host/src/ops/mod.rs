//! The operations: what users ask for, and the plan that every back end follows.

pub(crate) mod axis;
pub(crate) mod blur;
pub(crate) mod filtering;
pub(crate) mod mips;
pub(crate) mod remap;
pub(crate) mod resize;
mod rip;
pub(crate) mod sample;
mod sat;
mod source;
pub(crate) mod warp;

pub use blur::Blur;
pub use mips::{MipFilter, Mips};
pub use remap::Remap;
pub use resize::{Resize, ResizeFilter};
pub use rip::RipMap;
pub use sample::{Comparison, Sample, Samples};
pub use sat::{Sat, Sum, SumTable, SumType};
pub(crate) use source::Input;
pub use source::Source;
pub use warp::Warp;

use crate::{Engine, Image, Result, Texture};

/// Something that an [`Engine`] can do to an image. Only texwarp implements it.
pub trait Operation: sealed::Run<<Self as Operation>::Output> {
    /// What one job gives.
    type Output;
}

/// An [`Operation`] whose result is one image, which can [stay with the engine](Engine::run_to_texture).
pub trait ImageOperation: Operation<Output = Image> + sealed::Keep {}

mod sealed {
    use super::{Engine, Result, Source, Texture};

    pub trait Keep {
        fn keep(&self, engine: &Engine, source: &Source) -> Result<Texture>;
    }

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
    Blur => Image;
    Mips => Vec<Image>;
    Resize => Image;
    RipMap => Vec<Vec<Image>>;
    Remap<'_> => Image;
    Sample<'_> => Samples;
    Sat => SumTable;
    Warp => Image;
}

/// Makes image operations of types that implement [`crate::batch::Draws`].
macro_rules! image_operations {
    ($($type:ty),*) => {$(
        impl ImageOperation for $type {}

        impl sealed::Keep for $type {
            fn keep(&self, engine: &Engine, source: &Source) -> Result<Texture> {
                crate::batch::keep(engine, source, self)
            }
        }
    )*};
}

image_operations!(Blur, Remap<'_>, Resize, Warp);
