//! Copies and memsets.

use super::{Handle, call};
use crate::Status;
use crate::driver::copy::{Extent, Rows};
use crate::driver::queue::DEFAULT_STREAM;
use crate::driver::{Outcome, with_owner, with_stream};
use crate::memory;
use std::ffi::c_void;

/// One end of a `CUDA_MEMCPY2D`.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct CopyEnd {
    pub x_in_bytes: usize,
    pub y: usize,
    pub memory_type: u32,
    pub host: *mut c_void,
    pub device: u64,
    pub array: Handle,
    pub pitch: usize,
}

/// `CUDA_MEMCPY2D`
#[repr(C)]
pub struct Copy2d {
    pub source: CopyEnd,
    pub destination: CopyEnd,
    pub width_in_bytes: usize,
    pub height: usize,
}

impl CopyEnd {
    pub const HOST: u32 = 1;
    pub const DEVICE: u32 = 2;
    pub const ARRAY: u32 = 3;
    pub const UNIFIED: u32 = 4;

    fn rows(&self, width: usize) -> Outcome<Rows> {
        if self.memory_type == Self::ARRAY {
            let array = with_owner(self.array, |context| {
                context
                    .arrays
                    .get(&self.array)
                    .copied()
                    .ok_or(Status::InvalidValue)
            })?;
            let rows = Self {
                memory_type: Self::DEVICE,
                device: array.address,
                pitch: array.pitch(),
                ..*self
            };
            return rows.rows(width);
        }
        let (base, on_host) = match self.memory_type {
            Self::HOST => (self.host as u64, true),
            Self::DEVICE => (self.device, false),
            Self::UNIFIED => (self.device, memory::owner(self.device).is_none()),
            _ => return Err(Status::InvalidValue),
        };
        let address =
            u128::from(base) + self.y as u128 * self.pitch as u128 + self.x_in_bytes as u128;
        let fits = base != 0 && self.x_in_bytes.saturating_add(width) <= self.pitch;
        let address = address
            .try_into()
            .ok()
            .filter(|_| fits)
            .ok_or(Status::InvalidValue)?;
        Ok(Rows {
            address,
            pitch: self.pitch,
            on_host,
        })
    }
}

/// Without a stream, the call is a blocking one.
unsafe fn copy(to: Rows, from: Rows, extent: Extent, stream: Option<Handle>) -> Outcome {
    with_stream(stream.unwrap_or(DEFAULT_STREAM), |context, own| {
        // SAFETY: the caller vouches for host memory.
        unsafe { context.copy(to, from, extent, own, stream.is_none()) }
    })
}

#[derive(Clone, Copy)]
enum End {
    Host(*const c_void),
    Device(u64),
}

unsafe fn copy_1d(
    name: &'static str,
    to: End,
    from: End,
    size: usize,
    stream: Option<Handle>,
) -> Status {
    let [to, from] = [to, from].map(|end| match end {
        End::Host(pointer) => Rows {
            address: pointer as u64,
            pitch: size,
            on_host: true,
        },
        End::Device(address) => Rows {
            address,
            pitch: size,
            on_host: false,
        },
    });
    // SAFETY: the caller vouches for host memory.
    call(name, || unsafe {
        copy(
            to,
            from,
            Extent {
                width: size,
                height: 1,
            },
            stream,
        )
    })
}

unsafe fn copy_2d(
    name: &'static str,
    description: Option<&Copy2d>,
    stream: Option<Handle>,
) -> Status {
    call(name, || {
        let description = description.ok_or(Status::InvalidValue)?;
        let extent = Extent {
            width: description.width_in_bytes,
            height: description.height,
        };
        let (to, from) = (
            description.destination.rows(extent.width)?,
            description.source.rows(extent.width)?,
        );
        // SAFETY: the caller vouches for host memory.
        unsafe { copy(to, from, extent, stream) }
    })
}

