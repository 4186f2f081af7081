//! The one path from a call's arrays to its results.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use texwarp::jobs::keywords::{AnyOperation, check_room};

use crate::engine::Engine;
use crate::errors::{OrRaise, require};
use crate::keywords::Arguments;
use crate::outputs::{Arrangement, Output, Results};
use crate::signals::interruptible;
use crate::sources::{Given, Source};
use crate::streams::Pending;

/// For each image, or for the one stack: one result, or else each level.
type Arrays<'py> = Vec<Vec<Bound<'py, PyAny>>>;

/// Gives the results, and their masks if the sources have any.
///
/// The package keeps the arrays on a GPU, and their stream, alive until the work is done.
#[pyfunction]
pub fn run<'py>(
    engine: &Engine,
    function: &str,
    sources: Vec<Given<'py>>,
    keywords: Bound<'py, PyDict>,
    arrangement: Arrangement<'py>,
    stream: usize,
) -> PyResult<(Arrays<'py>, Arrays<'py>, Pending)> {
    check_room(sources.len()).or_raise()?;
    let (py, arguments) = (keywords.py(), Arguments::new(function, &keywords)?);
    let (layout, is_listed) = (arrangement.layout.as_deref(), arrangement.is_listed);
    let sources = sources
        .iter()
        .map(|given| given.source(&arguments.call, layout, is_listed));
    let (sources, operations) = (sources.collect::<PyResult<_>>()?, arguments.operations()?);
    let jobs = pair(sources, &operations, arguments.operand_name)?;

    let results = results_of(&jobs, arrangement.is_stacked)?;
    let outputs = results.iter().enumerate();
    let outputs =
        outputs.map(|(index, results)| arrangement.outputs(py, &engine.0, index, results));
    let outputs = outputs.collect::<PyResult<Vec<_>>>()?;
    let given = arrangement.out.as_ref().map_or(0, Vec::len);
    require!(
        given <= outputs.len(),
        PyValueError,
        "out has {given} arrays, and there are {} results",
        outputs.len()
    );

    let mut views = Vec::new();
    for (levels, results) in outputs.iter().zip(&results) {
        // The engine gives all the levels of one image, and then those of the next.
        let is_interleaved = arrangement.is_stacked && levels.len() > 1;
        if is_interleaved {
            // A view takes a small part of what a job does.
            check_room(results.images * levels.len() / 4).or_raise()?;
        }
        for image in 0..if is_interleaved { results.images } else { 1 } {
            for level in levels {
                // SAFETY: the views go to the engine, just below.
                views.push(unsafe { arrangement.view(level, is_interleaved.then_some(image)) }?);
            }
        }
    }
    let jobs = jobs
        .iter()
        .map(|&(source, operation)| (source.view, operation));
    // SAFETY: work on the host is done when this returns. For work on a GPU the package keeps every
    // array until it is done, and the user vouches for the stream.
    let pending = interruptible(py, || unsafe { engine.0.queue_on(jobs, views, stream) })?;

    let arrays = |pick: fn(&Output<'py>) -> Option<Bound<'py, PyAny>>| -> Arrays {
        outputs
            .iter()
            .map_while(|levels| levels.iter().map(pick).collect())
            .collect()
    };
    let (results, masks) = (
        arrays(|each| Some(each.array.clone())),
        arrays(|each| each.mask.clone()),
    );
    Ok((results, masks, Pending(pending)))
}

type Job<'a> = (Source<'a>, &'a AnyOperation<'a>);

/// Each source with the one operation, or else each image with its own. `name` is what differs.
fn pair<'a>(
    sources: Vec<Source<'a>>,
    operations: &'a [AnyOperation<'a>],
    name: &str,
) -> PyResult<Vec<Job<'a>>> {
    if let [operation] = operations {
        return Ok(sources
            .into_iter()
            .map(|source| (source, operation))
            .collect());
    }
    let images = sources.into_iter().flat_map(|source| {
        let images = source.view.images();
        images.map(move |view| Source { view, ..source })
    });
    let images: Vec<_> = images.collect();
    require!(
        images.len() == operations.len(),
        PyValueError,
        "{name} has one value for all images or one for each of the {}, not {}",
        images.len(),
        operations.len()
    );
    Ok(images.into_iter().zip(operations).collect())
}

/// Those of each job, or of all jobs together if they make one stack.
fn results_of(jobs: &[Job], is_stacked: bool) -> PyResult<Vec<Results>> {
    let mut all: Vec<Results> = Vec::new();
    for &(source, operation) in jobs {
        let results = Results {
            shapes: source.view.results(operation).or_raise()?,
            images: source.view.images().len(),
            has_channel_axis: source.axes.contains('C'),
            is_masked: source.is_masked,
            are_points: matches!(operation, AnyOperation::Sample(_)),
        };
        match all.first_mut().filter(|_| is_stacked) {
            None => all.push(results),
            Some(stack) => {
                require!(
                    stack.shapes == results.shapes,
                    PyValueError,
                    "results of different sizes or types make no stack: give them one size"
                );
                stack.images += results.images;
                stack.has_channel_axis |= results.has_channel_axis;
            }
        }
    }
    Ok(all)
}
