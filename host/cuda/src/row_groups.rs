//! The weights down an image, as the kernels that make a group of rows at once read them.

use texwarp_core::requests::Weights;
use texwarp_kernels::filter::convolve::Span;
use texwarp_kernels::launch::resample::GROUP_ROWS;

#[cfg(test)]
mod tests;

const ROWS: usize = GROUP_ROWS as usize;

pub struct RowGroups {
    /// The first source row of each group, and the one after its last. Both are 0 if its rows are to be made
    /// one by one.
    pub rows: Vec<[u32; 2]>,
    /// Each output's weight for each of those rows, of which a group has `stride`.
    pub weights: Vec<[f32; ROWS]>,
    pub stride: u32,
}

impl RowGroups {
    pub fn new(down: &Weights, sources: u32) -> Self {
        let is_plain = |span: &Span| {
            is_within(span, sources) && span.border == 0.0 && span.center.borders == 0
        };
        let bounds = down.spans.chunks(ROWS).map(|group| {
            let [first, end] = bounds(group);
            // Spans that skip many rows would mostly read in vain.
            let is_dense = (end - first) as usize <= ROWS * (down.stride + 1);
            match is_dense && group.iter().all(is_plain) {
                true => [first as u32, end as u32],
                false => [0; 2],
            }
        });
        let rows: Vec<_> = bounds.collect();
        let stride = rows
            .iter()
            .fold(0, |most, [first, end]| (end - first).max(most));
        let mut weights = vec![[0f32; ROWS]; rows.len() * stride as usize];
        for (output, span) in down.spans.iter().enumerate() {
            let group = output / ROWS;
            if rows[group] != [0; 2] {
                let first = group * stride as usize + (span.start as u32 - rows[group][0]) as usize;
                for (row, &weight) in weights[first..].iter_mut().zip(down.of(output)) {
                    row[output % ROWS] = weight;
                }
            }
        }
        Self {
            rows,
            weights,
            stride,
        }
    }
}

/// Whether neither a span nor its center goes round the end of its source.
pub fn is_within(span: &Span, sources: u32) -> bool {
    span.start >= 0
        && span.end() <= sources as i32
        && span.center.first + span.center.count <= span.count
}

/// The first texel that any of the spans reads, and the one after the last.
pub fn bounds(spans: &[Span]) -> [i32; 2] {
    let widen = |[first, end]: [i32; 2], span: &Span| [first.min(span.start), end.max(span.end())];
    spans.iter().fold([i32::MAX, i32::MIN], widen)
}
