//! Contexts, and each thread's stack of them.

use super::device::check_device;
use super::{Handle, Out, call, require};
use crate::Status;
use crate::driver::context::Context;
use crate::driver::{self, Outcome, PRIMARY, registry, with_current, with_stack};

const KNOWN_FLAGS: u32 = 0xff;
const API_VERSION: u32 = 3020;
/// From the greatest priority to the least.
pub(super) const PRIORITIES: [i32; 2] = [-5, 0];

fn check_context(context: Handle) -> Outcome {
    let exists = context == PRIMARY || registry().number(context).is_some();
    if exists {
        Ok(())
    } else {
        Err(Status::InvalidContext)
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxCreate_v2(context: Out<Handle>, flags: u32, device: i32) -> Status {
    call(|| {
        check_device(device)?;
        require(flags & !KNOWN_FLAGS == 0)?;
        context.fill(|| {
            let handle = Handle::from(registry().create(flags)?) << 32;
            with_stack(|stack| stack.push(handle));
            Ok(handle)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxDestroy_v2(context: Handle) -> Status {
    call(|| {
        require(context != 0)?;
        check_context(context)?;
        registry().destroy(driver::owner(context))?;
        with_stack(|stack| stack.pop_if(|current| *current == context));
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxPushCurrent_v2(context: Handle) -> Status {
    call(|| check_context(context).map(|()| with_stack(|stack| stack.push(context))))
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxPopCurrent_v2(context: Out<Handle>) -> Status {
    call(|| {
        context.set_if_wanted(with_stack(Vec::pop).ok_or(Status::InvalidContext)?);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxSetCurrent(context: Handle) -> Status {
    call(|| {
        let context = Some(context).filter(|&context| context != 0);
        context.map_or(Ok(()), check_context)?;
        with_stack(|stack| {
            stack.pop();
            stack.extend(context);
        });
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxGetCurrent(context: Out<Handle>) -> Status {
    call(|| context.set(with_stack(|stack| stack.last().copied()).unwrap_or(0)))
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxGetDevice(device: Out<i32>) -> Status {
    call(|| device.fill(|| driver::current().map(|_| 0)))
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxGetFlags(flags: Out<u32>) -> Status {
    call(|| with_current(|context| flags.set(context.flags)))
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxGetApiVersion(context: Handle, version: Out<u32>) -> Status {
    call(|| {
        if context == 0 {
            driver::current().map(drop)
        } else {
            check_context(context)
        }?;
        version.set(API_VERSION)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxGetStreamPriorityRange(least: Out<i32>, greatest: Out<i32>) -> Status {
    call(|| {
        driver::current()?;
        greatest.set_if_wanted(PRIORITIES[0]);
        least.set_if_wanted(PRIORITIES[1]);
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxSynchronize() -> Status {
    call(|| with_current(Context::finish_all))
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDevicePrimaryCtxRetain(context: Out<Handle>, device: i32) -> Status {
    call(|| {
        check_device(device)?;
        context.fill(|| {
            let mut registry = registry();
            if registry.primary.is_none() {
                let flags = registry.primary_flags;
                registry.primary = Some(registry.create(flags)?);
            }
            registry.primary_retains += 1;
            Ok(PRIMARY)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDevicePrimaryCtxRelease_v2(device: i32) -> Status {
    call(|| {
        check_device(device)?;
        let mut registry = registry();
        let retains = registry
            .primary_retains
            .checked_sub(1)
            .ok_or(Status::InvalidContext)?;
        registry.primary_retains = retains;
        let unused = registry.primary.take_if(|_| retains == 0);
        unused.map_or(Ok(()), |number| registry.destroy(number))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDevicePrimaryCtxReset_v2(device: i32) -> Status {
    call(|| {
        check_device(device)?;
        let mut registry = registry();
        registry
            .primary
            .take()
            .map_or(Ok(()), |number| registry.destroy(number))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDevicePrimaryCtxSetFlags_v2(device: i32, flags: u32) -> Status {
    call(|| {
        check_device(device)?;
        require(flags & !KNOWN_FLAGS == 0)?;
        registry().primary_flags = flags;
        let active = registry().primary;
        active.map_or(Ok(()), |number| {
            driver::with_context(number, |context| {
                context.flags = flags;
                Ok(())
            })
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDevicePrimaryCtxGetState(
    device: i32,
    flags: Out<u32>,
    active: Out<i32>,
) -> Status {
    call(|| {
        check_device(device)?;
        let registry = registry();
        flags.set(registry.primary_flags)?;
        active.set(registry.primary.is_some().into())
    })
}
