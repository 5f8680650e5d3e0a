//! Where the decoder keeps each column's beliefs, and where each row reads them.
//!
//! A column stays rotated as the last row left it, so a row reads each column once, at a planned offset, and writes
//! it back aligned.

use super::graph::{CORE_ROWS, Entry};
use super::{Code, MAX_LIFTING, WIDTH};

const MAX_COLUMNS: usize = 68;
/// A column of certain zeros past the graph's, which stands in for the leaf that the core rows lack. Loading the
/// last column spills into the one between.
pub(super) const NO_LEAF: usize = MAX_COLUMNS + 1;

pub(super) fn offset_of(column: usize) -> u16 {
    (column * (MAX_LIFTING + WIDTH)) as u16
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Row {
    /// Its entries, without the leaf.
    pub degree: usize,
    /// The offset of the parity column that it alone has.
    pub leaf: u16,
}

/// Where each row finds its beliefs.
#[derive(Clone, Debug, Default)]
pub(super) struct Plan {
    made_for: Option<(Code, u64)>,
    pub rows: Vec<Row>,
    /// The offset of each entry's column.
    pub columns: Vec<u16>,
    /// The offset to read for each row, entry and chunk.
    pub reads: Vec<u16>,
    /// The same for the core rows, between iterations.
    pub core_reads: Vec<u16>,
    /// How far each column in use is rotated between iterations.
    pub rotations: Vec<Option<usize>>,
}

impl Plan {
    pub fn prepare(&mut self, code: &Code, row_mask: u64) {
        if self.made_for.replace((*code, row_mask)) == Some((*code, row_mask)) {
            return;
        }
        let rows = || code.graph.rows().iter().enumerate().filter(|(row, _)| row_mask >> row & 1 == 1);
        let leave = |row: &[Entry], rotations: &mut [Option<usize>]| {
            row.iter().for_each(|entry| rotations[entry.column] = Some(entry.shift(code.set, code.lifting)));
        };
        self.rotations.clear();
        self.rotations.resize(MAX_COLUMNS, None);
        rows().for_each(|(_, row)| leave(row, &mut self.rotations));
        self.core_reads.clear();
        rows().take(CORE_ROWS).for_each(|(_, row)| plan_reads(code, row, &self.rotations, &mut self.core_reads));
        self.rows.clear();
        self.columns.clear();
        self.reads.clear();
        for (index, row) in rows() {
            let (row, leaf) = row.split_at(row.len() - usize::from(index >= CORE_ROWS));
            self.rows
                .push(Row { degree: row.len(), leaf: offset_of(leaf.first().map_or(NO_LEAF, |leaf| leaf.column)) });
            self.columns.extend(row.iter().map(|entry| offset_of(entry.column)));
            plan_reads(code, row, &self.rotations, &mut self.reads);
            leave(row, &mut self.rotations);
        }
    }
}

fn plan_reads(code: &Code, row: &[Entry], rotations: &[Option<usize>], reads: &mut Vec<u16>) {
    let lifting = code.lifting;
    for entry in row {
        let mut at = entry.shift(code.set, lifting) + lifting - rotations[entry.column].unwrap_or(0);
        for _ in 0..lifting.div_ceil(WIDTH) {
            at -= if at >= lifting { lifting } else { 0 };
            reads.push(offset_of(entry.column) + at as u16);
            at += WIDTH;
        }
    }
}
