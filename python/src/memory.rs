//! An array of any library, on the host or on a GPU, and what keeps it alive.

use std::sync::Arc;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use texwarp::sharing::{Gpu, SharedMemory};
use texwarp::{ArrayView, ArrayViewMut, NumberType};

use crate::arrays::{ORDER, interface_of};
use crate::engine::Engine;
use crate::{OrRaise, dlpack};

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

    /// The array interfaces of numpy and of CUDA have these keys in common.
    fn of_interface(interface: &Bound<PyAny>) -> PyResult<Self> {
        let typestr: String = interface.get_item("typestr")?.extract()?;
        let code = typestr.trim_start_matches([ORDER, '|', '=']);
        let number = (code.chars().next())
            .and_then(|letter| NumberType::of_code(letter, code.get(1..)?.parse().ok()?));
        let (address, is_read_only): (Option<u64>, bool) = interface.get_item("data")?.extract()?;
        let shape: Vec<usize> = interface.get_item("shape")?.extract()?;
        let strides: Option<Vec<i64>> = interface.call_method1("get", ("strides",))?.extract()?;
        if strides
            .as_ref()
            .is_some_and(|strides| strides.len() != shape.len())
        {
            return Err(PyValueError::new_err(format!(
                "the strides {strides:?} are not those of the shape {shape:?}"
            )));
        }
        let number = number.ok_or_else(|| unknown_type(&typestr))?;
        Ok(Self {
            is_read_only,
            ..Self::new(address.unwrap_or(0), number, shape, strides)
        })
    }
}

#[pyclass(frozen, module = "texwarp._native")]
pub struct Memory {
    array: Description,
    owner: Arc<dyn Send + Sync>,
    /// If it is a result of ours.
    loan: Option<Arc<SharedMemory>>,
}

#[pymethods]
impl Memory {
    #[staticmethod]
    fn of_ndarray(array: Bound<PyAny>) -> PyResult<Self> {
        let description = Description::of_interface(&interface_of(&array)?)?;
        Ok(Self {
            array: description,
            owner: Arc::new(array.unbind()),
            loan: None,
        })
    }

    /// The engine has the driver confirm the addresses.
    #[staticmethod]
    fn of_cuda_interface(owner: Py<PyAny>, interface: Bound<PyAny>) -> PyResult<Self> {
        let array = Description {
            is_on_device: true,
            ..Description::of_interface(&interface)?
        };
        Ok(Self {
            array,
            owner: Arc::new(owner),
            loan: None,
        })
    }

    #[staticmethod]
    fn of_capsule(capsule: Bound<PyAny>) -> PyResult<Self> {
        let (array, owner) = dlpack::take(&capsule)?;
        Ok(Self {
            array,
            owner,
            loan: None,
        })
    }

    /// Uninitialised, in C order.
    #[staticmethod]
    fn on_gpu(
        py: Python,
        engine: &Engine,
        gpu: u32,
        shape: Vec<usize>,
        dtype: &str,
    ) -> PyResult<Self> {
        let number: NumberType = dtype.parse().map_err(|_| unknown_type(dtype))?;
        let bytes = shape
            .iter()
            .copied()
            .fold(number.bytes(), usize::saturating_mul);
        let loan = py.detach(|| {
            Gpu::new(&engine.0, gpu)?.allocate_shared(bytes.min(isize::MAX as usize / 2))
        });
        let loan = Arc::new(loan.or_raise()?);
        // Both protocols have an empty array at the null address.
        let address = if bytes == 0 { 0 } else { loan.address() };
        Ok(Self {
            array: Description {
                is_on_device: true,
                ..Description::new(address, number, shape, None)
            },
            owner: loan.clone(),
            loan: Some(loan),
        })
    }

    #[getter]
    fn address(&self) -> u64 {
        self.array.address
    }

    #[getter]
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, &self.array.shape)
    }

    #[getter]
    fn strides(&self) -> Vec<i64> {
        self.array.strides.clone()
    }

    #[getter]
    fn dtype(&self) -> &'static str {
        self.array.number.name()
    }

    /// The number of the GPU that has it.
    fn gpu(&self, py: Python) -> PyResult<u32> {
        match self.array.shape.contains(&0) {
            true => Ok(0),
            false => py.detach(|| Gpu::ordinal_of(self.array.address)).or_raise(),
        }
    }

    /// Says that work on this stream may use it.
    fn note_stream(&self, stream: usize) {
        self.loan.iter().for_each(|loan| loan.note_stream(stream));
    }

    fn capsule<'py>(
        &self,
        py: Python<'py>,
        gpu: i32,
        is_versioned: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        dlpack::give(
            py,
            (self.array.clone(), self.owner.clone()),
            gpu,
            is_versioned,
        )
    }
}

/// Some memory, a letter of NHWC for each of its axes, and perhaps the one image that is meant.
#[derive(FromPyObject)]
pub struct Stack(Py<Memory>, String, Option<usize>);

/// The address, the sizes and the strides of a stack.
type Placed = (u64, [usize; 4], [i64; 4]);

impl Stack {
    fn array(&self) -> &Description {
        &self.0.get().array
    }

    fn place(&self) -> PyResult<Placed> {
        let (
            Description {
                address,
                shape,
                strides,
                ..
            },
            axes,
        ) = (self.array(), &self.1);
        let found = ['N', 'H', 'W', 'C'].map(|letter| axes.find(letter));
        if [axes.len(), found.iter().flatten().count()] != [shape.len(); 2] {
            return Err(PyValueError::new_err(format!(
                "an array of shape {shape:?} is not {axes}"
            )));
        }
        let mut sizes = found.map(|axis| axis.map_or(1, |axis| shape[axis]));
        let strides = found.map(|axis| axis.map_or(0, |axis| strides[axis]));
        match self.2 {
            None => Ok((*address, sizes, strides)),
            Some(index) if index < std::mem::replace(&mut sizes[0], 1) => Ok((
                address.wrapping_add_signed(strides[0].wrapping_mul(index as i64)),
                sizes,
                strides,
            )),
            Some(index) => Err(PyValueError::new_err(format!(
                "the stack has no image {index}"
            ))),
        }
    }

    /// # Safety
    /// The memory is kept alive for as long as the view, and work on it, last.
    pub unsafe fn view(&self) -> PyResult<ArrayView<'static>> {
        let ((address, sizes, strides), array) = (self.place()?, self.array());
        // SAFETY: its owner described these numbers. As with any function that releases the GIL, other
        // threads must leave them alone meanwhile.
        unsafe { ArrayView::from_raw(address, array.number, sizes, strides, array.is_on_device) }
            .or_raise()
    }

    /// # Safety
    /// As [`Stack::view`].
    pub unsafe fn view_mut(&self) -> PyResult<ArrayViewMut<'static>> {
        let ((address, sizes, strides), array) = (self.place()?, self.array());
        if array.is_read_only {
            return Err(PyValueError::new_err("out is read-only"));
        }
        // SAFETY: as above, and the engine refuses an output that overlaps another array.
        unsafe { ArrayViewMut::from_raw(address, array.number, sizes, strides, array.is_on_device) }
            .or_raise()
    }
}
