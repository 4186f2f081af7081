//! A source as the model reads it.

use super::Pages;
use texwarp_core::Shape;
use texwarp_core::requests::{Plane, Session, Storage};
use texwarp_core::{BlockLevels, PixelView, Pixels, Result};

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
    /// Downloads the levels, and expands blocks.
    pub fn of(
        storage: &Storage<'a>,
        session: &mut dyn Session,
        levels: Vec<Plane>,
    ) -> Result<Self> {
        let (pyramid, pages) = match storage {
            Storage::Texels => (session.download(levels)?, None),
            &Storage::Blocks(format, layout) => {
                let shape = levels[0].shape;
                let buffers =
                    session.download_rows(levels.into_iter().map(|level| level.rows).collect())?;
                // SAFETY: a download writes all of its buffer.
                let levels = buffers
                    .iter()
                    .map(|buffer| unsafe { buffer.bytes() }.to_vec())
                    .collect();
                (
                    BlockLevels {
                        format,
                        layout,
                        shape,
                        levels,
                    }
                    .decode()?
                    .levels,
                    None,
                )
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

    pub fn base(&self) -> PixelView<'_> {
        self.pyramid[0].view()
    }
}
