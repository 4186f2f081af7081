//! One operation from one file to another, and what follows from its options and its names.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use texwarp_core::{Error, Result};
use texwarp_io::file::{Description, Keeps, Reading};

use super::args::OperationArgs;
use super::settings::Settings;
use super::{inputs, names};
use crate::ops::AnyOperation;

/// One operation, from one file to another.
#[derive(Clone)]
pub struct Job {
    pub(super) input: PathBuf,
    pub(super) output: PathBuf,
    pub(super) settings: Arc<Settings>,
}

impl Job {
    /// The file that is read.
    pub fn input(&self) -> &Path {
        &self.input
    }

    /// The file that is written, or a pattern with `{level}`.
    pub fn output(&self) -> &Path {
        &self.output
    }

    /// Whether it writes compressed blocks.
    pub(crate) fn compresses(&self) -> bool {
        self.settings.args.block_format().is_some()
    }

    /// A line of a .jsonl list that holds this job alone, for another process that sees the same
    /// files.
    ///
    /// # Errors
    /// `InvalidInput` for a path that is not Unicode.
    pub fn to_json(&self) -> Result<String> {
        let text = |path: &Path| {
            let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
            path.to_str()
                .map(str::to_owned)
                .ok_or_else(|| Error::invalid("JSON cannot hold this name").in_file(&path))
        };
        let mut row: serde_json::Map<_, _> = self
            .settings
            .keys
            .iter()
            .map(|(key, value)| (key.clone(), value.clone().into()))
            .collect();
        row.extend([
            ("input".into(), text(&self.input)?.into()),
            ("output".into(), text(&self.output)?.into()),
        ]);
        Ok(serde_json::Value::from(row).to_string())
    }

    /// The extension of the format that it writes.
    pub(super) fn format(&self) -> Option<&'static str> {
        self.settings.writing().extension(&self.output)
    }

    /// As much of the input is kept as the operation takes and the output holds.
    pub(super) fn reading(&self) -> Reading {
        let args = &self.settings.args;
        let keeps = match (args, self.format()) {
            (OperationArgs::Panorama(_), _) => Keeps::Image,
            (OperationArgs::Sample(args), _) if args.kind.is_some() => Keeps::Image,
            (OperationArgs::Mips(_), Some("tif" | "tiff")) if !self.writes_levels() => {
                Keeps::Channels
            }
            (_, Some("npy")) => Keeps::Stack,
            (_, Some("tif" | "tiff" | "exr")) => Keeps::Pixels,
            _ => Keeps::Image,
        };
        // A palette's indices serve where they are only copied, to a format that keeps the palette.
        let paint = args.edges().and_then(|edges| edges.paint());
        let is_padded = matches!(args, OperationArgs::Resize(resize) if resize.may_pad());
        let needs_colors = args.nodata().is_some()
            || paint.is_some_and(|paint| {
                is_padded || (paint.rgba != [0.0; 4] && args.hides_border().is_none())
            });
        let operation = self.settings.operation().ok().flatten();
        Reading {
            indices_for: args
                .copies()
                .then(|| self.format().filter(|_| !needs_colors).unwrap_or_default()),
            takes_mask: operation.is_some_and(|own| own.with_nodata(0.0).is_some()),
            keeps,
            ..self.settings.reading()
        }
    }

    /// Its operation, for an input that is so described. A nodata that no number can equal marks nothing.
    pub(super) fn operation(&self, input: &Description) -> Result<Option<AnyOperation<'static>>> {
        let mut operation: AnyOperation = match self.settings.operation()? {
            None => return Ok(None),
            Some(AnyOperation::Resize(resize)) => resize.of_shrunk(input.shrunk).into(),
            Some(operation) => operation.clone(),
        };
        if let Some(edges) = operation.edges() {
            input.metadata.adapt_border(edges, &input.shape)?;
        }
        let tagged = (input.metadata.tags.nodata)
            .filter(|&nodata| self.settings.args.nodata().is_none() && input.number.holds(nodata));
        let masked = tagged.and_then(|nodata| operation.with_nodata(nodata));
        Ok(masked.or(Some(operation)))
    }

    pub(super) fn writes_levels(&self) -> bool {
        matches!(self.settings.args, OperationArgs::Mips(_)) && names::has_levels(&self.output)
    }

    pub(super) fn is_rip_map(&self) -> bool {
        matches!(&self.settings.args, OperationArgs::Mips(args) if args.rip)
    }

    /// The file of a level with this number. A RIP map has so many levels `across`.
    pub(super) fn level_file(&self, level: usize, across: usize) -> PathBuf {
        let name = match self.is_rip_map() {
            true => format!("{}_{}", level % across, level / across),
            false => level.to_string(),
        };
        names::with_level(&self.output, &name)
    }

    /// Whether the file that it writes last exists.
    pub(crate) fn is_complete(&self) -> bool {
        match self.writes_levels() {
            true => self.level_file(0, 1).is_file(),
            false => self.output.is_file(),
        }
    }
}

impl fmt::Debug for Job {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Job")
            .field("input", &self.input)
            .field("output", &self.output)
            .finish_non_exhaustive()
    }
}

impl Settings {
    /// A job for each file that `patterns` name: files, folders or globs.
    pub fn jobs(self: &Arc<Self>, patterns: &[PathBuf], out: &Path) -> Result<Vec<Job>> {
        self.jobs_with(patterns, out, |input| self.output(input, out))
    }

    /// `output` names each one's, from its input's place among the inputs.
    pub(super) fn jobs_with(
        self: &Arc<Self>,
        patterns: &[PathBuf],
        out: &Path,
        output: impl Fn(&Path) -> Result<PathBuf>,
    ) -> Result<Vec<Job>> {
        let of_scenes = matches!(self.args, OperationArgs::Render(_));
        let mut jobs = Vec::new();
        for pattern in patterns {
            for found in inputs::expand(pattern, out, of_scenes)? {
                names::check_pattern(
                    out,
                    &found.path,
                    matches!(self.args, OperationArgs::Mips(_)),
                )?;
                jobs.push(Job {
                    output: output(&found.relative)?,
                    input: found.path,
                    settings: self.clone(),
                });
            }
        }
        Ok(jobs)
    }
}
