//! A `libcuda` laid out as the linker, the loader and cust's build script expect it.

use std::env;
use std::io;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;

use crate::files;
use crate::workspace::Workspace;

/// The name that the linker looks for.
pub const LINK_NAME: &str = "libcuda.so";
/// The name that the loader looks for.
pub const SONAME: &str = "libcuda.so.1";

/// A folder whose `lib64` holds the library under both of its names.
pub struct Libcuda {
    pub root: PathBuf,
}

impl Libcuda {
    pub fn linking_to(library: &Path, root: PathBuf) -> Result<Self> {
        let libcuda = Self { root };
        libcuda.link(SONAME, library)?;
        libcuda.link(LINK_NAME, Path::new(SONAME))?;
        Ok(libcuda)
    }

    /// Makes `command` link against this library and load it, in preference to any other.
    pub fn expose_to(&self, command: &mut Command, workspace: &Workspace) -> Result<()> {
        // `cargo xtask` inherits cargo's output folders, where the emulator may lie.
        let inherited = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
        let others = env::split_paths(&inherited)
            .filter(|dir| !dir.as_os_str().is_empty() && !dir.starts_with(&workspace.target));
        let search_path = env::join_paths([self.lib64()].into_iter().chain(others))?;
        command
            .env("CUDA_LIBRARY_PATH", &self.root)
            .env("LD_LIBRARY_PATH", search_path);
        Ok(())
    }

    fn lib64(&self) -> PathBuf {
        self.root.join("lib64")
    }

    fn link(&self, name: &str, original: &Path) -> Result<()> {
        files::replace(&self.lib64().join(name), |staged| symlink(original, staged))
    }
}

#[cfg(unix)]
fn symlink(original: &Path, link: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(original, link)
}

#[cfg(not(unix))]
fn symlink(_original: &Path, _link: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}
