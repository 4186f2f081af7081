//! Which PTX modules there are, and where.

use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};

use crate::files;

/// The modules that the kernel sources declare: one for each file in `src/gpu/entry`.
pub struct Modules {
    pub names: Vec<String>,
    folder: PathBuf,
}

impl Modules {
    pub fn of(kernels: &Path) -> Result<Self> {
        let entries = kernels.join("src/gpu/entry");
        let mut names = files::stems(&entries, "rs")?;
        names.retain(|name| name != "mod");
        ensure!(
            !names.is_empty(),
            "found no kernel module: each is a file in {}",
            entries.display()
        );
        let folder = kernels.join("ptx");
        Ok(Self { names, folder })
    }

    pub fn ptx_path(&self, name: &str) -> PathBuf {
        self.folder.join(format!("{name}.ptx"))
    }

    /// The names of the PTX files whose entry file is gone.
    pub fn left_over(&self) -> Result<Vec<String>> {
        let mut names = files::stems(&self.folder, "ptx")?;
        names.retain(|name| !self.names.contains(name));
        Ok(names)
    }
}
