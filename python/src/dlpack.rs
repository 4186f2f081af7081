//! The capsules of DLPack, in version 1 and before it.

use std::ffi::{CStr, c_void};
use std::ptr::NonNull;
use std::sync::Arc;

use pyo3::exceptions::{PyBufferError, PyTypeError};
use pyo3::ffi;
use pyo3::prelude::*;
use texwarp::NumberType;

use crate::description::{Description, unknown_type};
use crate::errors::require;

const CPU: i32 = 1;
const CUDA: i32 = 2;
const CUDA_HOST: i32 = 3;
const CUDA_MANAGED: i32 = 13;
const READ_ONLY: u64 = 1;

/// Each `DLDataTypeCode` that we take, with numpy's letter for it.
const CODES: [(u8, char); 4] = [(0, 'i'), (1, 'u'), (2, 'f'), (6, 'b')];
/// One that NumPy lacks, and so no result of ours has.
const BFLOAT: u8 = 4;

#[repr(C)]
#[derive(Clone, Copy)]
struct Tensor {
    data: *mut c_void,
    device_type: i32,
    device_id: i32,
    axes: i32,
    code: u8,
    bits: u8,
    lanes: u16,
    shape: *const i64,
    /// In numbers. Null stands for C order.
    strides: *const i64,
    byte_offset: u64,
}

type Deleter<M> = unsafe extern "C" fn(*mut M);

#[repr(C)]
struct Legacy {
    tensor: Tensor,
    context: *mut c_void,
    deleter: Option<Deleter<Self>>,
}

#[repr(C)]
struct Versioned {
    version: [u32; 2],
    context: *mut c_void,
    deleter: Option<Deleter<Self>>,
    flags: u64,
    tensor: Tensor,
}

/// What a capsule points to.
trait Managed: Sized + 'static {
    const NAME: &'static CStr;
    const NAME_ONCE_TAKEN: &'static CStr;

    fn new(tensor: Tensor, context: *mut c_void, deleter: Deleter<Self>) -> Self;
    /// The context and the deleter.
    fn manager(&self) -> (*mut c_void, Option<Deleter<Self>>);
    /// With whether it is read-only.
    fn tensor(&self) -> PyResult<(Tensor, bool)>;
}

impl Managed for Legacy {
    const NAME: &'static CStr = c"dltensor";
    const NAME_ONCE_TAKEN: &'static CStr = c"used_dltensor";

    fn new(tensor: Tensor, context: *mut c_void, deleter: Deleter<Self>) -> Self {
        Self {
            tensor,
            context,
            deleter: Some(deleter),
        }
    }

    fn manager(&self) -> (*mut c_void, Option<Deleter<Self>>) {
        (self.context, self.deleter)
    }

    fn tensor(&self) -> PyResult<(Tensor, bool)> {
        Ok((self.tensor, false))
    }
}

impl Managed for Versioned {
    const NAME: &'static CStr = c"dltensor_versioned";
    const NAME_ONCE_TAKEN: &'static CStr = c"used_dltensor_versioned";

    fn new(tensor: Tensor, context: *mut c_void, deleter: Deleter<Self>) -> Self {
        Self {
            version: [1, 0],
            context,
            deleter: Some(deleter),
            flags: 0,
            tensor,
        }
    }

    fn manager(&self) -> (*mut c_void, Option<Deleter<Self>>) {
        (self.context, self.deleter)
    }

    fn tensor(&self) -> PyResult<(Tensor, bool)> {
        match self.version {
            [1, _] => Ok((self.tensor, self.flags & READ_ONLY != 0)),
            [major, _] => Err(PyBufferError::new_err(format!(
                "DLPack {major} is not supported"
            ))),
        }
    }
}

/// Calls the deleter when it is dropped.
struct Owned<M: Managed>(NonNull<M>);

// SAFETY: the protocol lets any thread call a deleter, and nothing else is done with it.
unsafe impl<M: Managed> Send for Owned<M> {}
// SAFETY: a shared reference to it allows nothing at all.
unsafe impl<M: Managed> Sync for Owned<M> {}

impl<M: Managed> Drop for Owned<M> {
    fn drop(&mut self) {
        // SAFETY: the tensor is this value's alone, and is alive until its deleter has been called.
        unsafe {
            if let (_, Some(deleter)) = self.0.as_ref().manager() {
                deleter(self.0.as_ptr());
            }
        }
    }
}

/// The tensor of a capsule of this kind that nobody has taken.
///
/// # Safety
/// The object is alive, and the thread is attached to Python.
unsafe fn untaken<M: Managed>(capsule: *mut ffi::PyObject) -> Option<NonNull<M>> {
    // SAFETY: both calls take any live object on an attached thread, and neither raises: the pointer is
    // asked only of a valid capsule.
    unsafe {
        (ffi::PyCapsule_IsValid(capsule, M::NAME.as_ptr()) == 1)
            .then(|| NonNull::new(ffi::PyCapsule_GetPointer(capsule, M::NAME.as_ptr()).cast()))?
    }
}

/// A tensor, and what keeps it alive.
pub type Taken = (Description, Arc<dyn Send + Sync>);

