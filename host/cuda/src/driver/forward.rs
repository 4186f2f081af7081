//! The driver's functions, defined here for cust to link to. Each forwards to the library that is
//! found at run time, so that the program also starts where there is none.

#![allow(non_snake_case, reason = "the names are cuda.h's")]

use std::ffi::{c_char, c_int, c_uchar, c_uint, c_ushort, c_void};
use std::sync::OnceLock;

use cust::sys::{self, *};

use super::library::{self, Unavailable};
use super::status;

/// Keeps a function out of the dynamic symbols. Otherwise another library's calls could come to it,
/// and ours could go straight to a driver that another library has loaded.
macro_rules! hide {
    ($name:ident) => {
        #[cfg(all(
            target_os = "linux",
            any(target_arch = "x86_64", target_arch = "aarch64")
        ))]
        std::arch::global_asm!(concat!(".hidden ", stringify!($name)));
    };
}

/// Gives each parameter a name from the first list, and then defines the function.
macro_rules! forward {
    ($name:ident [$next:ident $($spare:ident)*] [$($named:tt)*] $type:ty, $($rest:tt)*) => {
        forward!($name [$($spare)*] [$($named)* $next: $type,] $($rest)*);
    };
    ($name:ident [$($spare:ident)*] [$($parameter:ident: $type:ty,)*]) => {
        // The signature is the one that cust calls.
        const _: unsafe extern "C" fn($($type),*) -> CUresult = sys::$name;
        hide!($name);

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($parameter: $type),*) -> CUresult {
            static FUNCTION: OnceLock<Option<unsafe extern "C" fn($($type),*) -> u32>> =
                OnceLock::new();
            // SAFETY: the signature is cuda.h's, and the caller keeps cuda.h's contract.
            unsafe { call(stringify!($name), &FUNCTION, |function| function($($parameter),*)) }
        }
    };
}

macro_rules! functions {
    (
        required { $($required:ident($($required_type:ty),*);)* }
        optional { $($optional:ident($($optional_type:ty),*);)* }
    ) => {
        /// A driver that lacks one of these counts as no GPU.
        pub const REQUIRED: &[&str] = &[$(stringify!($required)),*];
        $(forward!($required [a b c d e f g h i j k] [] $($required_type,)*);)*
        $(forward!($optional [a b c d e f g h i j k] [] $($optional_type,)*);)*
    };
}

/// # Safety
/// `F` is a pointer to a function with the signature that cuda.h gives `name`.
unsafe fn call<F: Copy>(
    name: &str,
    function: &OnceLock<Option<F>>,
    invoke: impl FnOnce(F) -> u32,
) -> CUresult {
    match library::driver() {
        // SAFETY: `forward!` spells `F` from the signature that cust has from cuda.h.
        Ok(driver) => match *function.get_or_init(|| unsafe { driver.function(name) }) {
            Some(function) => status::narrow(invoke(function)),
            None => CUresult::CUDA_ERROR_NOT_SUPPORTED,
        },
        Err(Unavailable::NotLoaded(_)) => CUresult::CUDA_ERROR_NO_DEVICE,
        Err(Unavailable::Forked) => CUresult::CUDA_ERROR_NOT_INITIALIZED,
    }
}

/// It is newer than cust. A driver that lacks it gives `CUDA_ERROR_NOT_SUPPORTED`.
///
/// # Safety
/// Both handles are alive.
pub unsafe fn cuCtxRecordEvent(context: CUcontext, event: CUevent) -> CUresult {
    static FUNCTION: OnceLock<Option<unsafe extern "C" fn(CUcontext, CUevent) -> u32>> =
        OnceLock::new();
    // SAFETY: the signature is cuda.h's, and the caller's handles are alive.
    unsafe {
        call("cuCtxRecordEvent", &FUNCTION, |record| {
            record(context, event)
        })
    }
}

hide!(cuGetErrorString);

/// Has a text for every status, since formatting one of cust's errors panics if this fails.
#[unsafe(no_mangle)]
unsafe extern "C" fn cuGetErrorString(status: u32, text: *mut *const c_char) -> CUresult {
    let description = match library::driver() {
        Ok(driver) => driver.description_of(status).unwrap_or(c"unknown error"),
        Err(Unavailable::NotLoaded(_)) => c"NVIDIA's driver was not found",
        Err(Unavailable::Forked) => c"the process was forked after CUDA started",
    };
    if text.is_null() {
        return CUresult::CUDA_ERROR_INVALID_VALUE;
    }
    // SAFETY: the caller gives a place for one pointer.
    unsafe { text.write(description.as_ptr()) };
    CUresult::CUDA_SUCCESS
}

