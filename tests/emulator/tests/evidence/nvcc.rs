//! Compiles the CUDA C++ in `tests/cuda` to PTX.

use crate::toolkit::{run, scratch_file, tool, workspace};

/// The PTX of `tests/cuda/NAME.cu` for an architecture such as `compute_86`.
pub fn compile(name: &str, architecture: &str) -> String {
    let ptx = scratch_file(&format!("{name}.{architecture}.ptx"));
    run(tool("nvcc")
        .args(["--ptx", "--std=c++17", "--Werror=all-warnings"])
        .arg(format!("--gpu-architecture={architecture}"))
        .arg(workspace().join(format!("tests/cuda/{name}.cu")))
        .arg("--output-file")
        .arg(&ptx));
    std::fs::read_to_string(ptx).expect("nvcc wrote the PTX")
}
