//! Where the results of a call go: into `out`, or into new arrays on the host or on a GPU.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use texwarp::{ArrayShape, ArrayViewMut, Engine, NumberType};

use crate::array::{Array, new_ndarray, tuple};
use crate::description::unknown_type;
use crate::errors::{OrRaise, require};
use crate::memory::Memory;

/// The keywords about a call's arrays, as `texwarp._outputs.Arrangement` has checked them.
#[derive(FromPyObject)]
pub struct Arrangement<'py> {
    pub layout: Option<String>,
    pub is_listed: bool,
    pub is_stacked: bool,
    out_layout: Option<String>,
    dtype: Option<String>,
    /// The means and the deviations.
    normalization: Option<(Vec<f64>, Vec<f64>)>,
    pub out: Option<Vec<Bound<'py, PyAny>>>,
    /// The GPU on which new arrays are made, if not on the host.
    gpu: Option<u32>,
}

/// The results of some images that go to the same arrays: one result, or else each level.
pub struct Results {
    pub shapes: Vec<ArrayShape>,
    pub images: usize,
    pub has_channel_axis: bool,
    pub is_masked: bool,
    pub are_points: bool,
}

/// The array of one result, or of a stack of them.
pub struct Output<'py> {
    pub array: Bound<'py, PyAny>,
    pub mask: Option<Bound<'py, PyAny>>,
    axes: String,
}

impl<'py> Arrangement<'py> {
    /// An output for each shape of the results that have this index.
    pub fn outputs(
        &self,
        py: Python<'py>,
        engine: &Engine,
        index: usize,
        results: &Results,
    ) -> PyResult<Vec<Output<'py>>> {
        let output = |result: &ArrayShape| {
            let axes = self.axes(results, result);
            let size = |axis| match axis {
                'N' => results.images,
                'H' => result.height,
                'W' => result.width,
                _ => result.channels,
            };
            let shape: Vec<_> = axes.chars().map(size).collect();
            let given = self.out.as_ref().map(|out| {
                let missing =
                    || format!("out has {} arrays, and there are more results", out.len());
                out.get(index)
                    .ok_or_else(|| PyValueError::new_err(missing()))
            });
            let number = self.number(result.number)?;
            let array = match (given.transpose()?, self.gpu) {
                (Some(out), _) => check_out(out, &shape, number).map(|()| out.clone())?,
                (None, Some(gpu)) => {
                    Bound::new(py, Memory::on_gpu(py, engine, gpu, &shape, number)?)?.into_any()
                }
                (None, None) => new_ndarray(py, &shape, number, None)?,
            };
            let mask = results
                .is_masked
                .then(|| new_ndarray(py, &shape, NumberType::Bool, None));
            Ok(Output {
                array,
                mask: mask.transpose()?,
                axes,
            })
        };
        results.shapes.iter().map(output).collect()
    }

    fn axes(&self, results: &Results, result: &ArrayShape) -> String {
        let layout = self.out_layout.as_ref().or(self.layout.as_ref());
        let image = if results.are_points {
            "WC"
        } else if results.has_channel_axis || result.channels > 1 || self.out_layout.is_some() {
            layout.map_or("HWC", |layout| layout.trim_start_matches('N'))
        } else {
            "HW"
        };
        [if self.is_stacked { "N" } else { "" }, image].concat()
    }

    /// Normalised integers become floats: those of `out`, or else `f32`.
    fn number(&self, own: NumberType) -> PyResult<NumberType> {
        if let Some(name) = &self.dtype {
            return name.parse().map_err(|_| unknown_type(name));
        }
        if self.normalization.is_none() || own.is_float() {
            return Ok(own);
        }
        let given = self.out.iter().flatten().flat_map(Array::of);
        let mut numbers = given.map(|array| array.description.number);
        Ok(numbers
            .find(|number| number.is_float())
            .unwrap_or(NumberType::F32))
    }

    /// `image` picks one of a stack.
    ///
    /// # Safety
    /// The view goes to the engine alone, which refuses an output that overlaps another array.
    pub unsafe fn view<'a>(
        &self,
        output: &'a Output,
        image: Option<usize>,
    ) -> PyResult<ArrayViewMut<'a>> {
        // SAFETY: the caller leaves it to the engine to refuse an overlap.
        let view_of = |array| unsafe { Array::of(array)?.view_mut(&output.axes, image) };
        let mut view = view_of(&output.array)?;
        if let Some(mask) = &output.mask {
            view = view.with_mask(view_of(mask)?).or_raise()?;
        }
        match &self.normalization {
            Some((mean, std)) => view.normalize(mean, std).or_raise(),
            None => Ok(view),
        }
    }
}

fn check_out(out: &Bound<PyAny>, shape: &[usize], number: NumberType) -> PyResult<()> {
    let out = Array::of(out)?.description;
    require!(
        out.shape == shape,
        PyValueError,
        "out has the shape {}, and the result {}",
        tuple(&out.shape),
        tuple(shape)
    );
    require!(
        out.number == number,
        PyTypeError,
        "out holds {}, and the result {number}: give dtype= to convert it",
        out.number
    );
    Ok(())
}
