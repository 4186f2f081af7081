//! A virtual texture's texels, straight from its file.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use texwarp_core::{Error, PixelView, Pixels, Result};
use texwarp_core::{Page, PageSource};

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
        self.file
            .shapes()
            .iter()
            .map(|&shape| PixelView::from_bytes(shape, &[], 0))
            .collect()
    }

    /// Zeros if the file cannot be read, which [`Pages::outcome`] then says.
    pub fn numbers(&self, level: usize, x: u32, y: u32) -> [f64; 4] {
        let shape = self.file.page_shape();
        let (page, side) = (
            Page {
                level,
                at: [x, y].map(|at| at / shape.size[0]),
            },
            shape.size[0],
        );
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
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
