//! Refuses outputs that would replace each other or an input.

use std::collections::{HashMap, HashSet};
use std::path::{Component, Path, PathBuf};

use texwarp_core::require;

use super::job::Job;
use crate::{Error, Result};

/// No image has more levels along an axis.
const MOST_LEVELS: usize = 25;

/// The real places of names, whether or not they exist yet.
#[derive(Default)]
struct Places(HashMap<PathBuf, PathBuf>);

impl Places {
    fn folder(&mut self, folder: &Path) -> PathBuf {
        if let Some(known) = self.0.get(folder) {
            return known.clone();
        }
        let place = Path::new(".")
            .join(folder)
            .canonicalize()
            .unwrap_or_else(
                |_| match (folder.parent(), folder.components().next_back()) {
                    (Some(parent), Some(Component::ParentDir)) => self
                        .folder(parent)
                        .parent()
                        .unwrap_or(Path::new("/"))
                        .into(),
                    (Some(parent), Some(name)) => self.folder(parent).join(name),
                    _ => folder.into(),
                },
            );
        self.0.insert(folder.into(), place.clone());
        place
    }

    /// The name that a rename would replace, which may be a link.
    fn entry(&mut self, path: &Path) -> PathBuf {
        let place = self
            .folder(path.parent().unwrap_or(path))
            .join(path.file_name().unwrap_or_default());
        // These systems' usual file systems ignore case.
        if cfg!(any(windows, target_os = "macos")) {
            place.to_string_lossy().to_lowercase().into()
        } else {
            place
        }
    }
}

/// The run also `reads` and `writes` files of its own.
pub fn check(jobs: &[Job], reads: &[&Path], writes: &[&Path]) -> Result<()> {
    let (mut places, mut inputs) = (Places::default(), HashSet::new());
    let operands = jobs.iter().filter_map(|job| job.settings.args.operand());
    for input in jobs
        .iter()
        .map(Job::input)
        .chain(operands)
        .chain(reads.iter().copied())
    {
        if inputs.insert(places.entry(input)) && input.is_symlink() {
            inputs.extend(input.canonicalize().map(|target| places.entry(&target)));
        }
    }

    let mut writers = HashMap::new();
    let outputs = jobs
        .iter()
        .flat_map(|job| files_of(job).into_iter().map(|file| (file, job.input())));
    // Unlike an output, which replaces a link, these are written through it.
    let through_links = writes.iter().map(|&path| {
        let target = path
            .is_symlink()
            .then(|| path.canonicalize().ok())
            .flatten();
        (
            target.unwrap_or_else(|| path.into()),
            Path::new("the report"),
        )
    });
    for (output, source) in outputs.chain(through_links) {
        let place = places.entry(&output);
        require!(
            !inputs.contains(&place),
            "{} is an input, and would be replaced",
            output.display()
        );
        if let Some(other) = writers.insert(place, source) {
            let advice =
                match other != source && other.with_extension("") == source.with_extension("") {
                    true => format!(
                        "give a pattern that tells them apart, such as {{stem}}-{{ext}}.{}",
                        output.extension().unwrap_or_default().display()
                    ),
                    false => "give a folder, or a pattern with {stem}".into(),
                };
            return Err(Error::invalid(format_args!(
                "{} and {} would both be written to {}: {advice}",
                other.display(),
                source.display(),
                output.display()
            )));
        }
    }
    Ok(())
}

/// Every file that a job might write.
pub(super) fn files_of(job: &Job) -> Vec<PathBuf> {
    if !job.writes_levels() {
        return vec![job.output.clone()];
    }
    let count = MOST_LEVELS.pow(1 + u32::from(job.is_rip_map()));
    (0..count)
        .map(|level| job.level_file(level, MOST_LEVELS))
        .collect()
}
