//! How one setting is declared. That gives its flag, its variable, its scenario key, its check and its help.

use blindlink_channel::ChannelConfig;

/// What a setting's values look like.
#[derive(Clone, Copy, Debug)]
pub enum Kind {
    /// On or off.
    Switch,
    /// A whole number.
    #[allow(missing_docs)]
    Count { min: u64, max: u64, even: bool },
    /// A finite number.
    #[allow(missing_docs)]
    Number { min: f64, max: f64 },
    /// One of some names.
    Choice(fn() -> Vec<&'static str>),
    /// Any text.
    Text,
    /// A file or folder.
    Path,
    /// An entry of the timeline.
    Change,
}

/// How many values a setting takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arity {
    /// One value.
    One,
    /// A list in a sweep, and one value elsewhere.
    Swept,
    /// One or more.
    Many,
}

/// What holds when a setting is not given.
#[derive(Clone, Copy, Debug)]
pub enum Fallback {
    /// No value.
    Nothing,
    /// A value, as a user would type it.
    Value(&'static str),
    /// Words for a default that the run works out.
    Described(&'static str),
}

/// A setting. Keys are told apart by name.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    /// Lower-case words, joined by hyphens.
    pub name: &'static str,
    /// What stands for its value in a synopsis.
    pub placeholder: &'static str,
    /// What it means. Other settings are named in backticks, for [`respell`](crate::respell).
    pub help: &'static str,
    /// The title of an axis that runs along it.
    pub label: &'static str,
    /// What its values look like.
    pub kind: Kind,
    /// How many it takes.
    pub arity: Arity,
    /// What holds without one.
    pub fallback: Fallback,
    /// Whether a command line gives it by its place.
    pub positional: bool,
    /// Whether it has no variable and no scenario key.
    pub named_only: bool,
    pub(crate) secret: bool,
    /// The choices that are shown, where those are fewer than are read.
    pub(crate) listed: Option<fn() -> Vec<&'static str>>,
    pub(crate) setter: Option<fn(&mut ChannelConfig, f64)>,
}

impl Key {
    const fn new(name: &'static str, placeholder: &'static str, kind: Kind, help: &'static str) -> Self {
        Self {
            name,
            placeholder,
            help,
            label: name,
            kind,
            arity: Arity::One,
            fallback: Fallback::Nothing,
            positional: false,
            named_only: false,
            secret: false,
            listed: None,
            setter: None,
        }
    }

    /// On or off. Read it with [`Settings::on`](crate::Settings::on).
    pub const fn switch(name: &'static str, help: &'static str) -> Self {
        Self::new(name, "BOOL", Kind::Switch, help)
    }

    /// A whole number from `min` to `max`, read as `u64`, `u32` or `usize`. It may be written as `2e7`.
    pub const fn count(name: &'static str, min: u64, max: u64, help: &'static str) -> Self {
        Self::new(name, "N", Kind::Count { min, max, even: false }, help)
    }

    /// An even count, such as slots, of which a block takes two.
    pub const fn even_count(name: &'static str, min: u64, max: u64, help: &'static str) -> Self {
        Self::new(name, "N", Kind::Count { min, max, even: true }, help)
    }

    /// A finite number from `min` to `max`, read as `f64`.
    pub const fn number(name: &'static str, min: f64, max: f64, help: &'static str) -> Self {
        Self::new(name, "X", Kind::Number { min, max }, help)
    }

    /// A number whose range a library declares.
    pub const fn within(name: &'static str, range: std::ops::RangeInclusive<f64>, help: &'static str) -> Self {
        Self::number(name, *range.start(), *range.end(), help)
    }

    /// One of `names`, read as `String` or as the type that it names.
    pub const fn choice(name: &'static str, names: fn() -> Vec<&'static str>, help: &'static str) -> Self {
        Self::new(name, "NAME", Kind::Choice(names), help)
    }

    /// Any text, read as `String`. The help shows `placeholder` for it.
    pub const fn text(name: &'static str, placeholder: &'static str, help: &'static str) -> Self {
        Self::new(name, placeholder, Kind::Text, help)
    }

