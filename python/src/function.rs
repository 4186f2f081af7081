//! A function of the package: Python declares it, and its calls come straight here, as NumPy's do.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString, PyTuple};
use smallvec::SmallVec;
use texwarp::jobs::keywords::{Keyword, Signature};

use crate::errors::refused;
use crate::judge::Trial;
use crate::{dispatch, load};

/// The parameters that are no options of an operation.
#[derive(Clone, Copy)]
pub enum Setting {
    Layout,
    OutLayout,
    Dtype,
    Mean,
    Std,
    Out,
    Stream,
    Backend,
    Device,
    Threads,
    Verify,
    Errors,
    ToDevice,
}

/// In the order of [`Setting`].
pub const SETTINGS: [&str; 13] = [
    "layout",
    "out_layout",
    "dtype",
    "mean",
    "std",
    "out",
    "stream",
    "backend",
    "device",
    "threads",
    "verify",
    "errors",
    "to_device",
];

/// Options with their values, in the order of the parameters.
pub type Options<'py> = SmallVec<[(&'static Keyword, Bound<'py, PyAny>); 12]>;

/// Those arguments of a call that are neither `None` nor their parameter's default.
#[derive(Default)]
pub struct Given<'py> {
    pub options: Options<'py>,
    settings: [Option<Bound<'py, PyAny>>; SETTINGS.len()],
}

impl<'py> Given<'py> {
    pub fn take(&mut self, setting: Setting) -> Option<Bound<'py, PyAny>> {
        self.settings[setting as usize].take()
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        (self.options.iter()).position(|(keyword, _)| keyword.name == name)
    }

    /// Whether the filter is `nearest` or `majority`, in any spelling.
    pub fn copies(&self) -> PyResult<bool> {
        let Some(index) = self.position("filter") else {
            return Ok(false);
        };
        let name = self.options[index].1.str()?;
        let name = crate::words::text(&name)?;
        Ok(["nearest", "majority"]
            .iter()
            .any(|own| name.trim().eq_ignore_ascii_case(own)))
    }
}

enum Role {
    /// The image, or the `Texture` whose method it is.
    Source,
    Setting(usize),
    Option(&'static Keyword),
}

struct Parameter {
    role: Role,
    /// If it can only be given by name.
    default: Option<Py<PyAny>>,
}

const MOST_PARAMETERS: usize = u64::BITS as usize;

#[pyclass(frozen, dict, weakref, module = "texwarp._native")]
pub struct Function {
    declared: Py<PyAny>,
    signature: &'static Signature,
    is_method: bool,
    /// Interned, as the names in a call usually are.
    names: Vec<Py<PyString>>,
    parameters: Vec<Parameter>,
    /// How many of the first parameters may be given by position, and how many must be given.
    positional: usize,
    required: usize,
}

impl Function {
    /// Gives the call's result, or else the verdict of a trial.
    #[inline]
    pub fn dispatch<'py>(
        &self,
        positional: &Bound<'py, PyTuple>,
        named: Option<&Bound<'py, PyDict>>,
        trial: Option<&Trial<'py>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let mut given = Given::default();
        let Some(source) = self.bind(positional, named, &mut given) else {
            // Python says in its own words what is wrong.
            self.declared.call(positional.py(), positional, named)?;
            return Err(PyTypeError::new_err(
                "the arguments do not fit the parameters",
            ));
        };
        match self.is_method {
            true => dispatch::call_texture(self.signature, &source, &mut given, trial),
            false if self.signature.name == "load" => {
                load::call(self.signature, &source, &mut given)
            }
            false => dispatch::call(self.signature, &source, &mut given, trial),
        }
    }

    fn index_of(&self, name: &Bound<PyAny>) -> Option<usize> {
        let is_equal = |own: &Py<PyString>| name.eq(own).unwrap_or(false);
        (self.names.iter().position(|own| own.is(name)))
            .or_else(|| self.names.iter().position(is_equal))
    }

