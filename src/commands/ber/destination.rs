//! The places that a sweep's result goes to.

use std::path::PathBuf;

use blindlink_scenario::ber::{About, Label, Note, Report, Row, Table, check_plot, has_extension};

use crate::error::Failure;
use crate::output;
use crate::settings::keys::{CSV, JSON, OUT, PLOT};
use crate::settings::{Settings, as_flags, schemas};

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
        let form = match (settings.on(&JSON), settings.on(&CSV)) {
            (true, true) => {
                let (json, csv) = (settings.origin(&JSON), settings.origin(&CSV));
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
            check_plot(about, &labels)?;
        }
        let Form::Table(table) = &mut self.form else { return Ok(()) };
        *table = Table::new(about, &labels);
        output::print(table.heading())
    }

    pub fn add(&self, row: &Row) -> Result<(), Failure> {
        if let Form::Table(table) = &self.form { output::print(table.line(row)) } else { Ok(()) }
    }

    pub fn finish(&self, report: &Report) -> Result<(), Failure> {
        for Note { text, is_warning } in report.notes() {
            match self.form {
                Form::Table(_) => output::print(as_flags(&text, schemas::ALL))?,
                _ if is_warning => tracing::warn!("{text}"),
                _ => {}
            }
        }
        match self.form {
            Form::Table(_) => {}
            Form::Json => output::print_json(report)?,
            Form::Csv => output::print(report.to_csv())?,
        }
        if let Some(out) = &self.out {
            report.save(out)?;
        }
        self.plot.as_ref().map_or(Ok(()), |path| report.figure().save(path).map_err(Failure::other))
    }
}
