//! Where an array's numbers lie, by numpy's and CUDA's array interfaces.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use smallvec::SmallVec;
use texwarp::NumberType;

use crate::errors::require;
use crate::numpy::Ndarray;

const ORDER: char = if cfg!(target_endian = "little") {
    '<'
} else {
    '>'
};

/// A number for each axis.
pub type Axes<T> = SmallVec<[T; 4]>;

#[derive(Clone)]
pub struct Description {
    pub address: u64,
    pub number: NumberType,
    pub shape: Axes<usize>,
    /// In bytes.
    pub strides: Axes<i64>,
    pub is_on_device: bool,
    pub is_read_only: bool,
}

pub fn unknown_type(name: &str) -> PyErr {
    PyTypeError::new_err(format!(
        "an image holds bool, integers or floats of 16 to 64 bits, not {name}: convert it first"
    ))
}

impl Description {
    /// Writable, on the host. Without strides, it is in C order.
    pub fn new(
        address: u64,
        number: NumberType,
        shape: Axes<usize>,
        strides: Option<Axes<i64>>,
    ) -> Self {
        let stride = |axis: usize| {
            shape[axis + 1..]
                .iter()
                .fold(number.bytes() as i64, |bytes, &size| {
                    bytes.saturating_mul(size as i64)
                })
        };
        Self {
            address,
            number,
            strides: strides.unwrap_or_else(|| (0..shape.len()).map(stride).collect()),
            shape,
            is_on_device: false,
            is_read_only: false,
        }
    }

    /// The address of its lowest byte, and the length from there to its highest. It is not empty.
    pub fn span(&self) -> (u64, usize) {
        let axes = self.shape.iter().zip(&self.strides);
        let reaches = axes.map(|(&size, stride)| stride.saturating_mul(size as i64 - 1));
        reaches.fold(
            (self.address, self.number.bytes()),
            |(lowest, length), reach| {
                (
                    lowest.wrapping_add_signed(reach.min(0)),
                    length.saturating_add(reach.unsigned_abs() as usize),
                )
            },
        )
    }

    pub fn of_ndarray(object: &Bound<PyAny>) -> PyResult<Self> {
        let Some(array) = Ndarray::of(object) else {
            let name = object.get_type().name()?;
            return Err(PyTypeError::new_err(format!(
                "expected a numpy.ndarray, not {name}"
            )));
        };
        let Some(number) = array.number() else {
            return Err(unknown_type(
                &array.dtype().getattr("str")?.extract::<String>()?,
            ));
        };
        let (mut shape, mut strides) = (Axes::new(), Axes::new());
        array.with_axes(|sizes, steps| {
            for (&size, &step) in sizes.iter().zip(steps) {
                shape.push(size);
                strides.push(step as i64);
            }
        });
        Ok(Self {
            address: array.address(),
            number,
            shape,
            strides,
            is_on_device: false,
            is_read_only: !array.is_writable(),
        })
    }

    pub fn of_cuda_interface(interface: &Bound<PyAny>) -> PyResult<Self> {
        let typestr: String = interface.get_item("typestr")?.extract()?;
        let code = typestr.trim_start_matches([ORDER, '|', '=']);
        let number = (code.chars().next())
            .and_then(|letter| NumberType::of_code(letter, code.get(1..)?.parse().ok()?));
        let (address, is_read_only): (Option<u64>, bool) = interface.get_item("data")?.extract()?;
        let shape: Vec<usize> = interface.get_item("shape")?.extract()?;
        let strides: Option<Vec<i64>> = interface.call_method1("get", ("strides",))?.extract()?;
        require!(
            strides.iter().all(|strides| strides.len() == shape.len()),
            PyValueError,
            "the strides {strides:?} are not those of the shape {shape:?}"
        );
        let number = number.ok_or_else(|| unknown_type(&typestr))?;
        Ok(Self {
            is_on_device: true,
            is_read_only,
            ..Self::new(
                address.unwrap_or(0),
                number,
                shape.into(),
                strides.map(Axes::from),
            )
        })
    }
}
