//! The kernel around a case.
//!
//! A case leaves its result in one of `%p`, `%h`, `%r` and `%d`, which have 1, 16, 32 and 64 bits.
//! Their numbered namesakes, such as `%r0`, are free for its use. It is given:
//!
//! | register | holds |
//! | --- | --- |
//! | `%thread`, `%lane` | the thread's index in its block, and in its warp |
//! | `%id`, `%first` | its index in the grid, and that of its warp's lane 0 |
//! | `%own` | the global address of its own copy of [`OWN_BYTES`] |
//! | `%mine` | the shared address of 16 unwritten bytes of its own |

use crate::case::Case;

pub const OWN_BYTES: [u8; 16] = [
    0x81, 0x80, 0x7f, 0xfe, 0x01, 0x02, 0x03, 0x04, 0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0,
];
/// The value of the parameter `argument`.
pub const ARGUMENT: u64 = 0x1122_3344_5566_7788;
/// The size of the shared array `dynamic`.
pub const DYNAMIC_BYTES: u32 = 64;
/// The result of a thread that exits early.
pub const UNFINISHED: u64 = 0xdead;

/// Each result register, its width, and how it gets into `%wide`.
const RESULTS: [(&str, u32, &str); 4] = [
    ("%p", 1, "selp.u64 %wide, 1, 0, %p;"),
    ("%h", 16, "cvt.u64.u16 %wide, %h;"),
    ("%r", 32, "cvt.u64.u32 %wide, %r;"),
    ("%d", 64, "mov.b64 %wide, %d;"),
];

const PRELUDE: &str = "\
.version 8.0
.target sm_90
.address_size 64
.const .align 4 .s16 constants[4] = {-2, 0x1234};
.global .align 8 .u32 variables[2] = {7, 9};
.global .align 8 .u64 pointer = generic(variables) + 4;
.extern .shared .align 16 .b8 dynamic[];
.func (.param .b32 result) magnitude(.param .b32 a) {
    .reg .b32 %a; .reg .pred %negative;
    ld.param.b32 %a, [a]; st.param.b32 [result], %a;
    setp.lt.s32 %negative, %a, 0; @!%negative ret;
    neg.s32 %a, %a; st.param.b32 [result], %a; ret;
}
.func (.param .b32 result) twice_magnitude(.param .b32 a) {
    .reg .b32 %a; .param .b32 inner, returned;
    ld.param.b32 %a, [a]; st.param.b32 [inner], %a;
    call (returned), magnitude, (inner);
    ld.param.b32 %a, [returned]; add.s32 %a, %a, %a; st.param.b32 [result], %a; ret;
}
";

fn result(body: &str) -> Option<(&str, u32, &str)> {
    let words = || body.split(|mark: char| !mark.is_alphanumeric() && mark != '%');
    let named = |result: &(&str, _, _)| words().any(|word| word == result.0);
    let mut results = RESULTS.into_iter().filter(named);
    results.next().filter(|_| results.next().is_none())
}

/// The width of the result, if the body names exactly one result register.
pub fn result_bits(body: &str) -> Option<u32> {
    result(body).map(|(_, bits, _)| bits)
}

pub fn module(cases: &[Case]) -> String {
    PRELUDE.to_owned() + &cases.iter().map(kernel).collect::<String>()
}

fn kernel(Case { name, body, .. }: &Case) -> String {
    let (_, _, widen) = result(body).expect("the case was parsed");
    format!(
        ".visible .entry {name}(.param .u64 results, .param .u64 memory, .param .u64 argument) {{
    .reg .pred %p, %p<4>; .reg .b16 %h, %h<4>; .reg .b32 %r, %r<4>; .reg .b64 %d, %d<4>;
    .reg .b32 %thread, %lane, %id, %first, %mine, %block, %size; .reg .b64 %own, %out, %wide;
    .shared .align 16 .b8 slots[1536];
    mov.u32 %thread, %tid.x; mov.u32 %block, %ctaid.x; mov.u32 %size, %ntid.x;
    and.b32 %lane, %thread, 31; mad.lo.u32 %id, %block, %size, %thread; sub.u32 %first, %id, %lane;
    ld.param.u64 %own, [memory]; mad.wide.u32 %own, %id, 16, %own;
    ld.param.u64 %out, [results]; mad.wide.u32 %out, %id, 8, %out;
    mov.u32 %mine, slots; mad.lo.u32 %mine, %thread, 16, %mine;
    {body}
    {widen} st.global.b64 [%out], %wide;
}}
"
    )
}
