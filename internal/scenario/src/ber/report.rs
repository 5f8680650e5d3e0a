//! A sweep's result, and the files that hold it.

use std::path::Path;

use blindlink_sim::{Coverage, Measurement};
use serde::Serialize;
use serde_json::json;

use super::error::Error;
use super::label::{About, Label, other_fields};
use super::text::{plain, short};

/// The version of results. A later release may add fields without changing it.
const VERSION: u32 = 1;
pub(super) const RESULT_FORMAT: &str = "blindlink-ber";
const IN_MEMORY: &str = "names and numbers can be written to memory";

/// A sweep's result. It serialises with the keys that the manual gives for JSON.
#[derive(Clone, Debug, Serialize)]
pub struct Report {
    format: &'static str,
    version: u32,
    /// What made it.
    #[serde(flatten)]
    pub about: About,
    /// Curve after curve, and along the axis within each.
    pub points: Vec<Row>,
    /// Wall time.
    pub seconds: f64,
    /// Whether it was ended before its last point was whole.
    pub interrupted: bool,
}

/// One point's result.
#[derive(Clone, Debug, Serialize)]
pub struct Row {
    /// Which point it is.
    #[serde(flatten)]
    pub label: Label,
    /// What was counted.
    #[serde(flatten)]
    pub found: Measurement,
}

/// A line that belongs under a result. It names settings in backticks.
#[derive(Clone, Debug)]
pub struct Note {
    /// What it says.
    pub text: String,
    /// Whether the rates could mislead without it.
    pub is_warning: bool,
}

impl Report {
    pub(super) fn new(about: About, points: Vec<Row>, seconds: f64, interrupted: bool) -> Self {
        Self { format: RESULT_FORMAT, version: VERSION, about, points, seconds, interrupted }
    }

    /// Saves it whole or not at all: as CSV if the name ends in `.csv`, and otherwise as JSON.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        write(path, &if has_extension(path, "csv") { self.to_csv() } else { pretty_json(self) })
    }

    /// One line for each point, with JSON's names. The last three columns are the whole sweep's.
    pub fn to_csv(&self) -> String {
        let mut columns = vec!["scheme", "antennas", "users", "modulation", "snr_db", "ebn0_db"];
        columns.extend(other_fields(self.points.iter().map(|row| &row.label)));
        columns.extend(["bits", "bit_errors", "ber", "ber_low", "ber_high", "theory"]);
        if self.points.iter().any(|row| row.found.coded.is_some()) {
            columns.extend(["blocks", "block_errors", "bler", "bler_low", "bler_high"]);
        }
        if self.points.iter().any(|row| row.found.trace.is_some()) {
            columns.extend(["trace_played", "trace_matrices"]);
        }
        columns.push("outage");
        let shared = [self.interrupted.to_string(), VERSION.to_string(), json!(self.about.settings).to_string()];

        let mut writer = csv::Writer::from_writer(Vec::new());
        writer.write_record(columns.iter().chain(&["interrupted", "version", "settings"])).expect(IN_MEMORY);
        for row in self.points.iter().map(|row| json!(row)) {
            let cell = |name: &&str| plain(name.strip_prefix("trace_").map_or(&row[name], |name| &row["trace"][name]));
            writer.write_record(columns.iter().map(cell).chain(shared.clone())).expect(IN_MEMORY);
        }
        String::from_utf8_lossy(&writer.into_inner().expect(IN_MEMORY)).into()
    }

    /// What a reader should know of the trace that was played, and of outages.
    pub fn notes(&self) -> impl Iterator<Item = Note> {
        let outage = self.outage_note().map(|text| (text, true));
        self.trace_note().into_iter().chain(outage).map(|(text, is_warning)| Note { text, is_warning })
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
            let why = "which has more subcarriers than the waveform: `waveform=flat` plays them all";
            (format!("played {played} of the {matrices} matrices of the trace, {why}"), true)
        } else {
            let bits = all().map(|trace| trace.bits_to_cover).max()?;
            (format!("{who} {played} of the {matrices} matrices of the trace: `bits={bits}` covers it"), true)
        })
    }
}

pub(super) fn pretty_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect(IN_MEMORY) + "\n"
}

pub(super) fn write(path: &Path, text: &str) -> Result<(), Error> {
    blindlink_disk::write(path, text.as_bytes()).map_err(|cause| Error::Unwritable { path: path.into(), cause })
}

/// Whether a file's name ends so, in either case.
pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}
