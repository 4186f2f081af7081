//! The traits by which the engine takes an operation, and the public type of each one's results.

use texwarp_core::Pixels;

use crate::data::{Image, Samples, SumTable};
use crate::ops::{
    Adjoint, AnyOperation, Blur, Mips, PositionGradient, Remap, Resize, RipMap, Sample, Sat, Warp,
};

/// Something that an [`Engine`](crate::Engine) can do to an image. Only texwarp implements it.
pub trait Operation: sealed::Sealed<<Self as Operation>::Output> {
    /// What one job gives.
    type Output;
}

/// An [`Operation`] whose result is one image, which can
/// [stay with the engine](crate::Engine::run_to_texture).
pub trait ImageOperation: Operation<Output = Image> {}

/// An [`Operation`] that can [fill the caller's arrays](crate::Engine::run_into), as each of texwarp's can.
pub trait ArrayOperation: Operation {}

mod sealed {
    use super::{AnyOperation, Pixels};

    pub trait Sealed<Output>: Sized {
        fn to_any(&self) -> AnyOperation<'_>;

        fn output(results: Vec<Pixels>) -> Output;

        #[cfg(feature = "__faults")]
        fn results(output: &Output) -> Vec<Pixels>;
    }
}

/// A row has the builder, its output, the way there from its results, and the way back.
macro_rules! operations {
    ($($builder:ty => $output:ty, $wrap:expr, $unwrap:expr;)*) => {$(
        impl Operation for $builder {
            type Output = $output;
        }

        impl ArrayOperation for $builder {}

        impl sealed::Sealed<$output> for $builder {
            fn to_any(&self) -> AnyOperation<'_> {
                self.clone().into()
            }

            fn output(results: Vec<Pixels>) -> $output {
                $wrap(results)
            }

            #[cfg(feature = "__faults")]
            fn results(output: &$output) -> Vec<Pixels> {
                let unwrap: fn(&$output) -> Vec<Pixels> = $unwrap;
                unwrap(output)
            }
        }
    )*};
}

operations! {
    AnyOperation<'_> => Vec<Pixels>, std::convert::identity, Vec::clone;
    Adjoint<'_> => Image, image, |image| vec![image.0.clone()];
    Blur => Image, image, |image| vec![image.0.clone()];
    Mips => Vec<Image>, levels, |levels| levels.iter().map(|level| level.0.clone()).collect();
    PositionGradient<'_> => Image, image, |image| vec![image.0.clone()];
    Remap<'_> => Image, image, |image| vec![image.0.clone()];
    Resize => Image, image, |image| vec![image.0.clone()];
    RipMap => Vec<Vec<Image>>, grid, |grid| grid.iter().flatten().map(|level| level.0.clone()).collect();
    Sample<'_> => Samples, |mut results: Vec<_>| Samples(results.remove(0)), |samples| vec![samples.0.clone()];
    Sat => SumTable, |mut results: Vec<_>| SumTable(results.remove(0)), |table| vec![table.0.clone()];
    Warp => Image, image, |image| vec![image.0.clone()];
}

impl ImageOperation for Blur {}
impl ImageOperation for Remap<'_> {}
impl ImageOperation for Resize {}
impl ImageOperation for Warp {}

fn image(mut results: Vec<Pixels>) -> Image {
    Image(results.remove(0))
}

fn levels(results: Vec<Pixels>) -> Vec<Image> {
    results.into_iter().map(Image).collect()
}

fn grid(results: Vec<Pixels>) -> Vec<Vec<Image>> {
    let [across, down] = results[0].shape.size.map(|side| side.ilog2() as usize + 1);
    let mut levels = results.into_iter().map(Image);
    (0..down)
        .map(|_| levels.by_ref().take(across).collect())
        .collect()
}
