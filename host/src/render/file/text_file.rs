//! A scene's text files: the lines of their faults, and the files that they name.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use texwarp_scene::Spanned;

use crate::{Error, ErrorKind, Result};

pub struct TextFile {
    pub path: PathBuf,
    pub text: String,
    /// The first line that is not in the file's encoding.
    pub misread: Option<(usize, &'static str)>,
}

impl TextFile {
    pub fn at_line(&self, line: usize, error: Error) -> Error {
        let kind = match error.kind() {
            ErrorKind::InvalidInput => ErrorKind::Format,
            kind => kind,
        };
        Error::new(kind, format!("{}:{line}: {error}", self.path.display()))
    }

    pub fn fault(&self, line: usize, message: impl Display) -> Error {
        self.at_line(line, Error::invalid(message))
    }

    pub fn line_of(&self, offset: usize) -> usize {
        let before = self.text.bytes().take(offset);
        1 + before.filter(|&byte| byte == b'\n').count()
    }

    /// Gives an error the line of this value, unless it already has a nearer one.
    pub fn about<T, U>(&self, value: &Spanned<T>, read: impl FnOnce(&T) -> Result<U>) -> Result<U> {
        read(value.get_ref()).map_err(|error| {
            let named = format!("{}:", self.path.display());
            match error.to_string().starts_with(&named) {
                true => error,
                false => self.at_line(self.line_of(value.span().start), error),
            }
        })
    }

    /// As [`TextFile::about`], for a key that may be left out.
    pub fn optional<T, U>(
        &self,
        value: &Option<Spanned<T>>,
        read: impl FnOnce(&T) -> Result<U>,
    ) -> Result<Option<U>> {
        value.as_ref().map(|key| self.about(key, read)).transpose()
    }

    /// Files that were made on Windows have backslashes, and often the folder of another machine.
    pub fn beside(&self, name: &str) -> PathBuf {
        let folder = self.path.parent().unwrap_or(&self.path);
        let tidy = name.replace('\\', "/");
        let is_foreign = tidy.starts_with('/') || tidy.get(1..3) == Some(":/");
        let bare = tidy.rsplit('/').next().filter(|_| is_foreign);
        let tidied = || [Some(&tidy[..]), bare].into_iter().flatten();
        ([name].into_iter().chain(tidied()))
            .map(|name| folder.join(name))
            .find(|path| path.exists())
            .or_else(|| tidied().find_map(|name| in_any_case(folder, name)))
            .unwrap_or_else(|| folder.join(&tidy))
    }
}

/// The file that Windows would take `name` for, if there is only one.
fn in_any_case(folder: &Path, name: &str) -> Option<PathBuf> {
    name.split('/').try_fold(folder.to_owned(), |folder, part| {
        if folder.join(part).exists() {
            return Some(folder.join(part));
        }
        let entries = Path::new(".").join(&folder).read_dir().ok()?;
        let names = entries.flatten().map(|entry| entry.file_name());
        let mut alike =
            names.filter(|own| own.to_string_lossy().to_lowercase() == part.to_lowercase());
        let own = alike.next()?;
        alike.next().is_none().then(|| folder.join(own))
    })
}
