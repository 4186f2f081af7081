//! Images before they are rounded.

use std::sync::Arc;

use texwarp_core::{PixelView, Result, VerifyTally, Workers};

use crate::estimate::{COST, Estimate};
use crate::judge::{self, Judge};
use crate::picture::Coding;

#[derive(Clone)]
pub enum Exact<'a> {
    Stored(PixelView<'a>, Coding),
    Computed(Arc<[Vec<Estimate>]>),
}

impl Exact<'_> {
    pub fn from_rows(
        workers: &Workers,
        height: u32,
        texels: usize,
        row: impl Fn(u32) -> Vec<Estimate> + Sync,
    ) -> Self {
        let rows = workers.map(height as usize, texels * COST, |y| row(y as u32));
        Self::Computed(rows.into())
    }

    pub fn size(&self) -> [u32; 2] {
        match self {
            Self::Stored(view, _) => view.shape.size,
            Self::Computed(rows) => [rows[0].len() as u32, rows.len() as u32],
        }
    }

    pub fn texel(&self, x: u32, y: u32) -> Estimate {
        match self {
            Self::Stored(view, coding) => coding.decode(view.numbers(x, y)),
            Self::Computed(rows) => rows[y as usize][x as usize],
        }
    }

    /// Judges a back end's rounding of this image.
    pub fn check(&self, judge: &Judge, stored: PixelView, coding: Coding) -> Result<VerifyTally> {
        judge::check_shape(stored.shape, coding.0.with_size(self.size()))?;
        judge.exactly(stored, coding, |x, y| self.texel(x, y))
    }
}
