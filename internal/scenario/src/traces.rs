//! The trace that `trace` names: read once, however many points of a sweep play it.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, MutexGuard, PoisonError};

use blindlink_channel::Model;
use blindlink_trace::{LoadOptions, Loaded, Normalize, Shape};

use crate::{Error, Settings, keys};

#[derive(Debug, Default)]
pub(crate) struct Cache {
    shape: Option<Shape>,
    holds_paths: Option<bool>,
    /// The file's contents. A run with one selection consumes them, so that a large trace is in memory once.
    whole: Option<Loaded>,
    keep_whole: bool,
    /// What has been said of the trace, which every point of a sweep would say again.
    warnings: std::collections::HashSet<String>,
    /// By antennas and users.
    selections: HashMap<(usize, usize), Model>,
}

impl Settings {
    /// How to read channel files, from the keys of [`keys::TRACE_FILE`].
    pub fn load_options(&self) -> Result<LoadOptions, Error> {
        let mut options = LoadOptions::default();
        options.variable = self.get(&keys::VARIABLE);
        options.axes = self.get(&keys::AXES);
        options.delays = self.get(&keys::DELAYS);
        options.max_bytes = (self.require::<f64>(&keys::MAX_TRACE_GIB)? * f64::from(1 << 30)) as u64;
        options.for_radios = self.takes(&keys::LEVEL_DB);
        Ok(options)
    }

    /// What is scaled to unit mean power.
    pub fn normalization(&self) -> Result<Normalize, Error> {
        self.require::<String>(&keys::NORMALIZE)?.parse().map_err(Error::refused)
    }

    /// Reads `files` as one trace, and logs what was dropped, paired or cut.
    pub fn read_trace(&self, files: &[PathBuf]) -> Result<Loaded, Error> {
        let trace = blindlink_trace::load_any(files, &self.load_options()?).map_err(|error| match error {
            blindlink_trace::Error::NeedsOptions { message, suggestion } if !suggestion.is_empty() => {
                Error::TraceNeedsOptions { message, suggestion: shell_line(suggestion) }
            }
            error => Error::refused(error),
        })?;
        trace.notes().iter().for_each(|note| tracing::warn!("{note}"));
        Ok(trace)
    }

    /// The trace as a cell takes it, with two antennas for each user, and its shape.
    fn read_paired(&self) -> Result<(Loaded, Shape), Error> {
        let mut trace = self.read_trace(&self.all(&keys::TRACE))?;
        let logged = trace.notes().len();
        let shape = paired(&mut trace)?;
        trace.notes()[logged..].iter().for_each(|note| tracing::warn!("{note}"));
        Ok((trace, shape))
    }

    /// Whether there is a trace of paths. `None` where its file does not tell, and reading it will fail with the reason.
    pub(crate) fn plays_paths(&self) -> Option<bool> {
        let files: Vec<PathBuf> = self.all(&keys::TRACE);
        let Some(first) = files.first() else { return Some(false) };
        let mut cache = self.cache();
        cache.holds_paths =
            cache.holds_paths.or_else(|| blindlink_trace::holds_paths(first, &self.load_options().ok()?).ok());
        cache.holds_paths
    }

    fn cache(&self) -> MutexGuard<'_, Cache> {
        self.traces.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Logs what will spoil the results of a cell on a trace.
    pub(crate) fn warn_of_trace(&self, format: &blindlink_modem::Format, channel: &blindlink_channel::ChannelConfig) {
        let sparse = channel.trace_rate_hz.and_then(|rate_hz| channel.model.trace_motion(rate_hz)?.warning);
        let late = (self.given(&keys::TRACE) && channel.echoes_outlast_prefix(format)).then(|| {
            "the trace's last echoes outlast the `cyclic-prefix`, and interfere; theory leaves that out".to_owned()
        });
        for warning in sparse.into_iter().chain(late) {
            if self.cache().warnings.insert(warning.clone()) {
                tracing::warn!("{warning}");
            }
        }
    }

    pub(crate) fn expect_several_selections(&self) {
        self.cache().keep_whole = true;
    }

    /// The shape of the whole trace, if there is one.
    pub fn trace_shape(&self) -> Result<Option<Shape>, Error> {
        let mut cache = self.cache();
        if cache.shape.is_none() && self.given(&keys::TRACE) {
            let (trace, shape) = self.read_paired()?;
            (cache.shape, cache.holds_paths) = (Some(shape), Some(matches!(trace, Loaded::Paths(_))));
            cache.whole = Some(trace);
        }
        Ok(cache.shape)
    }

    /// The trace's first antennas and users, normalised.
    pub(crate) fn selected_trace(&self, antennas: usize, users: usize) -> Result<Model, Error> {
        let mut cache = self.cache();
        if let Some(selection) = cache.selections.get(&(antennas, users)) {
            return Ok(selection.clone());
        }
        cache.selections.retain(|_, selection| match selection {
            Model::Trace(trace) => Arc::strong_count(trace) > 1,
            Model::Paths(paths) => Arc::strong_count(paths) > 1,
            _ => false,
        });
        let whole = if cache.keep_whole { cache.whole.clone() } else { cache.whole.take() };
        let mut trace = whole.map_or_else(|| self.read_paired().map(|(trace, _)| trace), Ok)?;
        select(&mut trace, antennas, users)?;
        trace.normalize(self.normalization()?);
        Ok(cache.selections.entry((antennas, users)).or_insert(into_model(trace)).clone())
    }
}

pub(crate) fn into_model(trace: Loaded) -> Model {
    match trace {
        Loaded::Response(trace) => Model::Trace(Arc::new(trace)),
        Loaded::Paths(paths) => Model::Paths(Arc::new(paths)),
    }
}

/// Gives each user two antennas, and returns the shape. Paths count as one subcarrier.
pub(crate) fn paired(trace: &mut Loaded) -> Result<Shape, Error> {
    match trace {
        Loaded::Response(trace) => Ok(trace.shape()),
        Loaded::Paths(paths) => {
            paths.pair().map_err(Error::refused)?;
            let shape = paths.shape();
            Ok(Shape { time: shape.time, subcarriers: 1, users: shape.users, antennas: shape.antennas })
        }
    }
}

/// Keeps the first antennas and users of a trace that is [`paired`].
pub(crate) fn select(trace: &mut Loaded, antennas: usize, users: usize) -> Result<(), Error> {
    match trace {
        Loaded::Response(trace) => trace.select(antennas, users),
        Loaded::Paths(paths) => paths.select(antennas, users, 2),
    }
    .map_err(Error::refused)
}

/// Words as a line to paste into a shell. Some come from a file, and must steer neither the shell nor the terminal.
pub fn shell_line(words: impl IntoIterator<Item = String>) -> String {
    let is_plain = |word: &str| !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_.,/:".contains(c));
    let quoted = |word: &str| format!("'{}'", word.replace(char::is_control, "\u{FFFD}").replace('\'', r"'\''"));
    words.into_iter().map(|word| if is_plain(&word) { word } else { quoted(&word) }).collect::<Vec<_>>().join(" ")
}
