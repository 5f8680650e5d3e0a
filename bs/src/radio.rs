//! The base station's signal processing for one format: from an uplink part to the downlink part.

use blindlink_link::{Port, test_header_blocks, write_test_header};
use blindlink_mimo::{Channels, MAX_COEFFICIENTS, Matrices, Predictor, Scheme, Sounder, Transmitter, UplinkSeparator};
use blindlink_modem::{
    Format, MAX_ANTENNAS, MAX_FRAME_SAMPLES, Pool, Signal, Symbols, TestStream, Traffic, write_sync,
};
use blindlink_node::NodeError;
use blindlink_proto::v1::{self, DownlinkRequest};
use blindlink_proto::{Assembler, BlockError, HeldPart, append_coefficients};
use num_complex::Complex32;

use crate::Config;

pub(crate) struct Radio {
    pub format: Format,
    pub sample_type: v1::SampleType,
    pub antennas: usize,
    pub pool: Pool,
    heard: HeldPart,
    /// The frames that `heard` and a genie's `matrices` are of.
    heard_frame: Option<u64>,
    genie_frame: Option<u64>,
    matrices: Matrices,
    /// The same in tiles.
    channels: Channels<'static>,
    sounder: Sounder,
    /// It is there while the base station predicts.
    predictor: Option<Predictor>,
    separator: UplinkSeparator,
    transmitter: Option<(Scheme, Transmitter)>,
    peak_db: f64,
    /// For each user, what it sent and what it is sent.
    uplinks: Vec<Symbols>,
    downlinks: Vec<Symbols>,
    header_blocks: usize,
    workers: Vec<Worker>,
}

/// What one thread needs to make a user's symbols.
#[derive(Default)]
struct Worker {
    header: Vec<Complex32>,
    predicted_snr: Vec<f32>,
}

impl Radio {
    pub fn new(cell: &v1::Cell, &Config { peak_db, threads, .. }: &Config) -> Result<Self, NodeError> {
        let wire = cell.format.as_ref().ok_or_else(|| NodeError::protocol("a cell came with no format"))?;
        let (format, antennas) = (wire.checked().map_err(NodeError::protocol)?, cell.antennas as usize);
        let samples = antennas * format.frame.max(format.uplink_samples());
        if !(1..=MAX_ANTENNAS).contains(&antennas) || samples > MAX_FRAME_SAMPLES {
            return Err(NodeError::Protocol(format!(
                "a cell of {antennas} antennas and {samples} samples in a frame is past the limits"
            )));
        }
        let header_blocks = if format.traffic == Traffic::Addressed {
            test_header_blocks(&format).map_err(NodeError::protocol)?
        } else {
            0
        };
        let pool = Pool::for_cell(threads, samples);
        let (mut sounder, mut separator) =
            (Sounder::new(&format, antennas, cell.smooth), UplinkSeparator::new(&format, antennas));
        sounder.set_pool(pool.clone());
        separator.set_pool(pool.clone());
        Ok(Self {
            format,
            sample_type: wire.sample_type(),
            antennas,
            pool,
            heard: HeldPart::new(Assembler::heard(), antennas, format.uplink_samples()),
            heard_frame: None,
            genie_frame: None,
            matrices: Matrices { users: format.users, antennas, ..Default::default() },
            channels: Channels::empty(format.users, antennas, format.waveform),
            sounder,
            predictor: None,
            separator,
            transmitter: None,
            peak_db,
            uplinks: vec![Symbols::default(); format.users],
            downlinks: vec![Symbols::default(); format.users],
            header_blocks,
            workers: Vec::new(),
        })
    }

    /// Keeps what `earlier` has learned of the channel, if only the way in which data is sent has changed.
    pub fn inherit(&mut self, earlier: &mut Self) {
        let mut format = earlier.format;
        (format.modulation, format.gain_span, format.traffic) =
            (self.format.modulation, self.format.gain_span, self.format.traffic);
        self.predictor =
            earlier.predictor.take().filter(|_| (format, earlier.antennas) == (self.format, self.antennas));
    }

    pub fn hear(&mut self, block: &v1::Samples) -> Result<(), BlockError> {
        self.heard_frame = self.heard.add(block)?.then_some(block.frame);
        Ok(())
    }

    pub fn learn(&mut self, piece: &v1::Matrices) -> Result<(), BlockError> {
        (self.genie_frame, self.matrices.span) = (Some(piece.frame), piece.span);
        append_coefficients(piece, MAX_COEFFICIENTS, &mut self.matrices.coefficients)
    }

