//! NVIDIA's installed driver, found without a toolkit.

use std::env;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};

use super::libcuda::{Libcuda, SONAME};
use crate::process;
use crate::workspace::Workspace;

const USUAL_FOLDERS: [&str; 7] = [
    "/usr/lib/wsl/lib",
    "/usr/lib/x86_64-linux-gnu",
    "/usr/lib/aarch64-linux-gnu",
    "/usr/lib64",
    "/usr/lib",
    "/usr/local/nvidia/lib64",
    "/run/opengl-driver/lib",
];

/// Finds the driver's library and lays it out under `<target>/driver`.
pub fn find(workspace: &Workspace) -> Result<Libcuda> {
    ensure!(
        cfg!(target_os = "linux"),
        "this command finds the driver on Linux and WSL only; elsewhere, install the CUDA \
         toolkit and pass `--features cuda` to cargo"
    );
    // The loader's own order, so that this is the library that the built program will get.
    let search_path = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    let library = env::split_paths(&search_path)
        .filter(|folder| folder.is_absolute() && !folder.starts_with(&workspace.target))
        .map(|folder| folder.join(SONAME))
        .chain(cached_libraries(&loader_cache()))
        .chain(USUAL_FOLDERS.map(|folder| Path::new(folder).join(SONAME)))
        .find(|path| fs::read(path).is_ok_and(|library| !is_emulator(&library)))
        .context(
            "found no NVIDIA driver (libcuda.so.1); install it, or add its folder to \
             LD_LIBRARY_PATH. Without a GPU, `cargo xtask test` and `cargo xtask emulate` \
             run the kernels on the emulator",
        )?;
    eprintln!("Using the driver {}", library.display());
    Libcuda::linking_to(&library, workspace.target.join("driver"))
}

/// What `ldconfig -p` prints, or nothing on a system that has no such cache.
fn loader_cache() -> String {
    ["ldconfig", "/sbin/ldconfig"]
        .into_iter()
        .find_map(|program| process::capture(Command::new(program).arg("-p")).ok())
        .map(|printed| printed.stdout)
        .unwrap_or_default()
}

/// The 64-bit drivers in the cache. Desktops often have a 32-bit one too.
fn cached_libraries(cache: &str) -> impl Iterator<Item = PathBuf> {
    cache.lines().filter_map(|line| {
        let (description, path) = line.split_once(" => ")?;
        let (name, flavour) = description.trim().split_once(' ')?;
        (name == SONAME && flavour.contains("64")).then(|| path.into())
    })
}

/// The emulator's strings name the project, and its panic locations name its source folder.
fn is_emulator(library: &[u8]) -> bool {
    let strings = String::from_utf8_lossy(library);
    strings.contains("texwarp") || strings.contains("tests/emulator/src")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn takes_only_the_64_bit_driver_from_the_cache() {
        let cache = "4 libs found in cache `/etc/ld.so.cache'\n\
            \tlibcudart.so.12 (libc6,x86-64) => /usr/lib64/libcudart.so.12\n\
            \tlibcuda.so.1 (libc6) => /usr/lib32/libcuda.so.1\n\
            \tlibcuda.so.1 (libc6,x86-64) => /usr/lib64/libcuda.so.1\n\
            \tlibcuda.so (libc6,x86-64) => /opt/stubs/libcuda.so\n";
        let found: Vec<_> = cached_libraries(cache).collect();
        assert_eq!(found, [Path::new("/usr/lib64/libcuda.so.1")]);
    }
}
