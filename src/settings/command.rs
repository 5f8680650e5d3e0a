//! How a command is described, and the argument parser that follows from the descriptions.

use std::ffi::{OsStr, OsString};

use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, ValueHint};

use super::key::{Arity, Group, Key, Kind};
use super::{Settings, keys};
use crate::error::Failure;

pub(super) type Run = fn(&Settings) -> Result<(), Failure>;

/// A command: its words for `--help`, the keys that it takes, and its body.
#[derive(Debug)]
pub struct Command {
    pub name: &'static str,
    pub(super) about: &'static str,
    example: &'static str,
    groups: &'static [Group],
    pub(super) keys: &'static [Key],
    pub(super) rivals: &'static [&'static [Key]],
    pub(super) sweeps: bool,
    pub(super) blind: bool,
    pub(super) run: Option<Run>,
    subcommands: &'static [Command],
}

impl Command {
    /// A command that takes only the keys that all do. `example` is one or more whole command lines.
    pub const fn new(name: &'static str, about: &'static str, example: &'static str, run: Run) -> Self {
        Self { run: Some(run), ..Self::family(name, about, example, &[]) }
    }

    /// A command that only chooses among `subcommands`.
    pub const fn family(
        name: &'static str,
        about: &'static str,
        example: &'static str,
        subcommands: &'static [Command],
    ) -> Self {
        Self {
            name,
            about,
            example,
            groups: &[],
            keys: &[],
            rivals: &[],
            sweeps: false,
            blind: false,
            run: None,
            subcommands,
        }
    }

    /// Takes these groups of shared keys.
    pub const fn groups(self, groups: &'static [Group]) -> Self {
        Self { groups, ..self }
    }

    /// Takes these keys: its own, and single shared ones. One that is also in a group replaces the group's.
    pub const fn keys(self, keys: &'static [Key]) -> Self {
        Self { keys, ..self }
    }

    /// Sets of keys that exclude each other. One from a stronger source wins, and the command refuses two from the same.
    pub const fn rivals(self, rivals: &'static [&'static [Key]]) -> Self {
        Self { rivals, ..self }
    }

    /// Takes lists and ranges, and has the simulator's defaults for `--csit` and `--coherence`.
    pub const fn sweeps(self) -> Self {
        Self { sweeps: true, ..self }
    }

    /// Refuses a scenario that says anything about the channel.
    pub const fn blind(self) -> Self {
        Self { blind: true, ..self }
    }

    /// Every key that it takes, with its heading in the help.
    fn headed_keys(&self) -> impl Iterator<Item = (Option<&'static str>, &'static Key)> {
        let own = self.keys;
        let grouped = self.groups.iter().chain([&keys::GENERAL]);
        let shared = grouped.flat_map(|group| group.keys.iter().map(|key| (Some(group.heading), key)));
        own.iter().map(|key| (None, key)).chain(shared.filter(move |(_, key)| !own.contains(key)))
    }

    pub(super) fn all_keys(&self) -> impl Iterator<Item = &'static Key> {
        self.headed_keys().map(|(_, key)| key)
    }

    pub(super) fn key(&self, name: &str) -> Option<&'static Key> {
        self.all_keys().find(|key| key.name == name)
    }

    pub(super) fn takes_list(&self, key: &Key) -> bool {
        key.arity == Arity::Many || key.arity == Arity::Swept && self.sweeps
    }

    fn parser(&self) -> clap::Command {
        let examples: String = self.example.lines().map(|line| format!("\n  {}", line.trim())).collect();
        let parser = clap::Command::new(self.name).about(self.about).after_help(format!("Example:{examples}"));
        if self.run.is_some() {
            parser.args(self.headed_keys().map(|(heading, key)| self.argument(key).help_heading(heading)))
        } else {
            with_subcommands(parser, self.subcommands)
        }
    }

    fn argument(&self, key: &'static Key) -> Arg {
        let notes = [
            key.limits(),
            (key.arity == Arity::Swept && self.sweeps).then(|| "or a list".to_owned()),
            (key.typed_only && !key.positional).then(|| "as a flag only".to_owned()),
            key.default_text().map(|default| format!("default: {default}")),
        ];
        let notes = notes.into_iter().flatten().collect::<Vec<_>>().join("; ");
        let help = if notes.is_empty() { key.help.to_owned() } else { format!("{} [{notes}]", key.help) };
        let argument = Arg::new(key.name).help(help).value_name(key.placeholder).value_parser(Unchecked(key));
        let argument = argument.hide_possible_values(true).value_hint(match key.kind {
            Kind::Path => ValueHint::AnyPath,
            _ => ValueHint::Other,
        });
        if key.positional {
            let action = if key.arity == Arity::Many { ArgAction::Append } else { ArgAction::Set };
            return argument.action(action).required(key.default_text().is_none());
        }
        let argument = argument.long(key.name).action(ArgAction::Append).allow_hyphen_values(key.is_numeric());
        match key.kind {
            // `--json=false` overrides a scenario's `json = true`.
            Kind::Switch => argument.num_args(0..=1).require_equals(true).default_missing_value("true"),
            _ => argument,
        }
    }
}

/// Passes a flag's text on, to be checked as a variable's or a scenario's is, and tells the shell the choices.
#[derive(Clone)]
struct Unchecked(&'static Key);

impl TypedValueParser for Unchecked {
    type Value = OsString;

    fn parse_ref(&self, _: &clap::Command, _: Option<&Arg>, value: &OsStr) -> Result<OsString, clap::Error> {
        Ok(value.to_owned())
    }

    fn possible_values(&self) -> Option<Box<dyn Iterator<Item = PossibleValue> + '_>> {
        Some(Box::new(self.0.choices()?.into_iter().map(PossibleValue::new)))
    }
}

fn with_subcommands(parser: clap::Command, commands: &[Command]) -> clap::Command {
    parser.subcommand_required(true).arg_required_else_help(true).subcommands(commands.iter().map(Command::parser))
}

/// The program's argument parser.
pub fn parser(commands: &[Command]) -> clap::Command {
    let program = clap::Command::new("blindlink")
        .version(env!("CARGO_PKG_VERSION"))
        .about(env!("CARGO_PKG_DESCRIPTION"))
        .max_term_width(120)
        .after_help(
            "Start with `blindlink demo`. A flag such as --doppler-hz is also the variable BLINDLINK_DOPPLER_HZ and \
             the key doppler-hz in a --config file. Flags win over variables, and those over the file.",
        );
    with_subcommands(program, commands)
}

/// The command that the arguments name, and its share of them.
pub(super) fn chosen<'a>(commands: &'static [Command], matches: &'a ArgMatches) -> (&'static Command, &'a ArgMatches) {
    let (name, matches) = matches.subcommand().expect("the parser requires a command");
    let command = commands.iter().find(|command| command.name == name).expect("the parser has only these commands");
    if command.run.is_some() { (command, matches) } else { chosen(command.subcommands, matches) }
}

/// The commands that run, each with the words that call it.
pub(super) fn runnable(commands: &'static [Command]) -> Vec<(String, &'static Command)> {
    let mut found = Vec::new();
    for command in commands {
        if command.run.is_some() {
            found.push((command.name.to_owned(), command));
        }
        let inner = runnable(command.subcommands).into_iter();
        found.extend(inner.map(|(name, inner)| (format!("{} {name}", command.name), inner)));
    }
    found
}
