//! The engine, and what it does besides operations on arrays. Every computation releases the GIL.

use std::collections::HashMap;
use std::path::PathBuf;

use pyo3::prelude::*;
use pyo3::types::PyDict;
use texwarp::jobs::keywords::Call;
use texwarp::jobs::{self, Runner};
use texwarp::{Notice, Scene, SceneReader};

use crate::array::ndarray_of;
use crate::engines::Settings;
use crate::errors::OrRaise;
use crate::judge::Trial;
use crate::keywords::Arguments;
use crate::signals::{interruptible, on_another_thread};

#[pyclass(frozen, module = "texwarp._native")]
pub struct Engine(pub texwarp::Engine);

fn texts(notices: &[Notice]) -> Vec<String> {
    notices.iter().map(Notice::to_string).collect()
}

impl Engine {
    fn scene(&self, path: PathBuf, call: &Call) -> texwarp::Result<Scene> {
        let reader = Scene::reader().color(call.color());
        let reader = call.alpha().into_iter().fold(reader, SceneReader::alpha);
        reader.open(&self.0, path)
    }

    pub fn start(py: Python, settings: &Settings) -> PyResult<Self> {
        let builder = texwarp::Engine::builder()
            .backend(settings.backend)
            .threads(settings.threads)
            .verify_share(settings.verify);
        let builder = match &settings.devices {
            Some(devices) => builder.devices(devices.iter().copied()),
            None => builder.all_devices(),
        };
        py.detach(|| builder.build()).or_raise().map(Self)
    }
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
        Self::start(
            py,
            &Settings::new(backend.parse().or_raise()?, threads, verify, devices),
        )
    }

    #[staticmethod]
    fn gpus(py: Python) -> Vec<String> {
        py.detach(texwarp::Engine::gpus).unwrap_or_default()
    }

    fn take_notices(&self) -> Vec<String> {
        texts(&self.0.take_notices())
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
        interruptible(py, || on_another_thread(run))
    }

    /// With the scene's notices.
    fn render<'py>(
        &self,
        path: PathBuf,
        keywords: Bound<'py, PyDict>,
    ) -> PyResult<(Bound<'py, PyAny>, Vec<String>)> {
        let (py, call) = (keywords.py(), Arguments::of_dict("render", &keywords)?.call);
        let draw = || {
            let scene = self.scene(path, &call)?;
            texwarp::Result::Ok((scene.render(&call.render()?)?, texts(scene.notices())))
        };
        let (picture, notices) = interruptible(py, draw)?;
        Ok((ndarray_of(py, &picture, true)?, notices))
    }

    fn judge_render<'py>(
        &self,
        trial: Trial<'py>,
        path: PathBuf,
        keywords: Bound<'py, PyDict>,
    ) -> PyResult<(Bound<'py, PyAny>, Vec<String>)> {
        let (call, mut notices) = (Arguments::of_dict("render", &keywords)?.call, Vec::new());
        let verdict = trial.verdict_of_picture(keywords.py(), |theirs, tolerance| {
            let scene = self.scene(path, &call)?;
            notices = texts(scene.notices());
            scene.verdict(&call.render()?, |_| theirs.picture(&self.0), tolerance)
        })?;
        Ok((verdict, notices))
    }
}
