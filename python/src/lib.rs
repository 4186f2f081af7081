//! `texwarp._native`. The Python package declares its functions, and their calls come to `function`.

mod array;
mod description;
mod dispatch;
mod dlpack;
mod engine;
mod engines;
mod errors;
mod function;
mod geometry;
mod judge;
mod keywords;
mod load;
mod masked;
mod memory;
mod numpy;
mod operands;
mod outputs;
mod package;
mod pyramid;
mod run;
mod signals;
mod sources;
mod streams;
mod texture;
mod traps;
mod values;
mod words;

use std::ffi::OsString;

use pyo3::prelude::*;

use errors::{OrRaise, VerificationError};
use package::step;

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
fn run_command(py: Python, words: Vec<OsString>) -> PyResult<u8> {
    let program = step!(py, _program.restarting_words())?.extract()?;
    Ok(py.detach(|| texwarp::cli::run_words(words, program)))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    numpy::load(module.py())?;
    words::load(module.py());
    engines::count_forks();
    module.add("VERSION", env!("CARGO_PKG_VERSION"))?;
    module.add(
        "VerificationError",
        module.py().get_type::<VerificationError>(),
    )?;
    module.add("HAS_CUDA", cfg!(feature = "cuda"))?;
    module.add("SETTINGS", function::SETTINGS)?;
    module.add_function(wrap_pyfunction!(read_jobs, module)?)?;
    module.add_function(wrap_pyfunction!(run_command, module)?)?;
    module.add_function(wrap_pyfunction!(geometry::matrix_of, module)?)?;
    module.add_function(wrap_pyfunction!(geometry::size_of_file, module)?)?;
    module.add_function(wrap_pyfunction!(judge::judge, module)?)?;
    module.add_function(wrap_pyfunction!(keywords::given, module)?)?;
    module.add_function(wrap_pyfunction!(keywords::signatures, module)?)?;
    module.add_function(wrap_pyfunction!(streams::check_not_captured, module)?)?;
    module.add_function(wrap_pyfunction!(streams::read_gpu, module)?)?;
    module.add_function(wrap_pyfunction!(engines::shared_engine, module)?)?;
    module.add_class::<function::Function>()?;
    module.add_class::<values::OnGpu>()?;
    module.add_class::<streams::Pending>()?;
    module.add_class::<memory::Memory>()?;
    module.add_class::<engine::Engine>()?;
    module.add_class::<texture::Texture>()
}
