//! Some columns of an image, which a blur of floats draws by themselves so that their rows fit the cache.

use std::ops::Range;

use texwarp_kernels::filter::address::Wrap;
use texwarp_kernels::filter::box_sums::Boxes;

use crate::blur::edges::{Margins, wrapped};

pub struct Strip {
    pub columns: Range<i32>,
    /// Those and the columns beside them, less any that repeat one of these or are the border.
    pub decoded: Range<i32>,
    /// The others beside them, counted from the first that is decoded.
    pub margins: Margins,
}

impl Strip {
    /// Where a line keeps the mean of the border, counted as the margins are.
    #[inline]
    pub fn border_texel(boxes: &Boxes) -> i32 {
        -1 - boxes.margin() as i32
    }

    /// A strip that is not the whole image is wider than a margin.
    pub fn new(boxes: &Boxes, stride: usize, columns: Range<i32>) -> Self {
        let (width, margin) = (boxes.size[0] as i32, boxes.margin() as i32);
        let read = columns.start - margin..columns.end + margin;
        let decoded = match boxes.wrap[0] == Wrap::Repeat && columns != (0..width) {
            true => read.clone(),
            false => read.start.max(0)..read.end.min(width),
        };
        let copies = (read.start..decoded.start)
            .chain(decoded.end..read.end)
            .map(|x| {
                let repeated = wrapped(boxes, 0, x).map(|x| x as i32 - decoded.start);
                [
                    x - decoded.start,
                    repeated.unwrap_or(Self::border_texel(boxes)),
                ]
            });
        Self {
            margins: Margins::new(stride * size_of::<f32>(), 2 * margin as usize, copies),
            columns,
            decoded,
        }
    }
}
