//! The base station's signal processing for one format: from an uplink part to the downlink part.

use blindlink_link::{Port, test_header_blocks, write_test_header};
use blindlink_mimo::{MAX_COEFFICIENTS, Matrices, Scheme, Sounder, Transmitter, UplinkSeparator};
use blindlink_modem::{Format, MAX_ANTENNAS, MAX_FRAME_SAMPLES, Signal, Symbols, TestStream, Traffic, write_sync};
use blindlink_node::NodeError;
use blindlink_proto::v1::{self, DownlinkRequest};
use blindlink_proto::{Assembler, BlockError, append_coefficients};
use num_complex::Complex32;

pub(crate) struct Radio {
    pub format: Format,
    pub sample_type: v1::SampleType,
    pub antennas: usize,
    assembler: Assembler,
    heard: Signal,
    /// The frames that `heard` and a genie's `matrices` are of.
    heard_frame: Option<u64>,
    genie_frame: Option<u64>,
    matrices: Matrices,
    sounder: Sounder,
    separator: UplinkSeparator,
    transmitter: Option<(Scheme, Transmitter)>,
    peak_db: f64,
    /// For each user, what it sent and what it is sent.
    uplinks: Vec<Symbols>,
    downlinks: Vec<Symbols>,
    header: Vec<Complex32>,
    predicted_snr: Vec<f32>,
}

impl Radio {
    pub fn new(cell: &v1::Cell, peak_db: f64) -> Result<Self, NodeError> {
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
        Ok(Self {
            format,
            sample_type: wire.sample_type(),
            antennas,
            assembler: Assembler::heard(),
            heard: Signal::new(antennas, format.uplink_samples()),
            heard_frame: None,
            genie_frame: None,
            matrices: Matrices { users: format.users, antennas, ..Default::default() },
            sounder: Sounder::new(&format, antennas, cell.smooth),
            separator: UplinkSeparator::new(&format, antennas),
            transmitter: None,
            peak_db,
            uplinks: vec![Symbols::default(); format.users],
            downlinks: vec![Symbols::default(); format.users],
            header: vec![Complex32::ZERO; 2 * header_blocks],
            predicted_snr: Vec::new(),
        })
    }

    pub fn hear(&mut self, block: &v1::Samples) -> Result<(), BlockError> {
        self.heard_frame = self.assembler.add(block, &mut self.heard)?.then_some(block.frame);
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
        ports: &mut [Port],
        sent: &mut Signal,
    ) -> Result<&Transmitter, NodeError> {
        self.know_channel(request)?;
        let (format, frame) = (self.format, request.frame);
        let users = |set: u32| (0..format.users).filter(move |user| set >> user & 1 == 1);
        if format.traffic == Traffic::Link {
            self.separator.separate(&self.heard, &self.matrices, request.attached, &mut self.uplinks);
            users(request.attached).for_each(|user| ports[user].receive(frame, &self.uplinks[user]));
        }

        let (_, transmitter) = match self.transmitter.take().filter(|(scheme, _)| scheme.name() == request.scheme) {
            Some(kept) => self.transmitter.insert(kept),
            None => {
                let scheme = Scheme::ALL.iter().find(|scheme| scheme.name() == request.scheme);
                let scheme =
                    *scheme.ok_or_else(|| NodeError::Protocol(format!("{:?} was not offered", request.scheme)))?;
                let transmitter = Transmitter::new(&format, self.antennas, scheme).map_err(NodeError::protocol)?;
                self.transmitter.insert((scheme, transmitter.with_peak_db(self.peak_db)))
            }
        };
        transmitter.design(frame, &self.matrices, request.attached, request.snr_db);
        for user in users(transmitter.served()) {
            let symbols = &mut self.downlinks[user];
            if format.traffic == Traffic::Link {
                transmitter.predicted_snr(user, &mut self.predicted_snr);
                ports[user].transmit(frame, &self.predicted_snr, symbols);
            } else {
                TestStream::new(user).fill(&format, frame, format.sync_blocks + self.header.len() / 2, symbols);
                write_test_header(frame, user, &mut self.header);
                symbols.copy_from(format.sync_blocks, &self.header);
            }
            write_sync(&format, user, symbols);
        }
        transmitter.transmit(&self.downlinks, sent);
        Ok(transmitter)
    }

    /// Leaves the frame's channel in `matrices`, from its own pilots or from the genie.
    fn know_channel(&mut self, request: &DownlinkRequest) -> Result<(), NodeError> {
        let DownlinkRequest { frame, attached, snr_db, .. } = *request;
        if u64::from(attached) >> self.format.users != 0 || !snr_db.is_finite() {
            return Err(NodeError::Protocol(format!(
                "frame {frame} is for users that the cell does not have, or has no finite SNR"
            )));
        }
        if !self.heard.is_empty() && self.heard_frame != Some(frame) {
            return Err(NodeError::Protocol(format!("frame {frame} came without its uplink part")));
        }
        if self.format.pilot_slots > 0 {
            self.sounder.estimate(&self.heard, snr_db, &mut self.matrices);
        } else if self.genie_frame != Some(frame) || !self.matrices.cover(&self.format, frame) {
            return Err(NodeError::Protocol(format!("frame {frame} came with neither pilots nor its whole channel")));
        }
        Ok(())
    }
}
