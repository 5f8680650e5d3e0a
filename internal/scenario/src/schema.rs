//! Which keys one kind of run takes.

use crate::key::{Arity, Group, Key};
use crate::keys;

/// The keys of one kind of run, and how it treats them.
#[derive(Clone, Copy, Debug)]
pub struct Schema {
    /// The command that makes such a run.
    pub name: &'static str,
    /// Its own keys, and single shared ones. One that is also in a group replaces the group's.
    pub keys: &'static [Key],
    groups: &'static [&'static [Group]],
    pub(crate) rivals: &'static [&'static [Key]],
    pub(crate) sweeps: bool,
    pub(crate) blind: bool,
}

impl Schema {
    /// Takes only the keys that every run does.
    pub const fn new(name: &'static str) -> Self {
        Self { name, keys: &[], groups: &[], rivals: &[], sweeps: false, blind: false }
    }

    /// Takes these keys.
    pub const fn keys(self, keys: &'static [Key]) -> Self {
        Self { keys, ..self }
    }

    /// Takes these lists of groups.
    pub const fn groups(self, groups: &'static [&'static [Group]]) -> Self {
        Self { groups, ..self }
    }

    /// Sets of keys that exclude each other. One from a stronger source wins, and the run refuses two from the same.
    pub const fn rivals(self, rivals: &'static [&'static [Key]]) -> Self {
        Self { rivals, ..self }
    }

    /// Takes lists and ranges, and has the simulator's defaults for `csit` and `coherence`.
    pub const fn sweeps(self) -> Self {
        Self { sweeps: true, ..self }
    }

    /// Refuses a scenario that says anything about the channel.
    pub const fn blind(self) -> Self {
        Self { blind: true, ..self }
    }

    /// Its groups, the general one last.
    pub fn all_groups(&self) -> impl Iterator<Item = &'static Group> + use<> {
        self.groups.iter().copied().flatten().chain([&keys::GENERAL])
    }

    /// Every key that it takes, with the heading of its group.
    pub fn headed_keys(&self) -> impl Iterator<Item = (Option<&'static str>, &'static Key)> + use<> {
        let own = self.keys;
        let shared = self.all_groups().flat_map(|group| group.keys.iter().map(|key| (Some(group.heading), key)));
        own.iter().map(|key| (None, key)).chain(shared.filter(move |(_, key)| !own.contains(key)))
    }

    /// Every key that it takes.
    pub fn all_keys(&self) -> impl Iterator<Item = &'static Key> + use<> {
        self.headed_keys().map(|(_, key)| key)
    }

    /// Its key of this name.
    pub fn key(&self, name: &str) -> Option<&'static Key> {
        self.all_keys().find(|key| key.name == name)
    }

    /// Whether `key` may have several values here.
    pub fn takes_list(&self, key: &Key) -> bool {
        key.arity == Arity::Many || key.arity == Arity::Swept && self.sweeps
    }
}
