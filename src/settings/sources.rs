//! Gathers a command's settings from its flags, the environment and its scenario, in that order of precedence.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use blindlink_modem::simd;
use clap::ArgMatches;

use super::command::{self, Command};
use super::key::{Arity, Key, VARIABLE_PREFIX};
use super::{Entry, Origin, Settings, canonical, keys, rules, scenario, value};
use crate::error::Failure;

impl Settings {
    /// Reads and checks the settings of the command that `matches` names.
    pub fn load(
        commands: &'static [Command],
        matches: &ArgMatches,
        environment: &BTreeMap<OsString, OsString>,
    ) -> Result<Self, Failure> {
        let (command, matches) = command::chosen(commands, matches);
        let runnable = command::runnable(commands);
        let known: Vec<_> =
            runnable.iter().flat_map(|(_, command)| command.all_keys()).filter(|key| !key.typed_only).collect();
        let mut settings = Self {
            command,
            entries: BTreeMap::new(),
            warnings: unknown_variables(environment, &known),
            traces: Default::default(),
        };
        for key in command.all_keys() {
            if let Some(entry) = typed(key, matches, environment).map_err(Failure::Input)? {
                settings.entries.insert(key.name, entry);
            }
        }
        if let Some(path) = settings.get::<PathBuf>(&keys::CONFIG) {
            for entry in scenario::read(&path, command, &known, &mut settings.warnings).map_err(Failure::Input)? {
                if !command.key(entry.key.name).is_some_and(|key| key.typed_only) {
                    settings.entries.entry(entry.key.name).or_insert(entry);
                }
            }
        }
        settings.check_lists().map_err(Failure::Input)?;
        // The rules see the whole scenario: its scheme decides the emulator's users, though only `bs` takes it.
        rules::apply(&mut settings).map_err(Failure::Input)?;
        settings.entries.retain(|name, _| command.key(name).is_some());
        Ok(settings)
    }

    fn check_lists(&self) -> Result<(), String> {
        let taken = self.entries.values().filter(|entry| self.command.key(entry.key.name).is_some());
        for entry in taken.filter(|entry| !self.command.takes_list(entry.key)) {
            // Two equal numbers may be one with a decimal comma, as in 5,5.
            if entry.values[1..].iter().any(|value| *value != entry.values[0] || entry.key.is_numeric()) {
                let sweep = if entry.key.arity == Arity::Swept { "; only `blindlink ber` sweeps" } else { "" };
                let comma =
                    if entry.key.is_numeric() { " (a comma parts a list; a decimal is written 7.5)" } else { "" };
                let (name, count) = (self.command.name, entry.values.len());
                return Err(format!(
                    "{}: {name} takes one value, not a list of {count}{comma}{sweep}",
                    entry.describe()
                ));
            }
        }
        Ok(())
    }
}

/// What the flag says, or else the variable. An empty variable is unset.
fn typed(
    key: &'static Key,
    matches: &ArgMatches,
    environment: &BTreeMap<OsString, OsString>,
) -> Result<Option<Entry>, String> {
    let variable = environment.get(OsStr::new(&key.variable())).filter(|text| !text.is_empty() && !key.typed_only);
    let (origin, texts): (_, Vec<OsString>) = match (matches.get_many::<OsString>(key.name), variable) {
        (Some(texts), _) if key.positional => (Origin::Argument, texts.cloned().collect()),
        (Some(texts), _) => (Origin::Flag, texts.cloned().collect()),
        // Colons part a variable's files, unless the whole of it names one.
        (None, Some(text))
            if key.arity == Arity::Many && matches!(key.kind, super::key::Kind::Path) && !Path::new(text).exists() =>
        {
            (Origin::Variable, std::env::split_paths(text).map(PathBuf::into_os_string).collect())
        }
        (None, Some(text)) => (Origin::Variable, vec![text.clone()]),
        (None, None) => return Ok(None),
    };
    let lists: Result<Vec<_>, _> = texts.iter().map(|text| value::parse(key, text)).collect();
    let values = lists.map_err(|problem| format!("{}: {problem}", origin.describe(key.name)))?.concat();
    Ok(Some(Entry { key, values, origin }))
}

/// These are only warned of, because Docker and Kubernetes make variables from a service's name.
fn unknown_variables(environment: &BTreeMap<OsString, OsString>, known: &[&Key]) -> Vec<String> {
    let names = environment.iter().filter(|(_, text)| !text.is_empty()).filter_map(|(name, _)| name.to_str());
    let warning = |name: &str| {
        let key = canonical(name.strip_prefix(VARIABLE_PREFIX)?);
        let nearest = value::nearest(&key, known.iter().map(|key| key.name));
        let nearest = super::key::variable(nearest);
        (name != nearest && name != simd::VARIABLE)
            .then(|| format!("the variable {name} is unknown and has no effect; the nearest valid one is {nearest}"))
    };
    names.filter_map(warning).collect()
}
