//! Files that appear whole or not at all.

use std::fs;
use std::io::Write;
use std::path::Path;

use super::cannot;
use crate::Result;

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_parts(path, &[bytes])
}

/// Writes `parts` one after another, so that a header needs no copy of what follows it.
pub fn write_parts(path: &Path, parts: &[&[u8]]) -> Result<()> {
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    fs::create_dir_all(folder).map_err(cannot("create its folder"))?;
    // A temporary file's own permissions would keep everyone else out of the result.
    let create = |path: &Path| fs::File::create_new(path);
    let mut file = tempfile::Builder::new()
        .prefix(".texwarp-")
        .make_in(folder, create)
        .map_err(cannot("create it"))?;
    for part in parts {
        file.as_file_mut()
            .write_all(part)
            .map_err(cannot("write it"))?;
    }
    file.persist(path)
        .map_err(|error| cannot("replace it")(error.error))?;
    Ok(())
}
