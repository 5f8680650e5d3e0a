//! What `trace info` prints, as text or as JSON.

use std::fmt::{self, Display, Formatter};
use std::path::Path;

use blindlink_scenario::{Forecast, TraceSummary, UserSummary};
use blindlink_trace::{Contents, Variable};
use serde::{Serialize, Serializer};

use crate::output::JSON_VERSION;

/// Users whose channels lose more than this to cancellation are barely told apart. Rayleigh fading costs 3 dB at N = 2.
const NOTABLE_LOSS_DB: f64 = 6.0;
/// A file can have arrays for each snapshot, which would bury the rest.
const MOST_LISTED: usize = 40;

#[derive(Serialize)]
pub struct Report {
    version: u32,
    pub files: Vec<File>,
    /// Why the files cannot be read without more options.
    pub needs: Option<String>,
    pub trace: Option<TraceSummary>,
    pub forecast: Option<Forecast>,
    /// What to run next.
    pub command: Option<String>,
}

#[derive(Serialize)]
pub struct File {
    path: String,
    format: &'static str,
    #[serde(skip)]
    description: &'static str,
    #[serde(serialize_with = "variables_as_json")]
    variables: Vec<Variable>,
}

impl Default for Report {
    fn default() -> Self {
        Self { version: JSON_VERSION, files: Vec::new(), needs: None, trace: None, forecast: None, command: None }
    }
}

impl File {
    pub fn new(path: &Path, contents: Contents) -> Self {
        let Contents { format, description, variables, .. } = contents;
        Self { path: path.display().to_string(), format, description, variables }
    }
}

fn variables_as_json<S: Serializer>(variables: &[Variable], serializer: S) -> Result<S::Ok, S::Error> {
    serializer
        .collect_seq(variables.iter().map(|v| serde_json::json!({"name": v.name, "kind": v.kind, "shape": v.shape})))
}

impl Display for Report {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for file in &self.files {
            writeln!(f, "{}: {}", file.path, file.description)?;
            file.variables.iter().take(MOST_LISTED).try_for_each(|variable| writeln!(f, "  {variable}"))?;
            if file.variables.len() > MOST_LISTED {
                writeln!(f, "  and {} more, which --json lists", file.variables.len() - MOST_LISTED)?;
            }
        }
        if let Some(summary) = &self.trace {
            write_summary(f, summary)?;
        }
        if let Some(forecast) = &self.forecast {
            write_forecast(f, forecast)?;
            if self.trace.iter().flat_map(|summary| &summary.users).any(|user| user.doppler_shift_hz.is_some()) {
                writeln!(
                    f,
                    "  These figures hold each snapshot still. `blindlink ber` measures what the motion costs."
                )?;
            }
        }
        match (&self.needs, &self.command) {
            (Some(needs), Some(command)) => {
                writeln!(f, "\n{needs}.\n\nThis fits the shape, but is a guess: check it, then try\n  {command}")
            }
            (None, Some(command)) => writeln!(f, "\nPlay it with\n  {command}"),
            (Some(needs), None) => writeln!(f, "\n{needs}."),
            (None, None) => Ok(()),
        }
    }
}

fn write_summary(f: &mut Formatter<'_>, summary: &TraceSummary) -> fmt::Result {
    let TraceSummary { axes, shape, notes, warning, users } = summary;
    let lengths: Vec<String> = axes.iter().zip(shape).map(|(axis, length)| format!("{axis} {length}")).collect();
    writeln!(f, "\nRead as {}", lengths.join(", "))?;
    notes.iter().try_for_each(|note| writeln!(f, "  {note}"))?;
    // Those that only some traces have.
    let extras = |user: &UserSummary| {
        let all = [
            ("first arrival", user.first_arrival_ns, "ns"),
            ("delay spread", user.delay_spread_ns, "ns"),
            ("Doppler shift", user.doppler_shift_hz, "Hz"),
            ("Doppler spread", user.doppler_spread_hz, "Hz"),
        ];
        all.into_iter().filter_map(|(title, value, unit)| Some((title, in_unit(value?, unit))))
    };
    write!(f, "\n  user      power  condition")?;
    users.iter().take(1).flat_map(extras).try_for_each(|(title, _)| write!(f, "  {title}"))?;
    for user in users {
        write!(f, "\n  {:4}  {:>9}  {:>9}", user.id, in_unit(user.power_db, "dB"), in_unit(user.condition_db, "dB"))?;
        extras(user).try_for_each(|(title, value)| write!(f, "  {value:>0$}", title.len()))?;
    }
    match shape[2] - users.len() {
        0 => writeln!(f),
        more => writeln!(f, "\n  and {more} more"),
    }?;
    warning.iter().try_for_each(|warning| writeln!(f, "\nWarning: {warning}."))
}

fn write_forecast(f: &mut Formatter<'_>, forecast: &Forecast) -> fmt::Result {
    let Forecast { scheme, antennas, modulation, users, points } = forecast;
    writeln!(f, "\nExpected of {scheme} with N = {antennas}, K = {}, {modulation} and a known channel", users.len())?;
    writeln!(f, "\n        SNR        BER   Rayleigh")?;
    for point in points {
        let rayleigh = point.rayleigh.map_or("-".into(), |ber| format!("{ber:.2e}"));
        writeln!(f, "  {:>6} dB  {:9.2e}  {rayleigh:>9}", point.snr_db, point.ber)?;
    }
    if users.len() > 1 || users.iter().any(|user| user.outage > 0.0) {
        writeln!(f, "\n  user  lost to cancelling   outage")?;
        for user in users {
            writeln!(f, "  {:4}  {:>18}  {:6.2}%", user.id, in_unit(user.loss_db, "dB"), 100.0 * user.outage)?;
        }
    }
    if users.iter().any(|user| user.loss_db > NOTABLE_LOSS_DB) {
        writeln!(f, "  These antennas barely tell the users apart: try more --antennas or fewer --users.")?;
    }
    Ok(())
}

fn in_unit(value: f64, unit: &str) -> String {
    // Adding zero turns -0.0 into 0.0.
    if value.is_nan() { "-".into() } else { format!("{:.1} {unit}", (value * 10.0).round() / 10.0 + 0.0) }
}
