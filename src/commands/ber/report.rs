//! A sweep's result, and the places that it goes to.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use blindlink_sim::{Coverage, Measurement};
use serde::Serialize;

use super::plan::{About, Label};
use super::plot;
use super::table::{self, Table, short};
use crate::error::Failure;
use crate::output;
use crate::settings::keys::{CSV, OUT, PLOT};
use crate::settings::{Settings, keys};

/// The version of results. A later release may add fields without changing it.
pub(super) const VERSION: u32 = 1;
pub(super) const RESULT_FORMAT: &str = "blindlink-ber";

#[derive(Serialize)]
pub struct Report {
    format: &'static str,
    version: u32,
    #[serde(flatten)]
    pub about: About,
    pub points: Vec<Row>,
    seconds: f64,
    pub interrupted: bool,
}

#[derive(Serialize)]
pub struct Row {
    #[serde(flatten)]
    pub label: Label,
    #[serde(flatten)]
    pub found: Measurement,
}

impl Report {
    pub fn new(about: About, points: Vec<Row>, seconds: f64, interrupted: bool) -> Self {
        Self { format: RESULT_FORMAT, version: VERSION, about, points, seconds, interrupted }
    }

    /// Why some rates cannot fall, however high the SNR.
    fn outage_note(&self) -> Option<String> {
        let shares: Vec<_> =
            self.points.iter().filter_map(|row| row.found.outage).filter(|&share| share > 0.0).collect();
        let percent = short(100.0 * shares.iter().copied().reduce(f64::max)?, 4);
        let share = match self.points.len() {
            1 => format!("{percent}% of their blocks"),
            all => format!("up to {percent}% of their blocks, at {} of {all} points", shares.len()),
        };
        Some(format!(
            "users were in outage for {share}: a link is dead, or the same as another user's, so half of those bits \
             are wrong at any SNR"
        ))
    }

    /// How much of a trace was played, and whether more bits would play more.
    fn trace_note(&self) -> Option<(String, bool)> {
        let all = || self.points.iter().filter_map(|row| row.found.trace);
        let Coverage { played, matrices, playable, .. } = all().min_by_key(|trace| trace.played)?;
        let who = if self.points.len() > 1 { "each point played at least" } else { "played" };
        Some(if played == matrices {
            (format!("played all {matrices} matrices of the trace"), false)
        } else if played == playable {
            let why = "which has more subcarriers than the waveform: --waveform flat plays them all";
            (format!("played {played} of the {matrices} matrices of the trace, {why}"), true)
        } else {
            let bits = all().map(|trace| trace.bits_to_cover).max()?;
            (format!("{who} {played} of the {matrices} matrices of the trace: --bits {bits} covers it"), true)
        })
    }
}

enum Form {
    Table(Table),
    Json,
    Csv,
}

/// Standard output, and the files that were asked for.
pub struct Destination {
    form: Form,
    plot: Option<PathBuf>,
    out: Option<PathBuf>,
}

impl Destination {
    /// Refuses a file that cannot be written or is to be `read`, before a long run is spent on it.
    pub fn new(settings: &Settings, read: &[PathBuf]) -> Result<Self, Failure> {
        let form = match (settings.on(&keys::JSON), settings.on(&CSV)) {
            (true, true) => {
                let (json, csv) = (settings.origin(&keys::JSON), settings.origin(&CSV));
                return Err(Failure::input(format!(
                    "{json} and {csv} are alternatives: keep one, and save with --out"
                )));
            }
            (true, _) => Form::Json,
            (_, true) => Form::Csv,
            _ => Form::Table(Table::default()),
        };
        let (plot, out): (Option<PathBuf>, Option<PathBuf>) = (settings.get(&PLOT), settings.get(&OUT));
        let refuse = |key, why: String| Failure::input(format!("{}: {why}", settings.origin(key)));
        if let Some(plot) = &plot {
            blindlink_figure::check_path(plot).map_err(|why| refuse(&PLOT, why.to_string()))?;
        }
        if let Some(out) = &out {
            output::check_file(settings, &OUT, read)?;
            if has_extension(out, "svg") || has_extension(out, "png") {
                return Err(refuse(&OUT, "it saves numbers; for a figure, use --plot".into()));
            }
        }
        Ok(Self { form, plot, out })
    }

    /// Starts the table, whose rows are printed as they are measured.
    pub fn begin<'a>(&mut self, about: &About, labels: impl Iterator<Item = &'a Label>) -> Result<(), Failure> {
        let labels: Vec<_> = labels.collect();
        if self.plot.is_some() {
            plot::check(about, &labels)?;
        }
        let Form::Table(table) = &mut self.form else { return Ok(()) };
        *table = Table::new(about, &labels);
        output::print(table.heading())
    }

    pub fn add(&self, row: &Row) -> Result<(), Failure> {
        if let Form::Table(table) = &self.form { output::print(table.line(row)) } else { Ok(()) }
    }

    pub fn finish(&self, report: &Report) -> Result<(), Failure> {
        for (note, warns) in report.trace_note().into_iter().chain(report.outage_note().map(|note| (note, true))) {
            match self.form {
                Form::Table(_) => output::print(note)?,
                _ if warns => tracing::warn!("{note}"),
                _ => {}
            }
        }
        match self.form {
            Form::Table(_) => {}
            Form::Json => output::print_json(report)?,
            Form::Csv => output::print(table::csv(report)?)?,
        }
        if let Some(out) = &self.out {
            let text = if has_extension(out, "csv") { table::csv(report)? } else { pretty_json(report)? };
            output::write_file(out, text.as_bytes())?;
        }
        self.plot.as_ref().map_or(Ok(()), |path| plot::draw(report).save(path).map_err(Failure::other))
    }
}

/// The fields that some label has beyond those that all have.
pub(super) fn other_fields<'a>(labels: impl IntoIterator<Item = &'a Label>) -> BTreeSet<&'a str> {
    labels.into_iter().flat_map(|label| label.others.keys()).map(String::as_str).collect()
}

pub(super) fn pretty_json(value: &impl Serialize) -> Result<String, Failure> {
    serde_json::to_string_pretty(value).map(|text| text + "\n").map_err(Failure::other)
}

pub(super) fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
