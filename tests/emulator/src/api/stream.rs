//! Streams and events.

use super::context::PRIORITIES;
use super::{Handle, Out, call, context_call, require, wait_call};
use crate::Status;
use crate::driver::context::{Context, Event};
use crate::driver::queue::{NON_BLOCKING, Queue, Task, Ticket};
use crate::driver::{Outcome, device_of, with_any_stream, with_current, with_owner, with_stream};
use std::sync::Arc;
use std::time::Instant;

const CONTEXT_EVENTS_SINCE: i32 = 12050;

const BLOCKING_SYNC: u32 = 1;
const DISABLE_TIMING: u32 = 2;
const INTERPROCESS: u32 = 4;
const EVENT_FLAGS: u32 = BLOCKING_SYNC | DISABLE_TIMING | INTERPROCESS;

fn create_stream(stream: Out<Handle>, flags: u32, priority: i32) -> Outcome {
    require(flags & !NON_BLOCKING == 0)?;
    with_current(|context| {
        let handle = context.new_handle();
        stream.set(handle)?;
        let priority = priority.clamp(PRIORITIES[0], PRIORITIES[1]);
        context.queue.create_stream(handle, flags, priority);
        let mut ledger = context.device.system.ledger();
        match flags {
            NON_BLOCKING => ledger.non_blocking_streams += 1,
            _ => ledger.blocking_streams += 1,
        }
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuStreamCreate(stream: Out<Handle>, flags: u32) -> Status {
    call("cuStreamCreate", || create_stream(stream, flags, 0))
}

#[unsafe(no_mangle)]
pub extern "C" fn cuStreamCreateWithPriority(
    stream: Out<Handle>,
    flags: u32,
    priority: i32,
) -> Status {
    call("cuStreamCreateWithPriority", || {
        create_stream(stream, flags, priority)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuStreamDestroy_v2(stream: Handle) -> Status {
    call("cuStreamDestroy", || {
        with_owner(stream, |context| context.queue.destroy_stream(stream))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuStreamGetCtx(stream: Handle, handle: Out<Handle>) -> Status {
    call("cuStreamGetCtx", || {
        let (device, number) = with_any_stream(stream, |context, _| {
            Ok((context.device.clone(), context.number()))
        })?;
        handle.set(device.handle_of(number))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuStreamGetFlags(stream: Handle, flags: Out<u32>) -> Status {
    call("cuStreamGetFlags", || {
        with_any_stream(stream, |context, stream| {
            flags.set(context.queue.stream(stream)?.flags)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuStreamGetPriority(stream: Handle, priority: Out<i32>) -> Status {
    call("cuStreamGetPriority", || {
        with_any_stream(stream, |context, stream| {
            priority.set(context.queue.stream(stream)?.priority)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuStreamSynchronize(stream: Handle) -> Status {
    wait_call("cuStreamSynchronize", || {
        with_stream(stream, |context, stream| {
            context.count_spinning_wait();
            context.finish_stream(stream)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuStreamQuery(stream: Handle) -> Status {
    call("cuStreamQuery", || {
        with_stream(stream, |context, stream| {
            context.poll(context.queue.predecessors(stream))
        })
    })
}

fn latest_record(context: &mut Context, event: Handle) -> Outcome<Option<Ticket>> {
    Ok(context.event(event)?.record.as_ref().map(|record| record.0))
}

fn finish_event(context: &mut Context, event: Handle) -> Outcome {
    let record = latest_record(context, event)?;
    context.finish(Vec::from_iter(record))
}

#[unsafe(no_mangle)]
pub extern "C" fn cuStreamWaitEvent(stream: Handle, event: Handle, flags: u32) -> Status {
    wait_call("cuStreamWaitEvent", || {
        require(flags == 0)?;
        let own_context =
            with_stream(stream, |context, _| Ok(context.events.contains_key(&event)))?;
        if !own_context {
            // Queues do not span contexts, so the other context's work runs now.
            return with_owner(event, |context| finish_event(context, event));
        }
        with_stream(stream, |context, stream| {
            let record = latest_record(context, event)?;
            context.queue.push_after(stream, Task::Wait, record);
            Ok(())
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuEventCreate(event: Out<Handle>, flags: u32) -> Status {
    call("cuEventCreate", || {
        require(flags & !EVENT_FLAGS == 0)?;
        require(flags & (INTERPROCESS | DISABLE_TIMING) != INTERPROCESS)?;
        with_current(|context| {
            let handle = context.new_handle();
            event.set(handle)?;
            context.events.insert(
                handle,
                Event {
                    flags,
                    record: None,
                },
            );
            Ok(())
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuEventDestroy_v2(event: Handle) -> Status {
    call("cuEventDestroy", || {
        with_owner(event, |context| {
            context
                .events
                .remove(&event)
                .map(drop)
                .ok_or(Status::InvalidHandle)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuEventRecord(event: Handle, stream: Handle) -> Status {
    call("cuEventRecord", || {
        with_stream(stream, |context, stream| {
            record(context, event, |queue, task| queue.push(stream, task))
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxRecordEvent(context: Handle, event: Handle) -> Status {
    context_call("cuCtxRecordEvent", context, || {
        let device = device_of(context).ok_or(Status::InvalidContext)?;
        if device.system.config.version < CONTEXT_EVENTS_SINCE {
            return Err(Status::NotSupported);
        }
        with_owner(event, |own| {
            if own.device.handle_of(own.number()) != context {
                return Err(Status::InvalidHandle);
            }
            record(own, event, Queue::push_after_all)
        })
    })
}

fn record(
    context: &mut Context,
    event: Handle,
    push: impl FnOnce(&mut Queue, Task) -> Ticket,
) -> Outcome {
    let event = (context.events.get_mut(&event)).ok_or(Status::InvalidHandle)?;
    let time = Arc::default();
    let ticket = push(&mut context.queue, Task::Record(Arc::clone(&time)));
    event.record = Some((ticket, time));
    Ok(())
}

#[unsafe(no_mangle)]
pub extern "C" fn cuEventSynchronize(event: Handle) -> Status {
    wait_call("cuEventSynchronize", || {
        with_owner(event, |context| {
            if context.event(event)?.flags & BLOCKING_SYNC == 0 {
                context.count_spinning_wait();
            }
            finish_event(context, event)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuEventQuery(event: Handle) -> Status {
    call("cuEventQuery", || {
        with_owner(event, |context| {
            let record = latest_record(context, event)?;
            context.poll(Vec::from_iter(record))
        })
    })
}

/// `None` while the event's record is pending.
fn time_of(event: Handle) -> Outcome<Option<Instant>> {
    with_owner(event, |context| {
        let Event { flags, record } = context.event(event)?;
        let (_, time) = record
            .as_ref()
            .filter(|_| *flags & DISABLE_TIMING == 0)
            .ok_or(Status::InvalidHandle)?;
        Ok(time.get().copied())
    })
}

/// The time is the emulation's own, and says nothing about a GPU.
#[unsafe(no_mangle)]
pub extern "C" fn cuEventElapsedTime(milliseconds: Out<f32>, start: Handle, end: Handle) -> Status {
    call("cuEventElapsedTime", || {
        let (start, end) = time_of(start)?.zip(time_of(end)?).ok_or(Status::NotReady)?;
        // A difference of instants stops at zero, so one of the two terms is.
        milliseconds.set(((end - start).as_secs_f32() - (start - end).as_secs_f32()) * 1e3)
    })
}
