//! The keys and values of one row of a job list, to its jobs.

use std::collections::hash_map::Entry;
use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use texwarp_core::{names, require};

use super::args::spec::{Kind, Spec, Value, check_together};
use super::args::{COMMANDS, FileArgs};
use super::job::Job;
use super::settings::Settings;
use crate::{Error, Notice, Result};

/// Of job lists.
const LIST_VERSION: &str = "1";

/// A row's options with their values, and its keys that are no options.
type Keys = (Vec<(String, String)>, Vec<String>);

/// As its flag spells it.
pub fn key_name(text: &str) -> String {
    let name = text
        .trim()
        .trim_start_matches('-')
        .to_lowercase()
        .replace(['_', ' '], "-");
    match name.as_str() {
        "op" | "operation" => "command".into(),
        "o" | "out" => "output".into(),
        _ => name,
    }
}

/// Reads the rows of one list.
pub struct RowReader {
    /// What paths are relative to.
    folder: PathBuf,
    /// Of the options of every command, by their keys.
    kinds: HashMap<String, Kind>,
    known: HashMap<Keys, Arc<Settings>>,
}

impl RowReader {
    pub fn new(folder: &Path) -> Self {
        let specs = COMMANDS.iter().flat_map(|command| (command.specs)());
        let specs = specs.chain(FileArgs::specs());
        Self {
            folder: folder.into(),
            kinds: specs.map(|spec| (key_of(&spec), spec.kind)).collect(),
            known: HashMap::new(),
        }
    }

    /// An empty value counts as no value.
    pub fn jobs(&mut self, pairs: Vec<(String, String)>) -> Result<Vec<Job>> {
        let mut values = BTreeMap::new();
        for (key, value) in pairs.iter().filter(|(_, value)| !value.trim().is_empty()) {
            require!(
                values.insert(key_name(key), value.clone()).is_none(),
                "the key {key:?} is there twice"
            );
        }
        let version = values.remove("version").unwrap_or(LIST_VERSION.into());
        require!(
            version.trim().parse() == Ok(1.0),
            "it is of version {version}, and this texwarp reads version {LIST_VERSION}"
        );
        let mut path = |key: &str| {
            values
                .remove(key)
                .map(|text| self.path(&text))
                .ok_or_else(|| Error::invalid(format_args!("it has no {key}")))
        };
        let (input, output) = (path("input")?, path("output")?);
        let (mut options, mut remarks) = (Vec::new(), Vec::new());
        for (key, value) in values {
            match self.kinds.get(&key) {
                Some(Kind::Map | Kind::Points) => {
                    let path = self.path(&value);
                    let path = std::path::absolute(&path).unwrap_or(path);
                    options.push((key, path.to_string_lossy().into()));
                }
                None if self.is_remark(&key) => remarks.push(key),
                _ => options.push((key, value)),
            }
        }
        // Rows that differ in their remarks alone share their settings.
        let settings = match self.known.entry((options, remarks)) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let settings = settings(&new.key().0, &new.key().1)?;
                new.insert(settings)
            }
        };
        settings.jobs(&[input], &output)
    }

    /// Whether a key is not near enough to any that is known to be a slip.
    fn is_remark(&self, key: &str) -> bool {
        let names = self.kinds.keys().map(String::as_str);
        !names
            .chain(["command", "input", "output", "version"])
            .any(|name| strsim::damerau_levenshtein(name, key) <= (name.len() * 3 / 10).max(1))
    }

    /// A list that was made on Windows has backslashes, and one that was typed may have stray spaces.
    fn path(&self, text: &str) -> PathBuf {
        let (as_it_is, tidy) = (self.folder.join(text), text.trim());
        if as_it_is.exists() || (text == tidy && text.contains('/')) {
            as_it_is
        } else {
            self.folder.join(tidy.replace('\\', "/"))
        }
    }
}

