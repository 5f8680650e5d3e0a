//! Gathers a run's settings from the caller, the environment and a scenario, in that order of precedence.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::path::{Path, PathBuf};

use blindlink_modem::simd;

use crate::key::{Arity, Key, Kind};
use crate::mention::{self, Origin, VARIABLE_PREFIX, canonical, nearest};
use crate::settings::{Entry, Settings};
use crate::{Error, Schema, ValueError, file, keys, schemas, value};

type Environment = BTreeMap<OsString, OsString>;

impl Settings {
    /// Checks named values, and the scenario that one of them may name.
    ///
    /// A value is text, as a user would type it. A name that is repeated makes a list.
    pub fn new<'a>(
        schema: Schema,
        named: impl IntoIterator<Item = (&'a str, impl AsRef<OsStr>)>,
    ) -> Result<Self, Error> {
        Self::load(schema, named, &Environment::new(), schemas::ALL)
    }

    /// As [`new`](Self::new), with the variables of `environment`. Those and the scenario may also hold keys of `others`.
    pub fn load<'a>(
        schema: Schema,
        named: impl IntoIterator<Item = (&'a str, impl AsRef<OsStr>)>,
        environment: &Environment,
        others: &[Schema],
    ) -> Result<Self, Error> {
        let known: Vec<_> =
            others.iter().chain([&schema]).flat_map(Schema::all_keys).filter(|key| !key.named_only).collect();
        let warnings = unknown_variables(environment, &known);
        let mut settings = Self { schema, entries: BTreeMap::new(), warnings, traces: Default::default() };
        for (name, text) in named {
            let key = schema.key(&canonical(name)).ok_or_else(|| Error::Unknown {
                setting: Origin::Named.of(name),
                nearest: nearest(&canonical(name), schema.all_keys().map(|key| key.name)),
            })?;
            settings.add(key, if key.positional { Origin::Positional } else { Origin::Named }, text.as_ref())?;
        }
        settings.add_variables(environment)?;
        if let Some(path) = settings.get::<PathBuf>(&keys::CONFIG) {
            for entry in file::read(&path, &schema, &known, &mut settings.warnings)? {
                if !schema.key(entry.key.name).is_some_and(|key| key.named_only) {
                    settings.entries.entry(entry.key.name).or_insert(entry);
                }
            }
        }
        settings.check_lists()?;
        // The rules see the whole scenario: its scheme decides the emulator's users, though only `bs` takes it.
        settings.apply_rules()?;
        settings.entries.retain(|name, _| schema.key(name).is_some());
        Ok(settings)
    }

    /// These settings with `key` set as the caller would set it, such as an address that was chosen for the user.
    pub fn with(&self, key: &'static Key, text: impl ToString) -> Result<Self, Error> {
        let mut settings = self.clone();
        settings.entries.remove(key.name);
        settings.add(key, Origin::Named, text.to_string().as_ref()).map(|()| settings)
    }

    fn add(&mut self, key: &'static Key, origin: Origin, text: &OsStr) -> Result<(), Error> {
        let values = value::parse(key, text).map_err(|problem| problem.of(origin.of(key.name)))?;
        self.entries.entry(key.name).or_insert(Entry { key, values: Vec::new(), origin }).values.extend(values);
        Ok(())
    }

    /// An empty variable is unset.
    fn add_variables(&mut self, environment: &Environment) -> Result<(), Error> {
        for key in self.schema.all_keys().filter(|key| !key.named_only) {
            let text = environment.get(OsStr::new(&key.variable())).filter(|text| !text.is_empty() && !self.given(key));
            match (text, key.arity, key.kind) {
                (None, ..) => {}
                // Colons part a variable's files, unless the whole of it names one.
                (Some(text), Arity::Many, Kind::Path) if !Path::new(text).exists() => {
                    std::env::split_paths(text).try_for_each(|path| self.add(key, Origin::Variable, path.as_ref()))?;
                }
                (Some(text), ..) => self.add(key, Origin::Variable, text)?,
            }
        }
        Ok(())
    }

    fn check_lists(&self) -> Result<(), Error> {
        let taken = self.entries.values().filter(|entry| self.takes(entry.key));
        for entry @ Entry { key, values, .. } in taken.filter(|entry| !self.schema.takes_list(entry.key)) {
            // Two equal numbers may be one with a decimal comma, as in 5,5.
            if values[1..].iter().any(|value| *value != values[0] || key.is_numeric()) {
                let comma = if key.is_numeric() { " (a comma parts a list; a decimal is written 7.5)" } else { "" };
                let sweep = if key.arity == Arity::Swept { "; only `blindlink ber` sweeps" } else { "" };
                let per_ue = self.schema.key(&format!("{}-per-ue", key.name));
                let per_ue = per_ue.map_or(String::new(), |key| format!("; `{}` takes one for each UE", key.name));
                let (run, count, advice) = (self.schema.name, values.len(), [comma, sweep, &per_ue].concat());
                return Err(ValueError::NotOne { run, count, advice }.of(entry.mention()));
            }
        }
        Ok(())
    }
}

/// These are only warned of, because Docker and Kubernetes make variables from a service's name.
fn unknown_variables(environment: &Environment, known: &[&Key]) -> Vec<String> {
    let names = environment.iter().filter(|(_, text)| !text.is_empty()).filter_map(|(name, _)| name.to_str());
    let warning = |name: &str| {
        let key = canonical(name.strip_prefix(VARIABLE_PREFIX)?);
        let nearest = mention::variable(nearest(&key, known.iter().map(|key| key.name)));
        (name != nearest && name != simd::VARIABLE)
            .then(|| format!("the variable {name} is unknown and has no effect; the nearest valid one is {nearest}"))
    };
    names.filter_map(warning).collect()
}
