//! A source as the model reads it.

use texwarp_core::requests::{Plane, Session, Storage};
use texwarp_core::{BlockLevels, Buffer, PixelView, Pixels, Result, Shape};

use crate::pages::Pages;

/// A source, and what the back end built from it, on the host.
pub struct HostCopy<'a> {
    /// The source first.
    pub pyramid: Vec<Pixels>,
    /// Its levels were given, not built.
    pub is_stored: bool,
    /// Without the source.
    pub rip_map: Vec<Pixels>,
    /// A virtual texture has these in place of a pyramid.
    pub pages: Option<Pages<'a>>,
}

impl<'a> HostCopy<'a> {
    pub fn of_base(base: Pixels) -> Self {
        Self {
            pyramid: vec![base],
            is_stored: false,
            rip_map: Vec::new(),
            pages: None,
        }
    }

    /// Downloads the levels, and expands blocks.
    pub fn of(
        storage: &Storage<'a>,
        session: &mut dyn Session,
        levels: Vec<Plane>,
    ) -> Result<Self> {
        let (pyramid, pages) = match storage {
            Storage::Texels => (session.download(levels)?, None),
            &Storage::Blocks(coding, layout) => {
                let shape = levels[0].shape;
                let buffers =
                    session.download_rows(levels.into_iter().map(|level| level.rows).collect())?;
                // SAFETY: a download writes all of its buffer.
                let bytes = |buffer: &Buffer| unsafe { buffer.bytes() }.to_vec();
                let levels = buffers.iter().map(bytes).collect();
                let blocks = BlockLevels {
                    coding,
                    layout,
                    shape,
                    levels,
                };
                (blocks.decode()?.levels, None)
            }
            Storage::Pages(pager) => (Vec::new(), Some(Pages::new(pager.source.clone()))),
        };
        Ok(Self {
            pyramid,
            pages,
            is_stored: true,
            rip_map: Vec::new(),
        })
    }

    pub fn shape(&self) -> Shape {
        match &self.pages {
            Some(pages) => pages.outlines()[0].shape,
            None => self.pyramid[0].shape,
        }
    }

    /// The source, and then its RIP map.
    pub(crate) fn rip_levels(&self) -> Vec<PixelView<'_>> {
        let levels = self.pyramid[..1].iter().chain(&self.rip_map);
        levels.map(Pixels::view).collect()
    }

    /// Fails if a page that was wanted could not be read.
    pub fn outcome(&self) -> Result<()> {
        self.pages.iter().try_for_each(Pages::outcome)
    }

    pub fn base(&self) -> PixelView<'_> {
        self.pyramid[0].view()
    }
}
