//! A result as a figure.

use std::collections::{BTreeMap, BTreeSet};

use blindlink_figure::{Estimate, Figure, Scale, Series};
use blindlink_mimo::{Scheme, theory};
use blindlink_modem::Modulation;
use serde_json::Value;

use super::error::{Error, MOST_CURVES};
use super::label::{About, Label, other_fields};
use super::report::{Report, Row};
use super::text::{plain, short};
use crate::keys;

const FEWEST_DECIMALS: i32 = 3;
const MOST_DECIMALS: i32 = 9;
const LINE_STEPS: u32 = 120;
/// An axis of positive values is logarithmic where the largest is this many times the smallest.
const LOG_SPAN: f64 = 30.0;
/// A point whose interval is this far above theory is not meant to lie on it.
const APART: f64 = 1.15;
/// The settings that the title leaves out: it has them from the labels, or they say nothing of the link.
const UNTITLED: &[&str] =
    &["snr", "ebn0", "seed", "bits", "errors", "seconds", "axes", "variable", "max-trace-gib", "trace", "channel"];

/// Refuses a sweep that would make an unreadable figure.
pub fn check_plot(about: &About, labels: &[&Label]) -> Result<(), Error> {
    let decimals = decimals_by_key(about);
    let curves: BTreeSet<_> = labels.iter().map(|label| traits(about, &decimals, label)).collect();
    if curves.len() > MOST_CURVES { Err(Error::TooManyCurves(curves.len())) } else { Ok(()) }
}

impl Report {
    /// The curves, with their intervals and theory. [`check_plot`] says beforehand whether they can be told apart.
    pub fn figure(&self) -> Figure {
        draw(self)
    }
}

fn draw(Report { about, points, .. }: &Report) -> Figure {
    let decimals = decimals_by_key(about);
    let mut curves: Vec<(Vec<String>, Vec<&Row>)> = Vec::new();
    for row in points {
        let traits = traits(about, &decimals, &row.label);
        match curves.iter_mut().find(|(known, _)| *known == traits) {
            Some((_, rows)) => rows.push(row),
            None => curves.push((traits, vec![row])),
        }
    }
    let is_shared = |name: &&String| curves.iter().all(|(traits, _)| traits.contains(name));
    let shared = curves.iter().take(1).flat_map(|(traits, _)| traits).filter(is_shared).cloned();
    let title: Vec<_> = shared.chain([channel_name(about)]).collect();
    let coded = points.iter().any(|row| row.found.coded.is_some());
    let x = |row: &Row| row.label.number(&about.axis).unwrap_or(f64::NAN);

    let mut figure = Figure::new(axis_name(&about.axis), if coded { "Error rate" } else { "Bit error rate" })
        .title(title.join(", "))
        .x_scale(x_scale(&about.axis, points.iter().map(x).collect()));
    for (traits, rows) in &curves {
        let name = |last: Option<&str>| {
            let own = traits.iter().filter(|name| !is_shared(name)).map(String::as_str);
            own.chain(last).collect::<Vec<_>>().join(", ")
        };
        let estimate = |row: &&Row| Estimate::new(x(row), row.found.ber, row.found.ber_low, row.found.ber_high);
        let mut series = Series::new(name(coded.then_some("bits"))).points(rows.iter().map(estimate));
        let played = || rows.iter().filter_map(|row| Some((x(row), row.found.theory?))).collect();
        series = series.line(closed_form_line(&about.axis, rows).unwrap_or_else(played));
        if rows.iter().any(|row| row.found.theory.is_none_or(|theory| row.found.ber_low > APART * theory)) {
            series = series.joined();
        }
        figure = figure.series(series);
        if coded {
            let blocks = rows.iter().filter_map(|row| Some((x(row), row.found.coded?)));
            let blocks = blocks.map(|(x, coded)| Estimate::new(x, coded.bler, coded.bler_low, coded.bler_high));
            figure = figure.series(Series::new(name(Some("blocks"))).points(blocks));
        }
    }
    let has_theory = points.iter().any(|row| row.found.theory.is_some());
    let lines = if has_theory { " Thick lines: theory with perfect knowledge." } else { "" };
    figure = figure.note(format!("Markers: simulated, with 95% intervals.{lines}"));
    let labelled = other_fields(points.iter().map(|row| &row.label));
    let is_told = |key: &str| {
        let field = key.replace('-', "_");
        UNTITLED.contains(&key)
            || labelled.contains(&*field)
            || ["scheme", "antennas", "users", "modulation"].contains(&key)
    };
    let rest: Vec<_> = about
        .settings
        .iter()
        .filter(|(key, _)| !is_told(key))
        .map(|(key, value)| format!("{key} {}", plain(value)))
        .collect();
    rest.chunks(4).fold(figure, |figure, settings| figure.note(settings.join(", ")))
}

