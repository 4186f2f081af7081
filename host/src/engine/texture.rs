//! An image that stays with its back end.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fmt, ptr};

use texwarp_core::requests::{Plane, Session, Storage};
use texwarp_core::{
    Few, Filter, Layout, PageSource, PixelLevels, PixelView, Pixels, Result, Shape, TextureKind,
    require,
};
use texwarp_golden::HostCopy;

use super::devices::Device;
use super::handle::Engine;
use crate::data::{Image, TextureData};
use crate::ops::{Resident, Work, slices};

/// A texture with its pyramid, kept where an engine computes: in device memory for CUDA. Under
/// [`Backend::Auto`](crate::Backend::Auto) it is on the host, with a copy on the GPU once that pays.
///
/// ```
/// use texwarp::{Engine, Image, Sample, Texture};
///
/// let texture = Texture::new(&Engine::new()?, &Image::from_vec(2, 1, 1, vec![0f32, 1.0])?)?;
/// assert_eq!(texture.sample(&Sample::new(&[0.5, 0.5], 2))?.values(), [0.5]);
/// # Ok::<(), texwarp::Error>(())
/// ```
#[derive(Clone)]
pub struct Texture {
    shape: Shape,
    copies: Arc<Mutex<Copies>>,
    pub(crate) layout: Layout,
    pub(crate) engine: Engine,
}

/// Each grows as filters need more of it.
struct Copies {
    home: Resident<'static>,
    /// On the first GPU, under `auto`.
    mirror: Option<Resident<'static>>,
    /// The seconds that the mirror would have saved so far.
    forgone: f64,
}

impl Texture {
    /// Copies a texture of any kind to the engine, with its levels. If it has only the first, its
    /// whole pyramid is built.
    ///
    /// # Errors
    /// `OutOfMemory` if it does not fit, and `Backend` if the GPU fails.
    pub fn from_data(engine: &Engine, data: &TextureData) -> Result<Self> {
        Self::from_levels(engine, &data.0)
    }

    pub(crate) fn from_levels(engine: &Engine, data: &PixelLevels) -> Result<Self> {
        Self::upload(
            engine,
            data.layout(),
            &data.levels.iter().map(Pixels::view).collect::<Vec<_>>(),
        )
    }

