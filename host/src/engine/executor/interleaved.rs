//! The groups of an image with many channels last write the same cache lines. On the host they run together,
//! band by band, so that each line is fetched once and by one thread.

use std::ops::Range;
use std::sync::Arc;

use super::bands::bands;
use super::part::Part;

/// What a band reads and writes should stay in a core's second cache.
const BAND_BYTES: usize = 512 << 10;

/// Bands of fewer rows would mostly repeat the source rows of their neighbours.
const LEAST_ROWS: usize = 16;

/// Some rows of the results of neighbouring parts of a batch.
pub struct Task {
    pub parts: Range<usize>,
    pub rows: Range<u32>,
}

/// They cover all rows of the parts that they have.
pub fn tasks(parts: &[Part], is_open: impl Fn(usize) -> bool) -> Vec<Task> {
    let (mut tasks, mut end) = (Vec::new(), 0);
    for groups in parts.chunk_by(are_interleaved) {
        let (indices, first) = (end..end + groups.len(), &groups[0]);
        end = indices.end;
        // Each band of a lookup would need the whole source.
        let is_cut = first.plan.band.is_some() || first.plan.layers[0].plan.lookups().is_some();
        if groups.len() == 1 || is_cut || !indices.clone().all(&is_open) {
            continue;
        }
        let fits = |rows: Range<u32>| {
            let band = first.plan.band(rows.clone())?;
            let bytes = band.source_bytes() + band.layers[0].plan.results()[0].bytes();
            Some(bytes * groups.len() <= BAND_BYTES || rows.len() <= LEAST_ROWS)
        };
        let all = bands(first.rows(), &fits).into_iter().flatten();
        tasks.extend(all.map(|rows| Task {
            parts: indices.clone(),
            rows,
        }));
    }
    tasks
}

fn are_interleaved(left: &Part, right: &Part) -> bool {
    let ([ours], [theirs]) = (&left.destinations[..], &right.destinations[..]) else {
        return false;
    };
    let (ours, theirs) = (&ours.export.to, &theirs.export.to);
    Arc::ptr_eq(&left.plan.layers, &right.plan.layers)
        && !left.plan.is_transposed
        && ours.address.wrapping_add(ours.texel_bytes() as u64) == theirs.address
}
