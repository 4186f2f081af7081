//! One operation from any arrays into any others. The Python package keeps those on a GPU, and their
//! streams, alive until the work is done.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use texwarp::jobs::keywords::{AnyOperation, Call};
use texwarp::sharing::Gpu;
use texwarp::{Alpha, ArraySource, Color};

use crate::OrRaise;
use crate::arrays::Numbers;
use crate::engine::{Engine, Texture};
use crate::keywords::Arguments;
use crate::memory::Stack;

#[derive(FromPyObject)]
pub enum Source {
    /// With the colour and the alpha that it has unless the call says otherwise.
    Array(Stack, Option<String>, Option<String>),
    Texture(Py<Texture>),
}

impl Source {
    fn view(&self, call: &Call) -> PyResult<ArraySource<'_>> {
        let (stack, color, alpha) = match self {
            Self::Texture(texture) => return Ok((&texture.get().texture).into()),
            Self::Array(stack, color, alpha) => (stack, color, alpha),
        };
        let color = match (call.color(), color) {
            (Color::Auto, Some(own)) => own.parse().or_raise()?,
            (color, _) => color,
        };
        let own_alpha: Option<Alpha> = alpha.as_deref().map(str::parse).transpose().or_raise()?;
        // SAFETY: `self` keeps the memory alive, and then the package does.
        let view = unsafe { stack.view() }?.with_color(color);
        let alpha = call.alpha().or(own_alpha);
        Ok(alpha.map_or(view, |alpha| view.with_alpha(alpha)).into())
    }
}

/// How many images have these results, each of which is a height, a width, its channels and its type.
type Outline = (usize, Vec<(usize, usize, usize, &'static str)>);

#[pyclass(frozen, module = "texwarp._native")]
pub struct Delivery {
    arguments: Arguments,
    sources: Vec<Source>,
}

impl Delivery {
    fn jobs<'a>(
        &'a self,
        operations: &'a [AnyOperation<'a>],
    ) -> PyResult<Vec<(ArraySource<'a>, &'a AnyOperation<'a>)>> {
        let sources = self
            .sources
            .iter()
            .map(|source| source.view(&self.arguments.call));
        let sources = sources.collect::<PyResult<Vec<_>>>()?;
        if let [operation] = operations {
            return Ok(sources
                .into_iter()
                .map(|source| (source, operation))
                .collect());
        }
        let images: Vec<_> = sources.into_iter().flat_map(ArraySource::images).collect();
        if images.len() != operations.len() {
            return Err(PyValueError::new_err(format!(
                "{} has one value for all images or one for each of the {}, not {}",
                self.arguments.operand_name,
                images.len(),
                operations.len()
            )));
        }
        Ok(images.into_iter().zip(operations).collect())
    }
}

#[pymethods]
impl Delivery {
    #[new]
    fn new(function: &str, sources: Vec<Source>, keywords: Bound<PyDict>) -> PyResult<Self> {
        Ok(Self {
            arguments: Arguments::new(function, &keywords)?,
            sources,
        })
    }

    fn results(&self) -> PyResult<Vec<Outline>> {
        let operations = self.arguments.operations()?;
        let outline = |(source, operation): (ArraySource, &AnyOperation)| {
            let results = source.results(operation).or_raise()?.into_iter();
            let results = results.map(|result| {
                (
                    result.height,
                    result.width,
                    result.channels,
                    result.number.name(),
                )
            });
            Ok((source.images().len(), results.collect()))
        };
        self.jobs(&operations)?.into_iter().map(outline).collect()
    }

    /// `normalization` is the means and the deviations.
    fn queue(
        &self,
        py: Python,
        engine: &Engine,
        outputs: Vec<Stack>,
        normalization: Option<(Vec<f64>, Vec<f64>)>,
        stream: usize,
    ) -> PyResult<Pending> {
        let view = |output: &Stack| {
            // SAFETY: `outputs` keeps the memory alive, and then the package does.
            let view = unsafe { output.view_mut() }?;
            match &normalization {
                Some((mean, std)) => view.normalize(mean, std).or_raise(),
                None => Ok(view),
            }
        };
        let (views, operations) = (
            outputs.iter().map(view).collect::<PyResult<Vec<_>>>()?,
            self.arguments.operations()?,
        );
        let jobs = self.jobs(&operations)?;
        // SAFETY: as above, and the user vouches for the stream.
        let pending = py.detach(|| unsafe { engine.0.queue_on(jobs, views, stream) });
        pending.or_raise().map(Pending)
    }
}

/// Work on a stream. The user vouches for each stream that these methods take.
#[pyclass(frozen, module = "texwarp._native")]
pub struct Pending(texwarp::Pending);

#[pymethods]
impl Pending {
    /// All that the stream holds now.
    #[new]
    fn new(py: Python, engine: &Engine, gpu: u32, stream: usize) -> PyResult<Self> {
        // SAFETY: the stream is alive.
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
        // SAFETY: the stream is alive.
        unsafe { self.0.hold_back(stream) }.or_raise()
    }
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
) -> PyResult<Bound<'py, PyAny>> {
    // SAFETY: the stream is alive, and the driver refuses a copy of memory that is not a GPU's.
    let bytes = py.detach(|| unsafe { Gpu::new(&engine.0, gpu)?.read(address, length, stream) });
    Numbers::of_bytes(bytes.or_raise()?).into_array(py)
}