/// What a point has in common with the rest of its curve, in words.
fn traits(about: &About, decimals: &BTreeMap<&str, i32>, label: &Label) -> Vec<String> {
    let power = if about.settings.contains_key("ebn0") { "ebn0_db" } else { "snr_db" };
    let fields = ["antennas", "users", power].into_iter().chain(label.others.keys().map(String::as_str));
    let describe = |field: &str| {
        let key = field.replace('_', "-");
        let places = decimals.get(&*key).or_else(|| decimals.get(key.strip_suffix("-db")?));
        let value = short(label.number(field)?, places.copied().unwrap_or(FEWEST_DECIMALS));
        Some(match field {
            "antennas" => format!("N = {value}"),
            "users" => format!("K = {value}"),
            "snr_db" => format!("SNR {value} dB"),
            "ebn0_db" => format!("Eb/N0 {value} dB"),
            _ => format!("{} {value}", field.replace('_', "-")),
        })
    };
    let numbers = fields.filter(|field| *field != about.axis).filter_map(describe);
    [label.scheme.clone(), label.modulation.clone()].into_iter().chain(numbers).collect()
}

/// Enough to tell a list's values apart, or else their curves would be drawn as one.
fn decimals_by_key(about: &About) -> BTreeMap<&str, i32> {
    let decimals = |list: &Value| {
        let values = || list.as_array().into_iter().flatten().filter_map(Value::as_f64);
        let names = |decimals| values().map(|value| short(value, decimals)).collect::<BTreeSet<_>>().len();
        let distinct = names(MOST_DECIMALS);
        (FEWEST_DECIMALS..MOST_DECIMALS).find(|&decimals| names(decimals) == distinct).unwrap_or(MOST_DECIMALS)
    };
    about.settings.iter().map(|(key, list)| (key.as_str(), decimals(list))).collect()
}

fn channel_name(about: &About) -> String {
    match (about.settings.get("trace"), about.settings.get("channel")) {
        (Some(files), _) => plain(files.get(0).unwrap_or(files)).rsplit('/').next().unwrap_or_default().into(),
        (None, model) => model.map_or("rayleigh".into(), plain),
    }
}

fn axis_name(field: &str) -> &str {
    keys::find(field).map_or(field, |key| key.label)
}

/// Logarithmic for a list such as 1, 10, 100, whose middle value is nearer the geometric mean than the plain one.
fn x_scale(field: &str, mut values: Vec<f64>) -> Scale {
    values.sort_by(f64::total_cmp);
    values.dedup();
    let &[low, .., high] = &values[..] else { return Scale::Linear };
    let crowded = values[values.len() / 2] < high / 3.0;
    if !field.ends_with("_db") && low > 0.0 && high >= LOG_SPAN * low && crowded { Scale::Log } else { Scale::Linear }
}

/// A smooth line, where the curve runs along the power and its theory is the closed form.
fn closed_form_line(axis: &str, rows: &[&Row]) -> Option<Vec<(f64, f64)>> {
    let label = &rows.first().filter(|_| ["snr_db", "ebn0_db"].contains(&axis))?.label;
    let scheme = *Scheme::ALL.iter().find(|scheme| scheme.name() == label.scheme)?;
    let modulation = *Modulation::ALL.iter().find(|modulation| modulation.name() == label.modulation)?;
    let (ue_antennas, shift_db) = (label.number("ue_antennas")? as usize, label.number(axis)? - label.snr_db);
    let curve = |snr_db| theory::rayleigh_ber(scheme, modulation, label.antennas, label.users, ue_antennas, snr_db);
    if (curve(label.snr_db)? / rows[0].found.theory? - 1.0).abs() > 1e-9 {
        return None;
    }
    let snrs_db = || rows.iter().map(|row| row.label.snr_db);
    let (low_db, high_db) = (snrs_db().reduce(f64::min)?, snrs_db().reduce(f64::max)?);
    let steps = (0..=LINE_STEPS).map(|step| low_db + (high_db - low_db) * f64::from(step) / f64::from(LINE_STEPS));
    steps.map(|snr_db| Some((snr_db + shift_db, curve(snr_db)?))).collect()
}
