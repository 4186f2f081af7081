//! Blocks that hand data to one another within a launch, and spins.

use crate::checks::{assert_caught, assert_sound};
use crate::harness::*;
use cuda::Status;
use cuda::config::Config;

const TICKET: &str = "atom.global.add.u32 %r3, [%buffer], 1;";
const RELEASE: &str = "st.release.gpu.global.u32 [%rd0+512], 1;";
const ACQUIRE: &str = "ld.acquire.gpu.global.u32 %r4, [%rd0+256];";

/// A chain of blocks, each with a record of 256 bytes: a flag, then 40 words. Every thread adds one
/// to a word of the previous record, which a thread of another warp wrote. Thread 0 takes the block's
/// place in the chain and waits for the previous block, and thread 33 publishes.
fn chain(place: &str, poll: &str, after_poll: &str, publish: &str) -> String {
    format!(
        ".shared .b32 place; setp.ne.u32 %p0, %r2, 0; @%p0 bra waited;
        {place} st.shared.u32 [place], %r3; mad.wide.u32 %rd0, %r3, 256, %buffer;
        setp.eq.u32 %p1, %r3, 0; @%p1 bra waited;
        spin: {poll} setp.eq.u32 %p1, %r4, 0; @%p1 bra spin; {after_poll}
        waited: bar.sync 0;
        ld.shared.u32 %r3, [place]; mad.wide.u32 %rd0, %r3, 256, %buffer;
        mad.wide.s32 %rd1, %r2, -4, %rd0; ld.global.u32 %r5, [%rd1+416]; add.u32 %r5, %r5, 1;
        mad.wide.u32 %rd1, %r2, 4, %rd0; st.global.u32 [%rd1+516], %r5;
        bar.sync 1;
        setp.ne.u32 %p0, %r2, 33; @%p0 exit; {publish} exit;"
    )
}

/// The words of the last record.
fn run_chain(config: Config, body: &str, blocks: u32) -> Result<Vec<u32>, Status> {
    let context = Context::with(config);
    let last = 64 * (blocks as usize + 1);
    let buffer = context.zeroed(last + 64);
    context.launch(body, [blocks, 40], buffer, DEFAULT_STREAM)?;
    Ok(context.read(buffer, last + 41)?.split_off(last + 1))
}

#[test]
fn every_form_of_release_pairs_with_every_form_of_acquire() {
    for publish in [
        RELEASE,
        "fence.acq_rel.gpu; st.relaxed.gpu.global.u32 [%rd0+512], 1;",
        "membar.gl; st.volatile.global.u32 [%rd0+512], 1;",
        "red.release.gpu.global.add.u32 [%rd0+512], 1;",
    ] {
        for (poll, fence) in [
            (ACQUIRE, ""),
            (
                "ld.relaxed.gpu.global.u32 %r4, [%rd0+256];",
                "fence.acq_rel.gpu;",
            ),
            ("ld.volatile.u32 %r4, [%rd0+256];", "membar.gl;"),
            ("atom.acquire.gpu.global.or.b32 %r4, [%rd0+256], 0;", ""),
        ] {
            for config in configurations() {
                let sums = run_chain(config, &chain(TICKET, poll, fence, publish), 9);
                assert_eq!(sums, Ok(vec![9; 40]), "{publish} {poll}");
            }
        }
    }
}

#[test]
fn a_missing_misplaced_or_narrow_fence_is_a_race() {
    let relaxed = "ld.relaxed.gpu.global.u32 %r4, [%rd0+256];";
    let store = "st.relaxed.gpu.global.u32 [%rd0+512], 1;";
    for body in [
        chain(TICKET, ACQUIRE, "", store),
        chain(TICKET, ACQUIRE, "", &format!("{store} membar.gl;")),
        chain(TICKET, ACQUIRE, "", &format!("membar.cta; {store}")),
        chain(TICKET, relaxed, "", RELEASE),
        chain(TICKET, relaxed, "membar.cta;", RELEASE),
        chain(TICKET, &format!("membar.gl; {relaxed}"), "", RELEASE),
        chain(
            TICKET,
            "ld.global.u32 %r4, [%rd0+256];",
            "membar.gl;",
            RELEASE,
        ),
        chain(TICKET, ACQUIRE, "", RELEASE).replace("bar.sync 1;", ""),
        chain(TICKET, ACQUIRE, "", RELEASE).replace("bar.sync 1;", "bar.warp.sync -1;"),
    ] {
        assert_caught(&body, [9, 40], "races with");
    }
}

