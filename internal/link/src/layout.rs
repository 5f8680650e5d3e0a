//! Where a frame's header and data lie.
//!
//! The link fills a frame in an order of its own, in which any stretch is spread evenly over time and frequency. So
//! the header and every code block see the same mix of good and bad subcarriers.

use blindlink_modem::{Format, Waveform};
use num_complex::Complex32;

use crate::Error;

/// Blocks in a header, at each of its lengths.
const HEADER_BLOCKS: [usize; 3] = [192, 512, 2048];
/// The shortest header, and as much again for data.
const MIN_BLOCKS: usize = 2 * HEADER_BLOCKS[0];
/// A header gives the length of a transmission in this many parts of a frame.
pub(crate) const UNITS: usize = 256;

/// The blocks of one direction's frames. It follows from the cell's format alone.
#[derive(Clone, Debug)]
pub struct Layout {
    /// The block at each place in the link's order, counted from the end of the sync word.
    order: Vec<u32>,
    first_block: usize,
    /// Says where blocks are sent, if they have traded places with the sync word.
    format: Format,
    gains: Gains,
}

/// Which blocks share a gain.
#[derive(Clone, Debug)]
enum Gains {
    One,
    Slots {
        span: usize,
        frame: usize,
    },
    /// With the subcarrier at each place in the link's order.
    Subcarriers {
        span: usize,
        columns: Vec<u32>,
    },
}

impl Layout {
    /// The downlink part, after its sync word.
    pub fn downlink(format: &Format) -> Result<Self, Error> {
        let flat = Gains::Slots { span: format.gain_span, frame: format.frame };
        Self::new(format, format.frame, format.sync_blocks, flat, "frame")
    }

    /// The data of the uplink part.
    pub fn uplink(format: &Format) -> Result<Self, Error> {
        let mut format = *format;
        // Only the downlink is ever levelled.
        if let Waveform::Ofdm(ofdm) = format.waveform
            && format.gain_span == ofdm.gain_span(true)
        {
            format.gain_span = ofdm.gain_span(false);
        }
        Self::new(&format, format.uplink_slots * format.slot_samples(), 0, Gains::One, "uplink-slots")
    }

    fn new(
        format: &Format,
        samples: usize,
        first_block: usize,
        flat: Gains,
        setting: &'static str,
    ) -> Result<Self, Error> {
        format.check().map_err(Error::Format)?;
        let (rows, columns) = format.grid(samples);
        let blocks = rows * columns - first_block;
        if blocks < MIN_BLOCKS {
            return Err(Error::NoRoomForData { setting, blocks, needed: MIN_BLOCKS });
        }
        let stride = golden_stride(columns);
        let block_at = |place: usize| {
            let column = place % columns * stride % columns;
            (place / columns + place % columns) % rows * columns + column
        };
        let order = (0..rows * columns).filter_map(|place| block_at(place).checked_sub(first_block));
        let order = order.map(|block| block as u32).collect();
        let mut layout = Self { order, first_block, format: *format, gains: flat };
        if format.waveform != Waveform::Flat {
            let subcarriers = layout.grid_blocks(blocks).map(|block| block % columns as u32).collect();
            layout.gains = Gains::Subcarriers { span: format.gain_span.min(columns), columns: subcarriers };
        }
        Ok(layout)
    }

    /// Blocks that the link fills.
    pub fn blocks(&self) -> usize {
        self.order.len()
    }

    /// Symbols that the link fills: the length of its slices.
    pub fn symbols(&self) -> usize {
        2 * self.blocks()
    }

    /// Blocks in a header at each length, shortest first.
    pub(crate) fn header_blocks(&self) -> [usize; 3] {
        HEADER_BLOCKS.map(|blocks| blocks.min(self.blocks() / 2))
    }

    /// Blocks in one of the frame's [`UNITS`].
    pub(crate) fn unit_blocks(&self) -> usize {
        self.blocks().div_ceil(UNITS)
    }

