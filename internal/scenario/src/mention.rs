//! How settings are named: in the environment, in what users write, and in messages.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// What every variable's name starts with.
pub const VARIABLE_PREFIX: &str = "BLINDLINK_";

/// Where a value came from.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    /// A scenario file, and a line of it.
    File(Arc<Path>, usize),
    /// The environment.
    Variable,
    /// The caller, by name: a flag or a keyword.
    Named,
    /// The caller, by its place among the arguments.
    Positional,
}

impl Origin {
    /// The higher one wins.
    pub(crate) fn precedence(&self) -> u8 {
        match self {
            Self::File(..) => 0,
            Self::Variable => 1,
            Self::Named | Self::Positional => 2,
        }
    }

    pub(crate) fn of(&self, name: &str) -> Mention {
        Mention { name: name.into(), origin: self.clone() }
    }
}

/// A setting as a message names it: `` `snr` ``, `BLINDLINK_SNR` or `snr (cell.toml, line 3)`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mention {
    /// The key's name, or what was taken for one.
    pub name: Box<str>,
    /// Where it was given.
    pub origin: Origin,
}

impl fmt::Display for Mention {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.name.escape_debug();
        match &self.origin {
            Origin::File(path, line) => write!(f, "{name} ({}, line {line})", path.display()),
            Origin::Variable => f.write_str(&variable(&self.name)),
            Origin::Named => write!(f, "`{name}`"),
            Origin::Positional => write!(f, "{name}"),
        }
    }
}

/// Rewrites each `` `name` `` and `` `name=value` `` in a message as `spell` says. `None` leaves one as it is.
pub fn respell(text: &str, spell: impl Fn(&str, Option<&str>) -> Option<String>) -> String {
    let (mut spelled, mut rest) = (String::new(), text);
    while let Some((before, after)) = rest.split_once('`') {
        spelled.push_str(before);
        // Serde quotes a file's fields in the same way.
        let quoted = after.split_once('`').filter(|_| !before.ends_with("field "));
        let spelling = quoted.and_then(|(inside, after)| {
            let (name, value) = inside.split_once('=').map_or((inside, None), |(name, value)| (name, Some(value)));
            Some((spell(name, value)?, after))
        });
        spelled.push_str(spelling.as_ref().map_or("`", |(spelling, _)| spelling));
        rest = spelling.map_or(after, |(_, after)| after);
    }
    spelled + rest
}

/// The environment variable for the key `name`.
pub(crate) fn variable(name: &str) -> String {
    format!("{VARIABLE_PREFIX}{}", name.to_uppercase().replace('-', "_"))
}

/// A key's name as it is declared, whatever its case and separators.
pub(crate) fn canonical(name: &str) -> String {
    name.trim().trim_start_matches('-').to_lowercase().replace(['_', ' '], "-")
}

/// The candidate most like `text`.
pub(crate) fn nearest<'a>(text: &str, candidates: impl Iterator<Item = &'a str>) -> &'a str {
    let text: String = text.to_lowercase().chars().take(64).collect();
    let unlikeness =
        |name: &str| -strsim::jaro_winkler(&text, name) - strsim::normalized_damerau_levenshtein(&text, name);
    candidates.min_by(|a, b| unlikeness(a).total_cmp(&unlikeness(b))).unwrap_or_default()
}
