//! Python's values, to the library's option schema. No option is named here.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList, PyString, PyTuple};
use texwarp::jobs::keywords::{
    AnyOperation, Call, Keyword, Kind, Operand, Refusal, Signature, Value,
};

use crate::OrRaise;
use crate::arrays::Borrowed;
use crate::memory::Stack;

/// The checked keywords of one call.
pub struct Arguments {
    pub call: Call,
    /// The keyword that `each` came from.
    pub operand_name: &'static str,
    each: Vec<Held>,
}

/// A keyword's value, for all images or for one.
enum Held {
    /// The call, with that image's transform or crop.
    Geometry(Call),
    Map(Borrowed),
    Points(Borrowed),
    OnDevice(Stack),
}

/// The values of a keyword that has a list of them, one for each image.
fn for_each_image<'py>(kind: Kind, object: &Bound<'py, PyAny>) -> Option<Vec<Bound<'py, PyAny>>> {
    let items: Vec<_> = object.cast::<PyList>().ok()?.iter().collect();
    let is_each = match kind {
        Kind::Map | Kind::Points => !items.is_empty(),
        Kind::Matrix | Kind::Quad | Kind::Angle | Kind::Crop => {
            items.first()?.is_instance_of::<PyList>()
        }
        _ => false,
    };
    is_each.then_some(items)
}

impl Arguments {
    /// `None` counts as absent. This may run Python code, so borrow other arrays afterwards.
    pub fn new(function: &str, keywords: &Bound<PyDict>) -> PyResult<Self> {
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
                    operand = Some((keyword, each.unwrap_or_else(|| vec![object])));
                    None
                }
                (kind, None) => {
                    Some(convert(kind, &object).map_err(|cause| named(keyword, &object, cause))?)
                }
            };
            given.push((keyword, value));
        }
        let call = Call::new(signature, &given).map_err(refused)?;
        let Some((keyword, objects)) = operand else {
            return Ok(Self {
                call,
                operand_name: "",
                each: Vec::new(),
            });
        };
        let hold = |object: &Bound<PyAny>| -> PyResult<_> {
            Ok(match keyword.spec.kind {
                Kind::Map | Kind::Points if object.is_instance_of::<PyTuple>() => {
                    Held::OnDevice(object.extract()?)
                }
                Kind::Map => Held::Map(Borrowed::new(object)?),
                Kind::Points => Held::Points(Borrowed::new(object)?),
                _ => {
                    let (mut call, value) = (call.clone(), Value::Numbers(object.extract()?));
                    call.set(keyword, &value).map_err(refused)?;
                    Held::Geometry(call)
                }
            })
        };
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
        let operations = self.each.iter().map(|held| {
            let operand = match held {
                Held::Geometry(call) => return call.operation(None).or_raise(),
                Held::Map(array) => Operand::Map(array.view()?),
                Held::Points(array) => array
                    .rows()
                    .map(|(values, columns)| Operand::Points(values, columns))?,
                // SAFETY: `self` keeps the memory alive, and then the package does.
                Held::OnDevice(stack) => Operand::OnDevice(unsafe { stack.view() }?),
            };
            self.call.operation(Some(operand)).or_raise()
        });
        operations.collect()
    }

    /// For a call that takes one for all images.
    pub fn operation(&self) -> PyResult<AnyOperation<'_>> {
        let operation = <[_; 1]>::try_from(self.operations()?).map(|[one]| one);
        operation.map_err(|_| {
            PyTypeError::new_err(format!(
                "{} has one value here, not a list of them",
                self.operand_name
            ))
        })
    }
}

fn refused(refusal: Refusal) -> PyErr {
    match refusal {
        Refusal::Keywords(message) => PyTypeError::new_err(message),
        Refusal::Value(message) => PyValueError::new_err(message),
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

/// Describes each function, for `texwarp._schema`.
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
