//! Takes one call from its arguments to its results. What a call lacks, such as a mask, costs it nothing.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyList, PyTuple};
use texwarp::jobs::keywords::{Few, Signature};

use crate::engine::Engine;
use crate::engines::shared_engine;
use crate::errors::require;
use crate::function::{Given, Setting};
use crate::judge::Trial;
use crate::keywords::Arguments;
use crate::numpy::Ndarray;
use crate::outputs::Arrangement;
use crate::package::{Order, relay, step};
use crate::run::{self, Outputs};
use crate::sources::{self, Input};
use crate::streams::Pending;
use crate::{masked, operands, pyramid, traps};

/// The items of a list or a tuple.
pub fn items<'py>(object: &Bound<'py, PyAny>) -> Option<Few<Bound<'py, PyAny>>> {
    match object.cast::<PyList>() {
        Ok(list) => Some(list.iter().collect()),
        Err(_) => Some(object.cast::<PyTuple>().ok()?.iter().collect()),
    }
}

/// For a function whose first argument is `image`.
pub fn call<'py>(
    signature: &'static Signature,
    image: &Bound<'py, PyAny>,
    given: &mut Given<'py>,
    trial: Option<&Trial<'py>>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, name, listed) = (image.py(), signature.name, items(image));
    let is_listed = listed.is_some();
    let mut images = listed.unwrap_or_else(|| Few::One(image.clone()));
    let has_masks = masked::prepare(name, &mut images, given)?;
    let mut order = Order::new(py, given.take(Setting::Stream))?;
    let mut inputs = sources::inputs(signature, &images, has_masks, given, &mut order)?;
    let mut has_stack = !is_listed && inputs[0].axes() == 4;
    if let Some(boxes) = given.position("boxes") {
        require!(
            !is_listed && !has_stack,
            PyValueError,
            "crops takes one image, not a list or a stack"
        );
        let boxes = &mut given.options[boxes].1;
        (*boxes, inputs[0].repeats) = step!(py, _geometry.quads(&*boxes))?.extract()?;
        has_stack = true;
    }
    operands::hold(&mut given.options, is_listed || has_stack, &mut order)?;
    let arrangement = Arrangement::new(name, given, is_listed, has_stack, &mut order)?;
    pyramid::check_compress(given, &inputs, &arrangement)?;
    require!(
        !has_masks
            || (arrangement.out.iter())
                .flat_map(|out| &out.arrays)
                .all(|array| Ndarray::of(array).is_some()),
        PyTypeError,
        "the out of a masked array is an array of NumPy's"
    );
    let engine = engine_for(py, given, &arrangement)?;
    let arguments = Arguments::new(signature, &given.options, is_listed || has_stack)?;
    if let Some(trial) = trial {
        return judge_in_order(
            trial,
            engine.bind(py),
            &inputs,
            &arguments,
            &arrangement,
            &order,
        );
    }
    let mut outputs = run_in_order(
        engine.bind(py),
        &inputs,
        &arguments,
        &arrangement,
        &order,
        given,
    )?;
    // The call has found its arrays to be sound.
    if let Some(first) = inputs.first() {
        traps::check(name, first, &arguments.call, &arrangement, &order)?;
    }

    if has_masks {
        masked::finish(name, &mut outputs, &mut images, arrangement.layout)?;
    } else if let Some(out) = &arrangement.out {
        return Ok(out.given.clone());
    }
    let result = |index: usize| match name {
        "mips" => {
            let source = (&images[index], &inputs[index]);
            pyramid::levels(
                engine.get(),
                source,
                &outputs[index],
                &arguments.call,
                arrangement.layout,
            )
        }
        _ => Ok(outputs[index][0].array.clone()),
    };
    if !outputs.is_empty() && (arrangement.is_stacked || !is_listed) {
        return result(0);
    }
    let results = (0..outputs.len()).map(result);
    PyList::new(py, results.collect::<PyResult<Vec<_>>>()?).map(Bound::into_any)
}

