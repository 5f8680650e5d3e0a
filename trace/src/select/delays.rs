//! Finds the delays that belong to an array of gains, and what their axes mean.

use std::collections::HashMap;

use super::listing::{REAL, Variable};
use crate::array::Axis::{self, Bs, First, Path, Time, Ue, User};
use crate::error::{Result, refuse};

/// How the tools end the names of gains and of their delays: Sionna, QuaDRiGa, and QuaDRiGa's `mat_save`.
const TWINS: [(&str, &str); 3] = [("a", "tau"), ("coeff", "delay"), ("coeffs", "delays")];
/// The most arrays of one group that are tried as delays, so that a file of many costs no more than its listing.
const MOST_TRIED: usize = 16;

/// A name in lower case, as what holds it, its own word, and its subscripts: `run.`, `coeff` and `{:}`.
fn split(name: &str) -> [String; 3] {
    // Of the two parts RE,IM, the last speaks for both.
    let name =
        name.rsplit_once(',').filter(|(_, last)| last.starts_with(char::is_alphabetic)).map_or(name, |parts| parts.1);
    let name = name.trim_start_matches('/').replace('/', ".").to_lowercase();
    let (holder, own) = name.split_at(name.rfind('.').map_or(0, |dot| dot + 1));
    let (word, subscripts) = own.split_at(own.find(['{', '(']).unwrap_or(own.len()));
    [holder, word, subscripts].map(String::from)
}

/// The arrays of a file that are named like delays.
pub(super) struct Candidates<'a> {
    by_name: HashMap<[String; 3], &'a Variable>,
    by_holder: HashMap<String, Vec<&'a Variable>>,
}

impl<'a> Candidates<'a> {
    pub(super) fn new(variables: &'a [Variable]) -> Self {
        let (mut by_name, mut by_holder) = (HashMap::new(), HashMap::<_, Vec<_>>::new());
        for variable in variables.iter().filter(|variable| variable.kind == REAL) {
            let name @ [holder, word, _] = &split(&variable.name);
            let is_time = |part: &str| ["tau", "taus", "toa"].contains(&part);
            if (word.contains("delay") || word.split('_').any(is_time)) && !word.contains("spread") {
                by_holder.entry(holder.clone()).or_default().push(variable);
                by_name.insert(name.clone(), variable);
            }
        }
        Self { by_name, by_holder }
    }

    /// The delays that a tool's own names pair with these gains.
    pub(super) fn twin(&self, gains: &str) -> Option<&'a Variable> {
        let [holder, word, subscripts] = split(gains);
        TWINS.iter().find_map(|(own, other)| {
            let start = word.strip_suffix(own).filter(|start| start.is_empty() || start.ends_with('_'))?;
            self.by_name.get(&[holder.clone(), format!("{start}{other}"), subscripts.clone()]).copied()
        })
    }

    /// The twin, or else delays in the same group whose every length the array has too.
    pub(super) fn beside(&self, name: &str, lengths: &[usize]) -> Option<&'a Variable> {
        let fits = |delays: &&Variable| {
            let mut long = delays.shape.iter().filter(|&&length| length > 1).peekable();
            long.peek().is_some() && long.all(|length| lengths.contains(length))
        };
        let [holder, ..] = split(name);
        self.twin(name).or_else(|| self.by_holder.get(&holder)?.iter().copied().take(MOST_TRIED).find(fits))
    }
}

/// Whether `name` is what Sionna or QuaDRiGa calls gains, as `word`.
pub(super) fn is_called(name: &str, word: &str) -> bool {
    let [_, own, _] = split(name);
    own.rsplit('_').next().is_some_and(|last| last == word || last.strip_suffix('s') == Some(word))
}

/// What each axis of the delays means. They have those of the gains, in the same order, but for the ones that they
/// are shared along.
pub(super) fn fit(axes: &[Axis], gains: &[usize], delays: &[usize]) -> Result<Vec<Axis>> {
    let (axes, gains): (Vec<Axis>, Vec<usize>) =
        axes.iter().zip(gains).filter(|(axis, _)| **axis != Axis::ReIm).unzip();
    // Where the delays' axes stand among the gains': all of them, and then as Sionna's models and ray tracer have it.
    let places: Vec<usize> = match (gains.len(), delays.len(), axes.iter().position(|&axis| axis == Path)) {
        (all, own, _) if all == own => (0..all).collect(),
        (7, 4, Some(5)) => vec![0, 1, 3, 5],
        (6, 3, Some(4)) => vec![0, 2, 4],
        (7, 6, Some(5)) | (6, 5, Some(4)) => (0..delays.len()).collect(),
        _ => Vec::new(),
    };
    let agrees = |(&place, &length): (&usize, &usize)| length == gains[place] || (length == 1 && axes[place] != Path);
    if !places.is_empty() && places.iter().zip(delays).all(agrees) {
        return Ok(places.iter().map(|&place| axes[place]).collect());
    }
    let long: Vec<usize> = delays.iter().copied().filter(|&length| length > 1).collect();
    let mut readings: Vec<Vec<Axis>> = Vec::new();
    for choice in 0..16 {
        let is_kept = |axis: Axis| match axis {
            Time => choice & 1 != 0,
            User => choice & 2 != 0,
            Bs | Ue => choice & 4 != 0,
            First => choice & 8 != 0,
            _ => true,
        };
        let (names, lengths): (Vec<Axis>, Vec<usize>) =
            axes.iter().zip(&gains).filter(|&(&axis, &length)| length > 1 && is_kept(axis)).unzip();
        if lengths == long && !readings.contains(&names) {
            readings.push(names);
        }
    }
    let names = Axis::join(&axes);
    match &readings[..] {
        [only] => Axis::assign(only, delays, false),
        [] => refuse!(
            "the delays, of shape {delays:?}, do not fit the gains, of shape {gains:?} as {names}: they need the same \
             axes in the same order, less those that share them"
        ),
        [one, other, ..] => refuse!(
            "the delays, of shape {delays:?}, could be {} or {}: give them all the axes of the gains ({names}), with \
             a length of 1 where they are shared",
            Axis::join(one),
            Axis::join(other)
        ),
    }
}
