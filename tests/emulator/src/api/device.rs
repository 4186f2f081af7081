//! Initialisation, error texts and the device's description.

use super::{Out, call, contain, device_call, require, stateless_call};
use crate::Status;
use crate::config::{Config, limits};
use crate::driver::{self, Outcome};
use std::ffi::{CStr, c_char};

const NAME: &CStr = c"texwarp PTX emulator";

#[unsafe(no_mangle)]
pub extern "C" fn cuInit(flags: u32) -> Status {
    contain(|| require(flags == 0).and_then(|()| driver::initialise()))
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDriverGetVersion(version: Out<i32>) -> Status {
    stateless_call("cuDriverGetVersion", || {
        let system = (!driver::is_forked()).then(driver::calling_system);
        let own = system.and_then(Result::ok).map(|own| own.config.version);
        version.set(own.unwrap_or(Config::default().version))
    })
}

fn set_text(place: Out<*const c_char>, text: Option<&'static CStr>) -> Outcome {
    place.set(text.map_or(std::ptr::null(), CStr::as_ptr))?;
    require(text.is_some())
}

#[unsafe(no_mangle)]
pub extern "C" fn cuGetErrorName(code: u32, name: Out<*const c_char>) -> Status {
    stateless_call("cuGetErrorName", || {
        set_text(name, Status::describe(code).map(|texts| texts.0))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuGetErrorString(code: u32, description: Out<*const c_char>) -> Status {
    stateless_call("cuGetErrorString", || {
        set_text(description, Status::describe(code).map(|texts| texts.1))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDeviceGetCount(count: Out<i32>) -> Status {
    call("cuDeviceGetCount", || {
        count.set(driver::thread_system()?.config.devices as i32)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDeviceGet(device: Out<i32>, ordinal: i32) -> Status {
    call("cuDeviceGet", || {
        device.set(driver::thread_system()?.device(ordinal)?.handle())
    })
}

/// Writes as much of `text` as fits, and a terminator.
///
/// # Safety
///
/// `buffer` must be valid for `capacity` bytes, which is not zero.
pub(super) unsafe fn write_text(buffer: *mut c_char, capacity: usize, text: &[u8]) -> usize {
    let length = text.len().min(capacity - 1);
    // SAFETY: `length + 1` bytes fit.
    unsafe {
        buffer.copy_from(text.as_ptr().cast(), length);
        buffer.add(length).write(0);
    }
    length
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuDeviceGetName(name: *mut c_char, capacity: i32, device: i32) -> Status {
    device_call("cuDeviceGetName", device, |_| {
        require(!name.is_null() && capacity > 0)?;
        // SAFETY: the caller provides `capacity` bytes.
        unsafe { write_text(name, capacity as usize, NAME.to_bytes()) };
        Ok(())
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDeviceGetUuid(uuid: Out<[u8; 16]>, device: i32) -> Status {
    device_call("cuDeviceGetUuid", device, |device| {
        let mut bytes = *b"texwarp-emulate0";
        bytes[15] += device.ordinal as u8;
        uuid.set(bytes)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDeviceGetUuid_v2(uuid: Out<[u8; 16]>, device: i32) -> Status {
    cuDeviceGetUuid(uuid, device)
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDeviceTotalMem_v2(bytes: Out<usize>, device: i32) -> Status {
    device_call("cuDeviceTotalMem", device, |device| {
        bytes.set(device.system.config.memory)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn cuDeviceGetAttribute(value: Out<i32>, attribute: u32, device: i32) -> Status {
    device_call("cuDeviceGetAttribute", device, |_| {
        value.set(device_attribute(attribute)? as i32)
    })
}

/// By the numbers of `CUdevice_attribute`.
fn device_attribute(attribute: u32) -> Outcome<u32> {
    Ok(match attribute {
        1 => limits::THREADS_PER_BLOCK,
        2..=4 => limits::BLOCK[attribute as usize - 2],
        5..=7 => limits::GRID[attribute as usize - 5],
        8 => limits::SHARED_BYTES,
        9 => 64 << 10,                   // TOTAL_CONSTANT_MEMORY
        10 => 32,                        // WARP_SIZE
        11 => i32::MAX as u32,           // MAX_PITCH
        12 | 82 => 64 << 10,             // MAX_REGISTERS_PER_BLOCK, and per multiprocessor
        13 | 36 => 1_000_000,            // CLOCK_RATE, MEMORY_CLOCK_RATE
        14 => 256,                       // TEXTURE_ALIGNMENT
        15 | 19 | 31 => 1,               // GPU_OVERLAP, CAN_MAP_HOST_MEMORY, CONCURRENT_KERNELS
        16 => 2,                         // MULTIPROCESSOR_COUNT
        37 => 64,                        // GLOBAL_MEMORY_BUS_WIDTH
        38 => 1 << 20,                   // L2_CACHE_SIZE
        39 => 1536,                      // MAX_THREADS_PER_MULTIPROCESSOR
        40 => 2,                         // ASYNC_ENGINE_COUNT
        41 | 78 | 115 => 1, // UNIFIED_ADDRESSING, STREAM_PRIORITIES_ and MEMORY_POOLS_SUPPORTED
        73 | 74 => limits::TEXTURE_SIDE, // MAXIMUM_TEXTURE2D_MIPMAPPED_WIDTH and _HEIGHT
        75 => 8,            // COMPUTE_CAPABILITY_MAJOR
        76 => 6,            // COMPUTE_CAPABILITY_MINOR
        81 => 100 << 10,    // MAX_SHARED_MEMORY_PER_MULTIPROCESSOR
        97 => limits::SHARED_BYTES_OPT_IN,
        106 => 16, // MAX_BLOCKS_PER_MULTIPROCESSOR
        // The rest describe what the emulator lacks, such as surfaces.
        17..120 => 0,
        _ => return Err(Status::InvalidValue),
    })
}
