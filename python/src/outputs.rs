//! Where the results of a call go: into `out`, or into new arrays on the host or on a GPU.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use texwarp::jobs::keywords::Few;
use texwarp::{ArrayShape, ArrayViewMut, Engine, NumberType};

use crate::array::{Array, tuple};
use crate::description::{Axes, unknown_type};
use crate::dispatch::items;
use crate::errors::{OrRaise, require};
use crate::function::{Given, Setting};
use crate::memory::Memory;
use crate::numpy::{self, Ndarray};
use crate::package::{Order, step};
use crate::words;

pub const LAYOUTS: [&str; 4] = ["HWC", "CHW", "NHWC", "NCHW"];

/// The keywords about a call's arrays: their layout, and the type and the place of its results.
pub struct Arrangement<'py> {
    pub layout: Option<&'static str>,
    pub is_listed: bool,
    pub is_stacked: bool,
    out_layout: Option<&'static str>,
    dtype: Option<String>,
    /// The means and the deviations.
    pub normalization: Option<(Vec<f64>, Vec<f64>)>,
    pub out: Option<Out<'py>>,
    /// The GPU on which new arrays are made, if not on the host.
    pub gpu: Option<u32>,
}

pub struct Out<'py> {
    pub given: Bound<'py, PyAny>,
    /// The same as a list, and the memory of each.
    pub items: Few<Bound<'py, PyAny>>,
    pub arrays: Few<Bound<'py, PyAny>>,
}

/// The results of some images that go to the same arrays: one result, or else each level.
pub struct Results {
    pub shapes: Few<ArrayShape>,
    pub images: usize,
    pub has_channel_axis: bool,
    pub is_masked: bool,
    pub are_points: bool,
}

/// The array of one result, or of a stack of them.
pub struct Output<'py> {
    pub array: Bound<'py, PyAny>,
    pub mask: Option<Bound<'py, PyAny>>,
    pub axes: &'static str,
}

fn layout_of(name: &str, value: Option<Bound<PyAny>>) -> PyResult<Option<&'static str>> {
    let Some(value) = value else { return Ok(None) };
    let text = words::text(&value).unwrap_or_default();
    let layout = LAYOUTS.into_iter().find(|&layout| layout == text);
    require!(
        layout.is_some(),
        PyValueError,
        "{name} is one of {}, not {value:?}",
        LAYOUTS.join(", ")
    );
    Ok(layout)
}

impl<'py> Arrangement<'py> {
    pub fn new(
        function: &str,
        given: &mut Given<'py>,
        is_listed: bool,
        has_stack: bool,
        order: &mut Order<'py>,
    ) -> PyResult<Self> {
        let layout = layout_of("layout", given.take(Setting::Layout))?;
        let out_layout = layout_of("out_layout", given.take(Setting::OutLayout))?;
        if let Some(wanted) = out_layout.filter(|_| has_stack) {
            require!(
                wanted.starts_with('N'),
                PyValueError,
                "the out_layout of a stack is NHWC or NCHW, not {wanted}"
            );
        }
        // The first levels of `mips` are the images themselves, which are no stack.
        let asks_for_stack = out_layout
            .or(layout)
            .is_some_and(|axes| axes.starts_with('N'));
        let mut is_stacked = has_stack || (asks_for_stack && function != "mips");
        let name_of = |dtype: Bound<PyAny>| step!(dtype.py(), _outputs.name_of(&dtype))?.extract();
        let dtype = given.take(Setting::Dtype).map(name_of).transpose()?;
        let numbers = |value: Option<Bound<PyAny>>, default| match value {
            Some(value) => step!(value.py(), _outputs.numbers(&value))?.extract(),
            None => PyResult::Ok(vec![default]),
        };
        let normalization = match (given.take(Setting::Mean), given.take(Setting::Std)) {
            (None, None) => None,
            (mean, std) => Some((numbers(mean, 0.0)?, numbers(std, 1.0)?)),
        };
        let mut out = None;
        if let Some(given) = given.take(Setting::Out) {
            let listed = items(&given);
            is_stacked |= is_listed && listed.is_none();
            let items = listed.unwrap_or_else(|| Few::One(given.clone()));
            let arrays = items.iter().map(|item| match Ndarray::of(item) {
                Some(_) => Ok(item.clone()),
                None => step!(item.py(), _outputs.writable(item, order.get()?)),
            });
            let arrays = arrays.collect::<PyResult<_>>()?;
            out = Some(Out {
                given,
                items,
                arrays,
            });
        }
        Ok(Self {
            layout,
            is_listed,
            is_stacked,
            out_layout,
            dtype,
            normalization,
            out,
            gpu: order.gpu()?,
        })
    }

