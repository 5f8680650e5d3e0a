//! The cell's signal processing: blocks from the wire go through the air, and come out as blocks again.

use std::sync::Mutex;

use blindlink_channel::{Air, Heard};
use blindlink_mimo::Matrices;
use blindlink_modem::num_complex::Complex32;
use blindlink_modem::{Pool, SampleSource, Signal, Waveform};
use blindlink_proto::v1::{self, SampleType, Samples};
use blindlink_proto::{Assembler, BlockError, Cutter, HeldPart, cut_coefficients};

use super::schedule::Revision;
use crate::{Config, SettingsError};

/// A frame's true channel, for a watcher.
pub(super) struct Truth {
    pub pieces: Vec<v1::Matrices>,
    /// The size of its matrices, which the watcher has to work through in whatever form they come.
    pub matrix_bytes: usize,
}

/// The base station's samples are never whole as floats: each thread decodes or encodes the piece that it carries.
pub(super) struct Medium {
    pub air: Air,
    pool: Pool,
    sample_type: SampleType,
    subcarriers: usize,
    sent: HeldPart,
    heard: Vec<Signal>,
    /// The downlink as floats, which only a recording needs.
    recorded: Signal,
    matrices: Matrices,
    responses: Vec<Complex32>,
    uplink_cutter: Cutter,
    downlink_cutter: Cutter,
}

impl Medium {
    pub fn new(Revision { format, channel, .. }: &Revision, config: &Config) -> Result<Self, SettingsError> {
        let pool = Pool::for_cell(config.threads, channel.antennas.max(2 * format.users) * format.frame);
        let mut air = Air::new(format, channel).map_err(SettingsError::Invalid)?;
        air.set_pool(pool.clone());
        Ok(Self {
            air,
            pool,
            sample_type: config.sample_type,
            subcarriers: if let Waveform::Ofdm(ofdm) = format.waveform { ofdm.subcarriers } else { 0 },
            sent: HeldPart::new(Assembler::sent(), channel.antennas, format.frame),
            heard: vec![Signal::new(2, format.frame); format.users],
            recorded: Signal::default(),
            matrices: Matrices::default(),
            responses: Vec::new(),
            uplink_cutter: Cutter::default(),
            downlink_cutter: Cutter::default(),
        })
    }

    /// What the base station hears of each user's uplink part.
    pub fn uplink(&mut self, frame: u64, sent: &[Option<&Signal>]) -> Vec<Samples> {
        let blocks = Mutex::new(Vec::new());
        let keep = |block| blocks.lock().expect("no thread has panicked").push(block);
        let cut = |start, piece: &Signal| self.uplink_cutter.cut_at(frame, start, piece, self.sample_type, keep);
        self.air.uplink_to(frame, sent, Heard::InPieces(&cut));
        let mut blocks = blocks.into_inner().expect("no thread has panicked");
        blocks.sort_by_key(|block| block.offset);
        blocks
    }

    /// Takes one of the base station's blocks, and says whether its part is now whole.
    pub fn take_downlink(&mut self, block: &Samples) -> Result<bool, BlockError> {
        self.sent.add(block)
    }

    /// What each user hears of that part. One that is not `attached` has no blocks.
    pub fn downlink(&mut self, frame: u64, attached: u32) -> Vec<Vec<Samples>> {
        self.air.downlink_from(frame, &self.sent, attached, &mut self.heard);
        let mut blocks = vec![Vec::new(); self.heard.len()];
        let users = self.heard.iter().zip(&mut blocks).enumerate().filter(|(id, _)| attached >> id & 1 == 1);
        self.pool.for_each(users, |(_, (heard, blocks))| {
            self.downlink_cutter.cut(frame, heard, self.sample_type, |block| blocks.push(block));
        });
        blocks
    }

    /// What was sent in the downlink and what `blocks` hold of it, rounding and all.
    pub fn as_on_the_wire(&mut self, blocks: &[Vec<Samples>]) -> (&Signal, &[Signal]) {
        let (antennas, len) = self.sent.shape();
        self.recorded.reshape(antennas, len);
        (0..antennas).for_each(|antenna| self.sent.read(antenna, 0, self.recorded.antenna_mut(antenna)));
        for (blocks, heard) in blocks.iter().zip(&mut self.heard) {
            let mut assembler = Assembler::heard();
            // The UE refuses whatever fails here.
            blocks.iter().for_each(|block| drop(assembler.add(block, heard)));
        }
        (&self.recorded, &self.heard)
    }

    /// Drops the base station's part, whether it has been played or has only begun.
    pub fn forget_downlink(&mut self) {
        let (antennas, len) = self.sent.shape();
        self.sent = HeldPart::new(Assembler::sent(), antennas, len);
    }

    /// What a genie tells the base station.
    pub fn genie(&mut self, frame: u64) -> impl Iterator<Item = v1::Matrices> {
        self.air.genie(frame, &mut self.matrices);
        cut_coefficients(frame, self.matrices.span, bytemuck::cast_slice(&self.matrices.coefficients))
    }

    /// The true channel: as matrices, or as impulse responses if those are wanted and are shorter.
    pub fn truth(&mut self, frame: u64, as_responses: bool) -> Truth {
        if let Some(len) = as_responses.then(|| self.air.impulse_responses(frame, &mut self.responses)).flatten() {
            let pieces = cut_coefficients(frame, 0, bytemuck::cast_slice(&self.responses));
            let pieces = pieces.map(|piece| v1::Matrices { response_samples: len as u32, ..piece }).collect();
            return Truth { pieces, matrix_bytes: size_of_val(&*self.responses) / len * self.subcarriers };
        }
        self.air.truth(frame, &mut self.matrices);
        let Matrices { span, coefficients, .. } = &self.matrices;
        let pieces = cut_coefficients(frame, *span, bytemuck::cast_slice(coefficients)).collect();
        Truth { pieces, matrix_bytes: size_of_val(&**coefficients) }
    }
}
