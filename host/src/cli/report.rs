//! The file of `--report`: a line for each job, also across a kill and a resume.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::Value;
use texwarp_io::atomic;

use crate::jobs::{Job, Outcome, Status};
use crate::{Error, ErrorKind, Result};

/// An input and an output, as a line spells them. Names that are not Unicode may be spelled alike.
type Names = [String; 2];

pub struct Report {
    path: PathBuf,
    file: File,
    /// How many lines of an earlier run stand for jobs that this one has yet to skip.
    carried: HashMap<Names, usize>,
}

impl Report {
    /// Replaces the file, but for the lines of the `resumed` jobs that are done: only they have the notices.
    pub fn create(path: &Path, resumed: &[Job]) -> Result<Self> {
        let (lines, carried) = finished_lines(path, resumed);
        // A link, a pipe or a device, such as /dev/stdout, must stay what it is.
        let file = if path.symlink_metadata().is_ok_and(|entry| !entry.is_file()) {
            File::create(path).and_then(|mut file| file.write_all(&lines).map(|()| file))
        } else {
            atomic::write(path, &lines).map_err(|error| error.in_file(path))?;
            File::options().append(true).open(path)
        };
        Ok(Self {
            path: path.into(),
            file: file.map_err(|cause| cannot_write(path, cause))?,
            carried,
        })
    }

    pub fn record(&mut self, outcome: &Outcome) -> Result<()> {
        if outcome.status() == Status::Skipped
            && take_one(&mut self.carried, &names(outcome.input(), outcome.output()))
        {
            return Ok(());
        }
        // One write for each line, so that a kill leaves whole lines.
        self.file
            .write_all((outcome.to_json() + "\n").as_bytes())
            .map_err(|cause| cannot_write(&self.path, cause))
    }
}

fn finished_lines(path: &Path, jobs: &[Job]) -> (Vec<u8>, HashMap<Names, usize>) {
    let (mut lines, mut carried) = (Vec::new(), HashMap::new());
    if jobs.is_empty() || !path.is_file() {
        return (lines, carried);
    }
    let mut complete = HashMap::new();
    for job in jobs.iter().filter(|job| job.is_complete()) {
        *complete
            .entry(names(job.input(), job.output()))
            .or_default() += 1;
    }
    for line in fs::read(path)
        .unwrap_or_default()
        .split(|&byte| byte == b'\n')
    {
        // A line that a full disk cut short is dropped.
        let entry: Value = serde_json::from_slice(line).unwrap_or_default();
        let names = ["input", "output"].map(|key| entry[key].as_str().unwrap_or_default().into());
        if entry["status"] == Status::Done.name() && take_one(&mut complete, &names) {
            lines.extend(line.iter().chain(b"\n"));
            *carried.entry(names).or_default() += 1;
        }
    }
    (lines, carried)
}

fn names(input: &Path, output: &Path) -> Names {
    [input, output].map(|path| path.to_string_lossy().into())
}

fn take_one(counts: &mut HashMap<Names, usize>, names: &Names) -> bool {
    let count = counts.get_mut(names).filter(|count| **count > 0);
    count.map(|count| *count -= 1).is_some()
}

fn cannot_write(path: &Path, cause: std::io::Error) -> Error {
    Error::new(
        ErrorKind::Io,
        format_args!("cannot write the report: {cause}"),
    )
    .in_file(path)
}
