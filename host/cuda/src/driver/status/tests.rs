//! A driver's statuses, through cust's enums and back.

use cust::sys::CUresult;

use super::{UNKNOWN, cust_knows, narrow, variant, widen};

#[test]
fn every_status_survives_the_way_through_cust() {
    for status in (0..1100).chain([u32::MAX]) {
        assert_eq!(widen(narrow(status) as u32), status);
        if !cust_knows(status) {
            // `CudaError` calls such a status unknown, even if `CUresult` has it.
            assert_eq!(widen(UNKNOWN), status);
        }
    }
}

#[test]
fn a_status_has_the_name_that_the_header_gives_it() {
    assert_eq!(variant(2), Some(CUresult::CUDA_ERROR_OUT_OF_MEMORY));
    assert_eq!(variant(34), Some(CUresult::CUDA_ERROR_STUB_LIBRARY));
    assert_eq!(
        variant(222),
        Some(CUresult::CUDA_ERROR_UNSUPPORTED_PTX_VERSION)
    );
    assert_eq!(variant(46), None);
}
