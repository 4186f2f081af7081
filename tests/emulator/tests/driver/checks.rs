//! Broken kernels that the checks of memory must catch, each beside its sound twin.

use crate::harness::*;
use cuda::Status;
use cuda::api::*;
use cuda::config::Config;

/// Words beyond the threads' own, from `%buffer+4096` on.
const WORDS: usize = 2048;

fn run(config: Config, body: &str, shape: [u32; 2]) -> Result<Vec<u32>, Status> {
    let context = Context::with(config);
    let buffer = context.zeroed(WORDS);
    context.launch(body, shape, buffer, DEFAULT_STREAM)?;
    context.read(buffer, WORDS)
}

#[track_caller]
pub fn assert_sound(body: &str, shape: [u32; 2]) {
    for config in configurations() {
        assert!(
            run(config, body, shape).is_ok(),
            "{body}\n{:?}",
            cuda::last_report()
        );
    }
}

/// The fault must show under every schedule.
#[track_caller]
pub fn assert_caught(body: &str, shape: [u32; 2], fragment: &str) {
    for config in configurations() {
        assert_eq!(
            run(config, body, shape).err(),
            Some(Status::LaunchFailed),
            "{body}"
        );
        assert_reported(fragment);
    }
}

/// Each thread writes its shared word, then reads that of thread `tid ^ partner`.
fn exchange(partner: u32, between: &str) -> String {
    format!(
        ".shared .align 4 .b32 words[128]; mov.u32 %r0, words; mad.lo.u32 %r3, %r2, 4, %r0;
        st.shared.u32 [%r3], 0; bar.sync 0;
        st.shared.u32 [%r3], %thread; {between}
        xor.b32 %r4, %r2, {partner}; mad.lo.u32 %r4, %r4, 4, %r0; ld.shared.u32 %result, [%r4];"
    )
}

#[test]
fn a_race_report_names_both_sides() {
    let body = "st.global.u32 [%buffer+4096], %thread;";
    assert_caught(
        body,
        [1, 2],
        "kernel `test`, PTX line 11, block [0, 0, 0], thread [1, 0, 0]: global store",
    );
    assert_reported("races with the write at PTX line 11 by block [0, 0, 0], thread [0, 0, 0]");
}

#[test]
fn warps_need_a_block_barrier() {
    assert_sound(&exchange(32, "bar.sync 0;"), [2, 128]);
    for too_weak in ["", "bar.warp.sync -1;", "membar.gl;"] {
        assert_caught(&exchange(32, too_weak), [2, 128], "races with");
    }
}

#[test]
fn lanes_need_a_warp_barrier_that_names_them_both() {
    let halves = "and.b32 %r5, %r2, 16; shl.b32 %r5, 0xffff, %r5; bar.warp.sync %r5;";
    assert_sound(&exchange(16, "bar.warp.sync -1;"), [2, 128]);
    assert_sound(&exchange(8, halves), [2, 128]);
    for too_weak in ["", halves, "shfl.sync.bfly.b32 %r5, %r2, 16, 31, -1;"] {
        assert_caught(&exchange(16, too_weak), [2, 128], "races with");
    }
}

#[test]
fn a_named_barrier_orders_only_its_own_warps() {
    let pairs = "shr.u32 %r5, %r2, 6; add.u32 %r5, %r5, 1; bar.sync %r5, 64;";
    assert_sound(&exchange(32, pairs), [2, 128]);
    assert_caught(&exchange(64, pairs), [2, 128], "races with");
}

#[test]
fn a_warp_that_only_arrives_learns_nothing() {
    let meeting = "setp.lt.u32 %p0, %r2, 32; @%p0 bar.arrive 1, 64; @!%p0 bar.sync 1, 64;";
    assert_sound(&exchange(32, &format!("{meeting} @%p0 exit;")), [1, 64]);
    assert_caught(&exchange(32, meeting), [1, 64], "races with");
}

