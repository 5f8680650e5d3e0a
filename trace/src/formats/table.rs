//! CSV and TSV: one coefficient a row, in any order.

mod header;
mod number;

use std::path::Path;

use csv::StringRecord;
use num_complex::{Complex32, Complex64};

use super::foreign;
use crate::array::{Sink, TRACE_AXES, empty_trace};
use crate::error::{Error, Result, refuse};
use crate::limits::{byte_size, check_memory, check_size, out_of_memory, read_whole};
use crate::options::LoadOptions;
use crate::text::decode_text;
use crate::trace::Trace;
use header::{Header, Values, column_name};
use number::Mark;

struct Row {
    index: [u32; 5],
    value: Complex32,
    /// The byte at which the row starts.
    start: usize,
}

struct Table<'a> {
    text: &'a str,
    header: Header,
}

/// Text has few control characters, apart from the zeros of UTF-16 and UTF-32.
pub(super) fn could_be_text(head: &[u8]) -> bool {
    let controls = head.iter().filter(|&&byte| matches!(byte, 1..=8 | 14..=25)).count();
    controls <= head.len() / 50 && !head.starts_with(b"MATLAB") && head.iter().any(|&byte| byte != 0)
}

/// What the text is, if it is of a known kind and no table.
pub(super) fn foreign_text(head: &[u8]) -> Option<&'static str> {
    let text = decode_text(head).ok()?;
    foreign::text(&text).filter(|_| Header::find(&text).is_err())
}

pub(super) fn read(path: &Path, options: &LoadOptions) -> Result<Trace> {
    let max_bytes = options.max_bytes;
    let text = {
        let bytes = read_whole(path, max_bytes)?;
        // Decoding and changing the line ends each make a copy.
        check_memory(3 * bytes.len() as u64)?;
        decode_text(&bytes)?
    };
    let table = Table { header: Header::find(&text)?, text: &text };
    let mut rows = table.rows()?;
    check_size(byte_size(&[rows.len()], size_of::<Complex32>()), max_bytes)?;
    rows.sort_unstable_by_key(|row| (row.index, row.start));
    let mut notes = Vec::new();
    let lengths = table.check_grid(&rows, &mut notes)?;
    let (mut trace, steps) = empty_trace(&TRACE_AXES, &lengths, notes, options)?;
    let mut sink = Sink::new(bytemuck::cast_slice_mut(&mut trace.coefficients), &steps, 0, 0, false);
    rows.iter().for_each(|row| sink.push(row.value));
    Ok(trace)
}

