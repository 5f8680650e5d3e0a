//! `trace info --plot`: each user's gain over time and frequency, or its power over delay.

use std::path::{Path, PathBuf};

use blindlink_figure::{Error, Estimate, Figure, HeatMap, Scale, Series};
use blindlink_trace::{Loaded, Paths, Trace};

const GAIN: &str = "Mean |h|² (dB)";
/// A longer line is averaged down to this many points, which is more than a figure can show.
const MOST_POINTS: usize = 2000;
/// Delays are drawn in this many steps, down to this far below the strongest.
const DELAY_STEPS: f64 = 300.0;
const DELAY_RANGE_DB: f64 = 50.0;

pub fn draw(trace: &Loaded, files: &[PathBuf], out: &Path) -> Result<(), Error> {
    let names: Vec<_> = files.iter().filter_map(|file| file.file_name()).map(|name| name.to_string_lossy()).collect();
    match trace {
        Loaded::Response(trace) => gain(trace, names.join(", "), out),
        Loaded::Paths(paths) => power_over_delay(paths, names.join(", "), out),
    }
}

/// Draws each arrival as a stem.
fn power_over_delay(paths: &Paths, title: String, out: &Path) -> Result<(), Error> {
    let step_ns = (paths.longest_delay_s() * 1e9 / DELAY_STEPS).max(0.1);
    let profiles: Vec<Vec<f64>> =
        (0..paths.shape().users).map(|user| paths.delay_profile(user, step_ns * 1e-9)).collect();
    let strongest_db = 10.0 * profiles.iter().flatten().copied().fold(f64::MIN_POSITIVE, f64::max).log10();
    let top_db = (strongest_db / 5.0).floor() * 5.0 + 5.0;
    let floor_db = top_db - DELAY_RANGE_DB;
    let figure = Figure::new("Delay after the first arrival (ns)", "Mean power (dB)").title(title);
    let figure = profiles.iter().enumerate().fold(figure, |figure, (user, profile)| {
        let arrivals = profile.iter().enumerate().map(|(step, power)| (step as f64 * step_ns, 10.0 * power.log10()));
        let stems = arrivals.filter(|&(_, db)| db > floor_db).map(|(ns, db)| Estimate::new(ns, db, floor_db, db));
        // A line with nothing to show keeps the markers from being joined.
        figure.series(Series::new(format!("User {user}")).points(stems).line([(0.0, f64::NAN)]))
    });
    figure.y_scale(Scale::Linear).y_range(floor_db, top_db).save(out)
}

/// Draws a map for each user or, where time or frequency has one entry, a line.
fn gain(trace: &Trace, title: String, out: &Path) -> Result<(), Error> {
    let shape = trace.shape();
    let power = |user: usize, matrix: usize| {
        let link = &trace.coefficients()[(matrix * shape.users + user) * shape.antennas * 2..][..shape.antennas * 2];
        link.iter().map(|h| f64::from(h.re).powi(2) + f64::from(h.im).powi(2)).sum::<f64>() / link.len() as f64
    };
    if shape.time > 1 && shape.subcarriers > 1 {
        let map = (0..shape.users).fold(HeatMap::new("Snapshot", "Subcarrier", GAIN).title(title), |map, user| {
            let rows = (0..shape.subcarriers).flat_map(|row| (row..shape.matrices()).step_by(shape.subcarriers));
            let values = rows.map(|matrix| 10.0 * power(user, matrix).log10() as f32);
            map.panel(format!("User {user}"), shape.time, values)
        });
        return map.save(out);
    }
    let along = if shape.subcarriers > 1 { "Subcarrier" } else { "Snapshot" };
    let step = shape.matrices().div_ceil(MOST_POINTS);
    let figure = (0..shape.users).fold(Figure::new(along, GAIN).title(title), |figure, user| {
        let line = (0..shape.matrices()).step_by(step).map(|first| {
            let run = first..shape.matrices().min(first + step);
            let mean = run.clone().map(|matrix| power(user, matrix)).sum::<f64>() / run.len() as f64;
            (first as f64, 10.0 * mean.log10())
        });
        figure.series(Series::new(format!("User {user}")).line(line))
    });
    figure.y_scale(Scale::Linear).save(out)
}
