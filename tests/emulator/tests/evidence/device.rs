//! Loads PTX on the emulator and launches its kernels, through the exported driver calls.

use cuda::Status;
use cuda::api::*;
use cuda::config::{Config, LanePolicy};
use std::collections::BTreeMap;
use std::ffi::{CString, c_void};
use std::marker::PhantomData;
use std::ptr::null_mut;

/// A failed call, and what the emulator said about it.
#[derive(Debug, PartialEq)]
pub struct Failure {
    pub status: Status,
    pub report: String,
}

fn checked(status: Status) -> Result<(), Failure> {
    if status == Status::Success {
        return Ok(());
    }
    let report = cuda::last_report().unwrap_or_default();
    Err(Failure { status, report })
}

fn output<T: Default>(call: impl FnOnce(Out<T>) -> Status) -> Result<T, Failure> {
    let mut value = T::default();
    checked(call((&mut value).into()))?;
    Ok(value)
}

/// Four seeds under each lane policy, with both kinds of host code and the default checks.
pub fn configurations() -> impl Iterator<Item = Config> {
    (0..8).map(|seed| Config {
        seed,
        lane_policy: [LanePolicy::Reconverging, LanePolicy::Hostile][seed as usize % 2],
        portable: seed >= 4,
        ..Config::default()
    })
}

/// A type that can be copied to and from the device as bytes.
///
/// # Safety
///
/// It has no padding, and any bits are a valid value.
pub unsafe trait Plain: Copy + Default {}

macro_rules! plain {
    ($($type:ty),*) => {$(
        // SAFETY: it is a number.
        unsafe impl Plain for $type {}
    )*};
}
plain!(u8, i8, u16, i16, u32, i32, u64, i64, f32, f64);

/// Device memory, which lasts as long as its [`Device`].
pub struct Buffer<T> {
    pub address: u64,
    length: usize,
    element: PhantomData<T>,
}

/// A context with one module, current on this thread until it is dropped.
pub struct Device {
    system: u32,
    context: Handle,
    module: Handle,
}

impl Device {
    pub fn load(ptx: &str, config: Config) -> Result<Self, Failure> {
        let system = cuda::configure_thread(config);
        checked(cuInit(0))?;
        let context = output(|context| cuCtxCreate_v2(context, 0, 0))?;
        let mut device = Self {
            system,
            context,
            module: 0,
        };
        let ptx = CString::new(ptx).expect("PTX is text");
        // SAFETY: the image is a C string.
        device.module = output(|module| unsafe { cuModuleLoadData(module, ptx.as_ptr().cast()) })?;
        Ok(device)
    }

    /// Leaves the memory unwritten, so that a result which the kernel omits is noticed.
    pub fn allocate<T: Plain>(&self, length: usize) -> Result<Buffer<T>, Failure> {
        Ok(Buffer {
            address: output(|address| cuMemAlloc_v2(address, length * size_of::<T>()))?,
            length,
            element: PhantomData,
        })
    }

    pub fn upload<T: Plain>(&self, values: &[T]) -> Result<Buffer<T>, Failure> {
        let buffer = self.allocate(values.len())?;
        let (from, size) = (values.as_ptr().cast(), size_of_val(values));
        // SAFETY: `values` has that many bytes.
        checked(unsafe { cuMemcpyHtoD_v2(buffer.address, from, size) })?;
        Ok(buffer)
    }

    pub fn download<T: Plain>(&self, buffer: &Buffer<T>) -> Result<Vec<T>, Failure> {
        let mut values = vec![T::default(); buffer.length];
        let size = size_of_val(values.as_slice());
        // SAFETY: `values` has room for the bytes, and any bits are a valid `T`.
        checked(unsafe { cuMemcpyDtoH_v2(values.as_mut_ptr().cast(), buffer.address, size) })?;
        Ok(values)
    }

    /// Runs a kernel to its end. Each argument is an address, or a number in the low bits.
    ///
    /// # Safety
    ///
    /// There is an argument for each parameter, and no parameter is wider than 64 bits.
    pub unsafe fn launch(
        &self,
        kernel: &str,
        [columns, rows, layers]: [u32; 3],
        [width, height, depth]: [u32; 3],
        shared_bytes: u32,
        arguments: &[u64],
    ) -> Result<(), Failure> {
        let name = CString::new(kernel).expect("a name is text");
        // SAFETY: the name is a C string.
        let function = output(|to| unsafe { cuModuleGetFunction(to, self.module, name.as_ptr()) })?;
        let mut pointers: Vec<*mut c_void> = arguments
            .iter()
            .map(|argument| std::ptr::from_ref(argument).cast_mut().cast())
            .collect();
        // SAFETY: the caller matches the arguments to the parameters, and they are only read.
        checked(unsafe {
            cuLaunchKernel(
                function,
                columns,
                rows,
                layers,
                width,
                height,
                depth,
                shared_bytes,
                0,
                pointers.as_mut_ptr(),
                null_mut(),
            )
        })?;
        checked(cuCtxSynchronize())
    }

    /// Each launch's counters by name. There are none unless `Config::counters` is set.
    pub fn counters(&self) -> Vec<BTreeMap<String, u64>> {
        let read = |buffer: &mut [u8]| {
            let (entry, to) = (c"launches".as_ptr(), buffer.as_mut_ptr().cast());
            // SAFETY: the entry is a C string, and the buffer has that many bytes.
            unsafe { texwarp_emulator_read(self.system, entry, to, buffer.len()) }
        };
        let mut json = vec![0; read(&mut []) + 1];
        read(&mut json);
        // The objects are flat, and all their values but the kernel's name are numbers.
        let figure = |field: &str| {
            let (name, value) = field.split_once(':')?;
            Some((name.trim_matches('"').to_owned(), value.parse().ok()?))
        };
        let figures = |object: &str| object.split([',', '}']).filter_map(figure).collect();
        String::from_utf8_lossy(&json)
            .split('{')
            .skip(1)
            .map(figures)
            .collect()
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        cuCtxDestroy_v2(self.context);
    }
}
