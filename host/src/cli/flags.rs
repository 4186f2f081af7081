//! The options of jobs, as clap's flags.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, ValueParser};
use clap::error::ErrorKind;
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgGroup, ArgMatches, Args, Command, Error, FromArgMatches};

use crate::jobs::args::spec::{Kind, Need, Parsed, Spec, Value};
use crate::jobs::args::{COMMANDS, FileArgs, OperationArgs};

/// A struct's `set`.
type Setter<O> = fn(&mut O, &str, &Value) -> Option<Parsed<()>>;

const ALTERNATIVES: &str = "alternatives";
const EXCLUSIVE: &str = "exclusive";

fn add_flags<O: 'static>(
    mut command: Command,
    specs: Vec<Spec>,
    defaults: fn() -> O,
    set: Setter<O>,
) -> Command {
    let mut group = ArgGroup::new(ALTERNATIVES).multiple(true);
    let mut exclusive = ArgGroup::new(EXCLUSIVE);
    for spec in specs {
        let name = spec.name;
        if let Need::OneOf | Need::AnyOf = spec.need {
            group = group.arg(name).required(true);
            exclusive = exclusive.args((spec.need == Need::OneOf).then_some(name));
        }
        // clap checks each value as it meets it, so that its error shows the flag.
        let check = move |text: &str| {
            let outcome = set(&mut defaults(), name, &Value::Text(text.to_owned().into()));
            outcome.expect("it was listed")
        };
        command = command.arg(flag(spec, check.into()));
    }
    match group.is_required_set() {
        true => command.groups([group, exclusive]),
        false => command,
    }
}

fn flag(spec: Spec, check: ValueParser) -> Arg {
    let flag = Arg::new(spec.name)
        .long(spec.name.replace('_', "-"))
        .visible_aliases(spec.alias)
        .help(spec.help)
        .help_heading(spec.heading)
        .required(spec.need == Need::Required)
        .conflicts_with_all(spec.conflicts)
        .requires_all(spec.requires);
    let flag = match spec.kind {
        Kind::Switch => return flag.action(ArgAction::SetTrue),
        Kind::Choice => flag.value_parser(PossibleValuesParser::new(spec.choices)),
        Kind::Map | Kind::Points => flag.value_parser(clap::value_parser!(PathBuf)),
        Kind::Wrap | Kind::Encoding | Kind::Integer | Kind::Bytes | Kind::Size => {
            flag.value_parser(check)
        }
        _ => flag.value_parser(check).allow_hyphen_values(true),
    };
    // An infinite limit is no limit, which needs no mention.
    let shown = spec.default.filter(|text| !text.ends_with("inf"));
    flag.default_values(shown)
        .value_name(match spec.placeholder {
            "" => spec.name.to_uppercase(),
            placeholder => placeholder.into(),
        })
}

fn read_flags<O>(matches: &ArgMatches, specs: Vec<Spec>, mut options: O, set: Setter<O>) -> O {
    let is_given = |spec: &&Spec| matches.value_source(spec.name) == Some(ValueSource::CommandLine);
    for spec in specs.iter().filter(is_given) {
        for word in matches.get_raw(spec.name).into_iter().flatten() {
            let value = match spec.kind {
                Kind::Switch => Value::Switch(true),
                Kind::Map | Kind::Points => Value::Path(word.into()),
                _ => Value::Text(word.to_string_lossy().into_owned().into()),
            };
            let outcome = set(&mut options, spec.name, &value).expect("it was listed");
            outcome.expect("clap has checked it");
        }
    }
    options
}

impl Args for FileArgs {
    fn augment_args(command: Command) -> Command {
        add_flags(command, Self::specs(), Self::default, Self::set)
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for FileArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        Ok(read_flags(
            matches,
            Self::specs(),
            Self::default(),
            Self::set,
        ))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|read| *self = read)
    }
}

/// A subcommand for each operation, which takes the flags of an `Extra` as well.
pub struct Subcommands<Extra>(OperationArgs, Extra);

impl<Extra> Subcommands<Extra> {
    pub fn split(self) -> (OperationArgs, Extra) {
        (self.0, self.1)
    }
}

impl<Extra: Args> clap::Subcommand for Subcommands<Extra> {
    fn augment_subcommands(program: Command) -> Command {
        program.subcommands(COMMANDS.iter().map(|each| {
            let (command, specs) = (Command::new(each.name), (each.specs)());
            let command = add_flags(command, specs, each.defaults, OperationArgs::set);
            Extra::augment_args(command).about(each.about)
        }))
    }

    fn augment_subcommands_for_update(program: Command) -> Command {
        Self::augment_subcommands(program)
    }

    fn has_subcommand(name: &str) -> bool {
        COMMANDS.iter().any(|command| command.name == name)
    }
}

impl<Extra: Args> FromArgMatches for Subcommands<Extra> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, Error> {
        let mut commands = COMMANDS.iter();
        let found = commands.find_map(|each| Some((each, matches.subcommand_matches(each.name)?)));
        let (command, matches) = found.ok_or_else(|| Error::new(ErrorKind::MissingSubcommand))?;
        let (specs, defaults) = ((command.specs)(), (command.defaults)());
        let args = read_flags(matches, specs, defaults, OperationArgs::set);
        Ok(Self(args, Extra::from_arg_matches(matches)?))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), Error> {
        Self::from_arg_matches(matches).map(|read| *self = read)
    }
}
