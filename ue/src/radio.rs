//! The UE's signal processing for one format.

use blindlink_link::{Port, read_header, test_header_blocks};
use blindlink_modem::{
    Count, Decisions, Format, Pool, Receiver, SampleSource, Signal, Symbols, TestStream, Traffic, UplinkTransmitter,
};
use blindlink_node::NodeError;
use blindlink_proto::v1::{self, SampleType, Samples};
use blindlink_proto::{Assembler, BlockError, Cutter, HeldPart};
use num_complex::Complex32;

/// Enough to show each of 64-QAM's points several times.
const SCATTER_POINTS: usize = 512;
/// A sample of the coded link takes about so many times the work of one of the test stream.
const DECODING_WORK: usize = 4;

pub(crate) struct Radio {
    pub first_frame: u64,
    pub format: Format,
    pub pool: Pool,
    id: usize,
    sample_type: SampleType,
    may_repeat: bool,

    heard: HeldPart,
    receiver: Receiver,
    combined: Symbols,
    decisions: Decisions,
    header: Vec<Complex32>,

    transmitter: UplinkTransmitter,
    data: Symbols,
    sent: Signal,
    cutter: Cutter,
    /// An uplink part of pilots alone, which is the same in every frame.
    pilots: Vec<Samples>,
}

impl Radio {
    pub fn new(wire: &v1::Format, id: usize, threads: Option<usize>) -> Result<Self, NodeError> {
        let format = wire.checked().map_err(NodeError::protocol)?;
        if id >= format.users {
            return Err(NodeError::Protocol(format!("the format has no place for UE {id}")));
        }
        let header_blocks = if format.traffic == Traffic::Addressed {
            test_header_blocks(&format).map_err(NodeError::protocol)?
        } else {
            0
        };
        let mut receiver = Receiver::new(&format, id);
        let work = if format.traffic == Traffic::Link { DECODING_WORK } else { 1 };
        let pool = Pool::for_cell(threads, work * 2 * format.frame);
        receiver.set_pool(pool.clone());
        Ok(Self {
            first_frame: wire.first_frame,
            format,
            pool,
            id,
            sample_type: wire.sample_type(),
            may_repeat: wire.takes_repeats,
            heard: HeldPart::new(Assembler::heard(), 2, format.frame),
            receiver,
            combined: Symbols::default(),
            decisions: Decisions::default(),
            header: vec![Complex32::ZERO; 2 * header_blocks],
            transmitter: UplinkTransmitter::new(&format, id),
            data: Symbols::default(),
            sent: Signal::default(),
            cutter: Cutter::default(),
            pilots: Vec::new(),
        })
    }

    /// Whether the emulator has this format's pilots already, and need only be told to send them again.
    pub fn can_repeat(&self) -> bool {
        self.may_repeat && !self.pilots.is_empty()
    }

    /// Passes `emit` the blocks of a frame's uplink part.
    pub fn transmit(&mut self, frame: u64, port: Option<&mut Port>, emit: impl FnMut(Samples)) {
        if let Some(port) = port {
            port.transmit(frame, &[], &mut self.data);
            self.transmitter.transmit(Some(&self.data), &mut self.sent);
            return self.cutter.cut(frame, &self.sent, self.sample_type, emit);
        }
        if self.pilots.is_empty() {
            self.transmitter.transmit(None, &mut self.sent);
            self.cutter.cut(frame, &self.sent, self.sample_type, |block| self.pilots.push(block));
        }
        self.pilots.iter().map(|block| Samples { frame, ..block.clone() }).for_each(emit);
    }

    /// Takes a block. Once its frame is whole, returns what the two additions make of it.
    pub fn hear(&mut self, block: &Samples) -> Result<Option<&Symbols>, BlockError> {
        Ok(self.heard.add(block)?.then(|| {
            self.receiver.combine_from(&self.heard, &mut self.combined);
            &self.combined
        }))
    }

    /// Decides on the frame just heard, and only then looks at the payload. A frame for another user counts nothing.
    pub fn count_errors(&mut self, frame: u64) -> Count {
        self.combined.copy_to(self.format.sync_blocks, &mut self.header);
        if !self.header.is_empty() && !read_header(frame, self.id, &self.header) {
            return Count::default();
        }
        let first_block = self.first_data_block();
        self.receiver.decide(frame, &self.combined, first_block, &mut self.decisions);
        TestStream::new(self.id).count(&self.format, frame, first_block, &self.decisions)
    }

    /// Lets go of the frame just heard.
    pub fn release(&mut self) {
        self.heard.release();
    }

    fn first_data_block(&self) -> usize {
        self.format.sync_blocks + self.header.len() / 2
    }

    /// Points from all over the frame just heard.
    pub fn scatter(&self) -> v1::Scatter {
        fn plotted(points: impl Iterator<Item = Complex32>) -> Vec<f32> {
            points.filter(|point| point.is_finite()).flat_map(|point| [point.re, point.im]).collect()
        }
        let step = self.format.frame.div_ceil(SCATTER_POINTS);
        let sample = |antenna, at| self.heard.view(antenna, at, &mut [Complex32::ZERO])[0];
        let antenna = |index| plotted((0..self.format.frame).step_by(step).map(|at| sample(index, at)));
        let blocks = self.first_data_block()..self.format.blocks();
        let step = blocks.len().div_ceil(SCATTER_POINTS / 2);
        let combined = plotted(blocks.step_by(step).flat_map(|block| self.combined.get(block)));
        v1::Scatter { antenna_0: antenna(0), antenna_1: antenna(1), combined }
    }
}
