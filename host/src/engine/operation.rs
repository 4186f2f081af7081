//! The traits by which the engine takes an operation.

use crate::{
    ArrayShape, ArraySource, ArrayViewMut, Blur, Engine, Image, Mips, Pending, Remap, Resize,
    Result, RipMap, Sample, Samples, Sat, Source, SumTable, Texture, Warp,
};

/// Something that an [`Engine`] can do to an image. Only texwarp implements it.
pub trait Operation: sealed::Run<<Self as Operation>::Output> {
    /// What one job gives.
    type Output;
}

/// An [`Operation`] whose result is one image, which can [stay with the engine](Engine::run_to_texture).
pub trait ImageOperation: Operation<Output = Image> + sealed::Keep {}

/// An [`Operation`] that can [fill the caller's arrays](Engine::run_into), as each of texwarp's can.
pub trait ArrayOperation: Operation + sealed::Fill {}

mod sealed {
    use super::{ArrayShape, ArraySource, ArrayViewMut, Engine, Pending, Result, Source, Texture};

    pub trait Fill {
        fn results(&self, source: &ArraySource) -> Result<Vec<ArrayShape>>;

        /// # Safety
        /// As [`Engine::queue_on`].
        unsafe fn queue(
            engine: &Engine,
            jobs: &[(ArraySource, &Self)],
            outputs: &[ArrayViewMut],
            stream: usize,
        ) -> Result<Pending>;
    }

    pub trait Keep {
        fn keep(&self, engine: &Engine, source: &Source) -> Result<Texture>;
    }

    pub trait Run<Output>: Sized {
        fn run_batch(engine: &Engine, jobs: &[(Source, &Self)]) -> Vec<Result<Output>>;

        #[cfg(feature = "__faults")]
        fn judge(&self, texture: &Texture, result: &Output) -> Result<crate::VerifyTally>;
    }
}

/// Makes operations of types that implement [`crate::ops::Delivers`]. The modules have the functions
/// that take images and arrays.
macro_rules! operations {
    ($($type:ty => $output:ty, $images:ident, $arrays:ident;)*) => {$(
        impl Operation for $type {
            type Output = $output;
        }

        impl ArrayOperation for $type {}

        impl sealed::Fill for $type {
            fn results(&self, source: &ArraySource) -> Result<Vec<ArrayShape>> {
                super::$arrays::results(source, self)
            }

            unsafe fn queue(engine: &Engine, jobs: &[(ArraySource, &Self)], outputs: &[ArrayViewMut], stream: usize) -> Result<Pending> {
                // SAFETY: the same contract.
                unsafe { super::$arrays::queue(engine, jobs, outputs, stream) }
            }
        }

        impl sealed::Run<$output> for $type {
            fn run_batch(engine: &Engine, jobs: &[(Source, &Self)]) -> Vec<Result<$output>> {
                super::$images::run(engine, jobs).into_iter().map(|result| result.map(Face::of)).collect()
            }

            #[cfg(feature = "__faults")]
            fn judge(&self, texture: &Texture, result: &$output) -> Result<crate::VerifyTally> {
                super::faults::judge(texture, self, &result.inner())
            }
        }
    )*};
}

operations! {
    Blur => Image, masking, masking;
    Mips => Vec<Image>, masking, masking;
    Resize => Image, masking, masking;
    RipMap => Vec<Vec<Image>>, batch, arrays;
    Remap<'_> => Image, masking, masking;
    Sample<'_> => Samples, batch, arrays;
    Sat => SumTable, batch, arrays;
    Warp => Image, masking, masking;
}

/// Makes image operations of types that implement [`crate::ops::Draws`].
macro_rules! image_operations {
    ($($type:ty),*) => {$(
        impl ImageOperation for $type {}

        impl sealed::Keep for $type {
            fn keep(&self, engine: &Engine, source: &Source) -> Result<Texture> {
                super::masking::keep(engine, source, self)
            }
        }
    )*};
}

image_operations!(Blur, Remap<'_>, Resize, Warp);

pub(crate) trait Face {
    type Inner;
    fn into_inner(self) -> Self::Inner;
    fn of(inner: Self::Inner) -> Self;
    #[allow(dead_code)]
    fn inner(&self) -> Self::Inner;
}
impl Face for Image {
    type Inner = crate::Pixels;
    fn into_inner(self) -> Self::Inner {
        self.0
    }
    fn of(inner: Self::Inner) -> Self {
        Self(inner)
    }
    fn inner(&self) -> Self::Inner {
        self.0.clone()
    }
}
impl Face for SumTable {
    type Inner = crate::Pixels;
    fn into_inner(self) -> Self::Inner {
        self.0
    }
    fn of(inner: Self::Inner) -> Self {
        Self(inner)
    }
    fn inner(&self) -> Self::Inner {
        self.0.clone()
    }
}
impl Face for Samples {
    type Inner = Self;
    fn into_inner(self) -> Self {
        self
    }
    fn of(inner: Self::Inner) -> Self {
        inner
    }
    fn inner(&self) -> Self::Inner {
        self.clone()
    }
}
impl<T: Face> Face for Vec<T> {
    type Inner = Vec<T::Inner>;
    fn into_inner(self) -> Self::Inner {
        self.into_iter().map(T::into_inner).collect()
    }
    fn of(inner: Self::Inner) -> Self {
        inner.into_iter().map(T::of).collect()
    }
    fn inner(&self) -> Self::Inner {
        self.iter().map(T::inner).collect()
    }
}
