//! Where an array's numbers lie, by numpy's and CUDA's array interfaces.

use std::ffi::{c_int, c_void};

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use texwarp::NumberType;

use crate::errors::require;

const ORDER: char = if cfg!(target_endian = "little") {
    '<'
} else {
    '>'
};

#[derive(Clone)]
pub struct Description {
    pub address: u64,
    pub number: NumberType,
    pub shape: Vec<usize>,
    /// In bytes.
    pub strides: Vec<i64>,
    pub is_on_device: bool,
    pub is_read_only: bool,
}

/// numpy's `PyArrayInterface`, as far as we read it.
#[repr(C)]
struct ArrayStruct {
    two: c_int,
    axes: c_int,
    letter: u8,
    item_bytes: c_int,
    flags: c_int,
    shape: *const isize,
    strides: *const isize,
    data: *mut c_void,
}

// Of its flags.
const NOT_SWAPPED: c_int = 0x200;
const WRITEABLE: c_int = 0x400;

pub fn unknown_type(name: &str) -> PyErr {
    PyTypeError::new_err(format!(
        "an image holds bool, integers, float16, float32 or float64, not {name}: convert it first"
    ))
}

impl Description {
    /// Writable, on the host. Without strides, it is in C order.
    pub fn new(
        address: u64,
        number: NumberType,
        shape: Vec<usize>,
        strides: Option<Vec<i64>>,
    ) -> Self {
        let stride = |axis: usize| {
            shape[axis + 1..]
                .iter()
                .fold(number.bytes() as i64, |bytes, &size| {
                    bytes.saturating_mul(size as i64)
                })
        };
        Self {
            address,
            number,
            strides: strides.unwrap_or_else(|| (0..shape.len()).map(stride).collect()),
            shape,
            is_on_device: false,
            is_read_only: false,
        }
    }

    /// What numpy itself says of an array. Any object can claim an address in an interface of its own,
    /// as can a subclass; the getter of `ndarray` takes real arrays alone.
    pub fn of_ndarray(array: &Bound<PyAny>) -> PyResult<Self> {
        static GETTER: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
        let py = array.py();
        let getter = GETTER.get_or_try_init(py, || {
            let property = py
                .import("numpy")?
                .getattr("ndarray")?
                .getattr("__array_struct__")?;
            property.getattr("__get__").map(Bound::unbind)
        })?;
        let capsule = getter.bind(py).call1((array,))?;
        // SAFETY: that getter gives a capsule with no name, which owns such a struct.
        let found: &ArrayStruct =
            unsafe { &*pyo3::ffi::PyCapsule_GetPointer(capsule.as_ptr(), std::ptr::null()).cast() };
        let list = |start: *const isize| {
            // SAFETY: the struct's two lists have a number for each axis.
            (0..found.axes as usize).map(move |axis| unsafe { *start.add(axis) })
        };
        let number = NumberType::of_code(found.letter.into(), found.item_bytes as usize);
        let Some(number) = number.filter(|_| found.flags & NOT_SWAPPED != 0) else {
            let name: String = array.getattr("dtype")?.getattr("str")?.extract()?;
            return Err(unknown_type(&name));
        };
        Ok(Self {
            address: found.data as u64,
            number,
            shape: list(found.shape).map(|size| size as usize).collect(),
            strides: list(found.strides).map(|stride| stride as i64).collect(),
            is_on_device: false,
            is_read_only: found.flags & WRITEABLE == 0,
        })
    }

    pub fn of_cuda_interface(interface: &Bound<PyAny>) -> PyResult<Self> {
        let typestr: String = interface.get_item("typestr")?.extract()?;
        let code = typestr.trim_start_matches([ORDER, '|', '=']);
        let number = (code.chars().next())
            .and_then(|letter| NumberType::of_code(letter, code.get(1..)?.parse().ok()?));
        let (address, is_read_only): (Option<u64>, bool) = interface.get_item("data")?.extract()?;
        let shape: Vec<usize> = interface.get_item("shape")?.extract()?;
        let strides: Option<Vec<i64>> = interface.call_method1("get", ("strides",))?.extract()?;
        require!(
            strides.iter().all(|strides| strides.len() == shape.len()),
            PyValueError,
            "the strides {strides:?} are not those of the shape {shape:?}"
        );
        let number = number.ok_or_else(|| unknown_type(&typestr))?;
        Ok(Self {
            is_on_device: true,
            is_read_only,
            ..Self::new(address.unwrap_or(0), number, shape, strides)
        })
    }
}
