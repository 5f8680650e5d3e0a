//! What `trace info` prints, as text or as JSON.

use std::fmt::{self, Display, Formatter};
use std::path::Path;

use blindlink_trace::{Contents, Variable};
use serde::{Serialize, Serializer};

use super::forecast::Forecast;
use crate::output::JSON_VERSION;

/// Users whose channels lose more than this to cancellation are barely told apart. Rayleigh fading costs 3 dB at N = 2.
const NOTABLE_LOSS_DB: f64 = 6.0;

#[derive(Serialize)]
pub struct Report {
    version: u32,
    pub files: Vec<File>,
    /// Why the files cannot be read without more options.
    pub needs: Option<String>,
    pub trace: Option<Summary>,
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

#[derive(Serialize)]
pub struct Summary {
    pub shape: [usize; 5],
    pub notes: Vec<String>,
    /// The first ones, as many as a cell can have.
    pub users: Vec<User>,
}

#[derive(Serialize)]
pub struct User {
    pub id: usize,
    pub power_db: f64,
    pub condition_db: f64,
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
            file.variables.iter().try_for_each(|variable| writeln!(f, "  {variable}"))?;
        }
        if let Some(summary) = &self.trace {
            write!(f, "\n{summary}")?;
        }
        if let Some(forecast) = &self.forecast {
            write!(f, "\n{forecast}")?;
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

impl Display for Summary {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let [time, subcarriers, users, antennas, ue] = self.shape;
        writeln!(f, "Read as time {time}, subcarrier {subcarriers}, user {users}, bs {antennas}, ue {ue}")?;
        self.notes.iter().try_for_each(|note| writeln!(f, "  {note}"))?;
        writeln!(f, "\n  user      power  condition")?;
        for User { id, power_db, condition_db } in &self.users {
            writeln!(f, "  {id:4}  {:>9}  {:>9}", decibels(*power_db), decibels(*condition_db))?;
        }
        match users - self.users.len() {
            0 => Ok(()),
            more => writeln!(f, "  and {more} more"),
        }
    }
}

impl Display for Forecast {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { scheme, antennas, modulation, users, points } = self;
        writeln!(f, "Expected of {scheme} with N = {antennas}, K = {}, {modulation} and a known channel", users.len())?;
        writeln!(f, "\n        SNR        BER   Rayleigh")?;
        for point in points {
            let rayleigh = point.rayleigh.map_or("-".into(), |ber| format!("{ber:.2e}"));
            writeln!(f, "  {:>6} dB  {:9.2e}  {rayleigh:>9}", point.snr_db, point.ber)?;
        }
        if users.len() > 1 || users.iter().any(|user| user.outage > 0.0) {
            writeln!(f, "\n  user  lost to cancelling   outage")?;
            for user in users {
                writeln!(f, "  {:4}  {:>18}  {:6.2}%", user.id, decibels(user.loss_db), 100.0 * user.outage)?;
            }
        }
        if users.iter().any(|user| user.loss_db > NOTABLE_LOSS_DB) {
            writeln!(f, "  These antennas barely tell the users apart: try more --antennas or fewer --users.")?;
        }
        Ok(())
    }
}

fn decibels(value: f64) -> String {
    // Adding zero turns -0.0 into 0.0.
    if value.is_nan() { "-".into() } else { format!("{:.1} dB", (value * 10.0).round() / 10.0 + 0.0) }
}
