//! Files, folders and globs to the files that they name.

use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::names;
use crate::{Error, ErrorKind, Result};

pub struct Found {
    pub path: PathBuf,
    /// From the folder that was named, or from the part of a glob before its first wildcard.
    pub relative: PathBuf,
}

/// In the order of their names, which is the same on every machine. Folders leave out what is no
/// image or scene, and both they and globs leave out the output folder, `out`.
pub fn expand(pattern: &Path, out: &Path, of_scenes: bool) -> Result<Vec<Found>> {
    let is_glob = has_wildcard(pattern) && !pattern.exists();
    if !is_glob && !pattern.is_dir() {
        return Ok(vec![Found {
            path: pattern.into(),
            relative: pattern.file_name().unwrap_or_default().into(),
        }]);
    }
    let root = pattern
        .ancestors()
        .find(|part| !has_wildcard(part) || part.exists())
        .unwrap_or(Path::new(""));
    let resolved = |folder: &Path| Path::new(".").join(folder).canonicalize().ok();
    // Only an output folder within the inputs is left out, not one that holds them.
    let out = resolved(names::fixed_folder(out))
        .filter(|out| resolved(root).is_some_and(|root| !root.starts_with(out)));
    let is_output = |path: &Path| {
        out.as_ref()
            .is_some_and(|out| resolved(path).is_some_and(|path| path.starts_with(out)))
    };

    let mut paths = Vec::new();
    for start in if is_glob {
        matches(root, pattern)?
    } else {
        vec![pattern.into()]
    } {
        let walk = WalkDir::new(start)
            .follow_links(true)
            .sort_by_file_name()
            .into_iter();
        for entry in walk.filter_entry(|entry| {
            (!entry.file_type().is_dir() && entry.depth() > 0) || !is_output(entry.path())
        }) {
            match entry {
                Ok(entry) if entry.file_type().is_file() && is_input(entry.path(), of_scenes) => {
                    paths.push(entry.into_path())
                }
                // A link in a circle holds nothing new. What cannot be read fails as a job of its own.
                Err(error) if error.loop_ancestor().is_none() => {
                    paths.extend(error.path().map(PathBuf::from))
                }
                _ => {}
            }
        }
    }
    if paths.is_empty() {
        return Err(Error::new(
            ErrorKind::Io,
            if of_scenes {
                "there is no scene there"
            } else {
                "there is no image there"
            },
        )
        .in_file(pattern));
    }
    let mut seen = std::collections::HashSet::new();
    let found = |path: PathBuf| Found {
        relative: path.strip_prefix(root).unwrap_or(&path).into(),
        path,
    };
    Ok(paths
        .into_iter()
        .filter(|path| seen.insert(path.clone()))
        .map(found)
        .collect())
}

fn has_wildcard(part: &Path) -> bool {
    part.to_string_lossy().contains(['*', '?', '['])
}

/// Walks a part at a time, since `glob::glob` passes over names that are not Unicode.
fn matches(root: &Path, pattern: &Path) -> Result<Vec<PathBuf>> {
    let (mut found, mut unreadable) = (vec![Path::new(".").join(root)], Vec::new());
    for part in pattern.strip_prefix(root).unwrap_or(pattern) {
        if !has_wildcard(part.as_ref()) {
            found = found.iter().map(|folder| folder.join(part)).collect();
            found.retain(|path| path.symlink_metadata().is_ok());
            continue;
        }
        let name = glob::Pattern::new(&part.to_string_lossy()).map_err(|cause| {
            Error::invalid(format_args!("not a glob: {}", cause.msg)).in_file(pattern)
        })?;
        let is_recursive = part == "**";
        let walks = std::mem::take(&mut found)
            .into_iter()
            .filter(|path| path.is_dir())
            .flat_map(|folder| {
                let walk = WalkDir::new(folder).follow_links(is_recursive);
                if is_recursive {
                    walk
                } else {
                    walk.min_depth(1).max_depth(1)
                }
            });
        for entry in walks {
            match entry {
                Ok(entry) if is_recursive && !entry.file_type().is_dir() => {}
                Ok(entry) if name.matches(&entry.file_name().to_string_lossy()) => {
                    found.push(entry.into_path())
                }
                // A folder that cannot be searched fails as a job of its own.
                Err(error) if error.loop_ancestor().is_none() => {
                    unreadable.extend(error.path().filter(|path| path.is_dir()).map(PathBuf::from))
                }
                _ => {}
            }
        }
    }
    found.append(&mut unreadable);
    found.sort();
    // Spelled as the pattern spells its root.
    let start = Path::new(".").join(root);
    let spelled = |path: PathBuf| match root.join(path.strip_prefix(&start).unwrap_or(&path)) {
        here if here.as_os_str().is_empty() => path,
        other => other,
    };
    Ok(found.into_iter().map(spelled).collect())
}

/// Hidden files are left out: our own unfinished ones, and the resource forks that macOS leaves.
fn is_input(path: &Path, of_scenes: bool) -> bool {
    let is_hidden = path
        .file_name()
        .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    let is_scene = || {
        path.extension().is_some_and(|extension| {
            ["toml", "obj"]
                .iter()
                .any(|name| extension.eq_ignore_ascii_case(name))
        })
    };
    !is_hidden
        && if of_scenes {
            is_scene()
        } else {
            texwarp_io::is_picture(path)
        }
}
