//! What became of a job.

use std::path::{Path, PathBuf};

use serde_json::json;
use texwarp_core::named_enum;

use crate::{Error, Notice};

/// Of the lines of a report.
const REPORT_VERSION: u32 = 1;

named_enum! {
    /// How a job ended.
    Status as "status" {
        /// Its output was written.
        Done = "done",
        /// Its output was there already.
        Skipped = "skipped",
        /// It has an error.
        Failed = "failed",
    }
}

/// What became of a job.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(super) input: PathBuf,
    pub(super) output: PathBuf,
    /// `None` if it was skipped.
    pub(super) result: Option<Result<Vec<Notice>, Error>>,
}

impl Outcome {
    /// The job's input.
    pub fn input(&self) -> &Path {
        &self.input
    }

    /// The job's output.
    pub fn output(&self) -> &Path {
        &self.output
    }

    /// How it ended.
    pub fn status(&self) -> Status {
        match self.result {
            None => Status::Skipped,
            Some(Ok(_)) => Status::Done,
            Some(Err(_)) => Status::Failed,
        }
    }

    /// Why it failed. The message names the file.
    pub fn error(&self) -> Option<&Error> {
        self.result.as_ref()?.as_ref().err()
    }

    /// What was dropped on the way.
    pub fn notices(&self) -> &[Notice] {
        match &self.result {
            Some(Ok(notices)) => notices,
            _ => &[],
        }
    }

    /// Its line of a report.
    pub fn to_json(&self) -> String {
        let line = json!({
            "version": REPORT_VERSION,
            "input": self.input.to_string_lossy(),
            "output": self.output.to_string_lossy(),
            "status": self.status().name(),
            "error": self.error().map(Error::to_string),
            "notices": self.notices().iter().map(Notice::to_string).collect::<Vec<_>>(),
        });
        line.to_string()
    }
}
