//! An `ndarray` or a [`Memory`], as the engine's view of it.

use std::marker::PhantomData;

use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyByteArray, PyTuple};
use texwarp::{ArrayView, ArrayViewMut, Image, NumberType};

use crate::description::Description;
use crate::errors::{OrRaise, require};
use crate::memory::Memory;

/// An array whose memory stays alive for `'a`.
pub struct Array<'a> {
    pub description: Description,
    alive: PhantomData<&'a ()>,
}

impl<'a> Array<'a> {
    #[inline]
    pub fn of(object: &'a Bound<PyAny>) -> PyResult<Self> {
        // SAFETY: the object is borrowed for that long, and it keeps its memory.
        unsafe { Self::of_kept(object) }
    }

    /// # Safety
    /// The object is kept alive for `'a`.
    #[inline]
    pub unsafe fn of_kept(object: &Bound<PyAny>) -> PyResult<Self> {
        let description = match object.cast_exact::<Memory>() {
            Ok(memory) => memory.get().array.clone(),
            Err(_) => Description::of_ndarray(object)?,
        };
        Ok(Self {
            description,
            alive: PhantomData,
        })
    }

    /// Adds a first axis, along which it is the same so many times.
    pub fn repeat(&mut self, count: usize) {
        self.description.shape.insert(0, count);
        self.description.strides.insert(0, 0);
    }

    /// `axes` has a letter of NHWC for each axis. `image` picks one of a stack.
    #[inline]
    pub fn view(&self, axes: &str, image: Option<usize>) -> PyResult<ArrayView<'a>> {
        let ((address, sizes, strides), array) = (self.place(axes, image)?, &self.description);
        // SAFETY: its owner described these numbers, and lives for `'a`. As with any function that
        // releases the GIL, other threads must leave them alone meanwhile.
        unsafe { ArrayView::from_raw(address, array.number, sizes, strides, array.is_on_device) }
            .or_raise()
    }

    /// Of an array that is H x W or H x W x C.
    pub fn image(&self) -> PyResult<ArrayView<'a>> {
        let shape = &self.description.shape;
        require!(
            matches!(shape.len(), 2 | 3),
            PyValueError,
            "an image is H x W or H x W x C, not of shape {shape:?}"
        );
        self.view(&"HWC"[..shape.len()], None)
    }

    /// # Safety
    /// The view goes to the engine alone, which refuses an output that overlaps another array.
    #[inline]
    pub unsafe fn view_mut(&self, axes: &str, image: Option<usize>) -> PyResult<ArrayViewMut<'a>> {
        let ((address, sizes, strides), array) = (self.place(axes, image)?, &self.description);
        require!(!array.is_read_only, PyValueError, "out is read-only");
        // SAFETY: its owner described these numbers as writable, and lives for `'a`.
        unsafe { ArrayViewMut::from_raw(address, array.number, sizes, strides, array.is_on_device) }
            .or_raise()
    }

    /// The address, and the sizes and the strides in the order NHWC.
    #[inline]
    fn place(&self, axes: &str, image: Option<usize>) -> PyResult<(u64, [usize; 4], [i64; 4])> {
        let array = &self.description;
        require!(
            axes.len() == array.shape.len(),
            PyValueError,
            "an array of shape {:?} is not {axes}",
            array.shape
        );
        let (mut sizes, mut strides) = ([1; 4], [0; 4]);
        for (axis, (&size, &stride)) in axes.bytes().zip(array.shape.iter().zip(&array.strides)) {
            let place = b"NHW".iter().position(|&own| own == axis).unwrap_or(3);
            (sizes[place], strides[place]) = (size, stride);
        }
        let mut address = array.address;
        if let Some(index) = image {
            require!(
                index < sizes[0],
                PyValueError,
                "the stack has no image {index}"
            );
            sizes[0] = 1;
            address = address.wrapping_add_signed(strides[0].wrapping_mul(index as i64));
        }
        Ok((address, sizes, strides))
    }
}

/// A new `ndarray`, which has a copy of the bytes.
pub fn ndarray_with<'py>(
    py: Python<'py>,
    shape: &[usize],
    number: NumberType,
    bytes: &[u8],
) -> PyResult<Bound<'py, PyAny>> {
    static NDARRAY: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let arguments = (
        PyTuple::new(py, shape)?,
        number.name(),
        PyByteArray::new(py, bytes),
    );
    NDARRAY.import(py, "numpy", "ndarray")?.call1(arguments)
}

/// `channel_axis` says whether a lone channel gets an axis.
pub fn ndarray_of<'py>(
    py: Python<'py>,
    image: &Image,
    channel_axis: bool,
) -> PyResult<Bound<'py, PyAny>> {
    let shape = [
        image.height() as usize,
        image.width() as usize,
        image.channels(),
    ];
    let axes = 2 + usize::from(channel_axis || image.channels() > 1);
    ndarray_with(
        py,
        &shape[..axes],
        image.component_type().into(),
        image.as_bytes(),
    )
}

/// A shape as Python prints it.
pub fn tuple(shape: &[usize]) -> String {
    let sizes = Vec::from_iter(shape.iter().map(usize::to_string)).join(", ");
    format!("({sizes}{})", if shape.len() == 1 { "," } else { "" })
}