#[test]
fn reusing_a_word_that_others_still_read_is_a_race() {
    let reuse = |between| {
        format!(
            ".shared .b32 word; setp.eq.u32 %p0, %r2, 0; @%p0 st.shared.u32 [word], 1; bar.sync 0;
            ld.shared.u32 %result, [word]; {between} @%p0 st.shared.u32 [word], 2;"
        )
    };
    assert_sound(&reuse("bar.sync 0;"), [1, 64]);
    assert_caught(&reuse("bar.warp.sync -1;"), [1, 64], "races with");
}

#[test]
fn neighbouring_bytes_do_not_race_but_their_word_does() {
    let bytes = "cvt.u64.u32 %rd0, %thread; add.u64 %rd0, %rd0, %buffer; st.global.u8 [%rd0+4096], %thread;";
    assert_sound(bytes, [9, 3]);
    let word =
        format!("setp.eq.u32 %p0, %thread, 0; @%p0 ld.global.u32 %result, [%buffer+4096]; {bytes}");
    assert_caught(&word, [2, 3], "races with");
}

#[test]
fn strong_accesses_race_only_with_weak_ones_or_outside_their_scope() {
    let add = "red.global.add.u32 [%buffer+4096], 1;";
    assert_sound(
        &format!(
            "{add} st.volatile.global.u32 [%buffer+4096], 1; ld.relaxed.gpu.u32 %r0, [%buffer+4096];"
        ),
        [4, 40],
    );
    assert_caught(
        &format!("{add} ld.global.u32 %r0, [%buffer+4096];"),
        [4, 40],
        "races with",
    );
    let narrow = "red.relaxed.cta.global.add.u32 [%buffer+4096], 1;";
    assert_sound(narrow, [1, 40]);
    assert_caught(narrow, [2, 40], "races with");
}

#[test]
fn the_read_only_path_may_not_meet_a_write_of_its_launch() {
    let load = "ld.global.nc.u32 %r0, [%own+4096];";
    assert_sound(load, [2, 40]);
    let store = "st.global.u8 [%own+4099], 1;";
    assert_caught(
        &format!("{load} {store}"),
        [2, 40],
        "reads with ld.global.nc",
    );
    assert_caught(
        &format!("{store} {load}"),
        [2, 40],
        "uses ld.global.nc on bytes written",
    );
}

#[test]
fn a_later_launch_may_read_and_overwrite_what_an_earlier_one_used() {
    let context = Context::new();
    let buffer = context.zeroed(64);
    for body in [
        "mov.u32 %result, 7;",
        "ld.global.nc.u32 %result, [%buffer+252];",
    ] {
        let threads = if body.contains("nc") { 16 } else { 32 };
        for _ in 0..2 {
            context
                .launch(body, [2, threads], buffer, DEFAULT_STREAM)
                .unwrap();
        }
    }
    assert_eq!(context.read(buffer, 64), Ok(vec![7; 64]));
}

#[test]
fn shared_and_local_bytes_must_be_written_before_they_are_read() {
    for space in ["shared", "local"] {
        let read_after = |bits| {
            format!(
                ".{space} .b32 word; st.{space}.u{bits} [word], 1; ld.{space}.u32 %result, [word];"
            )
        };
        assert_sound(&read_after(32), [5, 1]);
        assert_caught(&read_after(16), [5, 1], "uninitialised");
        let only_one_writes = format!(
            ".{space} .b32 word; setp.eq.u32 %p0, %thread, 0; @%p0 st.{space}.u32 [word], 1; ld.{space}.u32 %result, [word];"
        );
        let shape = if space == "local" { [1, 2] } else { [5, 1] };
        assert_caught(&only_one_writes, shape, "uninitialised");
    }
}

