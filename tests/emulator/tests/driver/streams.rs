//! Races between streams, and host writes to pinned memory that a copy has yet to read.

use crate::harness::*;
use cuda::Status;
use cuda::api::*;
use cuda::config::Config;
use std::ffi::c_void;
use std::ptr::null_mut;

const BLOCKING: u32 = 0;
const NON_BLOCKING: u32 = 1;

/// Something done to four bytes.
#[derive(Clone, Copy, Debug)]
enum Work {
    Upload,
    Download,
    PageableDownload,
    Fill,
    Load,
    Store,
    Atomic,
}
use Work::*;

impl Work {
    fn name(self) -> &'static str {
        match self {
            Upload | Download | PageableDownload => "a copy of 4 bytes",
            Fill => "a fill of 4 bytes",
            Load | Store | Atomic => "kernel `test`",
        }
    }
}

struct Rig {
    context: Context,
    /// Each piece of work takes its own word of these, for whatever else it touches.
    spare_device: u64,
    spare_pinned: u64,
    device: u64,
    pinned: u64,
    streams: [Handle; 2],
}

fn zeroed_pinned() -> u64 {
    let mut pinned = null_mut::<c_void>();
    ok(cuMemAllocHost_v2((&mut pinned).into(), 16));
    ok(cuMemsetD8_v2(pinned as u64, 0, 16));
    pinned as u64
}

impl Rig {
    fn new(config: Config, stream_flags: u32) -> Self {
        let context = Context::with(config);
        Self {
            spare_device: context.zeroed(16),
            spare_pinned: zeroed_pinned(),
            device: context.zeroed(4),
            pinned: zeroed_pinned(),
            streams: [(); 2].map(|()| output(|stream| cuStreamCreate(stream, stream_flags))),
            context,
        }
    }

    /// A rig for each of several seeds, one at a time.
    fn each() -> impl Iterator<Item = Self> {
        configurations().map(|config| Self::new(config, NON_BLOCKING))
    }

    fn queue(&mut self, work: Work, address: u64, stream: Handle) {
        let (spare, host) = (self.spare_device, self.spare_pinned as *mut c_void);
        self.spare_device += 4;
        self.spare_pinned += 4;
        let launch = |access: &str| {
            let body = format!("mov.u32 %result, 0; mov.u64 %rd0, {address}; {access}");
            self.context.launch(&body, [1, 1], spare, stream).unwrap();
        };
        match work {
            // SAFETY: the pinned word lasts as long as the context.
            Upload => ok(unsafe { cuMemcpyHtoDAsync_v2(address, host, 4, stream) }),
            // SAFETY: the pinned word lasts as long as the context, and has room for the bytes.
            Download => ok(unsafe { cuMemcpyDtoHAsync_v2(host, address, 4, stream) }),
            PageableDownload => {
                let mut word = [0_u8; 4];
                // SAFETY: a copy to pageable memory is complete when the call returns.
                ok(unsafe { cuMemcpyDtoHAsync_v2(word.as_mut_ptr().cast(), address, 4, stream) });
            }
            Fill => ok(cuMemsetD8Async(address, 1, 4, stream)),
            Load => launch("ld.global.u32 %result, [%rd0];"),
            Store => launch("st.global.u32 [%rd0], 2;"),
            Atomic => launch("red.global.add.u32 [%rd0], 3;"),
        }
    }

    /// Queues both on the same device word, one in each stream.
    fn contest(&mut self, [first, second]: [Work; 2], between: impl FnOnce(&Self)) {
        self.queue(first, self.device, self.streams[0]);
        between(self);
        self.queue(second, self.device, self.streams[1]);
    }

    /// Queues a copy of the second pinned word to the device.
    fn upload_pinned(&self) {
        let source = (self.pinned + 4) as *const c_void;
        // SAFETY: the pinned memory lasts as long as the context.
        ok(unsafe { cuMemcpyHtoDAsync_v2(self.device, source, 4, self.streams[0]) });
    }