    /// An output for each shape of the results that have this index.
    pub fn outputs(
        &self,
        py: Python<'py>,
        engine: &Engine,
        index: usize,
        results: &Results,
    ) -> PyResult<Few<Output<'py>>> {
        let output = |result: &ArrayShape| -> PyResult<_> {
            let (axes, shape) = self.form(results, result);
            let given = self.out.as_ref().map(|Out { arrays: out, .. }| {
                let missing =
                    || format!("out has {} arrays, and there are more results", out.len());
                out.get(index)
                    .ok_or_else(|| PyValueError::new_err(missing()))
            });
            let number = self.number(result.number)?;
            require!(
                given.is_some() || number != NumberType::BF16,
                PyTypeError,
                "a new result cannot hold bfloat16, which NumPy lacks: give dtype or out, or call texwarp.torch"
            );
            let array = match (given.transpose()?, self.gpu) {
                (Some(out), _) => check_out(out, &shape, number).map(|()| out.clone())?,
                (None, Some(gpu)) => {
                    Bound::new(py, Memory::on_gpu(py, engine, gpu, &shape, number)?)?.into_any()
                }
                (None, None) => numpy::empty(py, &shape, number)?,
            };
            let mask = results
                .is_masked
                .then(|| numpy::empty(py, &shape, NumberType::Bool));
            Ok(Output {
                array,
                mask: mask.transpose()?,
                axes,
            })
        };
        let mut outputs = Few::with_capacity(results.shapes.len());
        for shape in &results.shapes {
            outputs.push(output(shape)?);
        }
        Ok(outputs)
    }

    /// The axes of a result's array, and their sizes.
    #[inline]
    pub fn form(&self, results: &Results, result: &ArrayShape) -> (&'static str, Axes<usize>) {
        let has_channels =
            results.has_channel_axis || result.channels > 1 || self.out_layout.is_some();
        let stacked = match self.out_layout.or(self.layout) {
            _ if results.are_points => "NWC",
            _ if !has_channels => "NHW",
            Some("CHW" | "NCHW") => "NCHW",
            _ => "NHWC",
        };
        let axes = &stacked[usize::from(!self.is_stacked)..];
        let size = |axis| match axis {
            b'N' => results.images,
            b'H' => result.height,
            b'W' => result.width,
            _ => result.channels,
        };
        (axes, axes.bytes().map(size).collect())
    }

    /// The type that the call asks for, if it names one.
    pub fn dtype(&self) -> PyResult<Option<NumberType>> {
        let parse = |name: &String| name.parse().map_err(|_| unknown_type(name));
        self.dtype.as_ref().map(parse).transpose()
    }

    /// Normalised integers become floats: those of `out`, or else `f32`.
    fn number(&self, own: NumberType) -> PyResult<NumberType> {
        if let Some(number) = self.dtype()? {
            return Ok(number);
        }
        if self.normalization.is_none() || own.is_float() {
            return Ok(own);
        }
        let given = self
            .out
            .iter()
            .flat_map(|out| &out.arrays)
            .flat_map(Array::of);
        let mut numbers = given.map(|array| array.description.number);
        Ok(numbers
            .find(|number| number.is_float())
            .unwrap_or(NumberType::F32))
    }

    /// `image` picks one of a stack.
    ///
    /// # Safety
    /// The view goes to the engine alone, which refuses an output that overlaps another array.
    #[inline]
    pub unsafe fn view<'a>(
        &self,
        output: &'a Output,
        image: Option<usize>,
    ) -> PyResult<ArrayViewMut<'a>> {
        // SAFETY: the caller leaves it to the engine to refuse an overlap.
        let view_of = |array| unsafe { Array::of(array)?.view_mut(output.axes, image) };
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
        out.shape[..] == *shape,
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