impl Table<'_> {
    /// Calls `visit` with the start and the cells of each row of data, until it returns something.
    fn scan<T>(&self, mut visit: impl FnMut(usize, &[&str]) -> Result<Option<T>>) -> Result<Option<T>> {
        let mut reader = self.header.reader(self.text);
        let mut record = StringRecord::new();
        while reader.read_record(&mut record).map_err(|error| Error::Input(error.to_string()))? {
            let cells: Vec<&str> = self.header.cells(&record).collect();
            let is_comment =
                record.get(0).is_some_and(|first| first == "#" || first.starts_with("# ") || first.starts_with('%'));
            // The header comes first, and again wherever files were joined.
            let is_header = || {
                cells
                    .iter()
                    .zip(&self.header.names)
                    .all(|(cell, name)| !cell.starts_with(|c: char| c.is_ascii_digit()) && column_name(cell) == *name)
            };
            if is_comment || cells.iter().all(|cell| cell.is_empty()) || is_header() {
                continue;
            }
            let start = self.header.start + record.position().map_or(0, |position| position.byte() as usize);
            if let Some(found) = visit(start, &cells)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    fn decimal_mark(&self) -> Result<Mark> {
        let columns = self.header.value_columns();
        // The mark that would be a surprise here: it may set off thousands instead.
        let (usual, unusual) =
            if self.header.suggests_decimal_comma() { (Mark::Comma, '.') } else { (Mark::Point, ',') };
        let mut doubtful = None;
        let proved = self.scan(|start, cells| {
            let mut values = columns.iter().filter_map(|&column| cells.get(column));
            if doubtful.is_none() {
                doubtful = values.clone().find(|cell| cell.contains(unusual)).map(|&cell| (start, cell.to_owned()));
            }
            Ok(values.find_map(|cell| Mark::proved_by(cell)))
        })?;
        match (proved, doubtful) {
            (Some(mark), _) => Ok(mark),
            (None, None) => Ok(usual),
            (None, Some((start, cell))) => refuse!(
                "line {}: the '{unusual}' in {cell:?} could mark decimals or thousands; save with commas between \
                 cells and a decimal point",
                self.line(start)
            ),
        }
    }

    fn rows(&self) -> Result<Vec<Row>> {
        let mark = self.decimal_mark()?;
        let mut rows = Vec::new();
        self.scan::<()>(|start, cells| {
            let row = self
                .row(start, cells, mark)
                .map_err(|why| Error::Input(format!("line {}: {why}", self.line(start))))?;
            rows.try_reserve(1).map_err(|_| out_of_memory(2 * size_of_val(&rows[..]) as u64))?;
            rows.push(row);
            Ok(None)
        })?;
        if rows.is_empty() {
            refuse!("the table has a header but no rows");
        }
        Ok(rows)
    }

    fn row(&self, start: usize, cells: &[&str], mark: Mark) -> std::result::Result<Row, String> {
        let names = &self.header.names;
        let named = names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        if cells.iter().skip(named).any(|cell| !cell.is_empty()) {
            return Err(format!(
                "it has {} cells under {named} column names; if commas mark decimals, separate with semicolons",
                cells.len()
            ));
        }
        let cell = |column: usize| cells.get(column).copied().unwrap_or("");
        let wrong = |column: usize, wanted: &str| match cell(column) {
            "" => format!(
                "the cell for {} is empty or missing; fill it in, or remove the line",
                names[column].escape_debug()
            ),
            cell => {
                format!(
                    "{} is {:?}, which is not {wanted}",
                    names[column].escape_debug(),
                    cell.chars().take(60).collect::<String>()
                )
            }
        };
        let not_number =
            |column| wrong(column, &format!("a number with this file's decimal mark, '{}'", mark.symbol()));
        let mut index = [0; 5];
        for (index, column) in index.iter_mut().zip(self.header.axes) {
            if let Some(column) = column {
                *index = mark.index(cell(column)).ok_or_else(|| wrong(column, "an index counted from 0 or 1"))?;
            }
        }
        let part = |column| mark.real(cell(column)).ok_or_else(|| not_number(column));
        let value = match self.header.values {
            Values::Parts { real, imaginary } => Complex64::new(part(real)?, part(imaginary)?),
            Values::Complex(column) => mark.complex(cell(column)).ok_or_else(|| not_number(column))?,
        };
        Ok(Row { index, value: Complex32::new(value.re as f32, value.im as f32), start })
    }

    /// The axes' lengths, if the sorted rows fill them exactly once.
    fn check_grid(&self, rows: &[Row], notes: &mut Vec<String>) -> Result<[usize; 5]> {
        let ignored = self.header.ignored();
        let ignored = if ignored.is_empty() { None } else { Some(format!("the columns {ignored:?} are not used")) };
        if let Some([first, second]) = rows.array_windows().find(|[first, second]| first.index == second.index) {
            refuse!(
                "line {} repeats the coefficient of line {} ({}); keep one{}",
                self.line(second.start),
                self.line(first.start),
                self.describe(first.index),
                ignored.map_or(String::new(), |ignored| format!(
                    ". Only time, subcarrier, user, bs and ue are axes: {ignored}"
                ))
            );
        }
        notes.extend(ignored);
        let (mut first, mut last) = ([u32::MAX; 5], [0; 5]);
        for row in rows {
            first = std::array::from_fn(|axis| first[axis].min(row.index[axis]));
            last = std::array::from_fn(|axis| last[axis].max(row.index[axis]));
        }
        // A column that never changes is a label, such as the user's number in that user's own file.
        let varying = || (0..5).filter(|&axis| first[axis] < last[axis]);
        let from_zero = varying().any(|axis| first[axis] == 0);
        let mut origin = first;
        for axis in varying() {
            if first[axis] > 1 {
                origin[axis] = u32::from(!from_zero);
            } else if first[axis] == 1 && from_zero {
                notes.push(format!("{} counts from 1, though other columns count from 0", TRACE_AXES[axis].name()));
            }
        }
        if !rows.iter().any(|row| row.value.im != 0.0) && matches!(self.header.values, Values::Complex(_)) {
            refuse!("its one value column is real, and a channel is complex: give the columns re and im");
        }
        let mut expected = Some(origin);
        for row in rows {
            if expected != Some(row.index) {
                break;
            }
            expected = successor(row.index, origin, last);
        }
        if let Some(missing) = expected {
            refuse!(
                "the coefficient for {} is missing; every combination of indices needs a row",
                self.describe(missing)
            );
        }
        Ok(std::array::from_fn(|axis| (last[axis] - origin[axis]) as usize + 1))
    }

    fn describe(&self, index: [u32; 5]) -> String {
        let present = (0..5).filter(|&axis| self.header.axes[axis].is_some());
        present.map(|axis| format!("{} {}", TRACE_AXES[axis].name(), index[axis])).collect::<Vec<_>>().join(", ")
    }

    /// The line number of a row. The reader counts the empty lines before a row as its start.
    fn line(&self, start: usize) -> usize {
        let (before, after) = self.text.as_bytes().split_at(start.min(self.text.len()));
        1 + before.iter().filter(|&&byte| byte == b'\n').count()
            + after.iter().take_while(|&&byte| byte == b'\n').count()
    }
}

/// The next index of the grid, with the last axis running fastest.
fn successor(mut index: [u32; 5], first: [u32; 5], last: [u32; 5]) -> Option<[u32; 5]> {
    let axis = (0..5).rfind(|&axis| index[axis] < last[axis])?;
    index[axis] += 1;
    index[axis + 1..].copy_from_slice(&first[axis + 1..]);
    Some(index)
}
