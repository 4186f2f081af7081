//! `texwarp._native`. The Python package checks and arranges its arguments, and calls this.

mod array;
mod description;
mod dlpack;
mod engine;
mod errors;
mod keywords;
mod memory;
mod outputs;
mod run;
mod signals;
mod sources;
mod streams;
mod texture;

use pyo3::prelude::*;

use errors::{OrRaise, VerificationError};

/// The jobs of a list, each as a line of JSON.
#[pyfunction]
fn read_jobs(py: Python, path: std::path::PathBuf) -> PyResult<Vec<String>> {
    py.detach(|| {
        texwarp::jobs::open(path)?
            .iter()
            .map(texwarp::jobs::Job::to_json)
            .collect::<texwarp::Result<_>>()
    })
    .or_raise()
}

/// Runs the command line, and gives its exit status.
#[pyfunction]
fn run_command(py: Python, words: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| texwarp::cli::run_words(words))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add(
        "VerificationError",
        module.py().get_type::<VerificationError>(),
    )?;
    module.add("HAS_CUDA", cfg!(feature = "cuda"))?;
    module.add_function(wrap_pyfunction!(read_jobs, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_function(wrap_pyfunction!(keywords::given, module)?)?;
    module.add_function(wrap_pyfunction!(keywords::signatures, module)?)?;
    module.add_function(wrap_pyfunction!(streams::read_gpu, module)?)?;
    module.add_function(wrap_pyfunction!(run::run, module)?)?;
    module.add_class::<streams::Pending>()?;
    module.add_class::<memory::Memory>()?;
    module.add_class::<engine::Engine>()?;
    module.add_class::<texture::Texture>()
}
