//! The one path from a call's arrays to its results.

use pyo3::prelude::*;
use texwarp::jobs::keywords::{AnyOperation, Batch, Few, check_room};
use texwarp::{ArrayShape, ArraySource, Pending};

use crate::engine::Engine;
use crate::errors::{OrRaise, require};
use crate::keywords::Arguments;
use crate::outputs::{Arrangement, Output, Results};
use crate::signals::interruptible;
use crate::sources::{Input, Source};

/// For each image, or for the one stack: one result, or else each level.
pub type Outputs<'py> = Few<Few<Output<'py>>>;

/// The caller keeps the arrays on a GPU, and their stream, alive until the work is done.
pub fn run<'py>(
    engine: &Bound<'py, Engine>,
    inputs: &[Input<'py>],
    arguments: &Arguments<'py>,
    arrangement: &Arrangement<'py>,
    stream: usize,
) -> PyResult<(Outputs<'py>, Pending)> {
    let (py, engine) = (engine.py(), &engine.get().0);
    let (sources, operations) = (
        sources(inputs, arguments, arrangement)?,
        arguments.operations()?,
    );
    let mut batch = Batch::with_capacity(operations.len().max(sources.len()));
    let results = plan(
        &sources,
        &operations,
        arguments,
        arrangement,
        |source, operation| Ok(batch.add(source, operation)?.collect()),
    )?;

    let mut outputs = Outputs::new();
    for (index, results) in results.iter().enumerate() {
        outputs.push(arrangement.outputs(py, engine, index, results)?);
    }
    let given = arrangement.out.as_ref().map_or(0, |out| out.arrays.len());
    require!(
        given <= outputs.len(),
        PyValueError,
        "out has {given} arrays, and there are {} results",
        outputs.len()
    );

    let mut views = Few::new();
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
    // SAFETY: work on the host is done when this returns. For work on a GPU the package keeps every
    // array until it is done, and the user vouches for the stream.
    let pending = interruptible(py, || unsafe { batch.queue(engine, &views, stream) })?;
    Ok((outputs, pending))
}

#[inline]
pub fn sources<'a>(
    inputs: &'a [Input],
    arguments: &Arguments,
    arrangement: &Arrangement,
) -> PyResult<Few<Source<'a>>> {
    let mut sources = Few::with_capacity(inputs.len());
    for input in inputs {
        sources.push(input.source(&arguments.call, arrangement.layout, arrangement.is_listed)?);
    }
    Ok(sources)
}

/// `add` takes each job, and gives the shapes of one image's results.
#[inline]
pub fn plan<'a>(
    sources: &[Source<'a>],
    operations: &'a [AnyOperation<'a>],
    arguments: &Arguments,
    arrangement: &Arrangement,
    mut add: impl FnMut(ArraySource<'a>, &'a AnyOperation<'a>) -> texwarp::Result<Few<ArrayShape>>,
) -> PyResult<Few<Results>> {
    let mut results = Few::new();
    pair(
        sources,
        operations,
        arguments.operand_name,
        |source, operation| {
            let own = Results {
                shapes: add(source.view, operation).or_raise()?,
                images: source.view.count(),
                has_channel_axis: source.axes.bytes().any(|axis| axis == b'C'),
                is_masked: source.is_masked,
                are_points: matches!(operation, AnyOperation::Sample(_)),
            };
            add_results(&mut results, own, arrangement.is_stacked)
        },
    )?;
    Ok(results)
}

/// Gives `add` each source with the one operation, or else each image with its own. `name` is what differs.
fn pair<'a>(
    sources: &[Source<'a>],
    operations: &'a [AnyOperation<'a>],
    name: &str,
    mut add: impl FnMut(&Source<'a>, &'a AnyOperation<'a>) -> PyResult<()>,
) -> PyResult<()> {
    if let [operation] = operations {
        return sources.iter().try_for_each(|source| add(source, operation));
    }
    let count: usize = sources.iter().map(|source| source.view.count()).sum();
    require!(
        count == operations.len(),
        PyValueError,
        "{name} has one value for all images or one for each of the {count}, not {}",
        operations.len()
    );
    let images = (sources.iter())
        .flat_map(|source| source.view.images().map(|view| Source { view, ..*source }));
    images
        .zip(operations)
        .try_for_each(|(image, operation)| add(&image, operation))
}

/// Each job has its own, unless all make one stack.
fn add_results(all: &mut Few<Results>, results: Results, is_stacked: bool) -> PyResult<()> {
    let Some(stack) = all.first_mut().filter(|_| is_stacked) else {
        all.push(results);
        return Ok(());
    };
    require!(
        stack.shapes[..] == results.shapes[..],
        PyValueError,
        "results of different sizes or types make no stack: give them one size"
    );
    stack.images += results.images;
    stack.has_channel_axis |= results.has_channel_axis;
    Ok(())
}
