//! Holds another program's result against a call, in place of running it.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use texwarp::jobs::keywords::Few;
use texwarp::{ArrayShape, NumberType, Statistics, Theirs, Tolerance, Verdict, WrongPixel};

use crate::array::{Array, ndarray_with, tuple};
use crate::engine::Engine;
use crate::errors::{OrRaise, require};
use crate::function::Function;
use crate::keywords::Arguments;
use crate::outputs::Arrangement;
use crate::package::{relay, step};
use crate::run;
use crate::signals::interruptible;
use crate::sources::Source;

/// Their result.
pub struct Trial<'py> {
    /// Each is an `ndarray`, in the order of the call's own results.
    arrays: Vec<Bound<'py, PyAny>>,
    pub tolerance: Tolerance,
}

impl<'py> FromPyObject<'_, 'py> for Trial<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        let (arrays, tolerance): (_, String) = object.extract()?;
        let tolerance = tolerance.parse().or_raise()?;
        Ok(Self { arrays, tolerance })
    }
}

#[pyfunction]
pub fn judge<'py>(
    trial: Trial<'py>,
    function: &Function,
    positional: &Bound<'py, PyTuple>,
    named: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyAny>> {
    function.dispatch(positional, Some(named), Some(&trial))
}

impl<'py> Trial<'py> {
    /// The verdict on a call. The caller keeps its arrays on a GPU, and their stream, alive.
    pub fn verdict(
        &self,
        engine: &Bound<'py, Engine>,
        sources: &[Source],
        arguments: &Arguments<'py>,
        arrangement: &Arrangement<'py>,
        stream: usize,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, engine, call) = (engine.py(), &engine.get().0, &arguments.call);
        require!(
            arrangement.out.is_none(),
            PyTypeError,
            "a call that is judged has no out: give its result as theirs"
        );
        require!(
            !call.makes_blocks(),
            PyTypeError,
            "compressed blocks cannot be judged"
        );
        let (operations, mut jobs) = (arguments.operations()?, Vec::new());
        let results = run::plan(
            sources,
            &operations,
            arguments,
            arrangement,
            |source, operation| {
                jobs.push((source, operation.clone()));
                Ok(Few::from_iter(Theirs::shapes(source, operation)?))
            },
        )?;

        let (mut arrays, mut views, mut shapes) = (self.arrays.iter(), Vec::new(), Vec::new());
        let count: usize = results.iter().map(|own| own.shapes.len()).sum();
        // One pyramid may stop early.
        let is_enough = self.arrays.len() == count
            || (matches!(&results[..], [only] if only.images == 1)
                && (1..count).contains(&self.arrays.len()));
        require!(
            is_enough,
            PyValueError,
            "theirs has {} arrays, and the result {count}",
            self.arrays.len()
        );
        for results in &results {
            let mut levels = Vec::new();
            for (result, array) in results.shapes.iter().zip(&mut arrays) {
                let ((axes, shape), array) = (arrangement.form(results, result), Array::of(array)?);
                let (given, number) = (&array.description.shape, array.description.number);
                require!(
                    given[..] == shape[..],
                    PyValueError,
                    "theirs has the shape {}, and the result {}",
                    tuple(given),
                    tuple(&shape)
                );
                let asked = arrangement.dtype()?.unwrap_or(number);
                require!(
                    asked == number,
                    PyTypeError,
                    "theirs holds {number}, and dtype is {asked}"
                );
                levels.push((array, axes, *result));
            }
            for image in 0..results.images {
                for (array, axes, shape) in &levels {
                    views.push(array.view(axes, Some(image))?);
                    shapes.push(*shape);
                }
            }
        }
        let mut theirs = Theirs::new(views);
        theirs.normalization.clone_from(&arrangement.normalization);
        let tolerance = self.tolerance;
        // SAFETY: the user vouches for the stream, and nothing is queued on it when this returns.
        let verdict = interruptible(py, || unsafe {
            engine.judge_on(&theirs, &jobs, tolerance, stream)
        })?;
        relay(py, &engine.take_notices())?;
        let sizes = |shape: &ArrayShape| [shape.height, shape.width, shape.channels];
        to_python(py, &verdict, shapes.iter().map(sizes))
    }

    /// The verdict on work that makes one picture.
    pub fn verdict_of_picture(
        &self,
        py: Python<'py>,
        judge: impl FnOnce(&Theirs, Tolerance) -> texwarp::Result<Verdict> + Send,
    ) -> PyResult<Bound<'py, PyAny>> {
        let [array] = &self.arrays[..] else {
            return Err(PyValueError::new_err(format!(
                "theirs has {} arrays, and the result 1",
                self.arrays.len()
            )));
        };
        let (array, tolerance) = (Array::of(array)?, self.tolerance);
        let (theirs, shape) = (Theirs::new(vec![array.image()?]), &array.description.shape);
        let verdict = interruptible(py, || judge(&theirs, tolerance))?;
        to_python(
            py,
            &verdict,
            [[
                shape[0],
                shape[1],
                shape.get(2).map_or(1, |&channels| channels),
            ]],
        )
    }
}

fn to_python<'py>(
    py: Python<'py>,
    verdict: &Verdict,
    shapes: impl IntoIterator<Item = [usize; 3]>,
) -> PyResult<Bound<'py, PyAny>> {
    let figures = |own: &Statistics| {
        (
            own.pixels,
            own.failed,
            own.unjudged,
            own.mean_error.clone(),
            own.largest_error,
        )
    };
    let wrong = |own: &WrongPixel| {
        (
            own.image,
            own.level,
            own.x,
            own.y,
            own.got.clone(),
            own.wanted.clone(),
        )
    };
    let errors = verdict.errors().zip(shapes).map(|(errors, shape)| {
        let bytes = Vec::from_iter(errors.iter().flat_map(|error| error.to_ne_bytes()));
        ndarray_with(py, &shape, NumberType::F32, &bytes)
    });
    let fields = PyDict::new(py);
    fields.set_item("passed", verdict.passed())?;
    fields.set_item(
        "causes",
        Vec::from_iter(verdict.causes.iter().map(|cause| cause.name())),
    )?;
    fields.set_item("shift", verdict.shift.map(|[x, y]| (x, y)))?;
    fields.set_item("explanation", &verdict.explanation)?;
    fields.set_item("notes", &verdict.notes)?;
    fields.set_item("errors", errors.collect::<PyResult<Vec<_>>>()?)?;
    fields.set_item("_text", verdict.to_string())?;
    fields.set_item("_json", verdict.to_json())?;
    let regions = [&verdict.all, &verdict.interior, &verdict.edge].map(figures);
    step!(
        py,
        _verdict.assembled(
            regions,
            Vec::from_iter(verdict.worst.iter().map(wrong)),
            fields
        )
    )
}
