//! The calls by name, which is how NVIDIA's Python bindings find them.

use super::*;
use std::ffi::{CStr, c_char, c_void};

/// From `CUdriverProcAddressQueryResult`.
const FOUND: u32 = 0;

/// From these versions on, the names stand for calls of other signatures: `_v2`, or one that is absent.
const CHANGES: [(&str, i32, Option<&str>); 4] = [
    ("cuCtxCreate", 11040, None),
    ("cuCtxGetDevice", 13000, None),
    ("cuCtxSynchronize", 13000, Some("cuCtxSynchronize_v2")),
    ("cuStreamGetCtx", 12050, None),
];

macro_rules! exports {
    ($($call:ident)*) => {
        /// Each export's name and address.
        pub fn exports() -> Vec<(&'static str, *mut c_void)> {
            vec![$((stringify!($call), $call as *mut c_void)),*]
        }
    };
}

exports! {
    cuCtxCreate_v2 cuCtxDestroy_v2 cuCtxGetApiVersion cuCtxGetCacheConfig cuCtxGetCurrent
    cuCtxGetDevice cuCtxGetFlags cuCtxGetLimit cuCtxGetSharedMemConfig cuCtxGetStreamPriorityRange
    cuCtxPopCurrent_v2 cuCtxPushCurrent_v2 cuCtxRecordEvent
    cuCtxSetCacheConfig cuCtxSetCurrent cuCtxSetLimit
    cuCtxSetSharedMemConfig cuCtxSynchronize cuCtxSynchronize_v2 cuDeviceGet cuDeviceGetAttribute
    cuDeviceGetCount cuDeviceGetName cuDeviceGetUuid cuDeviceGetUuid_v2 cuDevicePrimaryCtxGetState
    cuDevicePrimaryCtxRelease_v2 cuDevicePrimaryCtxReset_v2 cuDevicePrimaryCtxRetain
    cuDevicePrimaryCtxSetFlags_v2 cuDeviceTotalMem_v2 cuDriverGetVersion cuEventCreate
    cuEventDestroy_v2 cuEventElapsedTime cuEventQuery cuEventRecord cuEventSynchronize
    cuFuncGetAttribute cuFuncSetAttribute cuFuncSetCacheConfig cuFuncSetSharedMemConfig
    cuGetErrorName cuGetErrorString cuGetProcAddress_v2 cuInit cuLaunchHostFunc cuLaunchKernel
    cuMemAllocAsync cuMemAllocHost_v2 cuMemAllocPitch_v2 cuMemAlloc_v2 cuMemFreeAsync cuMemFreeHost
    cuMemFree_v2 cuMemGetInfo_v2 cuMemHostAlloc cuMemHostGetDevicePointer_v2 cuMemcpy2DAsync_v2
    cuMemcpy2D_v2 cuMemcpyAsync cuMemcpyDtoDAsync_v2 cuMemcpyDtoD_v2 cuMemcpyDtoHAsync_v2
    cuMemcpyDtoH_v2 cuMemcpyHtoDAsync_v2 cuMemcpyHtoD_v2 cuMemsetD16Async cuMemsetD16_v2
    cuMemsetD32Async cuMemsetD32_v2 cuMemsetD8Async cuMemsetD8_v2 cuMipmappedArrayCreate
    cuMipmappedArrayDestroy cuMipmappedArrayGetLevel cuModuleGetFunction
    cuModuleGetGlobal_v2 cuModuleLoad cuModuleLoadData cuModuleLoadDataEx cuModuleUnload
    cuPointerGetAttribute cuPointerGetAttributes cuStreamBeginCapture_v2 cuStreamCreate
    cuStreamCreateWithPriority cuStreamDestroy_v2 cuStreamEndCapture cuStreamGetCtx cuStreamGetFlags
    cuStreamGetPriority cuStreamIsCapturing cuStreamQuery cuStreamSynchronize cuStreamWaitEvent
    cuTexObjectCreate cuTexObjectDestroy cuThreadExchangeStreamCaptureMode
}

/// Stands for any other call. Its caller cleans up the arguments.
extern "C" fn unsupported() -> Status {
    Status::NotSupported
}

/// Every name is found, since the bindings refuse a driver that lacks a call which they never make.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuGetProcAddress_v2(
    name: *const c_char,
    address: Out<*mut c_void>,
    version: i32,
    _flags: u64,
    outcome: Out<u32>,
) -> Status {
    contain(|| {
        require(!name.is_null())?;
        // SAFETY: the caller gives a C string.
        let name = unsafe { CStr::from_ptr(name) }.to_string_lossy();
        let newest = exports().into_iter().rfind(|&(call, _)| {
            match CHANGES.iter().find(|(changed, ..)| *changed == name) {
                Some(&(_, since, later)) if version >= since => Some(call) == later,
                Some(&(.., later)) if Some(call) == later => false,
                _ => call.trim_end_matches("_v2") == name,
            }
        });
        outcome.set_if_wanted(FOUND);
        address.set(newest.map_or(unsupported as *mut c_void, |(_, address)| address))
    })
}
