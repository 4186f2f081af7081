//! An image that stays with its engine.

use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use texwarp::{TextureData, TextureKind, TextureReader};

use crate::array::{Array, ndarray_of};
use crate::engine::Engine;
use crate::errors::{OrRaise, require};
use crate::judge::Trial;
use crate::keywords::Arguments;
use crate::signals::interruptible;

#[pyclass(frozen, module = "texwarp._native")]
pub struct Texture {
    pub texture: texwarp::Texture,
    /// Whether its results have an axis for a lone channel.
    pub channel_axis: bool,
}

#[pymethods]
impl Texture {
    /// Each level has its slices stacked.
    #[new]
    fn new(
        engine: &Engine,
        levels: Vec<Bound<PyAny>>,
        kind: &str,
        slices: u32,
        keywords: Bound<PyDict>,
    ) -> PyResult<Self> {
        let call = Arguments::of_dict("Texture", &keywords)?.call;
        require!(
            call.cache().is_none(),
            PyTypeError,
            "cache is for a Texture that is read from a file"
        );
        let kind = kind.parse().or_raise()?;
        let levels = levels.iter().map(Array::of).collect::<PyResult<Vec<_>>>()?;
        let views = levels
            .iter()
            .map(|level| call.image(level.image()?).or_raise());
        let views = views.collect::<PyResult<Vec<_>>>()?;
        let texture = interruptible(keywords.py(), || match (kind, &views[..]) {
            (TextureKind::D2, &[image]) => texwarp::Texture::new(&engine.0, image),
            _ => {
                let images = views.iter().map(|view| view.to_image());
                let data = TextureData::new(kind, slices, images.collect::<Result<_, _>>()?)?;
                texwarp::Texture::from_data(&engine.0, &data)
            }
        });
        Ok(Self {
            texture: texture?,
            channel_axis: levels
                .iter()
                .any(|level| level.description.shape.len() == 3),
        })
    }

    #[staticmethod]
    fn open(engine: &Engine, path: PathBuf, keywords: Bound<PyDict>) -> PyResult<Self> {
        let call = Arguments::of_dict("Texture", &keywords)?.call;
        let reader = texwarp::Texture::reader().color(call.color());
        let reader = call.alpha().into_iter().fold(reader, TextureReader::alpha);
        let reader = call.cache().into_iter().fold(reader, TextureReader::cache);
        let texture = interruptible(keywords.py(), || reader.open(&engine.0, path));
        Ok(Self {
            texture: texture?,
            channel_axis: false,
        })
    }

    /// A cube map's panorama, or a panorama's stacked faces.
    fn panorama<'py>(
        &self,
        py: Python<'py>,
        keywords: Bound<PyDict>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let call = Arguments::of_dict("panorama", &keywords)?.call;
        let panorama = call.panorama().or_raise()?;
        let convert = || match self.texture.kind() {
            TextureKind::Cube => panorama.to_equirectangular(&self.texture),
            _ => panorama.to_cube(&self.texture)?.levels()[0]
                .view()
                .to_image(),
        };
        ndarray_of(py, &interruptible(py, convert)?, self.channel_axis)
    }

    fn judge_panorama<'py>(
        &self,
        engine: &Engine,
        trial: Trial<'py>,
        keywords: Bound<'py, PyDict>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let panorama = Arguments::of_dict("panorama", &keywords)?
            .call
            .panorama()
            .or_raise()?;
        trial.verdict_of_picture(keywords.py(), |theirs, tolerance| {
            panorama.verdict(&self.texture, |_| theirs.picture(&engine.0), tolerance)
        })
    }

    #[getter]
    fn size(&self) -> (u32, u32) {
        (self.texture.width(), self.texture.height())
    }

    #[getter]
    fn kind(&self) -> &'static str {
        self.texture.kind().name()
    }
}
