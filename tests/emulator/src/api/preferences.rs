//! A context's limits and cache preferences, which change nothing about how a kernel runs here.

use super::{Handle, Out, call, require};
use crate::Status;
use crate::driver::{with_current, with_owner};

/// The last values of `CUfunc_cache` and `CUsharedconfig`.
const PREFER_EQUAL: u32 = 3;
const EIGHT_BYTE_BANKS: u32 = 2;

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxGetLimit(value: Out<usize>, limit: u32) -> Status {
    call("cuCtxGetLimit", || {
        with_current(|context| {
            let kept = context.preferences.limits.get(limit as usize);
            value.set(*kept.ok_or(Status::InvalidValue)?)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxSetLimit(limit: u32, value: usize) -> Status {
    call("cuCtxSetLimit", || {
        with_current(|context| {
            let kept = context.preferences.limits.get_mut(limit as usize);
            *kept.ok_or(Status::InvalidValue)? = value;
            Ok(())
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxGetCacheConfig(cache: Out<u32>) -> Status {
    call("cuCtxGetCacheConfig", || {
        with_current(|context| cache.set(context.preferences.cache))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxSetCacheConfig(cache: u32) -> Status {
    call("cuCtxSetCacheConfig", || {
        require(cache <= PREFER_EQUAL)?;
        with_current(|context| {
            context.preferences.cache = cache;
            Ok(())
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxGetSharedMemConfig(banks: Out<u32>) -> Status {
    call("cuCtxGetSharedMemConfig", || {
        with_current(|context| banks.set(context.preferences.shared_banks))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuCtxSetSharedMemConfig(banks: u32) -> Status {
    call("cuCtxSetSharedMemConfig", || {
        require(banks <= EIGHT_BYTE_BANKS)?;
        with_current(|context| {
            context.preferences.shared_banks = banks;
            Ok(())
        })
    })
}

/// No call reads a function's preferences back, so they are only checked.
fn check_function_preference(
    name: &'static str,
    function: Handle,
    value: u32,
    last: u32,
) -> Status {
    call(name, || {
        require(value <= last)?;
        with_owner(function, |context| context.function(function).map(drop))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuFuncSetCacheConfig(function: Handle, cache: u32) -> Status {
    check_function_preference("cuFuncSetCacheConfig", function, cache, PREFER_EQUAL)
}

#[unsafe(no_mangle)]
pub extern "C" fn cuFuncSetSharedMemConfig(function: Handle, banks: u32) -> Status {
    check_function_preference(
        "cuFuncSetSharedMemConfig",
        function,
        banks,
        EIGHT_BYTE_BANKS,
    )
}
