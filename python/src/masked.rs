//! NumPy's masked arrays, before and after the engine's work.

use pyo3::prelude::*;

use crate::function::Given;
use crate::numpy::Ndarray;
use crate::package::{step, warn};
use crate::run::Outputs;

/// Whether the call has masks. If so, every image gets one.
pub fn prepare<'py>(
    function: &str,
    images: &mut [Bound<'py, PyAny>],
    given: &mut Given<'py>,
) -> PyResult<bool> {
    let may_be_masked =
        |image: &&Bound<PyAny>| Ndarray::of(image).is_some_and(Ndarray::is_subclass);
    let Some(py) = images.iter().find(may_be_masked).map(Bound::py) else {
        return Ok(false);
    };
    if !step!(py, _masked.any_masked(&*images))?.is_truthy()? {
        return Ok(false);
    }
    if matches!(function, "sat" | "sample") {
        return warn(py, &format!("{function} ignores an array's mask")).map(|()| false);
    }
    // The engine adds nodata to a mask as it filters. A copy, or a first level, is not filtered.
    let is_unfiltered = function == "mips" || given.copies()?;
    let nodata = given.position("nodata").filter(|_| is_unfiltered);
    let nodata = nodata.map(|index| given.options.remove(index).1);
    for image in images {
        *image = step!(py, _masked.as_masked(&*image, &nodata))?;
    }
    Ok(true)
}

/// Joins each result and its mask. For `mips`, each image becomes its pyramid's first level.
pub fn finish<'py>(
    function: &str,
    outputs: &mut Outputs<'py>,
    images: &mut [Bound<'py, PyAny>],
    layout: Option<&str>,
) -> PyResult<()> {
    let py = images[0].py();
    let likes: Vec<Bound<PyAny>> = step!(py, _masked.fill_sources(&*images, layout))?.extract()?;
    for ((levels, image), like) in outputs.iter_mut().zip(images).zip(&likes) {
        for output in levels.iter_mut() {
            output.array = step!(py, _masked.with_mask(&output.array, &output.mask, like))?;
        }
        if function == "mips" {
            *image = step!(py, _masked.first_level(&*image, like))?;
        }
    }
    Ok(())
}