#[test]
fn a_warp_barrier_carries_its_lanes_writes_to_a_release() {
    let body = |meeting| {
        format!(
            "setp.eq.u32 %p0, %r0, 1; @%p0 bra consume;
            st.global.u32 [%own+4096], 5; {meeting}
            setp.eq.u32 %p0, %r2, 7; @%p0 st.release.gpu.u32 [%buffer+8000], 1; exit;
            consume: ld.acquire.gpu.u32 %r3, [%buffer+8000]; setp.eq.u32 %p0, %r3, 0; @%p0 bra consume;
            ld.global.u32 %result, [%own+3968];"
        )
    };
    assert_sound(&body("bar.warp.sync -1;"), [2, 32]);
    assert_caught(&body(""), [2, 32], "races with");
}

#[test]
fn order_reaches_through_thousands_of_blocks() {
    let reads_the_first_record =
        "setp.ne.u32 %p0, %r3, 0; @%p0 ld.global.u32 %r6, [%buffer+516]; bar.sync 1;";
    let body = chain(TICKET, ACQUIRE, "", RELEASE).replace("bar.sync 1;", reads_the_first_record);
    assert_eq!(
        run_chain(Config::default(), &body, 20_000),
        Ok(vec![20_000; 40])
    );
}

#[test]
fn the_last_block_may_read_all_results_and_reset_the_counter() {
    let body = |before, after| {
        format!(
            ".shared .b32 ticket; st.global.u32 [%own+4096], 1; {before} bar.sync 0;
            setp.ne.u32 %p0, %r2, 0; @%p0 bra told;
            atom.global.add.u32 %r3, [%buffer+8000], 1; {after} st.shared.u32 [ticket], %r3;
            told: bar.sync 0; ld.shared.u32 %r3, [ticket]; setp.ne.u32 %p1, %r3, 19; @%p1 exit;
            mad.wide.u32 %rd0, %r2, 80, %buffer; ld.global.u32 %result, [%rd0+4096];
            @!%p0 st.global.u32 [%buffer+8000], 0;"
        )
    };
    let released = |after| body("", after).replace("atom.global", "membar.gl; atom.global");
    assert_sound(&released("membar.gl;"), [20, 40]);
    assert_sound(&body("membar.gl;", "membar.gl;"), [20, 40]);
    assert_sound(
        &body("", "").replace("atom.global", "atom.acq_rel.gpu.global"),
        [20, 40],
    );
    assert_sound(
        &released("").replace("@%p1 exit;", "@%p1 exit; membar.gl;"),
        [20, 40],
    );
    let only_one_fences = "setp.eq.u32 %p0, %r2, 0; @%p0 membar.gl;";
    assert_caught(&body(only_one_fences, "membar.gl;"), [20, 40], "races with");
    assert_caught(&released(""), [20, 40], "races with");
    assert_caught(&body("", "membar.gl;"), [20, 40], "races with");
}

#[test]
fn waiting_for_a_block_that_has_not_started_is_a_deadlock() {
    let by_index = chain("mov.u32 %r3, %ctaid.x;", ACQUIRE, "", RELEASE);
    let resident = |resident_blocks| Config {
        resident_blocks,
        ..Config::default()
    };
    assert_eq!(run_chain(resident(30), &by_index, 30), Ok(vec![30; 40]));
    assert_eq!(
        run_chain(resident(2), &by_index, 30),
        Err(Status::LaunchTimeout)
    );
    assert_reported("PTX line 14");
    assert_reported("thread [0, 0, 0]: deadlock");
    let by_ticket = chain(TICKET, ACQUIRE, "", RELEASE);
    assert_eq!(run_chain(resident(1), &by_ticket, 30), Ok(vec![30; 40]));
}

#[test]
fn any_loop_that_changes_nothing_is_a_deadlock() {
    for body in [
        "again: bra again;",
        "again: atom.global.exch.b32 %r0, [%buffer], 1; bra again;",
        "again: ld.volatile.u32 %r0, [%buffer]; add.u32 %r1, %r1, 1; bar.sync 0; bra again;",
    ] {
        assert_eq!(
            Context::new().run(body, [1, 33]),
            Err(Status::LaunchTimeout)
        );
        assert_reported("no memory changes");
    }
}

#[test]
fn a_spin_outlasts_a_long_computation() {
    let body = "setp.eq.u32 %p0, %thread, 0; @%p0 bra work;
        spin: ld.acquire.gpu.u32 %result, [%buffer]; setp.eq.u32 %p0, %result, 0; @%p0 bra spin; bra done;
        work: add.u32 %r0, %r0, 1; setp.lt.u32 %p0, %r0, 500000; @%p0 bra work;
        st.release.gpu.u32 [%buffer], %r0; exit; done:";
    assert_eq!(Context::new().run(body, [2, 1]), Ok(vec![500_000; 2]));
}

#[test]
fn a_barrier_that_a_warp_never_reaches_is_a_deadlock() {
    let body = "shr.u32 %r0, %thread, 5; bar.sync %r0;";
    assert_eq!(
        Context::new().run(body, [1, 64]),
        Err(Status::LaunchTimeout)
    );
    assert_reported("never reach this barrier");
}
