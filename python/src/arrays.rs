//! numpy's memory, read in place; and ours, lent to numpy. Both go by the array interface.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use texwarp::half::f16;
use texwarp::{Component, ComponentType, Image, ImageView, Samples, SumTable, SumType};

use crate::OrRaise;

const ORDER: &str = if cfg!(target_endian = "little") {
    "<"
} else {
    ">"
};

/// An H x W or H x W x C array whose rows are contiguous, ascending and aligned.
pub struct Borrowed {
    /// Keeps the memory alive.
    _array: Py<PyAny>,
    address: usize,
    typestr: String,
    shape: Vec<usize>,
    /// In bytes; `None` for a contiguous array.
    row_stride: Option<usize>,
}

impl Borrowed {
    pub fn new(array: &Bound<PyAny>) -> PyResult<Self> {
        let interface = array.getattr(pyo3::intern!(array.py(), "__array_interface__"))?;
        let (address, _read_only): (usize, bool) = interface.get_item("data")?.extract()?;
        let strides: Option<Vec<isize>> = interface.get_item("strides")?.extract()?;
        let (shape, typestr): (Vec<usize>, String) = (
            interface.get_item("shape")?.extract()?,
            interface.get_item("typestr")?.extract()?,
        );
        if !(2..=3).contains(&shape.len()) {
            return Err(PyValueError::new_err(format!(
                "an image is H x W or H x W x C, not of shape {shape:?}"
            )));
        }
        let row_stride = strides
            .filter(|_| shape[0] > 1)
            .map(|strides| strides[0].try_into())
            .transpose()?;
        Ok(Self {
            _array: array.clone().unbind(),
            address,
            typestr,
            shape,
            row_stride,
        })
    }

    pub fn has_channel_axis(&self) -> bool {
        self.shape.len() == 3
    }

    pub fn view(&self) -> PyResult<ImageView<'_>> {
        match self
            .typestr
            .trim_start_matches(['|', '='])
            .trim_start_matches(ORDER)
        {
            "u1" => self.view_of::<u8>(),
            "u2" => self.view_of::<u16>(),
            "f2" => self.view_of::<f16>(),
            "f4" => self.view_of::<f32>(),
            other => Err(PyTypeError::new_err(format!(
                "an image holds uint8, uint16, float16 or float32, not {other}"
            ))),
        }
    }

    /// The rows of a contiguous array of `f32`, and how many columns they have.
    pub fn rows(&self) -> PyResult<(&[f32], usize)> {
        if self.typestr != format!("{ORDER}f4")
            || self.row_stride.is_some()
            || self.has_channel_axis()
        {
            return Err(PyValueError::new_err(format!(
                "points are an N x columns array, not one of shape {:?}",
                self.shape
            )));
        }
        Ok((self.numbers(self.shape[0] * self.shape[1])?, self.shape[1]))
    }

    fn view_of<T: Component>(&self) -> PyResult<ImageView<'_>> {
        let (height, width, channels) = (
            self.shape[0],
            self.shape[1],
            self.shape.get(2).copied().unwrap_or(1),
        );
        let stride = self
            .row_stride
            .map_or(width * channels, |bytes| bytes / size_of::<T>());
        let count = if height * width * channels == 0 {
            0
        } else {
            (height - 1) * stride + width * channels
        };
        let side = |side: usize| side.try_into().unwrap_or(u32::MAX);
        ImageView::with_stride(
            side(width),
            side(height),
            channels,
            self.numbers::<T>(count)?,
            stride,
        )
        .or_raise()
    }

    fn numbers<T>(&self, count: usize) -> PyResult<&[T]> {
        if count == 0 {
            return Ok(&[]);
        }
        if !self.address.is_multiple_of(align_of::<T>()) {
            return Err(PyValueError::new_err("the array is not aligned"));
        }
        // SAFETY: the array spans these numbers, and lives as long as `self`. As with any function
        // that releases the GIL, other threads must leave it alone meanwhile.
        Ok(unsafe { std::slice::from_raw_parts(self.address as *const T, count) })
    }
}

/// A result, which `numpy.asarray` wraps without a copy.
#[pyclass(frozen, module = "texwarp._native")]
pub struct Numbers {
    _owner: Box<dyn Send + Sync>,
    address: usize,
    kind: &'static str,
    shape: Vec<usize>,
}

impl Numbers {
    fn new<T: Send + Sync + 'static>(
        mut numbers: Vec<T>,
        kind: &'static str,
        shape: Vec<usize>,
    ) -> Self {
        Self {
            address: numbers.as_mut_ptr() as usize,
            _owner: Box::new(numbers),
            kind,
            shape,
        }
    }

    pub fn of_image(image: Image, channel_axis: bool) -> texwarp::Result<Self> {
        let shape = shape_of(
            image.width(),
            image.height(),
            image.channels(),
            channel_axis,
        );
        Ok(match image.component_type() {
            ComponentType::U8 => Self::new(image.into_vec::<u8>()?, "u1", shape),
            ComponentType::U16 => Self::new(image.into_vec::<u16>()?, "u2", shape),
            ComponentType::F16 => Self::new(image.into_vec::<f16>()?, "f2", shape),
            _ => Self::new(image.into_vec::<f32>()?, "f4", shape),
        })
    }

    pub fn of_table(table: SumTable, channel_axis: bool) -> texwarp::Result<Self> {
        let shape = shape_of(
            table.width(),
            table.height(),
            table.channels(),
            channel_axis,
        );
        Ok(match table.sum_type() {
            SumType::U32 => Self::new(table.into_vec::<u32>()?, "u4", shape),
            SumType::U64 => Self::new(table.into_vec::<u64>()?, "u8", shape),
            _ => Self::new(table.into_vec::<f64>()?, "f8", shape),
        })
    }

    pub fn of_samples(samples: Samples) -> Self {
        let shape = vec![
            samples.values().len() / samples.channels(),
            samples.channels(),
        ];
        Self::new(samples.into_vec(), "f4", shape)
    }
}

fn shape_of(width: u32, height: u32, channels: usize, channel_axis: bool) -> Vec<usize> {
    [height as usize, width as usize]
        .into_iter()
        .chain((channel_axis || channels > 1).then_some(channels))
        .collect()
}

#[pymethods]
impl Numbers {
    #[getter(__array_interface__)]
    fn array_interface<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let interface = PyDict::new(py);
        interface.set_item("version", 3)?;
        interface.set_item("shape", PyTuple::new(py, &self.shape)?)?;
        interface.set_item("typestr", [ORDER, self.kind].concat())?;
        interface.set_item("data", (self.address, false))?;
        Ok(interface)
    }
}