fn settings(options: &[(String, String)], remarks: &[String]) -> Result<Arc<Settings>> {
    let names: Vec<_> = COMMANDS.iter().map(|command| command.name).collect();
    let Some((_, name)) = options.iter().find(|(key, _)| key == "command") else {
        let names = names.join(", ");
        return Err(Error::invalid(format_args!(
            "it has no command: choose from {names}"
        )));
    };
    let command = &COMMANDS[names::position("command", &names, name)?];
    let specs = [(command.specs)(), FileArgs::specs()].concat();

    let (mut args, mut files, mut given) = ((command.defaults)(), FileArgs::default(), Vec::new());
    for (key, text) in options.iter().filter(|(key, _)| key != "command") {
        let is_it = |spec: &&Spec| key_of(spec) == *key || spec.alias == Some(key);
        let Some(spec) = specs.iter().find(is_it) else {
            let known: Vec<_> = specs.iter().map(key_of).collect();
            return Err(Error::invalid(format_args!(
                "unknown key {key:?}: {} takes input, output, {}",
                command.name,
                known.join(", ")
            )));
        };
        let value = match spec.kind {
            // As with a flag, a switch that is off is left to the default.
            Kind::Switch if !truth(key, text)? => continue,
            Kind::Switch => Value::Switch(true),
            Kind::Map | Kind::Points => Value::Path(text.into()),
            kind => Value::Text(with_decimal_points(key, kind, text)?.to_lowercase().into()),
        };
        let outcome = args
            .set(spec.name, &value)
            .or_else(|| files.set(spec.name, &value));
        outcome.expect("it was listed").map_err(|cause| {
            Error::invalid(format_args!("invalid value '{text}' for '{key}': {cause}"))
        })?;
        given.push((key.as_str(), spec));
    }
    check_together(specs.iter(), &given).map_err(Error::invalid)?;

    let notice = |key| {
        Notice(format!(
            "the list's key {key:?} is no option, so it is ignored"
        ))
    };
    let ignored = remarks.iter().map(|key| (key.clone(), "ignored".into()));
    let keys = options.iter().cloned().chain(ignored).collect();
    Ok(Settings::new(
        args,
        files,
        keys,
        remarks.iter().map(notice).collect(),
    ))
}

fn key_of(spec: &Spec) -> String {
    spec.name.replace('_', "-")
}

fn truth(key: &str, value: &str) -> Result<bool> {
    match value.trim().to_lowercase().as_str() {
        "true" | "t" | "yes" | "y" | "on" | "x" | "1" | "wahr" | "vrai" => Ok(true),
        "false" | "f" | "no" | "n" | "off" | "0" | "falsch" | "faux" => Ok(false),
        _ => Err(Error::invalid(format_args!(
            "{key} is true or false, not {value:?}"
        ))),
    }
}

/// Turns decimal commas into points. Within a list of numbers a comma may also separate, and the
/// reading that gives the right count is taken.
fn with_decimal_points(key: &str, kind: Kind, value: &str) -> Result<String> {
    let value = value.trim().replace('\u{2212}', "-");
    let counts: &[usize] = match kind {
        Kind::Matrix => &[6, 9],
        Kind::Quad => &[8],
        Kind::Camera => &[6],
        Kind::Crop => &[4],
        Kind::Position => &[2],
        Kind::Color | Kind::Stored => &[1, 2, 3, 4],
        Kind::Size | Kind::Wrap => return Ok(value),
        _ => &[1],
    };
    let words: Vec<_> = value
        .split(|c: char| c.is_whitespace() || c == ';')
        .filter(|word| !word.is_empty())
        .collect();
    let is_decimal = |word: &&str| {
        !word.ends_with(',') && !word.contains('.') && word.replace(',', ".").parse::<f64>().is_ok()
    };
    if !value.contains(',') || !words.iter().all(is_decimal) || !counts.contains(&words.len()) {
        return Ok(value);
    }
    let if_separators = words.len() + value.matches(',').count();
    // A lone "0,5" is no grey with an alpha of 5.
    let stays_in_range = kind != Kind::Color
        || value
            .split([',', ' ', ';'])
            .all(|part| matches!(part, "" | "0" | "1"));
    require!(
        !counts.contains(&if_separators) || !stays_in_range,
        "the commas in {key} {value:?} could be decimal or could separate: use points for decimals, and commas alone or spaces alone to separate"
    );
    Ok(value.replace(',', "."))
}
