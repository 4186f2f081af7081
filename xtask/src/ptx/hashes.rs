//! The record of which sources the PTX was built from, in the format of `sha256sum`.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use anyhow::{Context, Result};
use sha2::{Digest, Sha256};

use super::Modules;
use crate::files;

const RECORD: &str = "ptx/sources.sha256";

/// File hashes by path, which is relative to the kernels package and written with `/`.
#[derive(Default)]
pub struct Hashes(BTreeMap<String, String>);

impl Hashes {
    /// Hashes the manifest and everything under `src`, except hidden files and editors' backups.
    pub fn of_sources(kernels: &Path) -> Result<Self> {
        let mut hashes = Self::default();
        hashes.add_file(kernels, "Cargo.toml")?;
        if kernels.join("build.rs").exists() {
            hashes.add_file(kernels, "build.rs")?;
        }
        hashes.add_folder(kernels, "src")?;
        Ok(hashes)
    }

    pub fn with_ptx(mut self, kernels: &Path, modules: &Modules) -> Result<Self> {
        for name in &modules.names {
            self.add_file(kernels, &format!("ptx/{name}.ptx"))?;
        }
        Ok(self)
    }

    pub fn load(kernels: &Path) -> Result<Self> {
        let record = files::read_text(&kernels.join(RECORD))?;
        let entries = record.lines().map(|line| {
            let (hash, path) = line
                .split_once("  ")
                .with_context(|| format!("kernels/{RECORD} has a damaged line: {line}"))?;
            Ok((path.to_owned(), hash.to_owned()))
        });
        entries.collect::<Result<_>>().map(Self)
    }

    pub fn save(&self, kernels: &Path) -> Result<()> {
        let lines = self
            .0
            .iter()
            .map(|(path, hash)| format!("{hash}  {path}\n"));
        files::write(&kernels.join(RECORD), lines.collect::<String>())
    }

    /// A sentence for each file that differs from the `recorded` one.
    pub fn changes_since(&self, recorded: &Self) -> Vec<String> {
        let paths: BTreeSet<_> = self.0.keys().chain(recorded.0.keys()).collect();
        let describe = |path| {
            let change = match (recorded.0.get(path), self.0.get(path)) {
                (old, new) if old == new => return None,
                (None, _) => "is new",
                (_, None) => "was removed",
                _ => "has changed",
            };
            Some(format!("kernels/{path} {change}"))
        };
        paths.into_iter().filter_map(describe).collect()
    }

    fn add_folder(&mut self, kernels: &Path, folder: &str) -> Result<()> {
        for entry in files::list(&kernels.join(folder))? {
            let name = entry.file_name().unwrap_or_default().to_string_lossy();
            if name.starts_with(['.', '#']) || name.ends_with('~') {
                continue;
            }
            let path = format!("{folder}/{name}");
            if entry.is_dir() {
                self.add_folder(kernels, &path)?;
            } else {
                self.add_file(kernels, &path)?;
            }
        }
        Ok(())
    }

    fn add_file(&mut self, kernels: &Path, path: &str) -> Result<()> {
        let bytes = files::read(&kernels.join(path))?;
        // Git may check text out with CRLF endings; binary tables it leaves alone.
        let digest = match str::from_utf8(&bytes) {
            Ok(text) => Sha256::digest(text.replace("\r\n", "\n")),
            Err(_) => Sha256::digest(&bytes),
        };
        self.0.insert(path.to_owned(), format!("{digest:x}"));
        Ok(())
    }
}
