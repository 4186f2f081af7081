//! What the emulator gives where the PTX ISA leaves the result open. `tests/isa` has the rest.

use crate::harness::assert_results;

#[test]
fn every_invalid_operation_gives_the_canonical_nan() {
    for body in [
        "sqrt.rn.f32 %result, -1.0;",
        "div.rn.f32 %result, 0.0, 0.0;",
        "mul.rn.f32 %result, 0.0, 0f7F800000;",
        "add.rn.f32 %result, 0fFFC00001, 1.0;",
        "max.f32 %result, 0fFFC00001, 0fFFC00002;",
    ] {
        assert_results(body, [1, 33], |_| 0x7fff_ffff);
    }
}

#[test]
fn integer_division_by_zero_gives_all_ones() {
    for body in ["div.u32 %result, 7, 0;", "rem.s32 %result, 7, 0;"] {
        assert_results(body, [1, 33], |_| u32::MAX);
    }
}
