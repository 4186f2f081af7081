//! The weights down an image, as the kernels that make a group of rows at once read them.

use texwarp_core::requests::Weights;
use texwarp_kernels::launch::resample::GROUP_ROWS;

#[cfg(test)]
mod tests;

const ROWS: usize = GROUP_ROWS as usize;

pub struct RowGroups {
    /// The first source row of each group, and the one after its last.
    pub rows: Vec<[u32; 2]>,
    /// Each output's weight for each of those rows, of which a group has `stride`.
    pub weights: Vec<[f32; ROWS]>,
    pub stride: u32,
}

impl RowGroups {
    /// For spans that lie within the source. `None` if they skip so many rows that a group would
    /// mostly read in vain.
    pub fn new(down: &Weights) -> Option<Self> {
        let bounds = down.spans.chunks(ROWS).map(|group| {
            group.iter().fold([u32::MAX, 0], |[first, end], span| {
                [first.min(span.start as u32), end.max(span.end() as u32)]
            })
        });
        let rows: Vec<_> = bounds.collect();
        let stride = rows.iter().map(|[first, end]| end - first).max()?;
        if stride as usize > ROWS * (down.stride + 1) {
            return None;
        }
        let mut weights = vec![[0f32; ROWS]; rows.len() * stride as usize];
        for (output, span) in down.spans.iter().enumerate() {
            let group = output / ROWS;
            let first = group * stride as usize + (span.start as u32 - rows[group][0]) as usize;
            for (row, &weight) in weights[first..].iter_mut().zip(down.of(output)) {
                row[output % ROWS] = weight;
            }
        }
        Some(Self {
            rows,
            weights,
            stride,
        })
    }
}