    /// A file or folder, read as `PathBuf`. In a scenario it is relative to the scenario's folder.
    pub const fn path(name: &'static str, placeholder: &'static str, help: &'static str) -> Self {
        Self::new(name, placeholder, Kind::Path, help)
    }

    pub(crate) const fn changes(name: &'static str, help: &'static str) -> Self {
        Self::new(name, "CHANGE", Kind::Change, help).many()
    }

    /// Sets the value that the getters return when none is given.
    pub const fn default(self, value: &'static str) -> Self {
        Self { fallback: Fallback::Value(value), ..self }
    }

    /// Describes a default that the run works out; the getters return nothing.
    pub const fn default_described(self, words: &'static str) -> Self {
        Self { fallback: Fallback::Described(words), ..self }
    }

    /// Lets the flag be repeated. Numbers and names may also be joined by commas.
    pub const fn many(self) -> Self {
        Self { arity: Arity::Many, ..self }
    }

    /// Lets a sweep take a list or a range. `label` is the title of its axis.
    pub const fn swept(self, label: &'static str) -> Self {
        Self { arity: Arity::Swept, label, ..self }
    }

    /// Says where its number goes in the channel's configuration. Where it takes many, they are one for each user.
    pub(crate) const fn sets(self, setter: fn(&mut ChannelConfig, f64)) -> Self {
        Self { setter: Some(setter), ..self }
    }

    /// Makes it an argument with no flag, variable or scenario key. It is required unless it has a default.
    pub const fn positional(self) -> Self {
        Self { positional: true, named_only: true, ..self }
    }

    /// Gives it no variable or scenario key: one of that name is for other commands, and must not act here.
    pub const fn named_only(self) -> Self {
        Self { named_only: true, ..self }
    }

    /// Keeps its value out of `show-settings`.
    pub const fn secret(self) -> Self {
        Self { secret: true, ..self }
    }

    /// Shows only these choices. The others are still read, so that the command can say why it refuses them.
    pub const fn listing(self, names: fn() -> Vec<&'static str>) -> Self {
        Self { listed: Some(names), ..self }
    }

    /// The choices to show a user.
    pub fn choices(&self) -> Option<Vec<&'static str>> {
        let Kind::Choice(names) = self.kind else { return None };
        Some(self.listed.unwrap_or(names)())
    }

    /// The environment variable that sets it.
    pub fn variable(&self) -> String {
        crate::mention::variable(self.name)
    }

    /// Its name in results.
    pub fn field(&self) -> String {
        self.name.replace('-', "_") + if ["snr", "ebn0"].contains(&self.name) { "_db" } else { "" }
    }

    /// Whether a message that says `name` means this key.
    pub fn is_called(&self, name: &str) -> bool {
        self.name == name.replace('_', "-") || self.field() == name
    }

    /// Whether its values are counts or numbers.
    pub fn is_numeric(&self) -> bool {
        matches!(self.kind, Kind::Count { .. } | Kind::Number { .. })
    }

    /// The values that it takes, in words, where they are limited.
    pub fn limits(&self) -> Option<String> {
        let short = |x: f64| match format!("{x:e}") {
            power if x.abs() >= 1e6 && power.len() <= 5 => power,
            _ => x.to_string(),
        };
        match self.kind {
            Kind::Count { min, max: u64::MAX, .. } => Some(format!("{min} to 2^64 - 1")),
            Kind::Count { min, max, even } => {
                Some(format!("{min} to {}{}", short(max as f64), if even { ", even" } else { "" }))
            }
            Kind::Number { min, max } => Some(format!("{} to {}", short(min), short(max))),
            Kind::Choice(_) => self.choices().map(|names| names.join(", ")),
            Kind::Switch | Kind::Text | Kind::Path | Kind::Change => None,
        }
    }

    /// Its default, as a value or in words.
    pub fn default_text(&self) -> Option<&'static str> {
        match self.fallback {
            Fallback::Nothing => None,
            Fallback::Value(text) | Fallback::Described(text) => Some(text),
        }
    }
}

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

/// Keys that the help shows under one heading.
#[derive(Clone, Copy, Debug)]
pub struct Group {
    /// The heading.
    pub heading: &'static str,
    /// The keys.
    pub keys: &'static [Key],
}
