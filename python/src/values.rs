//! Python's values, to those of the library's options.

use std::slice;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt, PyList, PyString, PyTuple};
use texwarp::NumberType;
use texwarp::jobs::keywords::{Call, Few, Keyword, Kind, Value, check_room};

use crate::errors::OrRaise;
use crate::numpy::Ndarray;
use crate::package::step;
use crate::{operands, words};

/// A keyword's value, for all images or for one.
pub enum Held<'py> {
    /// The call, with that image's transform or crop.
    Geometry(Box<Call>),
    /// A map, points, or a matrix on a GPU; and which of them is meant, if they are a stack.
    Array(Bound<'py, PyAny>, Option<usize>),
}

/// The numbers of a value that holds a few of them, unless NumPy is needed to read it, or it has some for each image.
fn plain_numbers(kind: Kind, object: &Bound<PyAny>, is_batch: bool) -> Option<Vec<f64>> {
    const MOST: usize = 9;
    let number = |object: &Bound<PyAny>| {
        let is_plain =
            object.is_exact_instance_of::<PyFloat>() || object.is_exact_instance_of::<PyInt>();
        is_plain.then(|| object.extract().ok())?
    };
    let Some(array) = Ndarray::of(object) else {
        return match crate::dispatch::items(object) {
            Some(items) => items.iter().map(number).collect(),
            None => number(object).map(|number| vec![number]),
        };
    };
    let (count, start) = (
        array.with_axes(|shape, _| shape.iter().product()),
        array.address(),
    );
    let is_one = !is_batch || array.axes() < 2 || (kind == Kind::Matrix && matches!(count, 6 | 9));
    let is_plain =
        is_one && (1..=MOST).contains(&count) && array.is_packed() && !array.is_subclass();
    // SAFETY: a packed array is aligned, and has so many numbers of its type from its address on.
    unsafe {
        match array.number().filter(|_| is_plain)? {
            NumberType::F64 => Some(slice::from_raw_parts(start as *const f64, count).to_vec()),
            NumberType::F32 => Some(Vec::from_iter(
                slice::from_raw_parts(start as *const f32, count)
                    .iter()
                    .map(|&number| f64::from(number)),
            )),
            _ => None,
        }
    }
}

/// What a keyword was given.
pub enum Reading<'py> {
    Value(Value),
    /// The numbers of each image.
    Geometries(Vec<Bound<'py, PyAny>>),
    Arrays(Few<Held<'py>>),
}

pub fn read<'py>(
    keyword: &Keyword,
    object: &Bound<'py, PyAny>,
    is_batch: bool,
) -> PyResult<Reading<'py>> {
    let kind = keyword.spec.kind;
    let value = |object: &Bound<PyAny>| {
        convert(kind, object)
            .map(Reading::Value)
            .map_err(|cause| named(keyword, object, cause))
    };
    let has_any_shape = match kind {
        Kind::Map | Kind::Points | Kind::Gradient => {
            return arrays(kind, object, is_batch).map(Reading::Arrays);
        }
        Kind::Matrix if object.is_instance_of::<OnGpu>() => {
            return arrays(
                kind,
                object.cast::<OnGpu>()?.get().0.bind(object.py()),
                is_batch,
            )
            .map(Reading::Arrays);
        }
        Kind::Color
        | Kind::Stored
        | Kind::LinearColor
        | Kind::Matrix
        | Kind::Quad
        | Kind::Crop
        | Kind::Position => true,
        Kind::Angle => {
            is_batch && !object.is_instance_of::<PyFloat>() && !object.is_instance_of::<PyInt>()
        }
        _ => false,
    };
    if !has_any_shape || object.is_instance_of::<PyString>() {
        return value(object);
    }
    if !matches!(kind, Kind::Angle | Kind::LinearColor)
        && let Some(numbers) = plain_numbers(kind, object, is_batch)
    {
        return Ok(Reading::Value(Value::Numbers(numbers)));
    }
    let flat = step!(
        object.py(),
        _schema.flattened(keyword.name, object, is_batch)
    )?;
    let lists = flat.cast::<PyList>().ok().filter(|list| {
        list.get_item(0)
            .is_ok_and(|first| first.is_instance_of::<PyList>())
    });
    match lists {
        Some(lists) => Ok(Reading::Geometries(lists.iter().collect())),
        None => value(&flat),
    }
}

/// Matrices that stay on their GPU, as a list of their memory with an index.
#[pyclass(frozen, module = "texwarp._native")]
pub struct OnGpu(Py<PyAny>);

#[pymethods]
impl OnGpu {
    #[new]
    fn new(matrices: Py<PyAny>) -> Self {
        Self(matrices)
    }
}

/// One array, a stack that has one for each image, or a list of arrays or of stacks with an index.
fn arrays<'py>(kind: Kind, object: &Bound<'py, PyAny>, is_batch: bool) -> PyResult<Few<Held<'py>>> {
    let is_stack = |array: &Ndarray| is_batch && array.axes() == operands::axes_of(kind) + 1;
    let stacked = Ndarray::of(object)
        .filter(is_stack)
        .map(|array| array.with_axes(|shape, _| shape[0]));
    if let Some(count @ 1..) = stacked {
        check_room(count).or_raise()?;
        return Ok((0..count)
            .map(|index| Held::Array(object.clone(), Some(index)))
            .collect());
    }
    let Some(list) = object.cast::<PyList>().ok().filter(|list| !list.is_empty()) else {
        return Ok(Few::One(Held::Array(object.clone(), None)));
    };
    check_room(list.len()).or_raise()?;
    let hold = |item: Bound<'py, PyAny>| match item.is_instance_of::<PyTuple>() {
        true => item
            .extract()
            .map(|(stack, index)| Held::Array(stack, index)),
        false => Ok(Held::Array(item, None)),
    };
    list.iter().map(hold).collect()
}

fn convert(kind: Kind, object: &Bound<PyAny>) -> PyResult<Value> {
    let is_list = || object.is_instance_of::<PyTuple>() || object.is_instance_of::<PyList>();
    let numbers = |numbers: &[f64]| Value::Numbers(numbers.into());
    Ok(match kind {
        Kind::Switch => Value::Switch(object.extract()?),
        Kind::Integer => numbers(&[object.extract::<u32>()?.into()]),
        Kind::Single => numbers(&[object.extract::<f32>()?.into()]),
        Kind::Double | Kind::Angle => numbers(&[object.extract()?]),
        Kind::Wrap if is_list() => Value::Text(object.extract::<Vec<String>>()?.join(",").into()),
        Kind::Choice | Kind::Wrap => Value::Text(words::text(object)?),
        _ if object.is_instance_of::<PyString>() => Value::Text(words::text(object)?),
        Kind::Bytes => numbers(&[object.extract::<usize>()? as f64]),
        Kind::Size => Value::Size(match object.cast_exact::<PyTuple>() {
            Ok(pair) if pair.len() == 2 => pair.extract::<(_, _)>()?.into(),
            _ => object.extract()?,
        }),
        Kind::Camera => numbers(object.extract::<[[f64; 3]; 2]>()?.as_flattened()),
        Kind::LinearColor => numbers(&object.extract::<[f64; 4]>()?),
        _ => Value::Numbers(object.extract()?),
    })
}

fn named(keyword: &Keyword, object: &Bound<PyAny>, cause: PyErr) -> PyErr {
    let message = format!("{}={object:?}: {}", keyword.name, cause.value(object.py()));
    if cause.is_instance_of::<PyTypeError>(object.py()) {
        PyTypeError::new_err(message)
    } else {
        PyValueError::new_err(message)
    }
}