#[test]
fn an_unwritten_value_may_be_discarded_but_not_used() {
    let then = |rest: &str| {
        format!(
            ".shared .b32 word; .local .b32 copy; ld.shared.u32 %r3, [word]; add.u32 %r4, %r3, 1;
            setp.lt.u32 %p0, %thread, 1000; {rest}"
        )
    };
    assert_sound(&then("selp.u32 %result, 7, %r4, %p0;"), [2, 32]);
    assert_sound(&then("mov.u32 %r4, 7; mov.u32 %result, %r4;"), [2, 32]);
    for used in [
        "selp.u32 %result, %r4, 7, %p0;",
        "setp.eq.u32 %p0, %r4, 0; @%p0 mov.u32 %result, 1;",
        "st.local.u32 [copy], %r4; ld.local.u32 %result, [copy];",
        "shfl.sync.bfly.b32 %result, %r4, 1, 31, -1;",
    ] {
        assert_caught(&then(used), [2, 32], "uninitialised");
    }
}

#[test]
fn bytes_that_only_widen_a_load_may_be_unwritten_or_contended() {
    let load =
        |mask| format!(r#".pragma "used_bytes_mask {mask}"; ld.shared.u32 %result, [word];"#);
    let half_written = ".shared .b32 word; st.shared.u16 [word+2], 1;";
    assert_sound(&format!("{half_written} {}", load("0xc")), [2, 1]);
    assert_caught(
        &format!("{half_written} {}", load("14")),
        [2, 1],
        "uninitialised",
    );
    let next_load = format!(
        "{half_written} {} ld.shared.u32 %result, [word];",
        load("12")
    );
    assert_caught(&next_load, [2, 1], "uninitialised");

    let contended = ".shared .b32 word; setp.eq.u32 %p0, %thread, 0;
        @%p0 st.shared.u32 [word], 0; bar.sync 0; @%p0 st.shared.u8 [word+3], 1;";
    assert_sound(&format!("{contended} {}", load("7")), [1, 2]);
    assert_caught(&format!("{contended} {}", load("8")), [1, 2], "races");

    for (mask, outcome) in [(7, Status::Success), (15, Status::LaunchFailed)] {
        let (context, load) = (Context::new(), "ld.global.u32 %result, [%buffer];");
        let buffer = output(|address| cuMemAlloc_v2(address, 4));
        ok(cuMemsetD8_v2(buffer, 1, 3));
        let body = format!(r#".pragma "used_bytes_mask {mask}"; {load}"#);
        context
            .launch(&body, [1, 1], buffer, DEFAULT_STREAM)
            .unwrap();
        assert_eq!(cuCtxSynchronize(), outcome);
    }
}

#[test]
fn copies_carry_unwritten_bytes_but_kernels_may_not_read_them() {
    for (body, outcome) in [
        ("ld.global.u32 %result, [%buffer+4];", Status::Success),
        ("ld.global.u32 %result, [%buffer+8];", Status::LaunchFailed),
        ("red.global.add.u32 [%buffer+12], 1;", Status::LaunchFailed),
    ] {
        let context = Context::new();
        let (padded, copy) = (
            output(|address| cuMemAlloc_v2(address, 16)),
            context.zeroed(4),
        );
        ok(cuMemsetD8_v2(padded, 1, 11));
        ok(cuMemcpyDtoD_v2(copy, padded, 16));
        assert_eq!(context.read(copy, 4).unwrap()[1], 0x0101_0101);
        context.launch(body, [1, 1], copy, DEFAULT_STREAM).unwrap();
        assert_eq!(cuCtxSynchronize(), outcome, "{body}");
    }
    assert_reported("uninitialised");
}

#[test]
fn freed_memory_is_not_usable() {
    let context = Context::new();
    let buffer = context.zeroed(1);
    ok(cuMemFree_v2(buffer));
    context.zeroed(1);
    context.launch("", [1, 1], buffer, DEFAULT_STREAM).unwrap();
    assert_eq!(cuCtxSynchronize(), Status::IllegalAddress);
    assert_reported("has been freed");
}

#[test]
fn shared_and_local_memory_have_bounds() {
    for space in ["shared", "local"] {
        let body = format!(".{space} .b32 words[4]; st.{space}.u32 [words+16], 1;");
        assert_eq!(
            Context::new().run(&body, [1, 1]),
            Err(Status::IllegalAddress)
        );
        assert_reported("out of bounds");
    }
}
