//! The arrays that a call reads beside its images: maps, points, gradients, and matrices on a GPU.

use pyo3::prelude::*;
use texwarp::NumberType;
use texwarp::jobs::keywords::Kind;

use crate::function::Options;
use crate::numpy::Ndarray;
use crate::package::{Order, step};

/// How many axes one image's has.
pub fn axes_of(kind: Kind) -> usize {
    if kind == Kind::Points { 2 } else { 3 }
}

/// Converts those that cannot be read as they are.
pub fn hold<'py>(
    options: &mut Options<'py>,
    is_batch: bool,
    order: &mut Order<'py>,
) -> PyResult<()> {
    for (keyword, value) in options {
        let (py, kind) = (value.py(), keyword.spec.kind);
        let is_readable = |array: Ndarray| {
            array.is_packed()
                && array.number() == Some(NumberType::F32)
                && (axes_of(kind)..=axes_of(kind) + usize::from(is_batch)).contains(&array.axes())
        };
        *value = match (kind, order.made()) {
            (Kind::Matrix, Some(order)) => {
                step!(py, _sources.held_matrices(&*value, is_batch, order))?
            }
            (Kind::Map | Kind::Points | Kind::Gradient, _)
                if !Ndarray::of(value).is_some_and(is_readable) =>
            {
                step!(
                    py,
                    _sources.held_operand(keyword.name, &*value, is_batch, order.get()?)
                )?
            }
            _ => continue,
        };
    }
    Ok(())
}
