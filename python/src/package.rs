//! The steps of a call that the package takes in Python: those for masks, GPUs and other libraries' objects.

use pyo3::intern;
use pyo3::prelude::*;
use texwarp::Notice;

use crate::engine::Engine;

/// Calls a function of one of the package's modules.
macro_rules! step {
    ($py:expr, $module:ident.$name:ident($($argument:expr),*)) => {{
        static MODULE: pyo3::sync::PyOnceLock<Py<PyModule>> = pyo3::sync::PyOnceLock::new();
        let py = $py;
        MODULE
            .get_or_try_init(py, || py.import(concat!("texwarp.", stringify!($module))).map(Bound::unbind))
            .and_then(|module| module.bind(py).call_method1(pyo3::intern!(py, stringify!($name)), ($($argument,)*)))
    }};
}
pub(crate) use step;

pub fn warn(py: Python, notice: &str) -> PyResult<()> {
    step!(py, _warnings.warn(notice)).map(drop)
}

pub fn relay(py: Python, notices: &[Notice]) -> PyResult<()> {
    (notices.iter()).try_for_each(|notice| warn(py, &notice.to_string()))
}

/// The `StreamOrder` of a call, which is made when the call first meets a stream or an array that may be on a GPU.
pub struct Order<'py> {
    py: Python<'py>,
    object: Option<Bound<'py, PyAny>>,
}

impl<'py> Order<'py> {
    pub fn new(py: Python<'py>, stream: Option<Bound<'py, PyAny>>) -> PyResult<Self> {
        let object = stream.map(|stream| step!(py, _device.StreamOrder(stream)));
        Ok(Self {
            py,
            object: object.transpose()?,
        })
    }

    pub fn made(&self) -> Option<&Bound<'py, PyAny>> {
        self.object.as_ref()
    }

    pub fn get(&mut self) -> PyResult<&Bound<'py, PyAny>> {
        Ok(match &mut self.object {
            Some(object) => object,
            none => none.insert(step!(self.py, _device.StreamOrder(self.py.None()))?),
        })
    }

    /// Gives the handle of the stream that the call's work goes on.
    pub fn begin(&self, engine: &Bound<'py, Engine>, gpu: Option<u32>) -> PyResult<usize> {
        (self.made()).map_or(Ok(0), |order| {
            order
                .call_method1(intern!(self.py, "begin"), (engine, gpu))?
                .extract()
        })
    }

    /// That of the first array on a GPU, if the call has any.
    pub fn gpu(&self) -> PyResult<Option<u32>> {
        (self.made()).map_or(Ok(None), |order| {
            order.call_method0(intern!(self.py, "gpu"))?.extract()
        })
    }
}