functions! {
    required {
        cuCtxGetCurrent(*mut CUcontext);
        cuCtxSetCurrent(CUcontext);
        cuCtxSynchronize();
        cuDeviceGet(*mut CUdevice, c_int);
        cuDeviceGetAttribute(*mut c_int, CUdevice_attribute, CUdevice);
        cuDeviceGetCount(*mut c_int);
        cuDeviceGetName(*mut c_char, c_int, CUdevice);
        cuDevicePrimaryCtxRelease_v2(CUdevice);
        cuDevicePrimaryCtxRetain(*mut CUcontext, CUdevice);
        cuDriverGetVersion(*mut c_int);
        cuEventCreate(*mut CUevent, c_uint);
        cuEventDestroy_v2(CUevent);
        cuEventElapsedTime(*mut f32, CUevent, CUevent);
        cuEventQuery(CUevent);
        cuEventRecord(CUevent, CUstream);
        cuEventSynchronize(CUevent);
        cuGetErrorName(CUresult, *mut *const c_char);
        cuInit(c_uint);
        cuLaunchKernel(CUfunction, c_uint, c_uint, c_uint, c_uint, c_uint, c_uint, c_uint, CUstream, *mut *mut c_void, *mut *mut c_void);
        cuMemAllocHost_v2(*mut *mut c_void, usize);
        cuMemAlloc_v2(*mut CUdeviceptr, usize);
        cuMemFreeHost(*mut c_void);
        cuMemFree_v2(CUdeviceptr);
        cuMemGetInfo_v2(*mut usize, *mut usize);
        cuMemHostAlloc(*mut *mut c_void, usize, c_uint);
        cuMemcpy2DAsync_v2(*const CUDA_MEMCPY2D, CUstream);
        cuMemcpyDtoDAsync_v2(CUdeviceptr, CUdeviceptr, usize, CUstream);
        cuMemcpyDtoHAsync_v2(*mut c_void, CUdeviceptr, usize, CUstream);
        cuMemcpyHtoDAsync_v2(CUdeviceptr, *const c_void, usize, CUstream);
        cuMemsetD8Async(CUdeviceptr, c_uchar, usize, CUstream);
        cuModuleGetFunction(*mut CUfunction, CUmodule, *const c_char);
        cuModuleLoadDataEx(*mut CUmodule, *const c_void, c_uint, *mut CUjit_option, *mut *mut c_void);
        cuModuleUnload(CUmodule);
        cuPointerGetAttribute(*mut c_void, CUpointer_attribute, CUdeviceptr);
        cuStreamCreate(*mut CUstream, c_uint);
        cuStreamDestroy_v2(CUstream);
        cuStreamIsCapturing(CUstream, *mut CUstreamCaptureStatus);
        cuStreamQuery(CUstream);
        cuStreamSynchronize(CUstream);
        cuStreamWaitEvent(CUstream, CUevent, c_uint);
    }
    // What only `texwarp bench` calls, and the rest of what cust does and a few more, for a program that uses cust beside texwarp.
    optional {
        cuArray3DCreate_v2(*mut CUarray, *const CUDA_ARRAY3D_DESCRIPTOR);
        cuArray3DGetDescriptor_v2(*mut CUDA_ARRAY3D_DESCRIPTOR, CUarray);
        cuArrayDestroy(CUarray);
        cuCtxCreate_v2(*mut CUcontext, c_uint, CUdevice);
        cuCtxDestroy_v2(CUcontext);
        cuCtxGetApiVersion(CUcontext, *mut c_uint);
        cuCtxGetCacheConfig(*mut CUfunc_cache);
        cuCtxGetDevice(*mut CUdevice);
        cuCtxGetFlags(*mut c_uint);
        cuCtxGetLimit(*mut usize, CUlimit);
        cuCtxGetSharedMemConfig(*mut CUsharedconfig);
        cuCtxGetStreamPriorityRange(*mut c_int, *mut c_int);
        cuCtxPopCurrent_v2(*mut CUcontext);
        cuCtxPushCurrent_v2(CUcontext);
        cuCtxSetCacheConfig(CUfunc_cache);
        cuCtxSetLimit(CUlimit, usize);
        cuCtxSetSharedMemConfig(CUsharedconfig);
        cuDestroyExternalMemory(CUexternalMemory);
        cuDevicePrimaryCtxReset_v2(CUdevice);
        cuDevicePrimaryCtxSetFlags_v2(CUdevice, c_uint);
        cuDeviceTotalMem_v2(*mut usize, CUdevice);
        cuExternalMemoryGetMappedBuffer(*mut CUdeviceptr, CUexternalMemory, *const CUDA_EXTERNAL_MEMORY_BUFFER_DESC);
        cuFuncGetAttribute(*mut c_int, CUfunction_attribute, CUfunction);
        cuFuncSetAttribute(CUfunction, CUfunction_attribute, c_int);
        cuFuncSetCacheConfig(CUfunction, CUfunc_cache);
        cuFuncSetSharedMemConfig(CUfunction, CUsharedconfig);
        cuGraphAddKernelNode(*mut CUgraphNode, CUgraph, *const CUgraphNode, usize, *const CUDA_KERNEL_NODE_PARAMS);
        cuGraphCreate(*mut CUgraph, c_uint);
        cuGraphDebugDotPrint(CUgraph, *const c_char, c_uint);
        cuGraphDestroy(CUgraph);
        cuGraphGetEdges(CUgraph, *mut CUgraphNode, *mut CUgraphNode, *mut usize);
        cuGraphGetNodes(CUgraph, *mut CUgraphNode, *mut usize);
        cuGraphKernelNodeGetParams(CUgraphNode, *mut CUDA_KERNEL_NODE_PARAMS);
        cuGraphNodeGetType(CUgraphNode, *mut CUgraphNodeType);
        cuImportExternalMemory(*mut CUexternalMemory, *const CUDA_EXTERNAL_MEMORY_HANDLE_DESC);
        cuLaunchHostFunc(CUstream, CUhostFn, *mut c_void);
        cuLinkAddData_v2(CUlinkState, CUjitInputType, *mut c_void, usize, *const c_char, c_uint, *mut CUjit_option, *mut *mut c_void);
        cuLinkComplete(CUlinkState, *mut *mut c_void, *mut usize);
        cuLinkCreate_v2(c_uint, *mut CUjit_option, *mut *mut c_void, *mut CUlinkState);
        cuLinkDestroy(CUlinkState);
        cuMemAdvise(CUdeviceptr, usize, CUmem_advise, CUdevice);
        cuMemAllocAsync(*mut CUdeviceptr, usize, CUstream);
        cuMemAllocManaged(*mut CUdeviceptr, usize, c_uint);
        cuMemAllocPitch_v2(*mut CUdeviceptr, *mut usize, usize, usize, c_uint);
        cuMemFreeAsync(CUdeviceptr, CUstream);
        cuMemHostRegister_v2(*mut c_void, usize, c_uint);
        cuMemHostUnregister(*mut c_void);
        cuMemPrefetchAsync(CUdeviceptr, usize, CUdevice, CUstream);
        cuMemcpy2D_v2(*const CUDA_MEMCPY2D);
        cuMemcpyAtoH_v2(*mut c_void, CUarray, usize, usize);
        cuMemcpyDtoD_v2(CUdeviceptr, CUdeviceptr, usize);
        cuMemcpyDtoH_v2(*mut c_void, CUdeviceptr, usize);
        cuMemcpyHtoA_v2(CUarray, usize, *const c_void, usize);
        cuMemcpyHtoD_v2(CUdeviceptr, *const c_void, usize);
        cuMemsetD16Async(CUdeviceptr, c_ushort, usize, CUstream);
        cuMemsetD16_v2(CUdeviceptr, c_ushort, usize);
        cuMemsetD32Async(CUdeviceptr, c_uint, usize, CUstream);
        cuMemsetD32_v2(CUdeviceptr, c_uint, usize);
        cuMemsetD8_v2(CUdeviceptr, c_uchar, usize);
        cuMipmappedArrayCreate(*mut CUmipmappedArray, *const CUDA_ARRAY3D_DESCRIPTOR, c_uint);
        cuMipmappedArrayDestroy(CUmipmappedArray);
        cuMipmappedArrayGetLevel(*mut CUarray, CUmipmappedArray, c_uint);
        cuModuleGetGlobal_v2(*mut CUdeviceptr, *mut usize, CUmodule, *const c_char);
        cuModuleLoad(*mut CUmodule, *const c_char);
        cuModuleLoadData(*mut CUmodule, *const c_void);
        cuOccupancyAvailableDynamicSMemPerBlock(*mut usize, CUfunction, c_int, c_int);
        cuOccupancyMaxActiveBlocksPerMultiprocessor(*mut c_int, CUfunction, c_int, usize);
        cuOccupancyMaxPotentialBlockSize(*mut c_int, *mut c_int, CUfunction, CUoccupancyB2DSize, usize, c_int);
        cuStreamCreateWithPriority(*mut CUstream, c_uint, c_int);
        cuStreamGetCtx(CUstream, *mut CUcontext);
        cuStreamGetFlags(CUstream, *mut c_uint);
        cuStreamGetPriority(CUstream, *mut c_int);
        cuSurfObjectCreate(*mut CUsurfObject, *const CUDA_RESOURCE_DESC);
        cuSurfObjectDestroy(CUsurfObject);
        cuSurfObjectGetResourceDesc(*mut CUDA_RESOURCE_DESC, CUsurfObject);
        cuTexObjectCreate(*mut CUtexObject, *const CUDA_RESOURCE_DESC, *const CUDA_TEXTURE_DESC, *const CUDA_RESOURCE_VIEW_DESC);
        cuTexObjectDestroy(CUtexObject);
        cuTexObjectGetResourceDesc(*mut CUDA_RESOURCE_DESC, CUtexObject);
    }
}
