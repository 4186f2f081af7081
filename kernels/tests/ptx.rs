//! What the committed PTX must look like.

use texwarp_kernels::catalog::{FILTERS, Kernel, Method, kernels};
use texwarp_kernels::launch::render::Sort;

/// A compiler that copies a collective into two branches makes the warp meet from two places.
fn matches_and_shuffles<Job, Detail>(kernel: Kernel<Job, Detail>) -> [usize; 2] {
    let body = kernel.ptx();
    ["match.any.sync", "shfl.sync"].map(|collective| body.matches(collective).count())
}

#[test]
fn each_sort_of_the_rasteriser_has_one_match_and_one_shuffle() {
    for sort in [Sort::TrianglesByTile, Sort::PixelsByMaterial] {
        assert_eq!(matches_and_shuffles(kernels::sort(sort)), [1, 1]);
    }
}

/// A lookup asks for two pages. Each takes a match to find who speaks, and one to take a slot.
#[test]
fn each_request_for_a_page_has_two_matches_and_one_shuffle() {
    let methods = FILTERS.iter().map(|row| row.method);
    let kernels: Vec<_> = methods.filter_map(Method::indirect_kernel).collect();
    assert!(!kernels.is_empty());
    for kernel in kernels {
        assert_eq!(matches_and_shuffles(kernel), [4, 2], "{}", kernel.name());
    }
}
