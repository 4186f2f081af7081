//! An image that stays with its back end.

use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use crate::backend::Plane;
use crate::batch::{self, Resident};
use crate::error::require;
use crate::ops::Input;
use crate::pixels::Shape;
use crate::storage::Storage;
use crate::texture_data::Layout;
use crate::{
    Engine, Filter, Image, ImageView, Result, Sample, Samples, Source, TextureData, TextureKind,
    Warp, golden,
};

/// A texture with its pyramid, kept where an engine computes: in device memory for CUDA.
#[derive(Clone)]
pub struct Texture {
    shape: Shape,
    /// It grows as filters need more of it.
    resident: Arc<Mutex<Resident<'static>>>,
    pub(crate) layout: Layout,
    pub(crate) engine: Engine,
}

impl Texture {
    /// Copies a source to the engine, and builds its whole pyramid.
    pub fn new<'a>(engine: &Engine, source: impl Into<Source<'a>>) -> Result<Self> {
        match source.into().0? {
            Input::Pixels(image) => Self::upload(engine, Layout::flat(image.shape.size), &[image]),
            Input::Texture(texture) => Self::from_data(engine, &texture.to_data()?),
        }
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
        Ok(Self::of(
            engine,
            layout,
            Resident {
                is_stored: images.len() > 1,
                ..Resident::stored(levels, Storage::Texels)
            },
        ))
    }

    pub(crate) fn of_plane(engine: &Engine, plane: Plane<'static>) -> Self {
        Self::of(engine, Layout::flat(plane.shape.size), Resident::new(plane))
    }

    pub(crate) fn of(engine: &Engine, layout: Layout, resident: Resident<'static>) -> Self {
        Self {
            shape: resident.base().shape,
            resident: Arc::new(Mutex::new(Resident {
                is_kept: true,
                ..resident
            })),
            layout,
            engine: engine.clone(),
        }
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

    /// Copies level 0 back from the engine, with its slices stacked.
    pub fn to_image(&self) -> Result<Image> {
        Ok(self
            .download(vec![self.resident().base().clone()])?
            .remove(0))
    }

    fn download(&self, levels: Vec<Plane>) -> Result<Vec<Image>> {
        let storage = self.resident().storage;
        require!(
            !matches!(storage, Storage::Pages(_)),
            "a virtual texture cannot be copied whole"
        );
        Ok(storage
            .evidence(&mut *self.engine.0.processors[0].open()?, levels)?
            .pyramid)
    }

    /// Copies all levels back from the engine.
    pub fn to_data(&self) -> Result<TextureData> {
        let Resident {
            mut levels,
            is_stored,
            ..
        } = self.resident();
        if !is_stored && levels.len() < self.layout.most_levels() {
            let mut session = self.engine.0.processors[0].open()?;
            levels = batch::slices::pyramid(&mut *session, levels.swap_remove(0), self.layout)?;
            session.finish()?;
        }
        let levels = self.download(levels)?;
        if !is_stored && self.engine.0.verifies_next() {
            golden::check_pyramid(&self.engine.0.workers, self.layout, &levels)?;
        }
        TextureData::new(self.layout.kind, self.layout.slices, levels)
    }

    /// `filter` is that of an operation's lookups, if it has any.
    pub(crate) fn check_filter(&self, filter: Option<Filter>) -> Result<()> {
        require!(
            !matches!(filter, None | Some(Filter::Sat | Filter::Rip))
                || !self.resident().storage.is_indirect(),
            "a compressed or virtual texture can only be warped, remapped or sampled, and not by sat or rip"
        );
        Ok(())
    }

    pub(crate) fn shape(&self) -> Shape {
        self.shape
    }

    pub(crate) fn resident(&self) -> Resident<'static> {
        self.resident
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    /// Keeps what a call has built, for the next.
    pub(crate) fn keep(&self, built: &Resident) {
        let mut kept = self.resident.lock().unwrap_or_else(PoisonError::into_inner);
        let deeper = built.levels.iter().skip(kept.levels.len());
        // Only a source can be borrowed, so this copies nothing.
        kept.levels
            .extend(deeper.flat_map(|level| level.clone().into_owned()));
        if kept.derived.rip_map.is_empty() {
            kept.derived.rip_map.clone_from(&built.derived.rip_map);
        }
        if kept.derived.tiled.len() < built.derived.tiled.len() {
            kept.derived.tiled.clone_from(&built.derived.tiled);
        }
        if kept.derived.table.is_none() {
            kept.derived.table.clone_from(&built.derived.table);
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
