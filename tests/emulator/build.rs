//! Gives the library the driver's soname, so that a binary linked against it also runs on a GPU,
//! and tells the tests whether NVIDIA's tools are installed.

use std::path::PathBuf;
use std::{env, fs};

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux") {
        println!("cargo::rustc-cdylib-link-arg=-Wl,-soname,libcuda.so.1");
    }

    println!("cargo::rerun-if-env-changed=TEXWARP_TOOLS_DIR");
    println!("cargo::rustc-check-cfg=cfg(has_cuda_h)");
    if let Some(header) = cuda_h() {
        println!("cargo::rerun-if-changed={}", header.display());
        println!("cargo::rustc-env=TEXWARP_CUDA_H={}", header.display());
        println!("cargo::rustc-cfg=has_cuda_h");
    }
}

/// Where `cargo xtask tools` puts the header.
fn cuda_h() -> Option<PathBuf> {
    let children = |folder: PathBuf| {
        fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .map(|entry| entry.path())
    };
    let root = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR")?).join("../..");
    let tools = env::var_os("TEXWARP_TOOLS_DIR").filter(|folder| !folder.is_empty());
    children(
        root.join(tools.unwrap_or("target/tools".into()))
            .join("venv/lib"),
    )
    .flat_map(|python| children(python.join("site-packages/nvidia")))
    .map(|version| version.join("include/cuda.h"))
    .filter(|header| header.exists())
    .max()
}
