//! The engine and its textures. Every computation releases the GIL.

use std::collections::HashMap;
use std::path::PathBuf;

use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use texwarp::jobs::{self, Runner};
use texwarp::{Scene, SceneReader, TextureData, TextureKind, TextureReader};

use crate::OrRaise;
use crate::arrays::{Borrowed, Numbers};
use crate::batch::{self, Results, view};
use crate::keywords::Arguments;

#[pyclass(frozen, module = "texwarp._native")]
pub struct Engine(pub texwarp::Engine);

#[pyclass(frozen, module = "texwarp._native")]
pub struct Texture {
    pub texture: texwarp::Texture,
    /// Whether its results have an axis for a lone channel.
    pub channel_axis: bool,
}

#[pymethods]
impl Engine {
    #[new]
    fn new(
        py: Python,
        backend: &str,
        threads: usize,
        verify: f64,
        devices: Option<Vec<u32>>,
    ) -> PyResult<Self> {
        let builder = texwarp::Engine::builder()
            .backend(backend.parse().or_raise()?)
            .threads(threads)
            .verify_share(verify);
        let builder = match devices {
            Some(devices) => builder.devices(devices),
            None => builder.all_devices(),
        };
        py.detach(|| builder.build()).or_raise().map(Self)
    }

    #[staticmethod]
    fn gpus(py: Python) -> Vec<String> {
        py.detach(texwarp::Engine::gpus).unwrap_or_default()
    }

    fn take_notices(&self) -> Vec<String> {
        self.0
            .take_notices()
            .iter()
            .map(ToString::to_string)
            .collect()
    }

    /// Runs lines of JSON, and gives a line of the report for each, in their order.
    fn run_jobs(
        &self,
        py: Python,
        rows: &str,
        skip_existing: bool,
        memory: Option<usize>,
    ) -> PyResult<Vec<String>> {
        let runner = memory.into_iter().fold(
            Runner::new(&self.0).skip_existing(skip_existing),
            Runner::memory,
        );
        let run = || {
            let (jobs, mut lines) = (jobs::from_json(rows, "")?, HashMap::new());
            let outputs: Vec<_> = jobs.iter().map(|job| job.output().to_owned()).collect();
            runner.run(jobs, |outcome| {
                drop(lines.insert(outcome.output().to_owned(), outcome.to_json()))
            })?;
            Ok(outputs
                .iter()
                .filter_map(|output| lines.remove(output))
                .collect())
        };
        py.detach(run).or_raise()
    }

    /// Gives what `function` makes of each source.
    fn run<'py>(
        &self,
        function: &str,
        sources: Vec<Bound<'py, PyAny>>,
        keywords: Bound<'py, PyDict>,
    ) -> PyResult<Results<'py>> {
        batch::run(&self.0, function, &sources, &keywords)
    }

    /// With the scene's notices.
    fn render<'py>(
        &self,
        py: Python<'py>,
        path: PathBuf,
        keywords: Bound<PyDict>,
    ) -> PyResult<(Bound<'py, PyAny>, Vec<String>)> {
        let call = Arguments::new("render", &keywords)?.call;
        let draw = || {
            let reader = Scene::reader().color(call.color());
            let reader = call.alpha().into_iter().fold(reader, SceneReader::alpha);
            let scene = reader.open(&self.0, path)?;
            texwarp::Result::Ok((
                Numbers::of_image(scene.render(&call.render()?)?, true)?,
                scene.notices().iter().map(ToString::to_string).collect(),
            ))
        };
        let (picture, notices) = py.detach(draw).or_raise()?;
        Ok((picture.into_array(py)?, notices))
    }

    /// Each level has its slices stacked.
    fn texture(
        &self,
        py: Python,
        levels: Vec<Bound<PyAny>>,
        kind: &str,
        slices: u32,
        keywords: Bound<PyDict>,
    ) -> PyResult<Texture> {
        let call = Arguments::new("Texture", &keywords)?.call;
        if keywords.contains("cache")? {
            return Err(PyTypeError::new_err(
                "cache is for a Texture that is read from a file",
            ));
        }
        let (levels, kind) = (
            levels
                .iter()
                .map(Borrowed::new)
                .collect::<PyResult<Vec<_>>>()?,
            kind.parse().or_raise()?,
        );
        let views = levels.iter().map(|level| view(level, &call));
        let views = views.collect::<PyResult<Vec<_>>>()?;
        let texture = py.detach(|| match (kind, &views[..]) {
            (TextureKind::D2, &[image]) => texwarp::Texture::new(&self.0, image),
            _ => {
                let images = views
                    .iter()
                    .map(|view| view.to_image())
                    .collect::<texwarp::Result<_>>()?;
                texwarp::Texture::from_data(&self.0, &TextureData::new(kind, slices, images)?)
            }
        });
        Ok(Texture {
            texture: texture.or_raise()?,
            channel_axis: levels.iter().any(Borrowed::has_channel_axis),
        })
    }

    fn open_texture(
        &self,
        py: Python,
        path: PathBuf,
        keywords: Bound<PyDict>,
    ) -> PyResult<Texture> {
        let call = Arguments::new("Texture", &keywords)?.call;
        let reader = texwarp::Texture::reader().color(call.color());
        let reader = call.alpha().into_iter().fold(reader, TextureReader::alpha);
        let reader = call.cache().into_iter().fold(reader, TextureReader::cache);
        let texture = py.detach(|| reader.open(&self.0, path));
        Ok(Texture {
            texture: texture.or_raise()?,
            channel_axis: false,
        })
    }
}

#[pymethods]
impl Texture {
    /// A cube map's panorama, or a panorama's stacked faces.
    fn panorama<'py>(
        &self,
        py: Python<'py>,
        keywords: Bound<PyDict>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let call = Arguments::new("panorama", &keywords)?.call;
        let panorama = call.panorama().or_raise()?;
        let convert = || match self.texture.kind() {
            TextureKind::Cube => panorama.to_equirectangular(&self.texture),
            _ => panorama.to_cube(&self.texture)?.levels()[0]
                .view()
                .to_image(),
        };
        py.detach(convert)
            .and_then(|image| Numbers::of_image(image, self.channel_axis))
            .or_raise()?
            .into_array(py)
    }

    #[getter]
    fn size(&self) -> (u32, u32) {
        (self.texture.width(), self.texture.height())
    }

    #[getter]
    fn channel_axis(&self) -> bool {
        self.channel_axis
    }

    #[getter]
    fn kind(&self) -> &'static str {
        self.texture.kind().name()
    }
}
