//! The keywords of a call.

use std::str::FromStr;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use texwarp::{Alpha, Color, Wrap};

use crate::OrRaise;

/// Each keyword is taken once, and what is left over is an error. `None` counts as absent.
pub struct Options<'py>(pub Bound<'py, PyDict>);

impl<'py> Options<'py> {
    pub fn take<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)? else {
            return Ok(None);
        };
        self.0.del_item(name)?;
        let named = |cause: PyErr| {
            let message = format!("{name}={value:?}: {}", cause.value(value.py()));
            if cause.is_instance_of::<PyTypeError>(value.py()) {
                PyTypeError::new_err(message)
            } else {
                PyValueError::new_err(message)
            }
        };
        (!value.is_none())
            .then(|| value.extract::<T>().map_err(|cause| named(cause.into())))
            .transpose()
    }

    /// One of the library's named options.
    pub fn named<T: FromStr<Err = texwarp::Error>>(&self, name: &str) -> PyResult<Option<T>> {
        self.take::<String>(name)?
            .map(|text| text.parse().or_raise())
            .transpose()
    }

    /// For x, y and depth.
    pub fn wrap(&self) -> PyResult<Option<[Wrap; 3]>> {
        let Some(text) = self.take::<String>("wrap")? else {
            return Ok(None);
        };
        match text
            .split(',')
            .map(str::parse)
            .collect::<texwarp::Result<Vec<_>>>()
            .or_raise()?[..]
        {
            [all] => Ok(Some([all; 3])),
            [x, y] => Ok(Some([x, y, y])),
            [x, y, z] => Ok(Some([x, y, z])),
            _ => Err(PyValueError::new_err("wrap has at most three axes")),
        }
    }

    pub fn border(&self) -> PyResult<Option<[f32; 4]>> {
        match self.take::<Vec<f32>>("border")?.as_deref() {
            None => Ok(None),
            Some(&[grey]) => Ok(Some([grey, grey, grey, 1.0])),
            Some(&[grey, alpha]) => Ok(Some([grey, grey, grey, alpha])),
            Some(&[red, green, blue]) => Ok(Some([red, green, blue, 1.0])),
            Some(&[red, green, blue, alpha]) => Ok(Some([red, green, blue, alpha])),
            Some(_) => Err(PyValueError::new_err(
                "a border has 1 to 4 numbers, with white at 1",
            )),
        }
    }

    pub fn meaning(&self) -> PyResult<(Option<Color>, Option<Alpha>)> {
        Ok((
            self.named("color")?.filter(|&color| color != Color::Auto),
            self.named("alpha")?,
        ))
    }

    pub fn finish(self, call: &str) -> PyResult<()> {
        match self.0.iter().next() {
            Some((name, _)) => Err(PyTypeError::new_err(format!(
                "{call}() got an unexpected keyword argument {name:?}"
            ))),
            None => Ok(()),
        }
    }
}
