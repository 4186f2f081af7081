//! The file that each input's result goes to.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf, is_separator};

use crate::Stop;

/// Refuses outputs that would replace each other or an input.
pub fn plan(inputs: &[PathBuf], out: &Path, extension: Option<&str>) -> Result<Vec<PathBuf>, Stop> {
    let outputs: Vec<_> = inputs
        .iter()
        .map(|input| name(input, out, extension))
        .collect();
    let existing: HashSet<_> = inputs
        .iter()
        .filter_map(|input| input.canonicalize().ok())
        .collect();
    let mut writers = HashMap::new();
    for (input, output) in inputs.iter().zip(&outputs) {
        if output
            .canonicalize()
            .is_ok_and(|output| existing.contains(&output))
        {
            return Err(Stop::WrongCall(format!(
                "{} is an input, and would be replaced",
                output.display()
            )));
        }
        if let Some(other) = writers.insert(output, input) {
            return Err(Stop::WrongCall(format!(
                "{} and {} would both be written to {}: give a folder, or a pattern with {{stem}}",
                other.display(),
                input.display(),
                output.display()
            )));
        }
    }
    Ok(outputs)
}

fn name(input: &Path, out: &Path, extension: Option<&str>) -> PathBuf {
    let text = out.to_string_lossy();
    if text.contains("{stem}") {
        let pieces: Vec<_> = text.split("{stem}").map(OsString::from).collect();
        return pieces.join(input.file_stem().unwrap_or_default()).into();
    }
    if out.is_dir() || text.ends_with(is_separator) || out.extension().is_none() {
        let file = out.join(input.file_name().unwrap_or_default());
        return extension.map_or(file.clone(), |extension| file.with_extension(extension));
    }
    out.into()
}

pub fn refuse_to_replace(inputs: &[PathBuf], output: &Path) -> Result<(), Stop> {
    inputs
        .chunks(1)
        .try_for_each(|input| plan(input, output, None).map(drop))
}
