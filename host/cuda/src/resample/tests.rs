//! How a row of outputs is cut into segments.

use texwarp_core::Wrap;
use texwarp_core::requests::{Axis, Weights, Window};

use super::{CHUNK_COLUMNS, LONGEST_SEGMENT, WARP_LANES, most_columns, segments};

fn weights(sources: u32, outputs: u32, wrap: Wrap) -> Weights {
    let [axis, _] = Axis::pair([sources; 2], [outputs; 2], Window::Lanczos3);
    Weights::new(&axis, wrap)
}

#[test]
fn segments_have_each_output_once_and_all_the_columns_that_it_reads() {
    for (sources, outputs) in [(1, 1), (7, 900), (1000, 999), (1000, 130), (5000, 70)] {
        for wrap in [Wrap::Clamp, Wrap::Repeat] {
            let (spans, mut next) = (weights(sources, outputs, wrap).spans, 0);
            for (first, segment) in segments(&spans, CHUNK_COLUMNS, WARP_LANES / 2) {
                let ([left, right], count) = (segment.columns, segment.outputs);
                assert_eq!((first, left % 4), (next, 0));
                assert!((1..=LONGEST_SEGMENT as u32).contains(&count));
                assert!(right - left <= CHUNK_COLUMNS as i32 || count <= WARP_LANES);
                for span in &spans[first as usize..][..count as usize] {
                    assert!(left <= span.start && span.end() <= right);
                }
                next += count;
            }
            assert_eq!(next, outputs);
        }
    }
}

#[test]
fn only_a_great_reduction_reads_several_chunks() {
    let columns = |outputs| {
        let spans = weights(4000, outputs, Wrap::Clamp).spans;
        most_columns(&segments(&spans, CHUNK_COLUMNS, 1))
    };
    assert!(columns(2000) <= CHUNK_COLUMNS as usize);
    assert!(columns(40) > CHUNK_COLUMNS as usize);
}
