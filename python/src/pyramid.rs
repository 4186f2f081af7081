//! The result of `mips`, from the levels that the engine made.

use pyo3::prelude::*;
use pyo3::types::PyList;
use texwarp::NumberType;
use texwarp::jobs::keywords::{Blocks, Call};

use crate::array::{Array, ndarray_with};
use crate::engine::Engine;
use crate::errors::require;
use crate::function::Given;
use crate::outputs::{Arrangement, Output};
use crate::package::{relay, step, warn};
use crate::signals::interruptible;
use crate::sources::Input;

pub fn check_compress(given: &Given, inputs: &[Input], arrangement: &Arrangement) -> PyResult<()> {
    if given.position("compress").is_none() {
        return Ok(());
    }
    let mut suits = arrangement.layout.is_none();
    for input in inputs {
        suits = suits
            && input.is_bare()
            && step!(input.pixels.py(), _arrays.is_image(&input.pixels))?.is_truthy()?;
    }
    require!(
        suits,
        PyTypeError,
        "compress takes H x W [x C] images on the host, with at most four channels \
         of uint8, uint16, float16 or float32"
    );
    Ok(())
}

/// The source is the image as it was given, and as the engine read it.
pub fn levels<'py>(
    engine: &Engine,
    (image, input): (&Bound<'py, PyAny>, &Input<'py>),
    made: &[Output<'py>],
    call: &Call,
    layout: Option<&str>,
) -> PyResult<Bound<'py, PyAny>> {
    let (py, made) = (image.py(), made.iter().map(|output| &output.array));
    if call.makes_rip_map() {
        return step!(py, _outputs.rip_grid(Vec::from_iter(made), layout));
    }
    let is_same = input.mask.is_none() && input.is_bare();
    let first = (!call.makes_base()).then_some(if is_same { &input.pixels } else { image });
    let levels: Vec<_> = first.into_iter().chain(made).collect();
    if !call.makes_blocks() {
        return PyList::new(py, levels).map(Bound::into_any);
    }
    if input.mask.is_some() {
        warn(py, "blocks hold no mask, so what is masked becomes 0")?;
    }
    let first = step!(py, _arrays.as_image(levels[0]))?;
    let levels = [&first].into_iter().chain(levels[1..].iter().copied());
    let levels = levels.map(|level| Array::of(level)?.image());
    let levels = levels.collect::<PyResult<Vec<_>>>()?;
    let (levels, losses) = interruptible(py, || call.compress(&engine.0, &levels))?;
    relay(py, &[losses, engine.0.take_notices()].concat())?;
    let array = |level: &Blocks| ndarray_with(py, &level.shape, NumberType::U8, &level.bytes);
    PyList::new(py, levels.iter().map(array).collect::<PyResult<Vec<_>>>()?).map(Bound::into_any)
}