fn fill(
    name: &'static str,
    address: u64,
    pattern: &[u8],
    count: usize,
    stream: Option<Handle>,
) -> Status {
    call(name, || {
        with_stream(stream.unwrap_or(DEFAULT_STREAM), |context, own| {
            context.fill(address, pattern, count, own, stream.is_none())
        })
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuMemcpyHtoD_v2(to: u64, from: *const c_void, size: usize) -> Status {
    // SAFETY: the caller vouches for host memory.
    unsafe { copy_1d("cuMemcpyHtoD", End::Device(to), End::Host(from), size, None) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuMemcpyHtoDAsync_v2(
    to: u64,
    from: *const c_void,
    size: usize,
    stream: Handle,
) -> Status {
    // SAFETY: the caller vouches for host memory.
    unsafe {
        copy_1d(
            "cuMemcpyHtoDAsync",
            End::Device(to),
            End::Host(from),
            size,
            Some(stream),
        )
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuMemcpyDtoH_v2(to: *mut c_void, from: u64, size: usize) -> Status {
    // SAFETY: the caller vouches for host memory.
    unsafe { copy_1d("cuMemcpyDtoH", End::Host(to), End::Device(from), size, None) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuMemcpyDtoHAsync_v2(
    to: *mut c_void,
    from: u64,
    size: usize,
    stream: Handle,
) -> Status {
    // SAFETY: the caller vouches for host memory.
    unsafe {
        copy_1d(
            "cuMemcpyDtoHAsync",
            End::Host(to),
            End::Device(from),
            size,
            Some(stream),
        )
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuMemcpyAsync(to: u64, from: u64, size: usize, stream: Handle) -> Status {
    let [to, from] = [to, from].map(|address| match memory::owner(address) {
        Some(_) => End::Device(address),
        None => End::Host(address as *const c_void),
    });
    // SAFETY: the caller vouches for host memory.
    unsafe { copy_1d("cuMemcpyAsync", to, from, size, Some(stream)) }
}

#[unsafe(no_mangle)]
pub extern "C" fn cuMemcpyDtoD_v2(to: u64, from: u64, size: usize) -> Status {
    // SAFETY: no pageable memory is involved.
    unsafe {
        copy_1d(
            "cuMemcpyDtoD",
            End::Device(to),
            End::Device(from),
            size,
            None,
        )
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn cuMemcpyDtoDAsync_v2(to: u64, from: u64, size: usize, stream: Handle) -> Status {
    // SAFETY: no pageable memory is involved.
    unsafe {
        copy_1d(
            "cuMemcpyDtoDAsync",
            End::Device(to),
            End::Device(from),
            size,
            Some(stream),
        )
    }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuMemcpy2D_v2(description: Option<&Copy2d>) -> Status {
    // SAFETY: the caller vouches for host memory.
    unsafe { copy_2d("cuMemcpy2D", description, None) }
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn cuMemcpy2DAsync_v2(
    description: Option<&Copy2d>,
    stream: Handle,
) -> Status {
    // SAFETY: the caller vouches for host memory.
    unsafe { copy_2d("cuMemcpy2DAsync", description, Some(stream)) }
}

#[unsafe(no_mangle)]
pub extern "C" fn cuMemsetD8_v2(address: u64, value: u8, count: usize) -> Status {
    fill("cuMemsetD8", address, &value.to_le_bytes(), count, None)
}

#[unsafe(no_mangle)]
pub extern "C" fn cuMemsetD8Async(address: u64, value: u8, count: usize, stream: Handle) -> Status {
    fill(
        "cuMemsetD8Async",
        address,
        &value.to_le_bytes(),
        count,
        Some(stream),
    )
}

#[unsafe(no_mangle)]
pub extern "C" fn cuMemsetD16_v2(address: u64, value: u16, count: usize) -> Status {
    fill("cuMemsetD16", address, &value.to_le_bytes(), count, None)
}

#[unsafe(no_mangle)]
pub extern "C" fn cuMemsetD16Async(
    address: u64,
    value: u16,
    count: usize,
    stream: Handle,
) -> Status {
    fill(
        "cuMemsetD16Async",
        address,
        &value.to_le_bytes(),
        count,
        Some(stream),
    )
}

#[unsafe(no_mangle)]
pub extern "C" fn cuMemsetD32_v2(address: u64, value: u32, count: usize) -> Status {
    fill("cuMemsetD32", address, &value.to_le_bytes(), count, None)
}

#[unsafe(no_mangle)]
pub extern "C" fn cuMemsetD32Async(
    address: u64,
    value: u32,
    count: usize,
    stream: Handle,
) -> Status {
    fill(
        "cuMemsetD32Async",
        address,
        &value.to_le_bytes(),
        count,
        Some(stream),
    )
}
