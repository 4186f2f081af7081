//! Divergence, shuffles and votes.

use crate::harness::{Context, assert_reported, assert_results};
use cuda::Status;

#[test]
fn each_lane_loops_its_own_number_of_times() {
    let body = "
        mov.u32 %result, 0; mov.u32 %r0, %thread;
        again: setp.eq.u32 %p0, %r0, 0; @%p0 bra done;
        add.u32 %result, %result, %r0; sub.u32 %r0, %r0, 1; bra again;
        done:";
    assert_results(body, [2, 50], |thread| thread * (thread + 1) / 2);
}

#[test]
fn lanes_part_at_an_indexed_branch_and_meet_at_a_shuffle() {
    let body = "
        rem.u32 %r0, %thread, 3;
        table: .branchtargets first, second, third;
        brx.idx %r0, table;
        first: mov.u32 %r1, 10; bra done;
        second: mov.u32 %r1, 20; bra done;
        third: mov.u32 %r1, 30;
        done: shfl.sync.bfly.b32 %result, %r1, 1, 31, -1;";
    assert_results(body, [1, 64], |thread| 10 + (thread ^ 1) % 3 * 10);
}

#[test]
fn a_shuffle_may_overwrite_its_source() {
    let body = "mov.u32 %result, %thread; shfl.sync.up.b32 %result, %result, 1, 0, -1;";
    assert_results(body, [1, 96], |thread| thread - u32::from(thread % 32 != 0));
}

#[test]
fn shuffles_stay_in_their_segment() {
    let down = "shfl.sync.down.b32 %result|%p0, %thread, 3, 0x181f, -1;
        @!%p0 add.u32 %result, %result, 1000;";
    assert_results(down, [1, 64], |thread| {
        thread + if thread % 8 < 5 { 3 } else { 1000 }
    });
    let indexed = "shfl.sync.idx.b32 %result, %thread, 10, 0x181f, -1;";
    assert_results(indexed, [1, 64], |thread| thread / 8 * 8 + 2);
}

#[test]
fn votes_count_the_lanes_that_exist() {
    let ballot = "and.b32 %r0, %thread, 1; setp.ne.u32 %p0, %r0, 0;
        vote.sync.ballot.b32 %result, %p0, -1;";
    assert_results(ballot, [1, 40], |thread| {
        if thread < 32 { 0xaaaa_aaaa } else { 0xaa }
    });
    for (mode, warps) in [("all", [1, 0, 0]), ("any", [1, 1, 0]), ("uni", [1, 0, 1])] {
        let body = format!(
            "setp.lt.u32 %p0, %thread, 40; vote.sync.{mode}.pred %p1, %p0, -1;
            selp.u32 %result, 1, 0, %p1;"
        );
        assert_results(&body, [1, 96], |thread| warps[thread as usize / 32]);
    }
}

#[test]
fn lanes_with_equal_keys_match() {
    let body = "and.b32 %r0, %thread, 3; match.any.sync.b32 %result, %r0, -1;";
    assert_results(body, [1, 64], |thread| 0x1111_1111 << (thread % 4));
}

/// Lanes that wait for each other take another path than those that arrive together. rustc 1.95
/// miscompiled that path at opt-level 3 alone, so CI also runs this with `--release`.
#[test]
fn lanes_meet_from_two_copies_of_a_collective() {
    let body = "
        and.b32 %r0, %thread, 16; setp.eq.u32 %p0, %r0, 0; @%p0 bra low;
        match.any.sync.b32 %r1, -1, -1; shfl.sync.idx.b32 %result, %r1, 0, 31, -1; bra done;
        low: match.any.sync.b32 %r1, %thread, -1; shfl.sync.idx.b32 %result, %r1, 31, 31, -1;
        done:";
    assert_results(body, [1, 64], |thread| {
        if thread % 32 < 16 { 0xffff_0000 } else { 1 }
    });
}

#[test]
fn a_lock_passes_between_the_lanes_of_a_warp() {
    let body = "
        .shared .align 4 .b32 lock, count;
        st.volatile.shared.u32 [lock], 0; st.volatile.shared.u32 [count], 0; bar.sync 0;
        retry: atom.shared.cas.b32 %r0, [lock], 0, 1; setp.ne.u32 %p0, %r0, 0; @%p0 bra retry;
        ld.volatile.shared.u32 %r1, [count]; add.u32 %r1, %r1, 1;
        st.volatile.shared.u32 [count], %r1; atom.shared.exch.b32 %r0, [lock], 0;
        bar.sync 0; ld.shared.u32 %result, [count];";
    assert_results(body, [1, 40], |_| 40);
}

#[test]
fn a_shuffle_that_a_member_never_reaches_is_a_deadlock() {
    let body = "setp.eq.u32 %p0, %thread, 0; @%p0 bar.sync 0;
        shfl.sync.bfly.b32 %result, %thread, 1, 31, -1;";
    assert_eq!(
        Context::new().run(body, [1, 32]),
        Err(Status::LaunchTimeout)
    );
    assert_reported("deadlock");
}
