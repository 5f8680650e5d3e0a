//! Follows the emulator's telemetry, and puts theory beside each frame's counts.
//!
//! Theory is taken over the very matrices that were played, as if the base station knew them perfectly.

use blindlink_mimo::{Channels, MAX_COEFFICIENTS, Matrices, Responses, Scheme, Transmitter};
use blindlink_modem::{Format, MAX_ANTENNAS, Pool, Traffic};
use blindlink_proto::append_coefficients;
use blindlink_proto::v1::{self, event};

use crate::Error;

/// A finished frame.
pub struct Frame<'a> {
    /// The settings that it was made with.
    pub revision: &'a v1::Revision,
    /// The revision's format.
    pub format: &'a Format,
    /// What the nodes reported.
    pub record: v1::FrameRecord,
    /// The true channel.
    pub channel: &'a Channels<'static>,
    /// For each user, the test stream's expected BER. `None` where there is no theory, or the user was not served.
    pub theory: &'a [Option<f64>],
    /// For each user of the coded link, the mean of log2(1 + symbol SNR), in bits for each symbol. Otherwise 0.
    pub capacity: &'a [f64],
}

pub fn format_of(revision: &v1::Revision) -> Result<Format, Error> {
    let wire = revision.format.as_ref().ok_or_else(|| Error::protocol("a revision came with no format"))?;
    wire.checked().map_err(Error::protocol)
}

struct Setting {
    revision: v1::Revision,
    format: Format,
    /// `None` for a base station of someone else's, whose scheme has no theory here.
    ideal: Option<Transmitter>,
    responses: Option<Responses>,
    channels: Channels<'static>,
}

/// Turns the events of one `Watch` call into frames.
#[derive(Default)]
pub struct Follower {
    setting: Option<Setting>,
    /// As it came: impulse responses of so many samples, or at 0 matrices.
    channel: Matrices,
    response_samples: usize,
    theory: Vec<Option<f64>>,
    capacity: Vec<f64>,
    snr: Vec<f32>,
}

impl Follower {
    /// Takes the next event, and returns the frame that it finishes.
    pub fn event(&mut self, event: v1::Event) -> Result<Option<Frame<'_>>, Error> {
        match event.kind {
            Some(event::Kind::Revision(revision)) => self.enter(revision)?,
            Some(event::Kind::Channel(piece)) => {
                (self.channel.span, self.response_samples) = (piece.span, piece.response_samples as usize);
                append_coefficients(&piece, MAX_COEFFICIENTS, &mut self.channel.coefficients)
                    .map_err(Error::protocol)?;
            }
            Some(event::Kind::Record(record)) => return self.finish(record).map(Some),
            None => {}
        }
        Ok(None)
    }

    fn enter(&mut self, revision: v1::Revision) -> Result<(), Error> {
        let format = format_of(&revision)?;
        if !(1..=MAX_ANTENNAS).contains(&(revision.antennas as usize)) {
            return Err(Error::Protocol(format!("a revision came with {} antennas", revision.antennas)));
        }
        (self.channel.users, self.channel.antennas) = (format.users, revision.antennas as usize);
        let scheme = Scheme::ALL.iter().find(|scheme| scheme.name() == revision.scheme);
        let ideal = scheme.and_then(|scheme| Transmitter::new(&format, self.channel.antennas, *scheme).ok());
        let ideal = match revision.peak_db {
            Some(peak_db) => ideal.map(|ideal| ideal.with_peak_db(peak_db)),
            // An emulator from before `ic-level` does not pass its peak on.
            None => ideal.filter(|_| scheme != Some(&Scheme::IcLevel)),
        };
        let (responses, channels) =
            (Responses::new(&format), Channels::empty(format.users, self.channel.antennas, format.waveform));
        self.setting = Some(Setting { revision, format, ideal, responses, channels });
        Ok(())
    }

    fn finish(&mut self, mut record: v1::FrameRecord) -> Result<Frame<'_>, Error> {
        let Setting { revision, format, ideal, responses, channels } =
            self.setting.as_mut().ok_or_else(|| Error::protocol("a record came before its revision"))?;
        let fits = match (self.response_samples, responses) {
            (0, _) => {
                self.channel.cover(format, record.frame).then(|| channels.assign(&Pool::default(), &self.channel))
            }
            (len, Some(responses)) => responses.transform(&self.channel.coefficients, len, channels),
            (_, None) => None,
        };
        if fits.is_none() || u64::from(record.attached) >> format.users != 0 {
            return Err(Error::Protocol(format!(
                "the channel or the users of frame {} do not fit the cell",
                record.frame
            )));
        }
        self.theory.clear();
        self.capacity.clear();
        if let Some(ideal) = ideal {
            ideal.design_for(record.frame, (channels, self.channel.span), None, record.attached, revision.snr_db);
            record.outage_blocks.resize(format.users, 0);
            for user in 0..format.users {
                // The noise on its pilots can hide an outage from the base station.
                record.outage_blocks[user] = record.outage_blocks[user].max(ideal.outages(user));
                if format.traffic == Traffic::Link {
                    ideal.predicted_snr(user, &mut self.snr);
                    let bits: f64 = self.snr.iter().map(|snr| f64::from((1.0 + snr).log2())).sum();
                    self.capacity.push(bits / self.snr.len() as f64);
                } else {
                    self.theory.push(ideal.expected_ber(user));
                }
            }
        }
        self.theory.resize(format.users, None);
        self.capacity.resize(format.users, 0.0);
        Ok(Frame { revision, format, record, channel: channels, theory: &self.theory, capacity: &self.capacity })
    }
}
