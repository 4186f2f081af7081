//! Python's values, to the library's options. No option is named here.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};
use texwarp::jobs::keywords::{AnyOperation, Call, Keyword, Kind, Signature, Value, check_room};

use crate::array::Array;
use crate::errors::{OrRaise, refused};

/// Those of a function's arguments that are not its defaults.
#[pyfunction]
pub fn given<'py>(
    function: &Bound<'py, PyAny>,
    arguments: &Bound<'py, PyDict>,
) -> PyResult<Bound<'py, PyDict>> {
    let defaults = function.getattr(intern!(function.py(), "__kwdefaults__"))?;
    let (defaults, given) = (defaults.cast::<PyDict>()?, PyDict::new(function.py()));
    for (name, value) in arguments.iter().filter(|(_, value)| !value.is_none()) {
        if !defaults
            .get_item(&name)?
            .is_some_and(|default| default.is(&value))
        {
            given.set_item(name, value)?;
        }
    }
    Ok(given)
}

/// The checked keywords of one call.
pub struct Arguments<'py> {
    pub call: Call,
    /// The keyword that `each` came from.
    pub operand_name: &'static str,
    each: Vec<Held<'py>>,
}

/// A keyword's value, for all images or for one.
enum Held<'py> {
    /// The call, with that image's transform or crop.
    Geometry(Call),
    /// A map, points, or a matrix on a GPU; and which of them is meant, if they are a stack.
    Array(Bound<'py, PyAny>, Option<usize>),
}

/// The values of a keyword that has a list of them, one for each image.
fn for_each_image<'py>(kind: Kind, object: &Bound<'py, PyAny>) -> Option<Vec<Bound<'py, PyAny>>> {
    let items: Vec<_> = object.cast::<PyList>().ok()?.iter().collect();
    let is_each = match kind {
        _ if is_array(kind, object) => !items.is_empty(),
        Kind::Matrix | Kind::Quad | Kind::Angle | Kind::Crop => {
            items.first()?.is_instance_of::<PyList>()
        }
        _ => false,
    };
    is_each.then_some(items)
}

/// Whether a keyword's value stays an array. The package gives matrices that stay on their GPU as a list of pairs.
fn is_array(kind: Kind, object: &Bound<PyAny>) -> bool {
    let first = || object.cast::<PyList>().ok()?.get_item(0).ok();
    match kind {
        Kind::Map | Kind::Points => true,
        Kind::Matrix => first().is_some_and(|first| first.is_instance_of::<PyTuple>()),
        _ => false,
    }
}

impl<'py> Arguments<'py> {
    /// `None` counts as absent. This may run Python code, so borrow other arrays afterwards.
    pub fn new(function: &str, keywords: &Bound<'py, PyDict>) -> PyResult<Self> {
        let signature = Signature::of(function).map_err(refused)?;
        let (mut given, mut operand) = (Vec::new(), None);
        for (name, object) in keywords.copy()? {
            let name = name.cast::<PyString>()?.to_cow()?;
            let keyword = signature.keyword(&name).map_err(refused)?;
            if object.is_none() {
                continue;
            }
            let each = for_each_image(keyword.spec.kind, &object);
            let value = match (keyword.spec.kind, &each) {
                (Kind::Map | Kind::Points, _) | (_, Some(_)) => {
                    let are_arrays = is_array(keyword.spec.kind, &object);
                    operand = Some((keyword, are_arrays, each.unwrap_or_else(|| vec![object])));
                    None
                }
                (kind, None) => {
                    Some(convert(kind, &object).map_err(|cause| named(keyword, &object, cause))?)
                }
            };
            given.push((keyword, value));
        }
        let call = Call::new(signature, &given).map_err(refused)?;
        let Some((keyword, are_arrays, objects)) = operand else {
            return Ok(Self {
                call,
                operand_name: "",
                each: Vec::new(),
            });
        };
        let hold = |object: &Bound<'py, PyAny>| -> PyResult<_> {
            Ok(match are_arrays {
                true => match object.extract() {
                    Ok((stack, index)) => Held::Array(stack, index),
                    Err(_) => Held::Array(object.clone(), None),
                },
                false => {
                    let (mut call, value) = (call.clone(), Value::Numbers(object.extract()?));
                    call.set(keyword, &value).map_err(refused)?;
                    Held::Geometry(call)
                }
            })
        };
        check_room(objects.len()).or_raise()?;
        let each = objects.iter().map(hold).collect::<PyResult<_>>()?;
        Ok(Self {
            call,
            operand_name: keyword.name,
            each,
        })
    }

    /// One for all images, or one for each.
    pub fn operations(&self) -> PyResult<Vec<AnyOperation<'_>>> {
        if self.each.is_empty() {
            return Ok(vec![self.call.operation(None).or_raise()?]);
        }
        let operation = |held: &Held| match held {
            Held::Geometry(call) => call.operation(None).or_raise(),
            Held::Array(object, index) => {
                // SAFETY: the operations borrow `self`, which holds the object.
                let array = unsafe { Array::of_kept(object) }?;
                let axes = array.description.shape.len().min(4);
                let view = match index {
                    Some(_) => array.view(&"NHWC"[..axes], *index),
                    // Points or a matrix on a GPU may be a single column.
                    None if axes == 1 && array.description.is_on_device => array.view("H", None),
                    None => array.image(),
                };
                self.call.operation(Some(view?)).or_raise()
            }
        };
        self.each.iter().map(operation).collect()
    }
}

fn convert(kind: Kind, object: &Bound<PyAny>) -> PyResult<Value> {
    let is_list = || object.is_instance_of::<PyTuple>() || object.is_instance_of::<PyList>();
    let numbers = |numbers: &[f64]| Value::Numbers(numbers.into());
    Ok(match kind {
        Kind::Switch => Value::Switch(object.extract()?),
        Kind::Integer => numbers(&[object.extract::<u32>()?.into()]),
        Kind::Single => numbers(&[object.extract::<f32>()?.into()]),
        Kind::Double | Kind::Angle => numbers(&[object.extract()?]),
        Kind::Wrap if is_list() => Value::Text(object.extract::<Vec<String>>()?.join(",")),
        Kind::Choice | Kind::Wrap => Value::Text(object.extract()?),
        _ if object.is_instance_of::<PyString>() => Value::Text(object.extract()?),
        Kind::Bytes => numbers(&[object.extract::<usize>()? as f64]),
        Kind::Size => Value::Size(object.extract()?),
        Kind::Camera => numbers(object.extract::<[[f64; 3]; 2]>()?.as_flattened()),
        Kind::Stored if !is_list() => numbers(&[object.extract()?]),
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

/// A function's name, its keywords, and the flags that it leaves out with the reasons.
type Description = (&'static str, Vec<Row>, Vec<(&'static str, &'static str)>);
/// Name, kind, choices, default and help.
type Row = (
    &'static str,
    String,
    Vec<&'static str>,
    Option<&'static str>,
    &'static str,
);

/// Describes each function, for `texwarp._schema` and the tests.
#[pyfunction]
pub fn signatures() -> Vec<Description> {
    let row = |Keyword { name, spec }: &'static Keyword| -> Row {
        (
            name,
            format!("{:?}", spec.kind),
            spec.choices.clone(),
            spec.default.as_deref(),
            spec.help,
        )
    };
    let describe = |signature: &'static Signature| -> Description {
        let keywords = signature.keywords.iter().map(row).collect();
        (signature.name, keywords, signature.excluded.clone())
    };
    Signature::all().iter().map(describe).collect()
}
