//! The weights of groups of rows.

use texwarp_core::Wrap;
use texwarp_core::requests::{Axis, Weights, Window};

use super::{ROWS, RowGroups};

fn weights(sources: u32, outputs: u32, window: Window) -> Weights {
    let [axis, _] = Axis::pair([sources; 2], [outputs; 2], window);
    Weights::new(&axis, Wrap::Clamp)
}

#[test]
fn each_output_has_its_own_weights_and_zero_for_the_other_rows_of_its_group() {
    for (sources, outputs) in [(1, 1), (50, 23), (9, 41), (200, 13)] {
        let down = weights(sources, outputs, Window::CatmullRom);
        let groups = RowGroups::new(&down, sources);
        for (output, span) in down.spans.iter().enumerate() {
            let [first, end] = groups.rows[output / ROWS];
            assert!(span.end() as u32 <= end && end <= sources);
            let mut wanted = vec![0.0; span.start as usize - first as usize];
            wanted.extend(down.of(output));
            wanted.resize(groups.stride as usize, 0.0);
            let rows = groups
                .weights
                .chunks(wanted.len())
                .nth(output / ROWS)
                .unwrap();
            assert_eq!(
                Vec::from_iter(rows.iter().map(|row| row[output % ROWS])),
                wanted
            );
        }
    }
}

#[test]
fn outputs_that_skip_most_rows_form_no_groups() {
    let groups = RowGroups::new(&weights(1000, 10, Window::Nearest), 1000);
    assert_eq!(groups.rows, [[0; 2]; 3]);
}
