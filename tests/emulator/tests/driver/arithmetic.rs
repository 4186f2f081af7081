//! Instructions at their edges.

use crate::harness::assert_results;

fn assert_cases(cases: &[(&str, u32)]) {
    for &(body, expected) in cases {
        assert_results(body, [1, 33], |_| expected);
    }
}

#[test]
fn integers_wrap_saturate_and_widen() {
    assert_cases(&[
        ("add.s32 %result, 0x7fffffff, 1;", 0x8000_0000),
        ("add.sat.s32 %result, 0x7fffffff, 1;", 0x7fff_ffff),
        ("mul.hi.u32 %result, -1, -1;", 0xffff_fffe),
        ("mul.hi.s32 %result, -1, 1;", u32::MAX),
        (
            "mul.wide.s32 %rd0, -2, 3; mov.b64 {%r0, %result}, %rd0;",
            u32::MAX,
        ),
        ("div.s32 %result, -7, 2;", -3_i32 as u32),
        ("rem.s32 %result, -7, 2;", u32::MAX),
        ("add.cc.u32 %r0, -1, 1; addc.u32 %result, 4, 0;", 5),
        ("min.s32 %result, -1, 1;", u32::MAX),
        ("min.u32 %result, -1, 1;", 1),
    ]);
}

#[test]
fn shifts_clamp_and_fields_extend() {
    assert_cases(&[
        ("shl.b32 %result, 1, 32;", 0),
        ("shr.s32 %result, 0x80000000, 40;", u32::MAX),
        ("shf.l.wrap.b32 %result, 0xab000000, 0x12, 40;", 0x12ab),
        ("bfe.u32 %result, 0xf80, 4, 8;", 0xf8),
        ("bfe.s32 %result, 0xf80, 4, 8;", 0xffff_fff8),
        ("bfe.s32 %result, -1, 4, 0;", 0),
        ("bfi.b32 %result, 0, -1, 28, 8;", 0x0fff_ffff),
        (
            "prmt.b32 %result, 0x33221180, 0x77665544, 0x8741;",
            0xff77_4411,
        ),
        ("lop3.b32 %result, 0xf0, 0xcc, 0xaa, 0x1e;", 0x1e),
    ]);
}

#[test]
fn comparisons_respect_width_sign_and_nan() {
    for (comparison, holds) in [
        ("setp.lt.s32 %p0, -1, 0;", true),
        ("setp.lt.u32 %p0, -1, 0;", false),
        ("add.s16 %h0, 0xffff, 1; setp.eq.b16 %p0, %h0, 0;", true),
        ("setp.eq.b64 %p0, 0x100000000, 0;", false),
        ("setp.ne.f32 %p0, 0f7FC00000, 1.0;", false),
        ("setp.geu.f32 %p0, 0f7FC00000, 1.0;", true),
        ("setp.num.f32 %p0, 1.0, 0f7FC00000;", false),
    ] {
        let body = format!("{comparison} selp.b32 %result, 1, 0, %p0;");
        assert_cases(&[(&body, holds.into())]);
    }
}

#[test]
fn floats_round_once_in_the_given_direction() {
    assert_cases(&[
        // (1 + 2^-23)^2 - (1 + 2^-22) is 2^-46, which a rounded product would lose.
        (
            "fma.rn.f32 %result, 0f3F800001, 0f3F800001, 0fBF800002;",
            (127 - 46) << 23,
        ),
        ("div.rn.f32 %result, 1.0, 3.0;", 0x3eaa_aaab),
        ("div.rz.f32 %result, 1.0, 3.0;", 0x3eaa_aaaa),
        ("add.rp.f32 %result, 1.0, 0f00000001;", 0x3f80_0001),
        ("add.ftz.f32 %result, 0f00000001, 0f00000001;", 0),
        ("min.f32 %result, 0f7FC00000, 2.0;", 2f32.to_bits()),
        ("max.f32 %result, 0f80000000, 0f00000000;", 0),
    ]);
}

#[test]
fn every_invalid_operation_gives_the_canonical_nan() {
    for body in [
        "sqrt.rn.f32 %result, -1.0;",
        "div.rn.f32 %result, 0.0, 0.0;",
        "mul.rn.f32 %result, 0.0, 0f7F800000;",
        "add.rn.f32 %result, 0fFFC00001, 1.0;",
        "max.f32 %result, 0fFFC00001, 0fFFC00002;",
    ] {
        assert_cases(&[(body, 0x7fff_ffff)]);
    }
}

#[test]
fn conversions_saturate_and_tie_to_even() {
    assert_cases(&[
        ("cvt.rni.s32.f32 %result, 2.5;", 2),
        ("cvt.rzi.s32.f32 %result, 3.0e10;", 0x7fff_ffff),
        ("cvt.rzi.u32.f32 %result, -5.0;", 0),
        ("cvt.rzi.s32.f32 %result, 0f7FC00000;", 0),
        ("cvt.rzi.s32.f64 %result, 0d7FF8000000000000;", 0x8000_0000),
        ("cvt.rmi.f32.f32 %result, -0.5;", (-1f32).to_bits()),
        (
            "cvt.rn.f32.u32 %result, 16777217;",
            16_777_216_f32.to_bits(),
        ),
        (
            "cvt.rn.f16.f32 %h0, 65519.0; cvt.u32.u16 %result, %h0;",
            0x7bff,
        ),
        (
            "cvt.rn.f16.f32 %h0, 65520.0; cvt.u32.u16 %result, %h0;",
            0x7c00,
        ),
        (
            "mov.b16 %h0, 1; cvt.f32.f16 %result, %h0;",
            (127 - 24) << 23,
        ),
    ]);
}

#[test]
fn narrow_loads_extend_by_their_type() {
    assert_cases(&[
        ("st.u32 [%own], 0x8081; ld.s8 %result, [%own];", 0xffff_ff81),
        ("st.u32 [%own], 0x8081; ld.u8 %result, [%own+1];", 0x80),
        (
            "st.u32 [%own], 0x8081; ld.global.s16 %result, [%own];",
            0xffff_8081,
        ),
    ]);
}
