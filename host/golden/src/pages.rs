//! A virtual texture's texels, straight from its file.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock};

use texwarp_core::{Error, Page, PageSource, PixelView, Pixels, Result, lock};

const KEPT_BYTES: usize = 64 << 20;

pub struct Pages<'a> {
    file: Arc<dyn PageSource + 'a>,
    kept: Mutex<HashMap<Page, Pixels>>,
    failure: OnceLock<Error>,
}

impl<'a> Pages<'a> {
    pub fn new(file: Arc<dyn PageSource + 'a>) -> Self {
        Self {
            file,
            kept: Mutex::default(),
            failure: OnceLock::new(),
        }
    }

    /// The levels, with no pixels.
    pub fn outlines(&self) -> Vec<PixelView<'static>> {
        let outline = |&shape| PixelView::from_bytes(shape, &[], 0);
        self.file.shapes().iter().map(outline).collect()
    }

    /// Zeros if the file cannot be read, which [`Pages::outcome`] then says.
    pub fn numbers(&self, level: usize, x: u32, y: u32) -> [f64; 4] {
        let shape = self.file.page_shape();
        let side = shape.size[0];
        let at = [x / side, y / side];
        let page = Page { level, at };
        let mut kept = lock(&self.kept);
        if !kept.contains_key(&page) && self.failure.get().is_none() {
            if kept.len() * shape.bytes() >= KEPT_BYTES {
                kept.clear();
            }
            match self.file.read(page) {
                Ok(image) => drop(kept.insert(page, image)),
                Err(error) => drop(self.failure.set(error)),
            }
        }
        kept.get(&page)
            .map_or([0.0; 4], |image| image.view().numbers(x % side, y % side))
    }

    pub fn outcome(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}
