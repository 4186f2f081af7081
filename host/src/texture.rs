//! An image that stays with its back end.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use crate::backend::Plane;
use crate::batch::{Derived, Resident};
use crate::pixels::Shape;
use crate::{Engine, Image, ImageView, Result, Warp};

/// An image and its pyramid, kept where an engine computes: in device memory for CUDA.
#[derive(Clone)]
pub struct Texture {
    levels: Vec<Plane<'static>>,
    derived: Arc<Mutex<Derived>>,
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
        let [Resident { levels, .. }] = resident;
        Ok(Self {
            levels,
            derived: Arc::default(),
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
        self.levels[0].shape
    }

    pub(crate) fn resident(&self) -> Resident<'static> {
        let derived = self
            .derived
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        Resident {
            levels: self.levels.clone(),
            derived,
        }
    }

    /// Keeps what a call has built, for the next.
    pub(crate) fn keep(&self, built: &Derived) {
        let mut kept = self.derived.lock().unwrap_or_else(PoisonError::into_inner);
        if kept.rip_map.is_empty() {
            kept.rip_map.clone_from(&built.rip_map);
        }
        if kept.table.is_none() {
            kept.table.clone_from(&built.table);
        }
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
