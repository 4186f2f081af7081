//! Rectangles of texels, and bands of results.

use std::ops::Range;

/// A rectangle of an image. One that leaves the image goes on in its next copy, as under `Repeat`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Region {
    pub start: [i32; 2],
    pub size: [u32; 2],
}

impl Region {
    pub fn whole(size: [u32; 2]) -> Self {
        Self {
            start: [0; 2],
            size,
        }
    }

    pub fn of_ranges(ranges: [Range<i32>; 2]) -> Self {
        Self {
            start: ranges.each_ref().map(|range| range.start),
            size: ranges.map(|range| range.len() as u32),
        }
    }

    pub fn range(&self, axis: usize) -> Range<i32> {
        self.start[axis]..self.start[axis] + self.size[axis] as i32
    }

    pub fn texels(&self) -> usize {
        self.size[0] as usize * self.size[1] as usize
    }

    /// The smallest that holds both.
    pub fn union(self, other: Self) -> Self {
        Self::of_ranges([0, 1].map(|axis| {
            let (own, other) = (self.range(axis), other.range(axis));
            own.start.min(other.start)..own.end.max(other.end)
        }))
    }

    /// Its parts within an image that is at least as large, each with its place in this region.
    #[inline]
    pub fn pieces(self, image: [u32; 2]) -> impl Iterator<Item = (Self, [u32; 2])> {
        // Along an axis, the start and the length of the piece before the image's edge, and of the one after it.
        let cut = |axis: usize| {
            let start = self.start[axis].rem_euclid(image[axis] as i32);
            let first = self.size[axis].min(image[axis] - start as u32);
            [(start, first), (0, self.size[axis] - first)]
        };
        let (across, down) = (cut(0), cut(1));
        (0..4).filter_map(move |index: usize| {
            let (column, row) = (index % 2, index / 2);
            let ((left, width), (top, height)) = (across[column], down[row]);
            let piece = Self {
                start: [left, top],
                size: [width, height],
            };
            (width > 0 && height > 0)
                .then_some((piece, [across[0].1 * column as u32, down[0].1 * row as u32]))
        })
    }
}

/// Some rows of a result, and the region of the source that they are made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Band {
    pub first_row: u32,
    pub rows: u32,
    pub region: Region,
    /// The sizes of the whole source and of the whole result.
    pub source_size: [u32; 2],
    pub result_size: [u32; 2],
}

impl Band {
    pub fn whole(source_size: [u32; 2], result_size: [u32; 2]) -> Self {
        Self {
            first_row: 0,
            rows: result_size[1],
            region: Region::whole(source_size),
            source_size,
            result_size,
        }
    }

    /// That of its part of the result.
    pub fn size(&self) -> [u32; 2] {
        [self.result_size[0], self.rows]
    }
}
