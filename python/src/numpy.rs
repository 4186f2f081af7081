//! The little that we use of NumPy's C interface, which is the same in its versions 1 and 2.

use std::ffi::{c_int, c_uint, c_void};
use std::{ptr, slice};

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;
use pyo3::{ffi, intern};
use texwarp::NumberType;

use crate::errors::require;

/// `PyArrayObject`, as far as we read it.
#[repr(C)]
struct Fields {
    object: ffi::PyObject,
    data: *mut c_void,
    axes: c_int,
    shape: *const usize,
    strides: *const isize,
    base: *mut ffi::PyObject,
    dtype: *mut ffi::PyObject,
    flags: c_int,
}

// Of its flags.
const C_CONTIGUOUS: c_int = 0x1;
const ALIGNED: c_int = 0x100;
const WRITEABLE: c_int = 0x400;

// Places in the table of `_ARRAY_API`.
const GET_ABI_VERSION: usize = 0;
const ARRAY_TYPE: usize = 2;
const NEW_FROM_DESCR: usize = 94;

type NewFromDescr = unsafe extern "C" fn(
    subtype: *mut ffi::PyObject,
    dtype: *mut ffi::PyObject,
    axes: c_int,
    shape: *const usize,
    strides: *const isize,
    data: *mut c_void,
    flags: c_int,
    parent: *mut ffi::PyObject,
) -> *mut ffi::PyObject;

struct Api {
    ndarray: Py<PyType>,
    new: NewFromDescr,
    /// NumPy's own object for each type, which nearly every array shares.
    dtypes: Vec<(NumberType, Py<PyAny>)>,
}

static API: PyOnceLock<Api> = PyOnceLock::new();

/// The module does so as it is imported.
pub fn load(py: Python) -> PyResult<()> {
    let table_of = |module| py.import(module)?.getattr("_ARRAY_API");
    let numpy = py.import("numpy")?;
    let capsule = table_of("numpy._core._multiarray_umath")
        .or_else(|_| table_of("numpy.core._multiarray_umath"))?;
    // SAFETY: this takes any object, and gives null unless that is a capsule with no name.
    let table: *const *mut c_void =
        unsafe { ffi::PyCapsule_GetPointer(capsule.as_ptr(), ptr::null()) }.cast();
    if table.is_null() {
        return Err(PyErr::fetch(py));
    }
    // SAFETY: every version of the table begins with this function.
    let version = unsafe {
        table
            .add(GET_ABI_VERSION)
            .cast::<extern "C" fn() -> c_uint>()
            .read()()
    } >> 24;
    require!(
        matches!(version, 1 | 2),
        PyImportError,
        "texwarp knows versions 1 and 2 of NumPy's C interface, not {version}"
    );
    let dtype = |&number: &NumberType| {
        Ok((
            number,
            numpy.call_method1("dtype", (number.name(),))?.unbind(),
        ))
    };
    let known = (NumberType::ALL.iter()).filter(|&&number| number != NumberType::BF16);
    let dtypes = known.map(dtype).collect::<PyResult<_>>()?;
    // SAFETY: these versions have that type and that function there, and NumPy is never unloaded.
    let (ndarray, new) = unsafe {
        (
            PyType::from_borrowed_type_ptr(py, table.add(ARRAY_TYPE).read().cast()).unbind(),
            table.add(NEW_FROM_DESCR).cast::<NewFromDescr>().read(),
        )
    };
    API.get_or_init(py, || Api {
        ndarray,
        new,
        dtypes,
    });
    Ok(())
}

fn api(py: Python) -> &'static Api {
    API.get(py).expect("it was loaded with the module")
}

/// An uninitialised array in C order.
pub fn empty<'py>(
    py: Python<'py>,
    shape: &[usize],
    number: NumberType,
) -> PyResult<Bound<'py, PyAny>> {
    let Api {
        ndarray,
        new,
        dtypes,
    } = api(py);
    let dtype = dtypes.iter().find(|(own, _)| *own == number);
    let dtype = dtype.expect("each type is listed").1.clone_ref(py);
    // SAFETY: the shape has so many sizes, which NumPy checks, and it takes over our reference to the type.
    unsafe {
        let array = new(
            ndarray.as_ptr(),
            dtype.into_ptr(),
            shape.len() as c_int,
            shape.as_ptr(),
            ptr::null(),
            ptr::null_mut(),
            0,
            ptr::null_mut(),
        );
        Bound::from_owned_ptr_or_err(py, array)
    }
}

/// A real `ndarray`. Any object can claim an address in an interface of its own, as can a subclass, so
/// only NumPy's own fields are believed.
#[derive(Clone, Copy)]
pub struct Ndarray<'a, 'py>(&'a Bound<'py, PyAny>);

impl<'a, 'py> Ndarray<'a, 'py> {
    pub fn of(object: &'a Bound<'py, PyAny>) -> Option<Self> {
        let ndarray = api(object.py()).ndarray.as_ptr();
        // SAFETY: both are alive, and the second is a type.
        (unsafe { ffi::PyObject_TypeCheck(object.as_ptr(), ndarray.cast()) } != 0)
            .then_some(Self(object))
    }

    pub fn is_subclass(self) -> bool {
        self.0.get_type_ptr().cast() != api(self.0.py()).ndarray.as_ptr()
    }

    /// Python code may change them, so none runs while they are borrowed.
    fn fields(&self) -> &Fields {
        // SAFETY: the object is an `ndarray`, which begins with these.
        unsafe { &*self.0.as_ptr().cast() }
    }

    pub fn address(self) -> u64 {
        self.fields().data as u64
    }

    pub fn axes(self) -> usize {
        self.fields().axes as usize
    }

    /// The size and the stride of each axis.
    pub fn with_axes<T>(self, read: impl FnOnce(&[usize], &[isize]) -> T) -> T {
        let (fields, axes) = (self.fields(), self.axes());
        match axes {
            0 => read(&[], &[]),
            // SAFETY: the two lists have a number for each axis.
            _ => unsafe {
                read(
                    slice::from_raw_parts(fields.shape, axes),
                    slice::from_raw_parts(fields.strides, axes),
                )
            },
        }
    }

    pub fn is_aligned(self) -> bool {
        self.fields().flags & ALIGNED != 0
    }

    /// Whether it is aligned, and in C order with no gaps.
    pub fn is_packed(self) -> bool {
        self.is_aligned() && self.fields().flags & C_CONTIGUOUS != 0
    }

    pub fn is_writable(self) -> bool {
        self.fields().flags & WRITEABLE != 0
    }

    pub fn dtype(self) -> Bound<'py, PyAny> {
        // SAFETY: an array always has a type.
        unsafe { Bound::from_borrowed_ptr(self.0.py(), self.fields().dtype) }
    }

    /// `None` for a type that we do not take, or in the other byte order.
    pub fn number(self) -> Option<NumberType> {
        let (py, own) = (self.0.py(), self.fields().dtype);
        let shared = api(py)
            .dtypes
            .iter()
            .find(|(_, dtype)| dtype.as_ptr() == own);
        shared.map(|&(number, _)| number).or_else(|| {
            let dtype = self.dtype();
            let get = |name| dtype.getattr(name).ok();
            let (kind, bytes) = (get(intern!(py, "kind"))?, get(intern!(py, "itemsize"))?);
            let is_native: bool = get(intern!(py, "isnative"))?.extract().ok()?;
            NumberType::of_code(kind.extract().ok()?, bytes.extract().ok()?).filter(|_| is_native)
        })
    }
}
