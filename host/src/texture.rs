//! An image that stays with its back end.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use crate::backend::Plane;
use crate::batch::{self, Derived, Resident};
use crate::pixels::Shape;
use crate::texture_data::Layout;
use crate::{
    Engine, Image, ImageView, Result, Sample, Samples, TextureData, TextureKind, Warp, golden,
};

/// A texture with its pyramid, kept where an engine computes: in device memory for CUDA.
#[derive(Clone)]
pub struct Texture {
    levels: Vec<Plane<'static>>,
    /// The levels came from a file or from the caller.
    is_stored: bool,
    derived: Arc<Mutex<Derived>>,
    pub(crate) layout: Layout,
    pub(crate) engine: Engine,
}

impl Texture {
    /// Copies an image to the engine, and builds its whole pyramid.
    pub fn new<'a>(engine: &Engine, image: impl Into<ImageView<'a>>) -> Result<Self> {
        let image = image.into();
        Self::upload(engine, Layout::flat(image.shape.size), &[image])
    }

    /// Copies a texture of any kind to the engine, with its levels. If it has only the first, its
    /// whole pyramid is built.
    pub fn from_data(engine: &Engine, data: &TextureData) -> Result<Self> {
        Self::upload(
            engine,
            data.layout(),
            &data.levels.iter().map(Image::view).collect::<Vec<_>>(),
        )
    }

    fn upload(engine: &Engine, layout: Layout, images: &[ImageView]) -> Result<Self> {
        let mut session = engine.0.processors[0].open()?;
        let mut levels = session
            .upload(images)?
            .into_iter()
            .map(Plane::into_owned)
            .collect::<Result<Vec<_>>>()?;
        if let [base] = &levels[..] {
            levels = batch::slices::pyramid(&mut *session, base.clone(), layout)?;
        }
        session.finish()?;
        Ok(Self {
            levels,
            is_stored: images.len() > 1,
            derived: Arc::default(),
            layout,
            engine: engine.clone(),
        })
    }

    /// What the slices are.
    pub fn kind(&self) -> TextureKind {
        self.layout.kind
    }

    /// The width in texels.
    pub fn width(&self) -> u32 {
        self.layout.size[0]
    }

    /// The height of one slice, in texels.
    pub fn height(&self) -> u32 {
        self.layout.size[1]
    }

    /// Runs a warp on the texture's engine.
    pub fn warp(&self, warp: &Warp) -> Result<Image> {
        self.engine.run(self, warp)
    }

    /// Runs lookups on the texture's engine.
    pub fn sample(&self, sample: &Sample) -> Result<Samples> {
        self.engine.run(self, sample)
    }

    /// Copies all levels back from the engine.
    pub fn to_data(&self) -> Result<TextureData> {
        let levels = self.engine.0.processors[0]
            .open()?
            .download(self.levels.clone())?;
        if self.engine.0.verifies_next() && !self.is_stored {
            golden::check_pyramid(&self.engine.0.workers, self.layout, &levels)?;
        }
        TextureData::new(self.layout.kind, self.layout.slices, levels)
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
            is_stored: self.is_stored,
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