    fn write_pinned(&self, offset: u64) {
        // SAFETY: the tests' offsets lie in the allocation, and no work runs unless the host waits.
        unsafe { write_nine((self.pinned + offset) as *mut c_void) };
    }
}

unsafe extern "C" fn write_nine(byte: *mut c_void) {
    // SAFETY: the caller passes a byte of pinned memory.
    unsafe { byte.cast::<u8>().write(9) };
}

fn order_by_event(earlier: Handle, later: Handle) {
    let event = output(|event| cuEventCreate(event, 0));
    ok(cuEventRecord(event, earlier));
    ok(cuStreamWaitEvent(later, event, 0));
}

#[track_caller]
fn assert_race_at(status: Status, address: u64) {
    assert_eq!(status, Status::LaunchFailed);
    assert_reported("races with");
    assert_reported(&format!("at {address:#x}"));
}

fn conflicting_pairs() -> impl Iterator<Item = [Work; 2]> {
    let pairs = [
        [Upload, Load],
        [Upload, Download],
        [Upload, Upload],
        [Store, Download],
        [Store, Load],
        [Store, Store],
        [Fill, Load],
        [Atomic, Load],
        [Atomic, Store],
    ];
    pairs.into_iter().flat_map(|[a, b]| [[a, b], [b, a]])
}

#[test]
fn unordered_work_races_whichever_runs_first() {
    for pair in conflicting_pairs() {
        for runs_first in [0, 1] {
            for mut rig in Rig::each() {
                rig.contest(pair, |_| {});
                ok(cuStreamSynchronize(rig.streams[runs_first]));
                assert_race_at(cuCtxSynchronize(), rig.device);
                for (work, stream) in pair.iter().zip(rig.streams) {
                    assert_reported(&format!("{} in stream {stream:#x}", work.name()));
                }
                assert_eq!(cuCtxSynchronize(), Status::LaunchFailed);
            }
        }
    }
}

#[test]
fn a_download_to_pageable_memory_races_with_a_pending_write() {
    for mut rig in Rig::each() {
        rig.contest([Store, PageableDownload], |_| {});
        assert_race_at(cuCtxSynchronize(), rig.device);
    }
}

#[test]
fn streams_race_over_pinned_memory() {
    for mut rig in Rig::each() {
        rig.upload_pinned();
        rig.queue(Store, rig.pinned + 4, rig.streams[1]);
        assert_race_at(cuCtxSynchronize(), rig.pinned + 4);
    }
}

#[test]
fn an_event_or_a_host_wait_gives_order() {
    let orderings: [fn(&Rig); 3] = [
        |rig| order_by_event(rig.streams[0], rig.streams[1]),
        |rig| {
            order_by_event(rig.streams[0], DEFAULT_STREAM);
            order_by_event(DEFAULT_STREAM, rig.streams[1]);
        },
        |rig| ok(cuStreamSynchronize(rig.streams[0])),
    ];
    for pair in conflicting_pairs() {
        for ordering in orderings {
            for mut rig in Rig::each() {
                // Unrelated pending work makes the emulator keep the pair's footprints.
                let bystander = output(|stream| cuStreamCreate(stream, NON_BLOCKING));
                rig.queue(Fill, rig.device + 8, bystander);
                rig.contest(pair, ordering);
                ok(cuStreamSynchronize(rig.streams[1]));
                ok(cuCtxSynchronize());
            }
        }
    }
}

#[test]
fn an_event_does_not_order_the_work_after_its_record() {
    for mut rig in Rig::each() {
        rig.queue(Store, rig.device, rig.streams[0]);
        order_by_event(rig.streams[0], rig.streams[1]);
        rig.contest([Store, Load], |_| {});
        assert_race_at(cuCtxSynchronize(), rig.device);
    }
}