    pub(super) fn upload(engine: &Engine, layout: Layout, images: &[PixelView]) -> Result<Self> {
        let mut session = engine.home().open()?;
        let mut levels = session
            .upload(images)?
            .into_iter()
            .map(Plane::into_owned)
            .collect::<Result<Vec<_>>>()?;
        if let [base] = &levels[..] {
            levels = slices::pyramid(&mut *session, base.clone(), layout)?;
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

    pub(crate) fn paged(
        engine: &Engine,
        source: impl PageSource + 'static,
        cache_bytes: usize,
    ) -> Result<Self> {
        let (layout, workers) = (
            Layout::flat(source.shapes()[0].size),
            &engine.shared.workers,
        );
        let resident = Resident::paged(&mut *engine.home().open()?, workers, source, cache_bytes)?;
        Ok(Self::of(engine, layout, resident))
    }

    /// `plane` is complete, and with `device`.
    #[cfg(feature = "render")]
    pub(crate) fn of_plane(
        engine: &Engine,
        device: &Device,
        session: &mut dyn Session,
        plane: Plane<'static>,
    ) -> Result<Self> {
        let layout = Layout::flat(plane.shape.size);
        if ptr::eq(device, engine.shared.devices.home()) {
            return Ok(Self::of(engine, layout, Resident::new(plane)));
        }
        let buffer = session.download_rows(vec![plane.rows.clone()])?.remove(0);
        let on_host = Plane {
            shape: plane.shape,
            rows: texwarp_core::requests::Rows::owning(plane.extent, buffer),
        };
        let texture = Self::of(engine, layout, Resident::new(on_host));
        texture.keep(device, &Resident::new(plane));
        Ok(texture)
    }

    pub(crate) fn of(engine: &Engine, layout: Layout, resident: Resident<'static>) -> Self {
        Self {
            shape: resident.base().shape,
            copies: Arc::new(Mutex::new(Copies {
                home: Resident {
                    is_kept: true,
                    ..resident
                },
                mirror: None,
                forgone: 0.0,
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

    /// Copies level 0 back from the engine, with its slices stacked.
    ///
    /// # Errors
    /// `InvalidInput` for a virtual texture, `OutOfMemory` if it does not fit, and `Backend` if the
    /// GPU fails.
    pub fn to_image(&self) -> Result<Image> {
        Ok(Image(
            self.download(vec![self.resident().base().clone()])?
                .remove(0),
        ))
    }

    fn download(&self, levels: Vec<Plane>) -> Result<Vec<Pixels>> {
        let storage = self.resident().storage;
        require!(
            !matches!(storage, Storage::Pages(_)),
            "a virtual texture cannot be copied whole"
        );
        Ok(HostCopy::of(&storage, &mut *self.engine.home().open()?, levels)?.pyramid)
    }

    /// Copies all levels back from the engine.
    ///
    /// # Errors
    /// As [`Texture::to_image`], and `Verification` if the engine checks the levels.
    pub fn to_data(&self) -> Result<TextureData> {
        let Resident {
            mut levels,
            is_stored,
            ..
        } = self.resident();
        if !is_stored && levels.len() < self.layout.most_levels() {
            let mut session = self.engine.home().open()?;
            levels = slices::pyramid(&mut *session, levels[0].clone(), self.layout)?.into();
            session.finish()?;
        }
        let levels = self.download(levels.into_iter().collect())?;
        if !is_stored && self.engine.shared.verifies_next() {
            let shared = &self.engine.shared;
            shared.count_verified(texwarp_golden::check_pyramid(
                &shared.workers,
                self.layout,
                &levels,
            )?);
        }
        PixelLevels::new(self.layout.kind, self.layout.slices, levels).map(TextureData)
    }

    /// `filter` is that of an operation's lookups, if it has any.
    pub(crate) fn check_use(&self, engine: &Engine, filter: Option<Filter>) -> Result<()> {
        require!(
            Arc::ptr_eq(&self.engine.shared, &engine.shared),
            "the texture belongs to another engine"
        );
        require!(
            !matches!(
                filter,
                None | Some(Filter::Sat | Filter::Rip | Filter::Majority)
            ) || !self.resident().storage.is_indirect(),
            "a compressed or virtual texture can only be warped, remapped or sampled, and not by sat, rip or majority"
        );
        Ok(())
    }

    pub(crate) fn shape(&self) -> Shape {
        self.shape
    }

    fn copies(&self) -> MutexGuard<'_, Copies> {
        self.copies.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn resident(&self) -> Resident<'static> {
        self.copies().home.clone()
    }

    pub(crate) fn host_copy(&self) -> Result<HostCopy<'static>> {
        self.resident().host_copy(&mut *self.engine.home().open()?)
    }

    fn is_at_home_on(&self, device: &Device) -> bool {
        ptr::eq(device, self.engine.shared.devices.home())
    }

    /// The copy that `device` reads, which `session` uploads if there is none.
    pub(crate) fn resident_on(
        &self,
        device: &Device,
        session: &mut dyn Session,
    ) -> Result<Resident<'static>> {
        if self.is_at_home_on(device) {
            return Ok(self.resident());
        }
        require!(
            !matches!(self.resident().storage, Storage::Pages(_)),
            "a virtual texture serves arrays on a GPU only if it was opened under the cuda back end"
        );
        let mirror = self.copies().mirror.clone();
        mirror.map_or_else(|| self.resident().upload(session), Ok)
    }

    /// What is left of a job's `saving` once these textures are on the GPU. An upload serves later
    /// jobs too, so what earlier ones would have saved counts towards it.
    pub(crate) fn less_uploads<'a>(
        engine: &Engine,
        textures: impl IntoIterator<Item = &'a Self>,
        saving: f64,
    ) -> f64 {
        let unpaid = |texture: &Self| {
            let mut copies = texture.copies();
            if matches!(copies.home.storage, Storage::Pages(_)) {
                // Its time goes on decoding pages, which the host does either way.
                return f64::INFINITY;
            }
            let levels = copies
                .home
                .levels
                .iter()
                .filter(|_| copies.mirror.is_none());
            let upload = Work::new(0.0, levels.map(|level| level.extent.bytes()).sum());
            let unpaid = -engine.saving(upload).unwrap_or(0.0) - copies.forgone;
            copies.forgone += saving.max(0.0);
            unpaid.max(0.0)
        };
        saving - textures.into_iter().map(unpaid).sum::<f64>()
    }

    /// Whether [`Texture::keep`] would add anything.
    pub(crate) fn lacks(&self, device: &Device, built: &Resident) -> bool {
        let copies = self.copies();
        let kept = match self.is_at_home_on(device) {
            true => Some(&copies.home),
            false => copies.mirror.as_ref(),
        };
        let counts = |Resident {
                          levels, derived, ..
                      }: &Resident| {
            [
                levels.len(),
                derived.rip_map.len(),
                derived.tiled.len(),
                derived.table.iter().len(),
            ]
        };
        kept.is_none_or(|kept| {
            counts(kept)
                .into_iter()
                .zip(counts(built))
                .any(|(kept, built)| kept < built)
        })
    }

    /// Keeps what a call on `device` has built, for the next.
    pub(crate) fn keep(&self, device: &Device, built: &Resident) {
        let copies = &mut *self.copies();
        let kept = match self.is_at_home_on(device) {
            true => &mut copies.home,
            false => copies.mirror.get_or_insert_with(|| Resident {
                levels: Few::new(),
                derived: Default::default(),
                ..copies.home.clone()
            }),
        };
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
