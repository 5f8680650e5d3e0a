//! A result as a table to read.

use super::label::{About, Label, other_fields};
use super::report::Row;
use super::text::short;

/// The layout of a table. It follows from the labels alone, so that rows can be printed as they come.
#[derive(Debug, Default)]
pub struct Table {
    /// The numeric fields of the labels, each with its width.
    fields: Vec<(String, usize)>,
    scheme_width: usize,
    coded: bool,
}

impl Table {
    /// Wide enough for all of these points.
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

    /// The columns' names.
    pub fn heading(&self) -> String {
        let last = if self.coded { format!("{:>8}  {:>6}  {:>9}", "blocks", "lost", "bler") } else { "theory".into() };
        let cells = ["scheme", "N", "K", "modulation", "bits", "errors", "ber", "95% interval", &last];
        self.arrange(cells.map(String::from), |field| field.into())
    }

    /// One point.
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

fn rate(value: f64, decimals: usize) -> String {
    if value == 0.0 { "0".into() } else { format!("{value:.decimals$e}") }
}
