//! Warns if libjpeg was built without its SIMD code, and keeps the warning for `texwarp devices`.
//!
//! Its binding goes on without `nasm`, and Cargo hides the warnings of crates from a registry.

use std::{env, fs};

/// Cargo does not notice a new program on the path, so the binding has to be cleaned.
const WARNING: &str = "JPEG decoding has no SIMD and can take twice as long, because nasm was \
    missing when texwarp was built. Install nasm, run `cargo clean --release -p mozjpeg-sys` in \
    the source folder, and build again";

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    let needs_nasm = env::var("CARGO_CFG_TARGET_ARCH").is_ok_and(|arch| arch.starts_with("x86"));
    if needs_nasm && libjpeg_configuration().is_some_and(|text| !text.contains("WITH_SIMD")) {
        println!("cargo::warning={WARNING}");
        println!("cargo::rustc-env=TEXWARP_JPEG_WARNING={WARNING}");
    }
}

/// The header that says how libjpeg was built, or none without the feature `libjpeg`.
fn libjpeg_configuration() -> Option<String> {
    env::split_paths(&env::var_os("DEP_JPEG_INCLUDE")?)
        .find_map(|folder| fs::read_to_string(folder.join("jconfig.h")).ok())
}
