//! Job lists, as spreadsheets and Windows save them.

use std::path::Path;

use serde_json::Value;
use texwarp_core::require;

use super::job::Job;
use super::row::{RowReader, key_name};
use super::safety;
use crate::{Error, ErrorKind, Result};

/// Reads a .jsonl or .csv list, whose paths are relative to it. An error names its row.
///
/// # Errors
/// `Io` if the list or an input folder cannot be read, and `InvalidInput`, naming the row, for a
/// fault in it.
pub fn open(path: impl AsRef<Path>) -> Result<Vec<Job>> {
    let path = path.as_ref();
    let read = || {
        let bytes = std::fs::read(path)
            .map_err(|cause| Error::new(ErrorKind::Io, format_args!("cannot read it: {cause}")))?;
        let (text, folder) = (decode(&bytes)?, path.parent().unwrap_or(path));
        let is_json = text.trim_start().starts_with(['{', '['])
            || path
                .extension()
                .is_some_and(|extension| extension.eq_ignore_ascii_case("jsonl"));
        let jobs = if is_json {
            from_json(&text, folder)
        } else {
            from_table(&text, folder)
        }?;
        safety::check(&jobs, &[path], &[])?;
        Ok(jobs)
    };
    read().map_err(|error: Error| error.in_file(path))
}

/// Reads the text of a .jsonl list, whose paths are relative to `folder`.
///
/// # Errors
/// As [`open`].
pub fn from_json(text: &str, folder: impl AsRef<Path>) -> Result<Vec<Job>> {
    let (mut rows, mut jobs) = (RowReader::new(folder.as_ref()), Vec::new());
    let (mut values, mut line, mut counted) = (
        serde_json::Deserializer::from_str(text).into_iter::<Value>(),
        1,
        0,
    );
    while let Some(value) = values.next() {
        let value = value.map_err(|cause| {
            Error::invalid(format_args!("row {}: not JSON: {cause}", cause.line()))
        })?;
        line += text[counted..values.byte_offset()].matches('\n').count();
        counted = values.byte_offset();
        let mut add = |object: &Value, number: usize| {
            let pairs = object
                .as_object()
                .ok_or_else(|| Error::invalid("a job is an object, with keys and values"));
            let pairs = pairs.map(|pairs| {
                pairs
                    .iter()
                    .map(|(key, value)| (key.clone(), as_text(value)))
                    .collect()
            });
            pairs
                .and_then(|pairs| rows.jobs(pairs))
                .map(|more| jobs.extend(more))
                .map_err(in_row(number))
        };
        match &value {
            Value::Array(objects) => objects
                .iter()
                .zip(1..)
                .try_for_each(|(object, number)| add(object, number))?,
            object => add(object, line)?,
        }
    }
    Ok(jobs)
}

fn in_row(number: usize) -> impl Fn(Error) -> Error {
    move |error| error.within(format_args!("row {number}"))
}

fn as_text(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        // The space keeps each comma from being read as a decimal one.
        Value::Array(values) => values.iter().map(as_text).collect::<Vec<_>>().join(", "),
        other => other.to_string(),
    }
}

fn from_table(text: &str, folder: &Path) -> Result<Vec<Job>> {
    let records = |delimiter: u8| {
        csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes())
            .into_records()
            .flatten()
    };
    let is_header = |record: &csv::StringRecord| {
        ["input", "output"]
            .iter()
            .all(|&key| record.iter().any(|cell| key_name(cell) == key))
    };
    let headers = b",;\t|".iter().filter_map(|&delimiter| {
        Some((
            records(delimiter)
                .take(100)
                .position(|record| is_header(&record))?,
            delimiter,
        ))
    });
    let (skipped, delimiter) = headers.min().ok_or_else(|| {
        Error::invalid("no row names the columns: there must be command, input and output")
    })?;
    let mut records = records(delimiter).skip(skipped);
    let header = records.next().unwrap_or_default();

    let (mut rows, mut jobs) = (RowReader::new(folder), Vec::new());
    for record in records
        .filter(|record| record.iter().any(|cell| !cell.trim().is_empty()) && !is_header(record))
    {
        // A record's position is that of the empty lines before it.
        let start = record.position().expect("a reader gives positions");
        let number = start.line() as usize
            + text[start.byte() as usize..]
                .bytes()
                .take_while(|&byte| byte == b'\n')
                .count();
        let cells = record.iter().enumerate().map(|(column, cell)| {
            let key = header.get(column).unwrap_or_default();
            require!(
                !key.trim().is_empty() || cell.trim().is_empty(),
                "column {} has no name: put a value with {:?} in it between quotes",
                column + 1,
                char::from(delimiter)
            );
            Ok((key.to_owned(), cell.to_owned()))
        });
        jobs.extend(
            cells
                .collect::<Result<_>>()
                .and_then(|pairs| rows.jobs(pairs))
                .map_err(in_row(number))?,
        );
    }
    Ok(jobs)
}

/// The text, with `\n` at the end of each line.
fn decode(bytes: &[u8]) -> Result<String> {
    require!(
        !bytes.starts_with(b"PK\x03\x04"),
        "it is a workbook: save it as CSV UTF-8"
    );
    match texwarp_io::text::decode(bytes) {
        (text, None) => Ok(text),
        // A code page cannot be told from its bytes, and a wrong guess would misname files.
        (_, Some((row, encoding))) => Err(in_row(row)(Error::invalid(format_args!(
            "it is not {encoding}: save the list as UTF-8"
        )))),
    }
}