/// Takes a capsule's tensor over.
pub fn take(capsule: &Bound<PyAny>) -> PyResult<Taken> {
    let neither = || {
        Err(PyTypeError::new_err(
            "__dlpack__ gave no capsule that is yet to be used",
        ))
    };
    (take_as::<Versioned>(capsule).or_else(|| take_as::<Legacy>(capsule))).unwrap_or_else(neither)
}

fn take_as<M: Managed>(capsule: &Bound<PyAny>) -> Option<PyResult<Taken>> {
    // SAFETY: a capsule of this name holds such a tensor, which is ours once it is renamed.
    unsafe {
        let owned = Owned(untaken::<M>(capsule.as_ptr())?);
        ffi::PyCapsule_SetName(capsule.as_ptr(), M::NAME_ONCE_TAKEN.as_ptr());
        let description =
            (owned.0.as_ref().tensor()).and_then(|(tensor, read_only)| describe(tensor, read_only));
        Some(description.map(|description| (description, Arc::new(owned) as _)))
    }
}

/// # Safety
/// The tensor is alive.
unsafe fn describe(tensor: Tensor, is_read_only: bool) -> PyResult<Description> {
    let Tensor {
        code,
        bits,
        lanes,
        device_type,
        ..
    } = tensor;
    let letter = CODES
        .iter()
        .find(|(known, _)| *known == code && lanes == 1 && bits % 8 == 0);
    let number = letter.and_then(|&(_, letter)| NumberType::of_code(letter, usize::from(bits / 8)));
    let number = number
        .or(((code, bits, lanes) == (BFLOAT, 16, 1)).then_some(NumberType::BF16))
        .ok_or_else(|| unknown_type(&format!("DLPack's type {code} of {bits} bits")))?;
    require!(
        [CPU, CUDA, CUDA_HOST, CUDA_MANAGED].contains(&device_type),
        PyTypeError,
        "the array is on DLPack's device type {device_type}, not on the host or on a CUDA GPU"
    );
    let axes = tensor.axes.max(0) as usize;
    let list = |start: *const i64| {
        // SAFETY: each of the two that is not null has a number for each axis.
        (!start.is_null()).then(|| unsafe { std::slice::from_raw_parts(start, axes) })
    };
    let shape = list(tensor.shape)
        .unwrap_or_default()
        .iter()
        .map(|&size| size as usize);
    let in_bytes = |strides: &[i64]| {
        strides
            .iter()
            .map(|stride| stride.saturating_mul(number.bytes() as i64))
            .collect()
    };
    Ok(Description {
        is_on_device: [CUDA, CUDA_MANAGED].contains(&device_type),
        is_read_only,
        ..Description::new(
            (tensor.data as u64).wrapping_add(tensor.byte_offset),
            number,
            shape.collect(),
            list(tensor.strides).map(in_bytes),
        )
    })
}

/// What the tensors that we give out point to.
struct Context {
    shape: Vec<i64>,
    strides: Vec<i64>,
    _owner: Arc<dyn Send + Sync>,
}

/// A capsule for memory on a GPU.
pub fn give<'py>(
    py: Python<'py>,
    (array, owner): Taken,
    gpu: i32,
    is_versioned: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let bytes = array.number.bytes();
    let context = Box::new(Context {
        shape: array.shape.iter().map(|&size| size as i64).collect(),
        strides: array
            .strides
            .iter()
            .map(|stride| stride / bytes as i64)
            .collect(),
        _owner: owner,
    });
    let code = CODES
        .iter()
        .find(|(_, letter)| *letter == array.number.letter());
    let tensor = Tensor {
        data: array.address as *mut c_void,
        device_type: CUDA,
        device_id: gpu,
        axes: array.shape.len() as i32,
        code: code.expect("each letter has a code").0,
        bits: 8 * bytes as u8,
        lanes: 1,
        shape: context.shape.as_ptr(),
        strides: context.strides.as_ptr(),
        byte_offset: 0,
    };
    match is_versioned {
        true => give_as::<Versioned>(py, tensor, context),
        false => give_as::<Legacy>(py, tensor, context),
    }
}

fn give_as<M: Managed>(
    py: Python,
    tensor: Tensor,
    context: Box<Context>,
) -> PyResult<Bound<PyAny>> {
    unsafe extern "C" fn delete<M: Managed>(managed: *mut M) {
        // SAFETY: both were boxed below, and a deleter is called once.
        drop(unsafe { Box::from_raw(Box::from_raw(managed).manager().0.cast::<Context>()) });
    }

    unsafe extern "C" fn destroy<M: Managed>(capsule: *mut ffi::PyObject) {
        // SAFETY: Python is destroying the capsule.
        drop(unsafe { untaken::<M>(capsule) }.map(Owned));
    }

    let managed = Box::into_raw(Box::new(M::new(
        tensor,
        Box::into_raw(context).cast(),
        delete::<M>,
    )));
    // SAFETY: the name is static, and the capsule owns the tensor from here on, if it could be made.
    unsafe {
        let capsule = ffi::PyCapsule_New(managed.cast(), M::NAME.as_ptr(), Some(destroy::<M>));
        if capsule.is_null() {
            delete(managed);
        }
        Bound::from_owned_ptr_or_err(py, capsule)
    }
}
