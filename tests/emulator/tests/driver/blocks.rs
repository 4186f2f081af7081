//! Barriers, shared memory, atomics and faults.

use crate::harness::*;
use cuda::Status;
use cuda::api::cuCtxSynchronize;
use cuda::config::Config;

fn unchecked() -> Context {
    Context::with(Config {
        checks: false,
        ..Config::default()
    })
}

/// Reverses a block of 128 threads through shared memory.
const REVERSE: &str = "
    .shared .align 4 .b32 words[128];
    mov.u32 %r0, words; mov.u32 %r1, %tid.x;
    mad.lo.u32 %r2, %r1, 4, %r0; st.shared.u32 [%r2], %thread;
    bar.sync 0;
    mad.lo.s32 %r2, %r1, -4, %r0; ld.shared.u32 %result, [%r2+508];";

#[test]
fn a_barrier_orders_each_blocks_own_shared_memory() {
    assert_results(REVERSE, [7, 128], |thread| thread ^ 127);
}

#[test]
fn a_missing_barrier_gives_a_wrong_result() {
    let results = unchecked().run(&REVERSE.replace("bar.sync 0;", ""), [7, 128]);
    let reversed: Vec<_> = (0..7 * 128).map(|thread| thread ^ 127).collect();
    assert_ne!(results.unwrap(), reversed);
}

#[test]
fn a_barrier_counts_votes_and_ignores_exited_threads() {
    let body = "setp.ge.u32 %p0, %thread, 50; @%p0 exit;
        setp.lt.u32 %p1, %thread, 37; bar.red.popc.u32 %result, 0, %p1;";
    assert_results(body, [1, 96], |thread| if thread < 50 { 37 } else { 0 });
}

#[test]
fn an_atomic_counter_hands_out_each_ticket_once() {
    let body = "atom.global.add.u32 %result, [%buffer+1600], 1;";
    for config in configurations() {
        let context = Context::with(config);
        let buffer = context.zeroed(401);
        context
            .launch(body, [5, 80], buffer, DEFAULT_STREAM)
            .unwrap();
        let mut tickets = context.read(buffer, 401).unwrap();
        tickets.sort();
        assert_eq!(tickets, Vec::from_iter(0..=400));
    }
}

#[test]
fn fresh_shared_memory_holds_garbage() {
    let body = ".shared .b32 word; ld.shared.u32 %result, [word];";
    assert_ne!(unchecked().run(body, [1, 1]).unwrap(), [0]);
}

#[test]
fn a_fault_names_its_thread_and_poisons_only_its_context() {
    for (body, status, report) in [
        (
            "ld.global.u32 %result, [%own+4];",
            Status::IllegalAddress,
            "thread [39, 0, 0]",
        ),
        (
            "ld.global.u32 %result, [%own+2];",
            Status::MisalignedAddress,
            "misaligned",
        ),
        ("trap;", Status::LaunchFailed, "kernel `test`, PTX line 11"),
    ] {
        let _healthy = Context::new();
        let poisoned = Context::new();
        assert_eq!(poisoned.run(body, [1, 40]), Err(status));
        assert_reported(report);
        assert_eq!(cuCtxSynchronize(), status);
        drop(poisoned);
        ok(cuCtxSynchronize());
    }
}

#[test]
fn an_oversized_block_is_refused() {
    assert_eq!(Context::new().run("", [1, 1025]), Err(Status::InvalidValue));
    assert_reported("cannot be launched");
}
