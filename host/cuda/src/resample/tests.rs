//! How an output is cut into tiles.

use texwarp_core::Wrap;
use texwarp_core::requests::{Axis, Weights, Window};
use texwarp_kernels::filter::format::{Component, Format};

use super::{most_columns, tile};

const RGB8: Format = Format {
    component: Component::U8,
    channels: 3,
    srgb: true,
    straight_alpha: false,
};

fn tile_of(sources: u32, outputs: u32) -> Option<[u32; 2]> {
    let [axis, _] = Axis::pair([sources; 2], [outputs; 2], Window::Lanczos3);
    tile(
        &Weights::new(&axis, Wrap::Clamp).spans,
        outputs,
        RGB8.class(),
        RGB8,
    )
}

#[test]
fn a_tile_narrows_as_the_reduction_grows_until_none_fits() {
    let widths =
        [2000, 1000, 224, 80, 40].map(|outputs| tile_of(4000, outputs).map(|[width, _]| width));
    assert_eq!(widths, [Some(256), Some(128), Some(16), Some(4), None]);
}

#[test]
fn a_row_is_shared_out_evenly_and_an_enlargement_takes_several_groups() {
    assert_eq!(tile_of(150, 300), Some([160, 20]));
    assert_eq!(tile_of(1, 1), Some([1, 4]));
}

#[test]
fn a_tile_reads_the_columns_of_all_its_spans() {
    let [axis, _] = Axis::pair([100; 2], [10; 2], Window::Box);
    assert_eq!(most_columns(&Weights::new(&axis, Wrap::Clamp).spans, 4), 40);
}
