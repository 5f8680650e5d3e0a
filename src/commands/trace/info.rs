//! `blindlink trace info`.

use std::path::PathBuf;

use blindlink_trace::{Error, Loaded, Shape, inspect, load_any};

use super::report::{File, Report};
use super::{FILES, plot};
use crate::error::Failure;
use crate::output;
use crate::settings::{Command, Key, Schema, Settings, as_flags, keys, schemas, shell_line};

const PLOT: Key = Key::path(
    "plot",
    "FILE",
    "Draw each user's gain over time and frequency, or its power over delay, as .svg or .png",
);
const SNR: Key = keys::SNR.many().default("0:4:20");

pub const COMMAND: Command = Command::new(
    Schema::new("info").groups(&[&[keys::TRACE_FILE]]).keys(&[
        FILES,
        PLOT,
        keys::JSON,
        keys::ANTENNAS,
        keys::USERS,
        keys::NORMALIZE,
        keys::TRACE_RATE_HZ,
        keys::MODULATION,
        SNR,
    ]),
    "Say what a channel file holds, and what BER to expect from it",
    "blindlink trace info capture.mat
     blindlink trace info capture.mat --axes time,subcarrier,ue,bs --plot gain.png",
    run,
);

fn run(settings: &Settings) -> Result<(), Failure> {
    let paths = settings.all::<PathBuf>(&FILES);
    let plot_path = settings.get::<PathBuf>(&PLOT);
    plot_path.as_ref().map(blindlink_figure::check_path).transpose().map_err(Failure::input)?;
    let options = settings.load_options()?;
    let mut report = Report::default();
    for path in &paths {
        report.files.push(File::new(path, inspect(path, &options).map_err(Failure::input)?));
    }
    let outcome = match load_any(&paths, &options) {
        Ok(trace) => examine(settings, trace, &mut report).and_then(|played| {
            plot_path.map_or(Ok(()), |path| plot::draw(&played, &paths, &path).map_err(Failure::other))
        }),
        Err(Error::NeedsOptions { message, suggestion }) => {
            let guessed = !suggestion.is_empty();
            let words = ["blindlink", "trace", "info"].map(String::from).into_iter();
            let words = words.chain(paths.iter().map(|path| operand(path))).chain(suggestion);
            report.command = guessed.then(|| shell_line(words.chain(given(settings, &[keys::MAX_TRACE_GIB]))));
            report.needs = Some(as_flags(&message, schemas::ALL));
            plot_path.map_or(Ok(()), |_| Err(Failure::input("nothing was drawn: give the options that are needed")))
        }
        Err(error) => Err(Failure::input(error)),
    };
    // What the files hold is worth showing even if they cannot be played.
    if settings.on(&keys::JSON) {
        output::print_json(&report)?
    } else {
        output::print(&report)?
    }
    outcome
}

/// Fills in the report, and returns the part of the trace that a run would play.
fn examine(settings: &Settings, trace: Loaded, report: &mut Report) -> Result<Loaded, Failure> {
    let (summary, mut trace) = settings.summarize(trace)?;
    let summary = report.trace.insert(summary);
    summary.notes.iter_mut().chain(&mut summary.warning).for_each(|note| *note = as_flags(note, schemas::ALL));
    let [time, subcarriers, users, antennas, _] = summary.shape;
    let (_, usual_users) = settings.cell_size(Some(Shape { time, subcarriers, users, antennas }));
    let users = report.forecast.insert(settings.forecast(&mut trace, &settings.all(&SNR))?).users.len();

    let mut words = vec!["blindlink".to_owned(), "demo".into()];
    words.extend(settings.all::<PathBuf>(&FILES).iter().flat_map(|path| ["--trace".into(), operand(path)]));
    words.extend(given(settings, keys::TRACE_FILE.keys));
    words.extend(given(settings, &[keys::NORMALIZE, keys::TRACE_RATE_HZ, keys::MODULATION, keys::ANTENNAS]));
    if settings.given(&keys::USERS) || users != usual_users {
        words.extend(["--users".into(), users.to_string()]);
    }
    report.command = Some(shell_line(words));
    Ok(trace)
}

/// Those of `keys` that were given, as flags.
fn given(settings: &Settings, keys: &[Key]) -> Vec<String> {
    let given = keys.iter().filter(|key| settings.given(key));
    given.flat_map(|key| [format!("--{}", key.name), settings.get(key).unwrap_or_default()]).collect()
}

/// A file's name, which must not be taken for a flag.
fn operand(path: &std::path::Path) -> String {
    let name = path.display().to_string();
    if name.starts_with('-') { format!("./{name}") } else { name }
}
