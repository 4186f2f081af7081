//! The matrix of a call, for `texwarp.transform`.

use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::OrRaise;
use crate::keywords::Arguments;
use crate::load::File;

/// The matrix from source to result positions, row by row, and the result's size.
#[pyfunction]
pub fn matrix_of(
    function: &str,
    source: [u32; 2],
    keywords: &Bound<PyDict>,
) -> PyResult<([[f64; 3]; 3], [u32; 2])> {
    Arguments::of_dict(function, keywords)?
        .call
        .matrix(source)
        .or_raise()
}

/// The size of the picture that `load` finds in a file, under these keywords.
#[pyfunction]
pub fn size_of_file(file: &Bound<PyAny>, keywords: &Bound<PyDict>) -> PyResult<[u32; 2]> {
    let (py, call, (file, _)) = (
        file.py(),
        Arguments::of_dict("load", keywords)?.call,
        File::of(file, None)?,
    );
    Ok(py
        .detach(|| call.read_header(file.source()))
        .or_raise()?
        .size)
}
