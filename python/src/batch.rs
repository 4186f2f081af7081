//! One operation on some arrays or textures, and its results as arrays.

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyList};
use texwarp::jobs::keywords::{AnyOperation, Blocks, Call};
use texwarp::{BlockFormat, Engine, Image, ImageView, Mips, Operation, Source};

use crate::OrRaise;
use crate::arrays::{Borrowed, Numbers};
use crate::engine::Texture;
use crate::keywords::Arguments;

/// An array or a list for each source, and what the user should be told.
pub type Results<'py> = (Vec<Bound<'py, PyAny>>, Vec<String>);

pub fn run<'py>(
    engine: &Engine,
    function: &str,
    sources: &[Bound<'py, PyAny>],
    keywords: &Bound<'py, PyDict>,
) -> PyResult<Results<'py>> {
    if sources
        .iter()
        .any(|source| source.is_instance_of::<Texture>())
    {
        refuse_meaning(keywords)?;
    }
    let (py, arguments) = (keywords.py(), Arguments::new(function, keywords)?);
    let batch = Batch {
        py,
        engine,
        call: &arguments.call,
        inputs: sources.iter().map(Input::new).collect::<PyResult<_>>()?,
    };
    let picture = |image, input: &Input| input.array(py, image);
    let results = match arguments.operation()? {
        AnyOperation::Warp(warp) => batch.run(&warp, picture),
        AnyOperation::Resize(resize) => batch.run(&resize, picture),
        AnyOperation::Remap(remap) => batch.run(&remap, picture),
        AnyOperation::Blur(blur) => batch.run(&blur, picture),
        AnyOperation::Sample(sample) => batch.run(&sample, |samples, _| {
            Numbers::of_samples(samples).into_array(py)
        }),
        AnyOperation::Sat(sat) => batch.run(&sat, |table, input| {
            Numbers::of_table(table, input.has_channel_axis())
                .or_raise()?
                .into_array(py)
        }),
        AnyOperation::RipMap(rip_map) => batch.run(&rip_map, |grid, input| {
            let row = |row: Vec<_>| list(py, row.into_iter().map(|image| input.array(py, image)));
            list(py, grid.into_iter().map(row))
        }),
        AnyOperation::Mips(mips) => match batch.call.block_format() {
            Some(format) => return batch.compress(&mips, format),
            None => batch.run(&mips, |smaller, input| {
                let smaller = smaller.into_iter().map(|image| input.array(py, image));
                list(py, [Ok(input.object.clone())].into_iter().chain(smaller))
            }),
        },
    };
    Ok((results?, Vec::new()))
}

/// An array, taken as the call says.
pub fn view<'a>(array: &'a Borrowed, call: &Call) -> PyResult<ImageView<'a>> {
    let view = array.view()?.with_color(call.color());
    Ok(call.alpha().into_iter().fold(view, ImageView::with_alpha))
}

fn refuse_meaning(keywords: &Bound<PyDict>) -> PyResult<()> {
    for name in ["color", "alpha"] {
        if keywords.contains(name)? {
            return Err(PyTypeError::new_err(format!(
                "unexpected keyword argument '{name}': give it when the Texture is made"
            )));
        }
    }
    Ok(())
}

fn list<'py>(
    py: Python<'py>,
    items: impl Iterator<Item = PyResult<Bound<'py, PyAny>>>,
) -> PyResult<Bound<'py, PyAny>> {
    Ok(PyList::new(py, items.collect::<PyResult<Vec<_>>>()?)?.into_any())
}

struct Input<'a, 'py> {
    object: &'a Bound<'py, PyAny>,
    pixels: Pixels<'a>,
}

enum Pixels<'a> {
    Array(Borrowed),
    Texture(&'a Texture),
}

impl<'a, 'py> Input<'a, 'py> {
    fn new(object: &'a Bound<'py, PyAny>) -> PyResult<Self> {
        let pixels = match object.cast::<Texture>() {
            Ok(texture) => Pixels::Texture(texture.get()),
            Err(_) => Pixels::Array(Borrowed::new(object)?),
        };
        Ok(Self { object, pixels })
    }

    fn source(&self, call: &Call) -> PyResult<Source<'_>> {
        Ok(match &self.pixels {
            Pixels::Array(array) => view(array, call)?.into(),
            Pixels::Texture(texture) => (&texture.texture).into(),
        })
    }

    fn has_channel_axis(&self) -> bool {
        match &self.pixels {
            Pixels::Array(array) => array.has_channel_axis(),
            Pixels::Texture(texture) => texture.channel_axis,
        }
    }

    /// A result, with an axis for a lone channel if this has one.
    fn array<'r>(&self, py: Python<'r>, image: Image) -> PyResult<Bound<'r, PyAny>> {
        Numbers::of_image(image, self.has_channel_axis())
            .or_raise()?
            .into_array(py)
    }
}

struct Batch<'a, 'py> {
    py: Python<'py>,
    engine: &'a Engine,
    call: &'a Call,
    inputs: Vec<Input<'a, 'py>>,
}

impl<'a, 'py> Batch<'a, 'py> {
    fn run<O: Operation<Output: Send> + Sync>(
        &self,
        operation: &O,
        mut convert: impl FnMut(O::Output, &Input<'a, 'py>) -> PyResult<Bound<'py, PyAny>>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let jobs = self
            .inputs
            .iter()
            .map(|input| Ok((input.source(self.call)?, operation)));
        let (jobs, engine) = (jobs.collect::<PyResult<Vec<_>>>()?, self.engine);
        let outputs = self.py.detach(|| engine.run_batch(jobs));
        let outputs = outputs.into_iter().zip(&self.inputs);
        outputs
            .map(|(output, input)| convert(output.or_raise()?, input))
            .collect()
    }

    /// The blocks of each level of each source.
    fn compress(&self, mips: &Mips, format: BlockFormat) -> PyResult<Results<'py>> {
        let (py, engine, mut notices) = (self.py, self.engine, Vec::new());
        let results = self.run(mips, |smaller, input| {
            let Pixels::Array(array) = &input.pixels else {
                return Err(PyTypeError::new_err("compress takes arrays, not a Texture"));
            };
            let base = view(array, self.call)?;
            let compressed = py.detach(|| Blocks::of_levels(engine, base, smaller, format));
            let (levels, losses) = compressed.or_raise()?;
            notices.extend(losses.iter().map(ToString::to_string));
            let levels = levels.into_iter().map(Numbers::of_blocks);
            list(py, levels.map(|level| level.into_array(py)))
        })?;
        notices.dedup();
        Ok((results, notices))
    }
}
