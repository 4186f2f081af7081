//! An image that stays with its back end.

use std::fmt;

use crate::batch::Resident;
use crate::pixels::Shape;
use crate::{Engine, Image, ImageView, Result, Warp};

/// An image and its pyramid, kept where an engine computes: in device memory for CUDA.
#[derive(Clone)]
pub struct Texture {
    pub(crate) resident: Resident<'static>,
    pub(crate) engine: Engine,
}

impl Texture {
    /// Copies an image to the engine, and builds its whole pyramid.
    pub fn new<'a>(engine: &Engine, image: impl Into<ImageView<'a>>) -> Result<Self> {
        let mut session = engine.0.processor.open()?;
        let base = session.upload(&[image.into()])?.remove(0).into_owned()?;
        let mut resident = [Resident::new(base)];
        Resident::build_pyramids(&mut *session, &mut resident, [(0, u32::MAX)])?;
        session.finish()?;
        let [resident] = resident;
        Ok(Self {
            resident,
            engine: engine.clone(),
        })
    }

    /// The width in texels.
    pub fn width(&self) -> u32 {
        self.shape().size[0]
    }

    /// The height in texels.
    pub fn height(&self) -> u32 {
        self.shape().size[1]
    }

    /// Runs a warp on the texture's engine.
    pub fn warp(&self, warp: &Warp) -> Result<Image> {
        self.engine.run(self, warp)
    }

    pub(crate) fn shape(&self) -> Shape {
        self.resident.base().shape
    }
}

impl fmt::Debug for Texture {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_tuple("Texture")
            .field(&self.shape())
            .finish_non_exhaustive()
    }
}
