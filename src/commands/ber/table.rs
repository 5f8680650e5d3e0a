//! A result as a table to read, and as CSV.

use serde_json::Value;

use super::plan::{About, Label};
use super::report::{Report, Row, VERSION, other_fields};
use crate::error::Failure;

/// The layout of a table. It follows from the labels alone, so that rows can be printed as they come.
#[derive(Default)]
pub(super) struct Table {
    /// The numeric fields of the labels, each with its width.
    fields: Vec<(String, usize)>,
    scheme_width: usize,
    coded: bool,
}

impl Table {
    pub fn new(about: &About, labels: &[&Label]) -> Self {
        let ebn0 = about.settings.contains_key("ebn0").then_some("ebn0_db");
        let fields = other_fields(labels.iter().copied()).into_iter().chain(ebn0).chain(["snr_db"]);
        let width = |field: &str| labels.iter().map(|label| number(label, field).len()).fold(field.len(), usize::max);
        Self {
            fields: fields.map(|field| (field.into(), width(field))).collect(),
            scheme_width: labels.iter().map(|label| label.scheme.len()).fold("scheme".len(), usize::max),
            coded: labels.iter().any(|label| label.is_coded()),
        }
    }

    pub fn heading(&self) -> String {
        let last = if self.coded { format!("{:>8}  {:>6}  {:>9}", "blocks", "lost", "bler") } else { "theory".into() };
        let cells = ["scheme", "N", "K", "modulation", "bits", "errors", "ber", "95% interval", &last];
        self.arrange(cells.map(String::from), |field| field.into())
    }

    pub fn line(&self, Row { label, found }: &Row) -> String {
        let last = match found.coded {
            Some(coded) => format!("{:>8}  {:>6}  {:>9}", coded.blocks, coded.block_errors, rate(coded.bler, 3)),
            None => found.theory.map_or("-".into(), |theory| rate(theory, 3)),
        };
        let cells = [
            label.scheme.clone(),
            label.antennas.to_string(),
            label.users.to_string(),
            label.modulation.clone(),
            found.bits.to_string(),
            found.bit_errors.to_string(),
            rate(found.ber, 3),
            format!("{} to {}", rate(found.ber_low, 2), rate(found.ber_high, 2)),
            last,
        ];
        self.arrange(cells, |field| number(label, field))
    }

    fn arrange(&self, cells: [String; 9], cell_of: impl Fn(&str) -> String) -> String {
        let [scheme, antennas, users, modulation, bits, errors, ber, interval, last] = cells;
        let fields: String = self.fields.iter().map(|(field, width)| format!("{:>width$}  ", cell_of(field))).collect();
        format!(
            "{scheme:0$}  {antennas:>2}  {users:>2}  {modulation:10}  {fields}{bits:>11}  {errors:>8}  {ber:>9}  \
             {interval:>19}  {last:>9}",
            self.scheme_width
        )
    }
}

fn number(label: &Label, field: &str) -> String {
    label.number(field).map_or("-".into(), |value| short(value, if field == "snr_db" { 3 } else { 4 }))
}

/// `value` to at most this many decimals, unless that would hide it.
pub(super) fn short(value: f64, decimals: i32) -> String {
    let rounded = (value * 10f64.powi(decimals)).round() / 10f64.powi(decimals) + 0.0;
    if rounded == 0.0 && value.abs() >= 1e-9 { format!("{value:e}") } else { rounded.to_string() }
}

fn rate(value: f64, decimals: usize) -> String {
    if value == 0.0 { "0".into() } else { format!("{value:.decimals$e}") }
}

/// One line for each point, with JSON's names. The last three columns are the whole sweep's.
pub(super) fn csv(report: &Report) -> Result<String, Failure> {
    let mut columns = vec!["scheme", "antennas", "users", "modulation", "snr_db", "ebn0_db"];
    columns.extend(other_fields(report.points.iter().map(|row| &row.label)));
    columns.extend(["bits", "bit_errors", "ber", "ber_low", "ber_high", "theory"]);
    if report.points.iter().any(|row| row.found.coded.is_some()) {
        columns.extend(["blocks", "block_errors", "bler", "bler_low", "bler_high"]);
    }
    if report.points.iter().any(|row| row.found.trace.is_some()) {
        columns.extend(["trace_played", "trace_matrices"]);
    }
    columns.push("outage");
    let settings = serde_json::to_string(&report.about.settings).map_err(Failure::other)?;
    let shared = [report.interrupted.to_string(), VERSION.to_string(), settings];

    let mut writer = csv::Writer::from_writer(Vec::new());
    writer.write_record(columns.iter().chain(&["interrupted", "version", "settings"])).map_err(Failure::other)?;
    for row in &report.points {
        let row = serde_json::to_value(row).map_err(Failure::other)?;
        let cell = |name: &&str| plain(name.strip_prefix("trace_").map_or(&row[name], |name| &row["trace"][name]));
        let cells = columns.iter().map(cell).chain(shared.clone());
        writer.write_record(cells).map_err(Failure::other)?;
    }
    String::from_utf8(writer.into_inner().map_err(Failure::other)?).map_err(Failure::other)
}

/// A value as a flag would give it.
pub(super) fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        Value::Array(values) => values.iter().map(plain).collect::<Vec<_>>().join(","),
        _ => value.to_string().trim_end_matches(".0").into(),
    }
}
