//! The file that each input's result goes to.

use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf, is_separator};

use texwarp_core::{Result, require};
use texwarp_io::file::Writing;

const STEM: &str = "{stem}";
const EXTENSION: &str = "{ext}";
const LEVEL: &str = "{level}";

pub fn has_levels(path: &Path) -> bool {
    path.to_string_lossy().contains(LEVEL)
}

pub fn with_level(pattern: &Path, level: &str) -> PathBuf {
    replaced(pattern, LEVEL, level.as_ref())
}

/// Refuses a word in braces that is no marker, unless it is in a name that the `input` or an existing folder has.
pub fn check_pattern(out: &Path, input: &Path, has_levels: bool) -> Result<()> {
    let markers = &[STEM, EXTENSION, LEVEL][..2 + usize::from(has_levels)];
    let existing = out
        .ancestors()
        .find(|part| part.is_dir())
        .unwrap_or(Path::new(""));
    let text = out.strip_prefix(existing).unwrap_or(out).to_string_lossy();
    let words = (text.match_indices('{'))
        .filter_map(|(at, _)| Some(&text[at..=at + text[at..].find('}')?]));
    // Windows names folders by identifiers of 32 digits in braces.
    for word in words.filter(|word| word.len() < 32 && !word.contains(is_separator)) {
        require!(
            markers.contains(&word) || input.to_string_lossy().contains(word),
            "{}: {word} stands for nothing: this command's patterns have {}",
            out.display(),
            markers.join(", ")
        );
    }
    Ok(())
}

/// As much of `out` as is the same for every output.
pub fn fixed_folder(out: &Path) -> &Path {
    out.ancestors()
        .find(|part| !part.to_string_lossy().contains('{'))
        .unwrap_or(out)
}

/// In a folder an output gets `extension`, or else keeps its input's. Both folders and patterns keep
/// the tree of the inputs.
pub fn output(input: &Path, out: &Path, extension: Option<&str>) -> PathBuf {
    let text = out.to_string_lossy();
    if text.contains(STEM) || text.contains(EXTENSION) {
        let (folder, tree) = (fixed_folder(out), input.parent().unwrap_or(Path::new("")));
        let pattern = out.strip_prefix(folder).unwrap_or(out);
        let name = replaced(pattern, EXTENSION, input.extension().unwrap_or_default());
        let name = replaced(&name, STEM, input.file_stem().unwrap_or_default());
        return folder.join(tree).join(name);
    }
    if out.is_dir() || text.ends_with(is_separator) || out.extension().is_none() {
        let file = out.join(input);
        return match (extension, Writing::extension_of(&file)) {
            (Some(extension), _) => file.with_extension(extension),
            (None, Some(_)) => file,
            (None, None) => file.with_extension("png"),
        };
    }
    out.into()
}

fn replaced(pattern: &Path, marker: &str, value: &OsStr) -> PathBuf {
    let (mut result, mut rest) = (OsString::new(), pattern.as_os_str().as_encoded_bytes());
    while let Some(at) = rest
        .windows(marker.len())
        .position(|window| window == marker.as_bytes())
    {
        // SAFETY: encoded bytes may be split on either side of valid UTF-8, which the marker is.
        result.extend([
            unsafe { OsStr::from_encoded_bytes_unchecked(&rest[..at]) },
            value,
        ]);
        rest = &rest[at + marker.len()..];
    }
    // SAFETY: the rest is the whole pattern, or follows a marker, which is valid UTF-8.
    result.push(unsafe { OsStr::from_encoded_bytes_unchecked(rest) });
    result.into()
}
