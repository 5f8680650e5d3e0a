//! `blindlink-figure` 0.1.0.

use std::fmt::{Debug, Display};
use std::path::{Path, PathBuf};

use blindlink_figure::{Error, Estimate, Figure, HeatMap, Scale, Series, Style, check_path};

use crate::AutoTraits;

fn check_path_call(path: impl AsRef<Path>) -> Result<(), Error> {
    check_path(path)
}

const _: fn(PathBuf) -> Error = Error::UnknownFormat;
const _: fn(PathBuf, std::io::Error) -> Error = |path, cause| Error::Write { path, cause };
const _: fn(String) -> Error = Error::Data;
const _: fn(Error) -> bool = |value| matches!(value, Error::UnknownFormat(_) | Error::Write { .. } | Error::Data(_));
implements!(Error: Debug, Display, std::error::Error, Send, Sync, Unpin);

implements!(Estimate: Clone, Copy, Debug, PartialEq, AutoTraits);
const _: fn(f64, f64, f64, f64) -> Estimate = Estimate::new;
const fn estimate_new(x: f64, y: f64, low: f64, high: f64) -> Estimate {
    Estimate::new(x, y, low, high)
}

implements!(Figure: Clone, Debug, AutoTraits);
fn figure_new(x_label: impl Into<String>, y_label: impl Into<String>) -> Figure {
    Figure::new(x_label, y_label)
}
fn figure_title(this: Figure, title: impl Into<String>) -> Figure {
    Figure::title(this, title)
}
fn figure_note(this: Figure, note: impl Into<String>) -> Figure {
    Figure::note(this, note)
}
const _: fn(Figure, Scale) -> Figure = Figure::x_scale;
const _: fn(Figure, Scale) -> Figure = Figure::y_scale;
const _: fn(Figure, f64, f64) -> Figure = Figure::y_range;
const _: fn(Figure, usize) -> Figure = Figure::legend_columns;
const _: fn(Figure, Series) -> Figure = Figure::series;
fn figure_save(this: &Figure, path: impl AsRef<Path>) -> Result<(), Error> {
    Figure::save(this, path)
}

implements!(HeatMap: Clone, Debug, AutoTraits);
fn heat_map_new(x_label: impl Into<String>, y_label: impl Into<String>, value_label: impl Into<String>) -> HeatMap {
    HeatMap::new(x_label, y_label, value_label)
}
fn heat_map_title(this: HeatMap, title: impl Into<String>) -> HeatMap {
    HeatMap::title(this, title)
}
fn heat_map_panel(
    this: HeatMap,
    title: impl Into<String>,
    columns: usize,
    values: impl IntoIterator<Item = f32>,
) -> HeatMap {
    HeatMap::panel(this, title, columns, values)
}
fn heat_map_save(this: &HeatMap, path: impl AsRef<Path>) -> Result<(), Error> {
    HeatMap::save(this, path)
}

const _: fn(Scale) -> bool = |value| matches!(value, Scale::Linear | Scale::Log);
implements!(Scale: Clone, Copy, Debug, Eq, PartialEq, AutoTraits);

implements!(Series: Clone, Debug, AutoTraits);
fn series_new(label: impl Into<String>) -> Series {
    Series::new(label)
}
fn series_points(this: Series, points: impl IntoIterator<Item = Estimate>) -> Series {
    Series::points(this, points)
}
fn series_line(this: Series, line: impl IntoIterator<Item = (f64, f64)>) -> Series {
    Series::line(this, line)
}
const _: fn(Series) -> Series = Series::joined;
const _: fn(Series, Style) -> Series = Series::style;

implements!(Style: Clone, Copy, Debug, Eq, PartialEq, AutoTraits);
const _: fn(usize, usize, usize) -> Style = Style::new;
const fn style_new(colour: usize, marker: usize, dashes: usize) -> Style {
    Style::new(colour, marker, dashes)
}
const _: fn(Style) -> Style = Style::filled;
const fn style_filled(this: Style) -> Style {
    Style::filled(this)
}
