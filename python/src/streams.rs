//! Work on a GPU's streams. The user vouches for each stream that these functions take.

use pyo3::prelude::*;
use pyo3::types::PyByteArray;
use texwarp::sharing::Gpu;

use crate::engine::Engine;
use crate::errors::OrRaise;

/// Work that has been queued on a stream.
#[pyclass(frozen, module = "texwarp._native")]
pub struct Pending(pub texwarp::Pending);

#[pymethods]
impl Pending {
    /// All that the stream holds now.
    #[new]
    fn new(py: Python, engine: &Engine, gpu: u32, stream: usize) -> PyResult<Self> {
        // SAFETY: the user keeps the stream alive.
        py.detach(|| unsafe { Gpu::new(&engine.0, gpu)?.pending(stream) })
            .or_raise()
            .map(Self)
    }

    fn is_done(&self) -> PyResult<bool> {
        self.0.is_done().or_raise()
    }

    fn wait(&self, py: Python) -> PyResult<()> {
        py.detach(|| self.0.wait()).or_raise()
    }

    fn hold_back(&self, stream: usize) -> PyResult<()> {
        // SAFETY: the user keeps the stream alive.
        unsafe { self.0.hold_back(stream) }.or_raise()
    }
}

/// Raises if the stream is being captured into a graph.
#[pyfunction]
pub fn check_not_captured(py: Python, engine: &Engine, gpu: u32, stream: usize) -> PyResult<()> {
    // SAFETY: the user keeps the stream alive.
    py.detach(|| unsafe { Gpu::new(&engine.0, gpu)?.check_not_captured(stream) })
        .or_raise()
}

/// Copies bytes from a GPU, once the stream's work is done.
#[pyfunction]
pub fn read_gpu<'py>(
    py: Python<'py>,
    engine: &Engine,
    gpu: u32,
    address: u64,
    length: usize,
    stream: usize,
) -> PyResult<Bound<'py, PyByteArray>> {
    // SAFETY: the user keeps the stream alive, and the driver refuses a copy of memory that is not a GPU's.
    let bytes = py.detach(|| unsafe { Gpu::new(&engine.0, gpu)?.read(address, length, stream) });
    Ok(PyByteArray::new(py, &bytes.or_raise()?))
}
