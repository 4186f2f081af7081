//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use texwarp_core::Result;

use crate::errors::cannot;

pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    write_parts(path, &[bytes])
}

pub fn write_parts(path: &Path, parts: &[&[u8]]) -> Result<()> {
    write_with(path, |file| {
        parts
            .iter()
            .try_for_each(|part| file.write_all(part))
            .map_err(cannot("write it"))
    })
}

/// The file appears if `fill` succeeds.
pub fn write_with(path: &Path, fill: impl FnOnce(&mut File) -> Result<()>) -> Result<()> {
    fs::create_dir_all(path.parent().unwrap_or(path)).map_err(cannot("create its folder"))?;
    let temporary = temporary_name(path);
    let mut file = claim(&temporary).map_err(cannot("create it"))?;
    let outcome =
        fill(&mut file).and_then(|()| fs::rename(&temporary, path).map_err(cannot("replace it")));
    if outcome.is_err() {
        let _ = fs::remove_file(&temporary);
    }
    outcome
}

/// Removes what a killed write of `path` left, unless a live process is writing it.
pub fn discard_unfinished(path: &Path) {
    let temporary = temporary_name(path);
    if let Ok(file) = File::options().write(true).open(&temporary)
        && !matches!(file.try_lock(), Err(fs::TryLockError::WouldBlock))
        && is_still_at(&file, &temporary)
    {
        let _ = fs::remove_file(&temporary);
    }
}

/// It follows from the file's own name, so a run that resumes takes over what a killed one left.
fn temporary_name(path: &Path) -> PathBuf {
    // FNV-1a, since the name itself may already be as long as names can be.
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    let hash = name.iter().fold(0xcbf2_9ce4_8422_2325_u64, |hash, &byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
    });
    path.with_file_name(format!(".texwarp-{hash:016x}.tmp"))
}

/// Opens an empty file that no other process is writing.
fn claim(temporary: &Path) -> std::io::Result<File> {
    loop {
        if temporary.is_symlink() {
            fs::remove_file(temporary)?;
        }
        let file = File::options()
            .write(true)
            .create(true)
            .truncate(false)
            .open(temporary)?;
        // Whoever held the lock has renamed the file meanwhile. Some file systems have no locks.
        if file.lock().is_err() || is_still_at(&file, temporary) {
            return file.set_len(0).map(|()| file);
        }
    }
}

#[cfg(unix)]
fn is_still_at(file: &File, path: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    matches!((file.metadata(), path.symlink_metadata()), (Ok(open), Ok(named)) if open.ino() == named.ino())
}

#[cfg(not(unix))]
fn is_still_at(_: &File, path: &Path) -> bool {
    path.exists()
}
