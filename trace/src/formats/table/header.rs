//! Finds a table's header row, its separator and what each column holds.

use csv::{Reader, ReaderBuilder, StringRecord};

use crate::array::{TRACE_AXES, is_imaginary_name, is_real_name};
use crate::error::{Result, refuse};

/// How far down the header may be, below titles and comments.
const MAX_TITLE_LINES: usize = 200;
const SEPARATORS: [u8; 5] = *b",;\t| ";
const COMPLEX_NAMES: [&str; 7] = ["h", "value", "complex", "coefficient", "coeff", "channel", "csi"];

/// The columns that hold the coefficient.
#[derive(Clone, Copy)]
pub(super) enum Values {
    Parts { real: usize, imaginary: usize },
    Complex(usize),
}

pub(super) struct Header {
    separator: u8,
    /// The byte at which the header row starts.
    pub(super) start: usize,
    pub(super) names: Vec<String>,
    /// The column of each of the trace's axes.
    pub(super) axes: [Option<usize>; 5],
    pub(super) values: Values,
}

impl Header {
    pub(super) fn find(text: &str) -> Result<Self> {
        let mut start = 0;
        let mut without_values = None;
        for (line, number) in text.split_inclusive('\n').zip(1..=MAX_TITLE_LINES) {
            // A reader costs more to make than a line to search.
            let lower = line.to_lowercase();
            let names_an_axis = TRACE_AXES.iter().any(|axis| lower.contains(axis.name()));
            for separator in SEPARATORS.into_iter().filter(|_| names_an_axis) {
                let mut record = StringRecord::new();
                if !reader(line, separator).read_record(&mut record).unwrap_or(false) {
                    continue;
                }
                let names: Vec<String> = cells(&record, separator).map(column_name).collect();
                let axes = TRACE_AXES.map(|axis| names.iter().position(|name| name == axis.name()));
                // A title can have words like "user" in it too, but then it is mostly other words.
                let known = axes.iter().flatten().count();
                if known == 0 || (separator == b' ' && names.len() > known + 2) {
                    continue;
                }
                let Some(values) = find_values(&names, &axes) else {
                    without_values = Some((number, names));
                    continue;
                };
                let header = Self { separator, start, names, axes, values };
                if separator == b' ' && !header.is_followed_by_numbers(&text[start + line.len()..]) {
                    continue;
                }
                if let Some(name) = header.repeated_name() {
                    refuse!("line {number} has two columns for {name:?}; remove or rename one");
                }
                return Ok(header);
            }
            start += line.len();
        }
        match without_values {
            Some((number, names)) => {
                refuse!("line {number} names the columns {names:?}: add re and im, or one complex column called h")
            }
            None => refuse!(
                "it is text with no header row: a table needs index columns named from time, subcarrier, user, bs and \
                 ue, and then re and im, or one complex column"
            ),
        }
    }

    /// Reads from the header row on.
    pub(super) fn reader<'a>(&self, text: &'a str) -> Reader<&'a [u8]> {
        reader(&text[self.start..], self.separator)
    }

    pub(super) fn cells<'a>(&self, record: &'a StringRecord) -> impl Iterator<Item = &'a str> + use<'a> {
        cells(record, self.separator)
    }

    /// Spreadsheets separate with semicolons where the comma marks decimals.
    pub(super) fn suggests_decimal_comma(&self) -> bool {
        self.separator == b';'
    }

    pub(super) fn value_columns(&self) -> Vec<usize> {
        match self.values {
            Values::Parts { real, imaginary } => vec![real, imaginary],
            Values::Complex(column) => vec![column],
        }
    }

    /// The named columns that are not read.
    pub(super) fn ignored(&self) -> Vec<&str> {
        let used = |column| self.axes.contains(&Some(column)) || self.value_columns().contains(&column);
        let named = self.names.iter().enumerate().filter(|(column, name)| !used(*column) && !name.is_empty());
        named.map(|(_, name)| name.as_str()).collect()
    }

    fn repeated_name(&self) -> Option<&str> {
        self.ignored().into_iter().find(|name| {
            let mut used = self.axes.into_iter().flatten().chain(self.value_columns());
            used.any(|column| self.names[column] == *name)
        })
    }

    fn is_followed_by_numbers(&self, rest: &str) -> bool {
        rest.trim_start().starts_with(|first: char| first.is_ascii_digit() || "(-+".contains(first))
    }
}

fn reader(text: &str, separator: u8) -> Reader<&[u8]> {
    ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes())
}

/// A row's cells without their padding. Where spaces separate, a run of them counts as one.
fn cells(record: &StringRecord, separator: u8) -> impl Iterator<Item = &str> {
    let padding = |c: char| c.is_whitespace() || matches!(c, '"' | '\'' | '\u{FEFF}' | '\u{200B}');
    // `numpy.savetxt` writes the header as a comment.
    let trimmed = record.iter().map(move |cell| cell.trim_matches(padding));
    trimmed.filter(move |cell| separator != b' ' || !matches!(*cell, "" | "#" | "%"))
}

pub(super) fn column_name(cell: &str) -> String {
    cell.trim_start_matches(['#', '%']).trim().to_lowercase()
}

fn find_values(names: &[String], axes: &[Option<usize>; 5]) -> Option<Values> {
    // Also h_re, Re(h) and "real part". A lone letter is no sign of a part inside a longer name.
    let part = |is_part: fn(&str) -> bool| {
        let has_word =
            |name: &String| name.split(|c: char| !c.is_alphanumeric()).any(|word| word.len() > 1 && is_part(word));
        let only = |columns: Vec<usize>| {
            columns.iter().all(|&c| names[c] == names[columns[0]]).then(|| columns.first().copied())?
        };
        only((0..names.len()).filter(|&column| has_word(&names[column])).collect())
            .or_else(|| names.iter().position(|name| is_part(name)))
    };
    match (part(is_real_name), part(is_imaginary_name)) {
        (Some(real), Some(imaginary)) if real != imaginary => Some(Values::Parts { real, imaginary }),
        (None, None) => {
            let others = (0..names.len()).filter(|&column| !axes.contains(&Some(column)) && !names[column].is_empty());
            let others: Vec<usize> = others.collect();
            let named: Vec<usize> = others.iter().copied().filter(|&c| COMPLEX_NAMES.contains(&&*names[c])).collect();
            match (&others[..], &named[..]) {
                (&[column], _) | (_, &[column]) => Some(Values::Complex(column)),
                _ => None,
            }
        }
        _ => None,
    }
}
