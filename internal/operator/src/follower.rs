//! Follows the emulator's telemetry, and puts theory beside each frame's counts.
//!
//! Theory is taken over the very matrices that were played, as if the base station knew them perfectly.

use blindlink_mimo::{Channels, Condenser, MAX_COEFFICIENTS, Matrices, Responses, Scheme, Transmitter};
use blindlink_modem::{Format, MAX_ANTENNAS, Pool, Traffic, Waveform};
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
    /// The true channel. A follower that does not show it may do without.
    pub channel: Option<&'a Channels<'static>>,
    /// For each user, the test stream's expected BER. `None` where there is no theory, or the user was not served.
    pub theory: &'a [Option<f64>],
    /// For each user of the coded link, the mean of log2(1 + symbol SNR), in bits for each symbol. Otherwise 0.
    pub capacity: &'a [f64],
}

pub fn format_of(revision: &v1::Revision) -> Result<Format, Error> {
    let wire = revision.format.as_ref().ok_or_else(|| Error::protocol("a revision came with no format"))?;
    wire.checked().map_err(Error::protocol)
}

fn scheme_of(revision: &v1::Revision) -> Option<Scheme> {
    Scheme::ALL.iter().copied().find(|scheme| scheme.name() == revision.scheme)
}

fn ideal_transmitter(revision: &v1::Revision, format: &Format, antennas: usize) -> Option<Transmitter> {
    let scheme = scheme_of(revision)?;
    let ideal = Transmitter::new(format, antennas, scheme).ok()?;
    match revision.peak_db {
        Some(peak_db) => Some(ideal.with_peak_db(peak_db)),
        // An emulator from before `ic-level` does not pass its peak on.
        None => (scheme != Scheme::IcLevel).then_some(ideal),
    }
}

struct Setting {
    revision: v1::Revision,
    format: Format,
    /// `None` for a base station of someone else's, whose scheme has no theory here.
    ideal: Option<Transmitter>,
    responses: Option<Responses>,
    channels: Channels<'static>,
    /// The short way to a large array's theory, with the ideal base station of the array that stands in for it.
    condensed: Option<(Condenser, Transmitter)>,
}

/// Turns the events of one `Watch` call into frames.
#[derive(Default)]
pub struct Follower {
    shows_channel: bool,
    setting: Option<Setting>,
    /// As it came: impulse responses of so many samples, or at 0 matrices.
    channel: Matrices,
    response_samples: usize,
    theory: Vec<Option<f64>>,
    capacity: Vec<f64>,
    snr: Vec<f32>,
}

impl Follower {
    /// Unless it `shows_channel`, a frame may come without its [`channel`](Frame::channel).
    pub fn new(shows_channel: bool) -> Self {
        Self { shows_channel, ..Self::default() }
    }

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
        let ideal = ideal_transmitter(&revision, &format, self.channel.antennas);
        let responses = if let Waveform::Ofdm(ofdm) = format.waveform { Some(Responses::new(ofdm)) } else { None };
        let channels = Channels::empty(format.users, self.channel.antennas, format.waveform);
        self.setting = Some(Setting { revision, format, ideal, responses, channels, condensed: None });
        Ok(())
    }

    fn finish(&mut self, mut record: v1::FrameRecord) -> Result<Frame<'_>, Error> {
        let Setting { revision, format, ideal, responses, channels, condensed } =
            self.setting.as_mut().ok_or_else(|| Error::protocol("a record came before its revision"))?;
        let (wire, len) = (&self.channel, self.response_samples);
        if len > 0 && !self.shows_channel && condensed.as_ref().is_none_or(|(condenser, _)| condenser.len != len) {
            let condenser = scheme_of(revision).and_then(|scheme| Condenser::new(format, wire.antennas, scheme, len));
            *condensed =
                condenser.and_then(|condenser| Some((condenser, ideal_transmitter(revision, format, format.users)?)));
        }
        let condensed = condensed.as_mut().filter(|_| len > 0);
        let short = condensed.and_then(|(condenser, ideal)| Some((condenser.condense(&wire.coefficients)?, ideal)));
        let fits = short.is_some()
            || match (len, responses) {
                (0, _) => wire.cover(format, record.frame).then(|| channels.assign(&Pool::default(), wire)).is_some(),
                (_, responses) => {
                    responses.as_mut().and_then(|it| it.transform(&wire.coefficients, len, channels)).is_some()
                }
            };
        if !fits || u64::from(record.attached) >> format.users != 0 {
            return Err(Error::Protocol(format!(
                "the channel or the users of frame {} do not fit the cell",
                record.frame
            )));
        }
        let channel = short.is_none().then_some(&*channels);
        self.theory.clear();
        self.capacity.clear();
        if let Some((channels, ideal)) = short.or(channel.zip(ideal.as_mut())) {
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
        Ok(Frame { revision, format, record, channel, theory: &self.theory, capacity: &self.capacity })
    }
}
