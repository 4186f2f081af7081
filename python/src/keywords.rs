//! A call's keywords, to the library's operations. No option is named here.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use smallvec::SmallVec;
use texwarp::ArrayView;
use texwarp::jobs::keywords::{
    AnyOperation, Call, Few, Keyword, Kind, Signature, Value, check_room, differentiated,
};

use crate::array::Array;
use crate::errors::{OrRaise, refused, require};
use crate::function::Options;
use crate::values::{Held, Reading, read};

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
    each: Few<Held<'py>>,
    /// One for each image, if the call asks for the gradient by its positions.
    gradients: Few<Held<'py>>,
}

impl<'py> Arguments<'py> {
    /// `None` counts as absent.
    pub fn of_dict(function: &str, keywords: &Bound<'py, PyDict>) -> PyResult<Self> {
        let (signature, mut options) = (Signature::of(function).map_err(refused)?, Options::new());
        for (name, object) in keywords.copy()? {
            let keyword = signature
                .keyword(&name.cast::<PyString>()?.to_cow()?)
                .map_err(refused)?;
            options.extend((!object.is_none()).then_some((keyword, object)));
        }
        Self::new(signature, &options, false)
    }

    /// This may run Python code, so borrow other arrays afterwards.
    pub fn new(signature: &Signature, options: &Options<'py>, is_batch: bool) -> PyResult<Self> {
        let (mut given, mut operand) = (SmallVec::<[_; 12]>::new(), None);
        let mut gradients = Few::new();
        for &(keyword, ref object) in options {
            match read(keyword, object, is_batch)? {
                Reading::Value(value) => given.push((keyword, Some(value))),
                Reading::Arrays(each) if keyword.spec.kind == Kind::Gradient => gradients = each,
                each => {
                    operand = Some((keyword, each));
                    given.push((keyword, None));
                }
            }
        }
        let call = Call::new(signature, &given).map_err(refused)?;
        let (operand_name, each) = match operand {
            Some((keyword, Reading::Arrays(each))) => (keyword.name, each),
            Some((keyword, Reading::Geometries(lists))) => {
                let hold = |list: &Bound<PyAny>| {
                    let (mut call, value) = (call.clone(), Value::Numbers(list.extract()?));
                    call.set(keyword, &value).map_err(refused)?;
                    Ok(Held::Geometry(Box::new(call)))
                };
                check_room(lists.len()).or_raise()?;
                (
                    keyword.name,
                    lists.iter().map(hold).collect::<PyResult<_>>()?,
                )
            }
            _ => ("", Few::new()),
        };
        Ok(Self {
            call,
            operand_name,
            each,
            gradients,
        })
    }

    /// The call for each of so many sources, with any crop of its own.
    pub fn calls(&self, count: usize) -> PyResult<Vec<&Call>> {
        let own = self.each.iter().filter_map(|held| match held {
            Held::Geometry(call) => Some(&**call),
            Held::Array(..) => None,
        });
        let (own, name) = (Vec::from_iter(own), self.operand_name);
        require!(
            own.is_empty() || own.len() == count,
            PyValueError,
            "{name} has one value for all files or one for each of the {count}, not {}",
            own.len()
        );
        Ok(if own.is_empty() {
            vec![&self.call; count]
        } else {
            own
        })
    }

    /// One for all images, or one for each.
    pub fn operations(&self) -> PyResult<Few<AnyOperation<'_>>> {
        let mut operations = Few::with_capacity(self.each.len());
        if self.each.is_empty() {
            operations.push(self.call.operation(None).or_raise()?);
        }
        for held in &self.each {
            let operation = match held {
                Held::Geometry(call) => call.operation(None),
                // SAFETY: the operations borrow `self`, which holds the array.
                array => self.call.operation(unsafe { view_of(array) }?),
            };
            operations.push(operation.or_raise()?);
        }
        if self.gradients.is_empty() {
            return Ok(operations);
        }
        let mut all = Few::with_capacity(self.gradients.len());
        for (held, operation) in self.gradients.iter().zip(operations.iter().cycle()) {
            // SAFETY: the operations borrow `self`, which holds the array.
            all.extend(
                unsafe { view_of(held) }?
                    .map(|gradient| differentiated(operation.clone(), gradient)),
            );
        }
        Ok(all)
    }
}

/// One image's array, unless it has numbers instead.
///
/// # Safety
/// The view is dropped before what holds it.
unsafe fn view_of(held: &Held) -> PyResult<Option<ArrayView<'static>>> {
    let Held::Array(object, index) = held else {
        return Ok(None);
    };
    // SAFETY: the object outlives the view.
    let array = unsafe { Array::of_kept(object) }?;
    let axes = array.description.shape.len().min(4);
    let view = match index {
        Some(_) => array.view(&"NHWC"[..axes], *index),
        // Points or a matrix on a GPU may be a single column.
        None if axes == 1 && array.description.is_on_device => array.view("H", None),
        None => array.image(),
    };
    view.map(Some)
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

/// Describes each function, for the tests.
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
