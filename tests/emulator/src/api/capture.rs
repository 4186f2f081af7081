//! The capture of streams.

use super::{Handle, Out, call, require};
use crate::Status;
use crate::driver::captures::{RELAXED, THREAD_MODE};
use crate::driver::queue::{DEFAULT_STREAM, NON_BLOCKING};
use crate::driver::with_any_stream;

#[unsafe(no_mangle)]
pub extern "C" fn cuStreamBeginCapture_v2(stream: Handle, mode: u32) -> Status {
    call("cuStreamBeginCapture", || {
        require(mode <= RELAXED)?;
        with_any_stream(stream, |context, stream| match stream {
            DEFAULT_STREAM => Err(Status::StreamCaptureUnsupported),
            _ => context.device.system.captures().begin(stream),
        })
    })
}

/// The graph is empty, and no call takes its handle.
#[unsafe(no_mangle)]
pub extern "C" fn cuStreamEndCapture(stream: Handle, graph: Out<Handle>) -> Status {
    call("cuStreamEndCapture", || {
        with_any_stream(stream, |context, stream| {
            context.device.system.captures().end(stream)?;
            graph.set(context.new_handle())
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuStreamIsCapturing(stream: Handle, state: Out<u32>) -> Status {
    call("cuStreamIsCapturing", || {
        with_any_stream(stream, |context, stream| {
            let captures = context.device.system.captures();
            let is_blocking = |other| {
                (context.queue.stream(other)).is_ok_and(|own| own.flags & NON_BLOCKING == 0)
            };
            match stream == DEFAULT_STREAM && captures.streams().any(is_blocking) {
                true => Err(Status::StreamCaptureImplicit),
                false => state.set(captures.state(stream) as u32),
            }
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuThreadExchangeStreamCaptureMode(mode: *mut u32) -> Status {
    call("cuThreadExchangeStreamCaptureMode", || {
        // SAFETY: the caller gives null, or a mode that may be replaced.
        let mode = unsafe { mode.as_mut() }.ok_or(Status::InvalidValue)?;
        require(*mode <= RELAXED)?;
        *mode = THREAD_MODE.replace(*mode);
        Ok(())
    })
}