    /// Fills `given`, and gives the first argument. `None` if the arguments do not fit the parameters.
    fn bind<'py>(
        &self,
        positional: &Bound<'py, PyTuple>,
        named: Option<&Bound<'py, PyDict>>,
        given: &mut Given<'py>,
    ) -> Option<Bound<'py, PyAny>> {
        let (mut source, mut bound, mut options) = (None, 0u64, 0u64);
        let mut set = |index: usize, value: Bound<'py, PyAny>| {
            let (Parameter { role, default }, bit) = (&self.parameters[index], 1 << index);
            let is_new = bound & bit == 0;
            bound |= bit;
            match *role {
                Role::Source => source = Some(value),
                _ if value.is_none() || default.as_ref().is_some_and(|own| own.is(&value)) => {}
                Role::Setting(setting) => given.settings[setting] = Some(value),
                Role::Option(keyword) => {
                    let earlier = (options & (bit - 1)).count_ones();
                    given.options.insert(earlier as usize, (keyword, value));
                    options |= bit;
                }
            }
            is_new.then_some(())
        };
        for (index, value) in positional.iter().enumerate() {
            set(Some(index).filter(|&index| index < self.positional)?, value)?;
        }
        for (name, value) in named.into_iter().flatten() {
            set(self.index_of(&name)?, value)?;
        }
        source.filter(|_| bound.trailing_ones() as usize >= self.required)
    }
}

#[pymethods]
impl Function {
    #[new]
    fn new(declared: Bound<PyAny>) -> PyResult<Self> {
        let name: String = declared.getattr("__name__")?.extract()?;
        let (signature, code) = (
            Signature::of(&name).map_err(refused)?,
            declared.getattr("__code__")?,
        );
        let positional: usize = code.getattr("co_argcount")?.extract()?;
        let count = positional + code.getattr("co_kwonlyargcount")?.extract::<usize>()?;
        assert!(count <= MOST_PARAMETERS);
        let mut names: Vec<String> = code.getattr("co_varnames")?.extract()?;
        names.truncate(count);
        let defaults = declared.getattr("__kwdefaults__")?;
        let parameter = |(index, name): (usize, &String)| {
            let role = match (index, SETTINGS.iter().position(|own| own == name)) {
                (0, _) => Role::Source,
                (_, Some(setting)) => Role::Setting(setting),
                _ => Role::Option(signature.parameter(name).map_err(refused)?),
            };
            let default = defaults.get_item(name).ok().map(Bound::unbind);
            Ok(Parameter { role, default })
        };
        let intern = |name: &String| PyString::intern(declared.py(), name).unbind();
        Ok(Self {
            signature,
            is_method: names[0] == "self",
            parameters: names
                .iter()
                .enumerate()
                .map(parameter)
                .collect::<PyResult<_>>()?,
            names: names.iter().map(intern).collect(),
            positional,
            required: positional - declared.getattr("__defaults__")?.len().unwrap_or(0),
            declared: declared.unbind(),
        })
    }

    #[pyo3(signature = (*positional, **named))]
    fn __call__<'py>(
        &self,
        positional: &Bound<'py, PyTuple>,
        named: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        self.dispatch(positional, named, None)
    }

    /// Makes it a method, as a function in a class is.
    fn __get__<'py>(
        this: Bound<'py, Self>,
        instance: Bound<'py, PyAny>,
        _class: Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyAny>> {
        static METHOD: pyo3::sync::PyOnceLock<Py<PyAny>> = pyo3::sync::PyOnceLock::new();
        match instance.is_none() {
            true => Ok(this.into_any()),
            false => METHOD
                .import(this.py(), "types", "MethodType")?
                .call1((this, instance)),
        }
    }

    /// Such as `__kwdefaults__`.
    fn __getattr__(&self, name: Bound<PyString>) -> PyResult<Py<PyAny>> {
        self.declared.getattr(name.py(), name)
    }

    /// It is pickled by its name.
    fn __reduce__(&self, py: Python) -> PyResult<Py<PyAny>> {
        self.declared.getattr(py, "__qualname__")
    }

    fn __repr__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyString>> {
        self.declared.bind(py).repr()
    }
}