#[test]
fn two_readers_or_two_atomics_do_not_race() {
    for pair in [[Load, Load], [Load, Download], [Atomic, Atomic]] {
        for mut rig in Rig::each() {
            rig.contest(pair, |_| {});
            ok(cuCtxSynchronize());
        }
    }
}

#[test]
fn one_shared_byte_races_and_a_neighbouring_one_does_not() {
    for (offset, shared_byte) in [(0, None), (1, Some(4)), (7, Some(7)), (8, None)] {
        for mut rig in Rig::each() {
            rig.queue(Store, rig.device + 4, rig.streams[0]);
            rig.queue(Fill, rig.device + offset, rig.streams[1]);
            match shared_byte {
                Some(byte) => assert_race_at(cuCtxSynchronize(), rig.device + byte),
                None => ok(cuCtxSynchronize()),
            }
        }
    }
}

#[test]
fn a_race_shows_at_the_far_end_of_a_large_fill() {
    const WORDS: usize = 50_000;
    let mut rig = Rig::new(Config::default(), NON_BLOCKING);
    let buffer = rig.context.zeroed(WORDS);
    let last_word = buffer + 4 * (WORDS as u64 - 1);
    ok(cuMemsetD8Async(buffer, 1, 4 * WORDS, rig.streams[0]));
    rig.queue(Load, last_word, rig.streams[1]);
    assert_race_at(cuCtxSynchronize(), last_word);
}

#[test]
fn only_a_non_blocking_stream_races_with_the_default_one() {
    for config in configurations() {
        for flags in [BLOCKING, NON_BLOCKING] {
            for default in [0, 1] {
                let mut rig = Rig::new(config.clone(), flags);
                rig.streams[default] = DEFAULT_STREAM;
                rig.contest([Store, Load], |_| {});
                if flags == BLOCKING {
                    ok(cuCtxSynchronize());
                } else {
                    assert_race_at(cuCtxSynchronize(), rig.device);
                    assert_reported("the default stream");
                }
            }
        }
    }
}

#[test]
fn a_host_write_to_a_queued_copys_source_is_caught() {
    for offset in [4, 7] {
        for mut rig in Rig::each() {
            // A launch that goes first, and leaves the source alone, is no excuse.
            rig.queue(Store, rig.pinned, rig.streams[0]);
            rig.upload_pinned();
            rig.write_pinned(offset);
            assert_eq!(cuCtxSynchronize(), Status::LaunchFailed);
            let address = rig.pinned + offset;
            assert_reported(&format!("the host wrote to pinned memory at {address:#x}"));
        }
    }
}

#[test]
fn the_host_may_write_beside_the_source_or_after_a_wait() {
    let rig = Rig::new(Config::default(), NON_BLOCKING);
    rig.upload_pinned();
    rig.write_pinned(3);
    rig.write_pinned(8);
    ok(cuStreamSynchronize(rig.streams[0]));
    rig.write_pinned(4);
    rig.upload_pinned();
    ok(cuCtxSynchronize());
    assert_eq!(rig.context.read(rig.device, 1), Ok(vec![9]));
}

#[test]
fn earlier_work_in_the_stream_may_fill_a_pinned_source() {
    for (work, expected) in [
        (Some(Fill), 0x0101_0101),
        (Some(Store), 2),
        (Some(Atomic), 3),
        (None, 9),
    ] {
        let mut rig = Rig::new(Config::default(), NON_BLOCKING);
        let (source, stream) = (rig.pinned + 4, rig.streams[0]);
        match work {
            Some(work) => rig.queue(work, source, stream),
            // SAFETY: `write_nine` takes a byte of pinned memory.
            None => ok(unsafe { cuLaunchHostFunc(stream, Some(write_nine), source as *mut _) }),
        }
        rig.upload_pinned();
        ok(cuCtxSynchronize());
        assert_eq!(rig.context.read(rig.device, 1), Ok(vec![expected]));
    }
}