    /// Puts symbols from the link's order in their places, and silence in the rest.
    pub(crate) fn scatter(&self, ordered: &[Complex32], grid: &mut [Complex32]) {
        assert_eq!(grid.len(), self.symbols(), "a frame has the layout's length");
        if ordered.len() < grid.len() {
            grid.fill(Complex32::ZERO);
        }
        let grid = grid.as_chunks_mut::<2>().0;
        self.order.iter().zip(ordered.as_chunks().0).for_each(|(&block, pair)| grid[block as usize] = *pair);
    }

    /// Fills `ordered` with the first symbols of the link's order.
    pub(crate) fn gather(&self, grid: &[Complex32], ordered: &mut [Complex32]) {
        assert_eq!(grid.len(), self.symbols(), "a frame has the layout's length");
        let grid = grid.as_chunks::<2>().0;
        ordered.as_chunks_mut().0.iter_mut().zip(&self.order).for_each(|(pair, &block)| *pair = grid[block as usize]);
    }

    /// Numbers the gain of each of the first `blocks`, or leaves `groups` empty where one gain holds for all.
    pub(crate) fn gain_groups(&self, frame: u64, blocks: usize, groups: &mut Vec<u32>) {
        groups.clear();
        match self.gains {
            Gains::One => {}
            Gains::Subcarriers { span, ref columns } => {
                groups.extend(columns[..blocks].iter().map(|column| column / span as u32));
            }
            Gains::Slots { span, frame: slots } => {
                let elapsed = (u128::from(frame) * slots as u128 % span as u128) as usize;
                if span - elapsed < slots {
                    groups.extend(self.grid_blocks(blocks).map(|block| ((elapsed + 2 * block as usize) / span) as u32));
                }
            }
        }
    }

    /// In OFDM, the subcarriers in a group, and the subcarrier of each of the first `blocks`.
    pub(crate) fn subcarriers(&self, blocks: usize) -> Option<(usize, &[u32])> {
        let Gains::Subcarriers { span, columns } = &self.gains else { return None };
        Some((*span, &columns[..blocks]))
    }

    /// Where on the grid each of the first `blocks` is sent.
    fn grid_blocks(&self, blocks: usize) -> impl Iterator<Item = u32> {
        let place = |block: usize| if self.first_block == 0 { block } else { self.format.place(block) };
        self.order[..blocks].iter().map(move |&block| place(block as usize + self.first_block) as u32)
    }
}

/// A step near the golden section that visits every column. Its first visits, however many, are evenly spread.
fn golden_stride(columns: usize) -> usize {
    let coprime = |&stride: &usize| {
        let (mut a, mut b) = (stride, columns);
        while b != 0 {
            (a, b) = (b, a % b);
        }
        a == 1
    };
    ((columns as f64 * 0.618_033_988_75).round() as usize..).find(coprime).unwrap_or(1)
}

#[cfg(test)]
mod tests {
    use blindlink_modem::Ofdm;

    use super::*;

    #[test]
    fn the_order_takes_each_block_once_and_spreads_the_header() {
        for subcarriers in [64, 301, 600, 1200, 2048] {
            let mut format = Format::default();
            format.waveform = Waveform::Ofdm(Ofdm { fft_size: 2048, subcarriers, prefix: 144 });
            (format.uplink_slots, format.sync_blocks) = (4, 16);
            let layout = Layout::downlink(&format).unwrap();
            let mut in_eighth = [0; 8];
            for &block in &layout.order[..HEADER_BLOCKS[0]] {
                in_eighth[(block as usize + 16) % subcarriers * 8 / subcarriers] += 1;
            }
            assert!(in_eighth.iter().all(|count| (16..=32).contains(count)), "{subcarriers}: {in_eighth:?}");
            let mut sorted = layout.order;
            sorted.sort_unstable();
            assert!(sorted.into_iter().eq(0..format.blocks() as u32 - 16));
        }
    }
}
