//! The keys and values of one row of a job list, to its jobs.

use std::collections::{BTreeMap, HashMap};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use clap::{CommandFactory, FromArgMatches};

use super::args::{FileArgs, Subcommands, first_paragraph};
use super::job::Job;
use super::settings::Settings;
use crate::{Error, Notice, Result};
use texwarp_core::require;

/// Of job lists.
const LIST_VERSION: &str = "1";

/// The keys that hold a file's name, beside the input and the output.
const OPERANDS: [&str; 3] = ["map", "points", "radius-map"];

#[derive(clap::Parser)]
#[command(
    no_binary_name = true,
    disable_help_subcommand = true,
    disable_help_flag = true
)]
struct Grammar {
    #[command(subcommand)]
    operation: Subcommands<FileArgs>,
}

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
pub struct Rows {
    /// What paths are relative to.
    folder: PathBuf,
    grammar: clap::Command,
    known: HashMap<Vec<(String, String)>, Arc<Settings>>,
}

impl Rows {
    pub fn new(folder: &Path) -> Self {
        Self {
            folder: folder.into(),
            grammar: Grammar::command(),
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
        for (_, value) in values
            .iter_mut()
            .filter(|(key, _)| OPERANDS.contains(&key.as_str()))
        {
            let path = self.path(value);
            *value = std::path::absolute(&path)
                .unwrap_or(path)
                .to_string_lossy()
                .into();
        }

        // Rows that differ in their remarks alone share their settings.
        for (_, value) in values.iter_mut().filter(|(key, _)| self.is_remark(key)) {
            *value = "ignored".into();
        }

        let keys: Vec<_> = values.into_iter().collect();
        if !self.known.contains_key(&keys) {
            let settings = self.settings(&keys)?;
            self.known.insert(keys.clone(), settings);
        }
        self.known[&keys].jobs(&[input], &output)
    }

    /// Whether a key is no option of any command, nor near enough to one to be a slip.
    fn is_remark(&self, key: &str) -> bool {
        let flags = self
            .grammar
            .get_subcommands()
            .flat_map(clap::Command::get_arguments);
        let names: Vec<_> = flags
            .filter_map(clap::Arg::get_long)
            .chain(["command", "input", "output", "version"])
            .collect();
        let is_near =
            |name: &&str| strsim::damerau_levenshtein(name, key) <= (name.len() * 3 / 10).max(1);
        !names.contains(&key) && !names.iter().any(is_near)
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

    fn settings(&mut self, keys: &[(String, String)]) -> Result<Arc<Settings>> {
        let names: Vec<_> = self
            .grammar
            .get_subcommands()
            .map(clap::Command::get_name)
            .collect();
        let name = keys
            .iter()
            .find(|(key, _)| key == "command")
            .ok_or_else(|| {
                Error::invalid(format_args!(
                    "it has no command: choose from {}",
                    names.join(", ")
                ))
            })?;
        let command = self
            .grammar
            .get_subcommands()
            .nth(texwarp_core::names::position("command", &names, &name.1)?)
            .expect("it was listed");

        let mut words = vec![command.get_name().to_owned()];
        let (remarks, options): (Vec<_>, Vec<_>) =
            keys.iter().partition(|(key, _)| self.is_remark(key));
        for (key, value) in options.into_iter().filter(|(key, _)| key != "command") {
            let Some(flag) = command.get_arguments().find(|flag| {
                flag.get_long_and_visible_aliases()
                    .is_some_and(|names| names.contains(&&**key))
            }) else {
                let known: Vec<_> = command
                    .get_arguments()
                    .filter_map(clap::Arg::get_long)
                    .collect();
                return Err(Error::invalid(format_args!(
                    "unknown key {key:?}: {} takes input, output, {}",
                    command.get_name(),
                    known.join(", ")
                )));
            };
            if !flag.get_action().takes_values() {
                words.extend(truth(key, value)?.then(|| format!("--{key}")));
            } else if OPERANDS.contains(&key.as_str()) {
                words.push(format!("--{key}={value}"));
            } else {
                words.push(format!(
                    "--{key}={}",
                    with_decimal_points(key, value)?
                        .trim()
                        .to_lowercase()
                        .replace('_', "-")
                ));
            }
        }
        let parsed = self
            .grammar
            .try_get_matches_from_mut(words)
            .and_then(|matches| Grammar::from_arg_matches(&matches));
        let (args, files) = parsed.map_err(first_paragraph)?.operation.split();
        let notice = |(key, _): &&(String, String)| {
            Notice(format!(
                "the list's key {key:?} is no option, so it is ignored"
            ))
        };
        Ok(Settings::new(
            args,
            files,
            keys.into(),
            remarks.iter().map(notice).collect(),
        ))
    }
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
fn with_decimal_points(key: &str, value: &str) -> Result<String> {
    let value = value.replace('\u{2212}', "-");
    let counts: &[usize] = match key {
        "matrix" => &[6, 9],
        "quad" => &[8],
        "camera" => &[6],
        "border" | "background" => &[1, 2, 3, 4],
        "size" | "fit" | "fill" | "pad" | "wrap" => return Ok(value),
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
    let stays_in_range = !matches!(key, "border" | "background")
        || value
            .split([',', ' ', ';'])
            .all(|part| matches!(part, "" | "0" | "1"));
    require!(
        !counts.contains(&if_separators) || !stays_in_range,
        "the commas in {key} {value:?} could be decimal or could separate: use points for decimals, and commas alone or spaces alone to separate"
    );
    Ok(value.replace(',', "."))
}
