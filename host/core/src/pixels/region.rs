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
    pub fn pieces(self, image: [u32; 2]) -> impl Iterator<Item = (Self, [u32; 2])> {
        let [across, down] = [0, 1].map(|axis| {
            let (side, length) = (image[axis] as i32, self.size[axis] as i32);
            let start = self.start[axis].rem_euclid(side);
            let first = length.min(side - start);
            [(start..start + first, 0), (0..length - first, first as u32)]
        });
        let row = move |(rows, y): (Range<i32>, u32)| {
            across
                .clone()
                .map(|(columns, x)| (Self::of_ranges([columns, rows.clone()]), [x, y]))
        };
        (down.into_iter().flat_map(row)).filter(|(piece, _)| piece.texels() > 0)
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
