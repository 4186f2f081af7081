//! The capture of streams, and events that follow a whole context.

use crate::harness::*;
use cuda::Status;
use cuda::api::*;
use cuda::config::Config;

const GLOBAL: u32 = 0;
const RELAXED: u32 = 2;

fn new_stream(flags: u32) -> Handle {
    output(|stream| cuStreamCreate(stream, flags))
}

fn current_context() -> Handle {
    output(|context| cuCtxGetCurrent(context))
}

#[test]
fn only_questions_leave_a_capture_whole() {
    let context = Context::new();
    let (buffer, stream, other) = (context.zeroed(1), new_stream(1), new_stream(1));
    let event = output(|event| cuEventCreate(event, 0));
    let state = |stream| output(|state| cuStreamIsCapturing(stream, state));
    let ended_after = |call: &dyn Fn() -> Status| {
        ok(cuStreamBeginCapture_v2(stream, GLOBAL));
        assert_eq!([stream, other, 0].map(state), [1, 0, 0]);
        [call(), cuStreamEndCapture(stream, (&mut 0).into())]
    };
    let spoiled = |status| [status, Status::StreamCaptureInvalidated];
    let allocate = || cuMemAlloc_v2((&mut 0).into(), 4);
    let unsafe_calls: [&dyn Fn() -> Status; 4] = [
        &allocate,
        &|| cuEventQuery(event),
        &|| cuCtxSynchronize(),
        &|| cuCtxRecordEvent(current_context(), event),
    ];
    for call in unsafe_calls {
        assert_eq!(ended_after(call), spoiled(Status::StreamCaptureUnsupported));
    }
    let fill = |stream| cuMemsetD8Async(buffer, 0, 4, stream);
    assert_eq!(ended_after(&|| fill(stream)), spoiled(Status::NotSupported));
    assert_eq!(ended_after(&|| fill(other)), [Status::Success; 2]);
    // SAFETY: the mode is a live number.
    ok(unsafe { cuThreadExchangeStreamCaptureMode(&mut { RELAXED }) });
    assert_eq!(ended_after(&allocate), [Status::Success; 2]);
    assert_eq!(state(stream), 0);
}

#[test]
fn the_default_stream_is_unusable_while_a_blocking_one_is_captured() {
    let _context = Context::new();
    ok(cuStreamBeginCapture_v2(new_stream(0), GLOBAL));
    let status = cuStreamIsCapturing(0, (&mut 0).into());
    assert_eq!(status, Status::StreamCaptureImplicit);
}

#[test]
fn a_contexts_event_follows_every_stream() {
    let context = Context::new();
    let (buffer, streams) = (context.zeroed(2), [1, 1].map(new_stream));
    let event = output(|event| cuEventCreate(event, 0));
    for (word, stream) in (0..).zip(streams) {
        ok(cuMemsetD32Async(buffer + 4 * word, 7, 1, stream));
    }
    ok(cuCtxRecordEvent(current_context(), event));
    ok(cuEventSynchronize(event));
    assert_eq!(streams.map(|own| cuStreamQuery(own)), [Status::Success; 2]);
    assert_eq!(context.read(buffer, 2), Ok(vec![7; 2]));
}

#[test]
fn an_older_driver_has_no_such_event() {
    let _context = Context::with(Config {
        version: 12040,
        ..Config::default()
    });
    let event = output(|event| cuEventCreate(event, 0));
    assert_eq!(output(|version| cuDriverGetVersion(version)), 12040);
    let status = cuCtxRecordEvent(current_context(), event);
    assert_eq!(status, Status::NotSupported);
}