/// Takes the keywords that choose it.
#[inline]
pub fn engine_for<'py>(
    py: Python<'py>,
    given: &mut Given<'py>,
    arrangement: &Arrangement,
) -> PyResult<&'static Py<Engine>> {
    shared_engine(
        py,
        given.take(Setting::Backend),
        given.take(Setting::Threads),
        given.take(Setting::Verify),
        given.take(Setting::Device),
        arrangement.gpu.unwrap_or(0),
    )
}

/// For a method of the package's `Texture`.
pub fn call_texture<'py>(
    signature: &'static Signature,
    texture: &Bound<'py, PyAny>,
    given: &mut Given<'py>,
    trial: Option<&Trial<'py>>,
) -> PyResult<Bound<'py, PyAny>> {
    let py = texture.py();
    let engine = texture.getattr(intern!(py, "_engine"))?.cast_into()?;
    let inputs = [Input::bare(texture.getattr(intern!(py, "_texture"))?)];
    let mut order = Order::new(py, given.take(Setting::Stream))?;
    operands::hold(&mut given.options, false, &mut order)?;
    let arrangement = Arrangement::new(signature.name, given, false, false, &mut order)?;
    let arguments = Arguments::new(signature, &given.options, false)?;
    if let Some(trial) = trial {
        return judge_in_order(trial, &engine, &inputs, &arguments, &arrangement, &order);
    }
    let outputs = run_in_order(&engine, &inputs, &arguments, &arrangement, &order, given)?;
    Ok(arrangement
        .out
        .map_or_else(|| outputs[0][0].array.clone(), |out| out.given))
}

/// A call that is all on the host may name the stream that made their result.
fn judge_in_order<'py>(
    trial: &Trial<'py>,
    engine: &Bound<'py, Engine>,
    inputs: &[Input<'py>],
    arguments: &Arguments<'py>,
    arrangement: &Arrangement<'py>,
    order: &Order<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    let stream = arrangement
        .gpu
        .map_or(Ok(0), |gpu| order.begin(engine, Some(gpu)))?;
    let sources = run::sources(inputs, arguments, arrangement)?;
    trial.verdict(engine, &sources, arguments, arrangement, stream)
}

/// Work on a GPU is ordered among its arrays' streams, and the package keeps those alive until it is done.
fn run_in_order<'py>(
    engine: &Bound<'py, Engine>,
    inputs: &[Input<'py>],
    arguments: &Arguments<'py>,
    arrangement: &Arrangement<'py>,
    order: &Order<'py>,
    given: &Given<'py>,
) -> PyResult<Outputs<'py>> {
    let py = engine.py();
    let stream = order.begin(engine, arrangement.gpu)?;
    let (mut outputs, pending) = run::run(engine, inputs, arguments, arrangement, stream)?;
    if arrangement.gpu.is_some() {
        let values = given.options.iter().map(|(_, value)| value);
        let owners = Vec::from_iter(inputs.iter().map(|input| &input.pixels).chain(values));
        end_on_gpu(order, pending, arrangement, owners, &mut outputs)?;
    }
    relay(py, &engine.get().0.take_notices())?;
    Ok(outputs)
}

/// Has the package keep a call's arrays until its work is done. New results become `DeviceArray`s.
pub fn end_on_gpu<'py>(
    order: &Order<'py>,
    pending: texwarp::Pending,
    arrangement: &Arrangement<'py>,
    owners: Vec<&Bound<'py, PyAny>>,
    outputs: &mut Outputs<'py>,
) -> PyResult<()> {
    let Some((order, gpu)) = order.made().zip(arrangement.gpu) else {
        return Ok(());
    };
    let results = Vec::from_iter(outputs.iter().flatten().map(|output| &output.array));
    let outs = (arrangement.out.as_ref()).map(|out| out.items.to_vec());
    let ended = order.call_method1(
        intern!(order.py(), "end"),
        (Pending(pending), gpu, owners, results, outs),
    )?;
    let places = outputs.iter_mut().flat_map(|levels| levels.iter_mut());
    for (output, result) in places.zip(ended.try_iter()?) {
        output.array = result?;
    }
    Ok(())
}
