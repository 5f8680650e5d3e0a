//! How a command is described, and the argument parser that follows from the descriptions.

use std::ffi::{OsStr, OsString};

use blindlink_scenario::{Arity, Key, Kind, Schema, Settings, schemas};
use clap::builder::{PossibleValue, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, ValueHint};

use super::as_flags;
use crate::error::Failure;

type Run = fn(&Settings) -> Result<(), Failure>;

/// A command: the keys that it takes, its words for `--help`, and its body.
pub struct Command {
    pub schema: Schema,
    pub(super) about: &'static str,
    example: &'static str,
    pub run: Run,
    subcommands: &'static [Command],
}

impl Command {
    /// `example` is one or more whole command lines.
    pub const fn new(schema: Schema, about: &'static str, example: &'static str, run: Run) -> Self {
        Self { schema, about, example, run, subcommands: &[] }
    }

    /// A command that only chooses among `subcommands`.
    pub const fn family(
        name: &'static str,
        about: &'static str,
        example: &'static str,
        subcommands: &'static [Command],
    ) -> Self {
        Self { schema: Schema::new(name), about, example, run: |_| unreachable!("a subcommand runs"), subcommands }
    }

    fn parser(&self) -> clap::Command {
        let examples: String = self.example.lines().map(|line| format!("\n  {}", line.trim())).collect();
        let parser = clap::Command::new(self.schema.name).about(self.about).after_help(format!("Example:{examples}"));
        if self.subcommands.is_empty() {
            parser.args(self.schema.headed_keys().map(|(heading, key)| self.argument(key).help_heading(heading)))
        } else {
            with_subcommands(parser, self.subcommands)
        }
    }

    fn argument(&self, key: &'static Key) -> Arg {
        let notes = [
            key.limits(),
            (key.arity == Arity::Swept && self.schema.takes_list(key)).then(|| "or a list".to_owned()),
            (key.named_only && !key.positional).then(|| "as a flag only".to_owned()),
            key.default_text().map(|default| format!("default: {default}")),
        ];
        let notes = notes.into_iter().flatten().collect::<Vec<_>>().join("; ");
        let help = if notes.is_empty() { key.help.to_owned() } else { format!("{} [{notes}]", key.help) };
        let argument = Arg::new(key.name)
            .help(as_flags(&help, schemas::ALL))
            .value_name(key.placeholder)
            .value_parser(Unchecked(key));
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

/// The command that the arguments name, and the values that they give it.
pub fn chosen<'a>(
    commands: &'static [Command],
    matches: &'a ArgMatches,
) -> (&'static Command, Vec<(&'static str, &'a OsString)>) {
    let (name, matches) = matches.subcommand().expect("the parser requires a command");
    let command = commands.iter().find(|command| command.schema.name == name).expect("the parser has only these");
    if !command.subcommands.is_empty() {
        return chosen(command.subcommands, matches);
    }
    let texts = |key: &'static Key| matches.get_many(key.name).into_iter().flatten().map(|text| (key.name, text));
    (command, command.schema.all_keys().flat_map(texts).collect())
}

/// The commands that run, each with the words that call it.
pub fn runnable(commands: &'static [Command]) -> Vec<(String, &'static Command)> {
    let named = |command: &'static Command| match (command.schema.name, command.subcommands) {
        (name, []) => vec![(name.to_owned(), command)],
        (name, inner) => runnable(inner).into_iter().map(|(words, inner)| (format!("{name} {words}"), inner)).collect(),
    };
    commands.iter().flat_map(named).collect()
}
