//! The memory of another library's array, or of a result on a GPU, with what keeps it alive.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::types::PyTuple;
use texwarp::sharing::{Gpu, SharedMemory};
use texwarp::{Engine, NumberType};

use crate::description::{Description, unknown_type};
use crate::dlpack;
use crate::errors::OrRaise;

#[pyclass(frozen, module = "texwarp._native")]
pub struct Memory {
    pub array: Description,
    owner: Arc<dyn Send + Sync>,
    /// If it is a result of ours.
    shared: Option<Arc<SharedMemory>>,
    /// If its maker said. An empty array has no address to tell it by.
    gpu: Option<u32>,
}

impl Memory {
    /// Uninitialised, in C order.
    pub fn on_gpu(
        py: Python,
        engine: &Engine,
        gpu: u32,
        shape: &[usize],
        number: NumberType,
    ) -> PyResult<Self> {
        let bytes = shape
            .iter()
            .copied()
            .fold(number.bytes(), usize::saturating_mul);
        let allocate =
            || Gpu::new(engine, gpu)?.allocate_shared(bytes.min(isize::MAX as usize / 2));
        let shared = Arc::new(py.detach(allocate).or_raise()?);
        // Both protocols have an empty array at the null address.
        let address = if bytes == 0 { 0 } else { shared.address() };
        Ok(Self {
            array: Description {
                is_on_device: true,
                ..Description::new(address, number, shape.into(), None)
            },
            owner: shared.clone(),
            shared: Some(shared),
            gpu: Some(gpu),
        })
    }
}

#[pymethods]
impl Memory {
    /// The engine has the driver confirm the addresses.
    #[staticmethod]
    fn of_cuda_interface(owner: Py<PyAny>, interface: Bound<PyAny>) -> PyResult<Self> {
        Ok(Self {
            array: Description::of_cuda_interface(&interface)?,
            owner: Arc::new(owner),
            shared: None,
            gpu: None,
        })
    }

    #[staticmethod]
    fn of_capsule(capsule: Bound<PyAny>) -> PyResult<Self> {
        let (array, owner) = dlpack::take(&capsule)?;
        Ok(Self {
            array,
            owner,
            shared: None,
            gpu: None,
        })
    }

    /// Strides count numbers. Without a GPU it is on the host, where the caller vouches for the address.
    #[staticmethod]
    fn of_tensor(
        owner: Py<PyAny>,
        address: u64,
        dtype: &str,
        shape: Vec<usize>,
        strides: Vec<i64>,
        gpu: Option<u32>,
    ) -> PyResult<Self> {
        let number: NumberType = dtype.parse().map_err(|_| unknown_type(dtype))?;
        let in_bytes = |stride: &i64| stride.saturating_mul(number.bytes() as i64);
        let strides = strides.iter().map(in_bytes).collect();
        Ok(Self {
            array: Description {
                is_on_device: gpu.is_some(),
                ..Description::new(address, number, shape.into(), Some(strides))
            },
            owner: Arc::new(owner),
            shared: None,
            gpu,
        })
    }

    #[getter]
    fn is_on_gpu(&self) -> bool {
        self.array.is_on_device
    }

    #[getter]
    fn address(&self) -> u64 {
        self.array.address
    }

    #[getter]
    fn span(&self) -> (u64, usize) {
        self.array.span()
    }

    #[getter]
    fn shape<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyTuple>> {
        PyTuple::new(py, &self.array.shape[..])
    }

    #[getter]
    fn strides(&self) -> Vec<i64> {
        self.array.strides.to_vec()
    }

    #[getter]
    fn dtype(&self) -> &'static str {
        self.array.number.name()
    }

    /// The number of the GPU that has it.
    fn gpu(&self, py: Python) -> PyResult<u32> {
        match self.gpu {
            Some(gpu) => Ok(gpu),
            None if self.array.shape.contains(&0) => Ok(0),
            None => py.detach(|| Gpu::ordinal_of(self.array.address)).or_raise(),
        }
    }

    /// The same memory, cut short along its first axis.
    fn first(&self, count: usize) -> Self {
        let mut array = self.array.clone();
        array.shape[0] = array.shape[0].min(count);
        array.address *= u64::from(count > 0);
        Self {
            array,
            owner: self.owner.clone(),
            shared: self.shared.clone(),
            gpu: self.gpu,
        }
    }

    /// Says that another library may use it, on any stream.
    fn note_export(&self) {
        self.shared.iter().for_each(|shared| shared.note_export());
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
