//! The two base graphs (tables 5.3.2-2 and 5.3.2-3) and their lifting sizes (table 5.3.2-1).

use std::sync::LazyLock;

use super::MAX_LIFTING;

/// The rows that every rate uses. Each later row adds one parity column, which no other row has.
pub(super) const CORE_ROWS: usize = 4;
/// The first columns are never sent.
pub(super) const PUNCTURED_COLUMNS: usize = 2;
/// Each set of lifting sizes is one of these times the powers of two.
const SET_BASES: [usize; 8] = [2, 3, 5, 7, 9, 11, 13, 15];

/// A base graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BaseGraph {
    /// For long blocks and rates from 1/3.
    One,
    /// For short blocks and rates from 1/5.
    Two,
}

/// A shifted identity matrix in the parity-check matrix.
pub(super) struct Entry {
    pub column: usize,
    shifts: [u16; 8],
}

impl Entry {
    /// Check i of the row takes bit (i + shift) mod `lifting` of the column.
    #[inline(always)]
    pub fn shift(&self, set: usize, lifting: usize) -> usize {
        // The largest size of a set, which long blocks have, needs no division.
        let shift = self.shifts[set];
        usize::from(if usize::from(shift) < lifting { shift } else { shift % lifting as u16 })
    }
}

static ROWS: LazyLock<[Vec<Vec<Entry>>; 2]> = LazyLock::new(|| {
    let mut graphs: [Vec<Vec<Entry>>; 2] = Default::default();
    for line in include_str!("base_graphs.csv").lines().skip(1) {
        let fields: Vec<u16> = line.split(',').map(|field| field.parse().expect("the table holds numbers")).collect();
        let rows = &mut graphs[usize::from(fields[0]) - 1];
        rows.resize_with(usize::from(fields[1]) + 1, Vec::new);
        let entry = Entry { column: fields[2].into(), shifts: std::array::from_fn(|set| fields[3 + set]) };
        rows[usize::from(fields[1])].push(entry);
    }
    graphs
});

impl BaseGraph {
    /// The graph for a transport block of `bits` first sent at `code_rate` (clause 7.2.2).
    pub fn choose(bits: usize, code_rate: f64) -> Self {
        if bits <= 292 || (bits <= 3824 && code_rate <= 0.67) || code_rate <= 0.25 { Self::Two } else { Self::One }
    }

    /// The longest message of one code block.
    pub fn max_message_bits(self) -> usize {
        self.message_columns() * MAX_LIFTING
    }

    /// Columns in the circular buffer, from which transmissions are read.
    pub fn buffer_columns(self) -> usize {
        self.columns() - PUNCTURED_COLUMNS
    }

    /// The columns of the circular buffer at which redundancy versions 0 to 3 start (table 5.4.2.1-2).
    pub fn redundancy_versions(self) -> [usize; 4] {
        match self {
            Self::One => [0, 17, 33, 56],
            Self::Two => [0, 13, 25, 43],
        }
    }

    pub(super) fn message_columns(self) -> usize {
        match self {
            Self::One => 22,
            Self::Two => 10,
        }
    }

    pub(super) fn columns(self) -> usize {
        self.message_columns() + self.rows().len()
    }

    /// Each row's entries, by rising column.
    pub(super) fn rows(self) -> &'static [Vec<Entry>] {
        &ROWS[self as usize]
    }

    /// The smallest lifting size that holds a message, and its set (clause 5.2.2).
    pub(super) fn lifting_for(self, message_bits: usize) -> Option<(usize, usize)> {
        let columns = match (self, message_bits) {
            (Self::One, _) | (Self::Two, 641..) => self.message_columns(),
            (Self::Two, 561..) => 9,
            (Self::Two, 193..) => 8,
            (Self::Two, _) => 6,
        };
        let sizes = SET_BASES.iter().enumerate().flat_map(|(set, base)| (0..8).map(move |power| (base << power, set)));
        sizes.filter(|&(size, _)| size <= MAX_LIFTING && size * columns >= message_bits).min()
    }
}