    /// Writes the downlink part that `request` asks for, and returns the transmitter that made it.
    ///
    /// `ports` has one entry for each user if the cell carries the link.
    pub fn answer(
        &mut self,
        request: &DownlinkRequest,
        predict: bool,
        ports: &mut [Port],
        sent: &mut Signal,
    ) -> Result<&Transmitter, NodeError> {
        self.check(request)?;
        let (format, &DownlinkRequest { frame, attached, snr_db, .. }) = (self.format, request);
        let (span, channels) = if format.pilot_slots > 0 {
            (self.sounder.span(), self.sounder.sound(&self.heard, snr_db))
        } else {
            self.channels.assign(&self.pool, &self.matrices);
            (self.matrices.span, &self.channels)
        };
        let ports = if format.traffic == Traffic::Link { ports } else { &mut [] };
        if format.traffic == Traffic::Link {
            self.separator.separate_from(&self.heard, channels, attached, &mut self.uplinks);
            let users = ports.iter_mut().zip(&self.uplinks).enumerate().filter(|(user, _)| attached >> user & 1 == 1);
            self.pool.for_each(users, |(_, (port, uplink))| port.receive(frame, uplink));
        }
        if self.heard_frame.take().is_some() {
            self.heard.release();
        }

        let (_, transmitter) = match self.transmitter.take().filter(|(scheme, _)| scheme.name() == request.scheme) {
            Some(kept) => self.transmitter.insert(kept),
            None => {
                let scheme = Scheme::ALL.iter().find(|scheme| scheme.name() == request.scheme);
                let scheme =
                    *scheme.ok_or_else(|| NodeError::Protocol(format!("{:?} was not offered", request.scheme)))?;
                let mut transmitter = Transmitter::new(&format, self.antennas, scheme).map_err(NodeError::protocol)?;
                transmitter.set_pool(self.pool.clone());
                self.transmitter.insert((scheme, transmitter.with_peak_db(self.peak_db)))
            }
        };
        if predict != self.predictor.is_some() {
            let new = || Predictor::new(&format, self.antennas, format.sync_blocks > 0, self.pool.clone());
            self.predictor = predict.then(new).transpose().map_err(NodeError::unfit)?;
        }
        transmitter.design_for(frame, (channels, span), self.predictor.as_mut(), attached, snr_db);
        let (served, mut ports) = (transmitter.served(), ports.iter_mut());
        let users = self.downlinks.iter_mut().enumerate().map(|(user, symbols)| (user, symbols, ports.next()));
        let users = users.filter(|(user, ..)| served >> user & 1 == 1);
        self.pool.for_each_with(&mut self.workers, Worker::default, users, |worker, (user, symbols, port)| {
            if let Some(port) = port {
                transmitter.predicted_snr(user, &mut worker.predicted_snr);
                self.predictor.iter().for_each(|it| it.count_error(user, snr_db, &mut worker.predicted_snr));
                port.transmit(frame, &worker.predicted_snr, symbols);
            } else {
                TestStream::new(user).fill(&format, frame, format.sync_blocks + self.header_blocks, symbols);
                worker.header.resize(2 * self.header_blocks, Complex32::ZERO);
                write_test_header(frame, user, &mut worker.header);
                symbols.copy_from(format.sync_blocks, &worker.header);
            }
            write_sync(&format, user, symbols);
        });
        transmitter.transmit(&self.downlinks, sent);
        Ok(transmitter)
    }

    /// Refuses a request unless the frame's channel can be had, from its own pilots or from the genie.
    fn check(&self, request: &DownlinkRequest) -> Result<(), NodeError> {
        let DownlinkRequest { frame, attached, snr_db, .. } = *request;
        if u64::from(attached) >> self.format.users != 0 || !snr_db.is_finite() {
            return Err(NodeError::Protocol(format!(
                "frame {frame} is for users that the cell does not have, or has no finite SNR"
            )));
        }
        if self.format.uplink_samples() > 0 && self.heard_frame != Some(frame) {
            return Err(NodeError::Protocol(format!("frame {frame} came without its uplink part")));
        }
        let has_genie = self.genie_frame == Some(frame) && self.matrices.cover(&self.format, frame);
        if self.format.pilot_slots == 0 && !has_genie {
            return Err(NodeError::Protocol(format!("frame {frame} came with neither pilots nor its whole channel")));
        }
        Ok(())
    }
}
