//! The statements of OBJ and MTL files.

use super::text_file::TextFile;
use crate::Result;

/// A file's statements in the plain form that `tobj` reads rightly, with the line that each came from.
#[derive(Default)]
pub struct Statements {
    text: String,
    lines: Vec<usize>,
}

impl Statements {
    pub fn push(&mut self, line: usize, statement: &str) {
        self.text.extend([statement, "\n"]);
        self.lines.push(line);
    }

    /// `tobj`'s errors have no place, but it reads a line at a time and stops at a bad one.
    pub fn load<T>(
        &self,
        file: &TextFile,
        load: impl FnOnce(&mut &[u8]) -> Result<T, tobj::LoadError>,
    ) -> Result<T> {
        let mut rest = self.text.as_bytes();
        load(&mut rest).map_err(|cause| {
            let read = self.text[..self.text.len() - rest.len()].lines().count();
            let line = self.lines.get(read.saturating_sub(1));
            file.fault(line.copied().unwrap_or(1), cause)
        })
    }
}

/// Each statement's line, keyword and the rest of it, without comments and with continued lines joined.
pub fn statements(file: &TextFile) -> impl Iterator<Item = (usize, String, String)> {
    let mut lines = (1..).zip(file.text.lines());
    std::iter::from_fn(move || {
        let (number, first) = lines.next()?;
        let mut line = first.trim().replace('\t', " ");
        while line.ends_with('\\') && !line.starts_with('#') {
            line.pop();
            line.extend([" ", lines.next().unwrap_or_default().1.trim()]);
        }
        let line = line.split(" #").next().unwrap_or_default();
        let (keyword, rest) = line.split_once(' ').unwrap_or((line, ""));
        Some((number, keyword.into(), rest.trim().into()))
    })
}
