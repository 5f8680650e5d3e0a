//! The settings in force, and the changes that wait for their frame.

use std::sync::Arc;

use blindlink_channel::{ChannelConfig, Csit};
use blindlink_modem::{Format, Traffic};
use blindlink_proto::v1::{self, ChangeRequest, Offer, SampleType};
use blindlink_proto::{FRAMES_IN_FLIGHT, MAX_FRAMES_IN_FLIGHT};
use tracing::warn;

use crate::error::{MAX_NAME_BYTES, MAX_OFFERS, MAX_PENDING};
use crate::{Config, SettingsError, wire_csit};

/// Samples over all antennas, up to which more frames in flight cost little memory.
const SMALL_FRAME_SAMPLES: usize = 1 << 18;

/// The settings of a stretch of frames.
#[derive(Debug)]
pub(crate) struct Revision {
    pub format: Format,
    pub channel: ChannelConfig,
    pub wire: v1::Revision,
}

impl Revision {
    pub fn sounded(&self) -> bool {
        self.channel.csit == Csit::Sounded
    }

    pub fn frames_in_flight(&self) -> usize {
        let is_large = self.channel.antennas.max(2 * self.format.users) * self.format.frame > SMALL_FRAME_SAMPLES;
        if is_large || self.format.traffic == Traffic::Link { FRAMES_IN_FLIGHT } else { MAX_FRAMES_IN_FLIGHT }
    }

    pub fn smooth(&self) -> bool {
        self.channel.model.is_smooth()
    }
}

/// What a change can touch.
#[derive(Clone)]
struct LiveSettings {
    format: Format,
    channel: ChannelConfig,
    gain_span: fn(&Format, &ChannelConfig, bool) -> usize,
    scheme: Option<String>,
    /// The operator's choice, and the base station's own, if it can predict.
    predict: Option<bool>,
    offered_predict: Option<bool>,
    paused: bool,
}

impl LiveSettings {
    fn apply(&mut self, change: &ChangeRequest) -> Result<(), SettingsError> {
        if !change.path_loss_db.is_empty() {
            return Err(SettingsError::PathLoss);
        }
        if let Some(value) = change.modulation {
            let modulation =
                v1::Modulation::try_from(value).map_err(|_| SettingsError::UnknownValue("modulation", value))?;
            self.format.modulation = modulation.into();
        }
        if let Some(value) = change.csit {
            self.channel.csit =
                match v1::Csit::try_from(value).map_err(|_| SettingsError::UnknownValue("csit", value))? {
                    v1::Csit::Sounded => Csit::Sounded,
                    v1::Csit::Genie => Csit::Genie,
                    v1::Csit::None => Csit::None,
                };
        }
        self.channel.snr_db = change.snr_db.unwrap_or(self.channel.snr_db);
        self.channel.doppler_hz = change.doppler_hz.unwrap_or(self.channel.doppler_hz);
        self.scheme = change.scheme.clone().or(self.scheme.take());
        self.predict = change.predict.or(self.predict);
        self.paused = change.paused.unwrap_or(self.paused);
        Ok(())
    }

    fn checked_format(&self, offer: Option<&Offer>) -> Result<Format, SettingsError> {
        let mut format = self.format;
        format.traffic = offer.map_or(Traffic::Test, |offer| offer.traffic().into());
        if self.channel.csit != Csit::Sounded {
            format.pilot_slots = 0;
        }
        let levelled = offer.is_some_and(|offer| offer.peak_db.is_some());
        format.gain_span = (self.gain_span)(&format, &self.channel, levelled);
        self.channel.check(&format).map_err(SettingsError::Invalid)?;
        if self.predicts() {
            self.channel.check_prediction(&format).map_err(|refusal| SettingsError::Invalid(refusal.to_string()))?;
        }
        Ok(format)
    }

    fn predicts(&self) -> bool {
        self.predict.or(self.offered_predict) == Some(true)
    }

    fn offer<'a>(&self, offers: &'a [Offer]) -> Option<&'a Offer> {
        offers.iter().find(|offer| Some(&offer.scheme) == self.scheme.as_ref()).or(offers.first())
    }
}

pub(crate) struct Schedule {
    settings: LiveSettings,
    offers: Vec<Offer>,
    /// In the order in which they take effect.
    pending: Vec<(u64, ChangeRequest)>,
    offers_changed: bool,
    sample_type: SampleType,
    channel_name: String,
    revision: Arc<Revision>,
}

impl Schedule {
    pub fn new(config: &Config) -> Result<Self, SettingsError> {
        let settings = LiveSettings {
            format: config.format,
            channel: config.channel.clone(),
            gain_span: config.gain_span,
            scheme: None,
            predict: None,
            offered_predict: None,
            paused: false,
        };
        let unset = Revision { format: config.format, channel: config.channel.clone(), wire: Default::default() };
        let mut schedule = Self {
            settings,
            offers: Vec::new(),
            pending: Vec::new(),
            offers_changed: false,
            sample_type: config.sample_type,
            channel_name: config.channel_name.clone(),
            revision: Arc::new(unset),
        };
        schedule.revision = Arc::new(schedule.describe(0, 0)?);
        schedule.pending = config.timeline.iter().map(|change| (change.frame(), change.clone())).collect();
        schedule.pending.sort_by_key(|(frame, _)| *frame);
        schedule
            .rehearse(&schedule.settings, &[])
            .map_err(|(frame, problem)| SettingsError::Timeline(frame, problem.into()))?;
        Ok(schedule)
    }

    pub fn revision(&self) -> &Arc<Revision> {
        &self.revision
    }

    pub fn paused(&self) -> bool {
        self.settings.paused
    }

    pub fn schemes(&self) -> Vec<String> {
        self.offers.iter().map(|offer| offer.scheme.clone()).collect()
    }

    pub fn can_predict(&self) -> bool {
        self.settings.offered_predict.is_some()
    }

    /// Takes a base station's offers. An operator's choice outlives a restart of the same base station.
    pub fn offer(&mut self, v1::Offers { offers, predict }: v1::Offers) -> Result<(), SettingsError> {
        if !(1..=MAX_OFFERS).contains(&offers.len()) {
            return Err(SettingsError::OfferCount(offers.len()));
        }
        let mut settings = LiveSettings { offered_predict: predict, ..self.settings.clone() };
        if predict != self.settings.offered_predict && !self.offers.is_empty() {
            settings.predict = None;
        }
        let mut choices = self.pending.iter().map(|(_, change)| change.predict).chain([settings.predict]);
        if predict.is_none() && choices.any(|choice| choice == Some(true)) {
            return Err(SettingsError::CannotPredict);
        }
        for offer in &offers {
            let has_bad_peak = offer.peak_db.is_some_and(|peak_db| !peak_db.is_finite());
            if offer.scheme.len() > MAX_NAME_BYTES || v1::Traffic::try_from(offer.traffic).is_err() || has_bad_peak {
                return Err(SettingsError::BadOffer);
            }
            settings.checked_format(Some(offer))?;
        }
        if self.offers.first().is_some_and(|first| *first != offers[0]) {
            settings.scheme = None;
        }
        if settings.predicts() {
            self.rehearse(&settings, &offers).map_err(|(at, problem)| SettingsError::Timeline(at, problem.into()))?;
        }
        (self.settings, self.offers, self.offers_changed) = (settings, offers, true);
        Ok(())
    }

    /// Queues a change and returns its frame, or leaves everything as it was.
    pub fn submit(&mut self, change: ChangeRequest, next_frame: u64) -> Result<u64, SettingsError> {
        let frame = change.frame.unwrap_or(next_frame);
        if frame < next_frame {
            return Err(SettingsError::Started { frame, next_frame });
        }
        if change.paused == Some(false) && frame != next_frame {
            return Err(SettingsError::ResumesLater);
        }
        if self.pending.len() >= MAX_PENDING {
            return Err(SettingsError::TooManyChanges);
        }
        match &change.scheme {
            Some(_) if self.offers.is_empty() => return Err(SettingsError::NoBaseStation),
            Some(name) if !self.schemes().contains(name) => {
                return Err(SettingsError::NotOffered { scheme: name.clone(), offered: self.schemes() });
            }
            _ => {}
        }
        if change.predict == Some(true) && !self.can_predict() {
            return Err(if self.offers.is_empty() {
                SettingsError::NoBaseStation
            } else {
                SettingsError::CannotPredict
            });
        }
        let place = self.pending.partition_point(|(other, _)| *other <= frame);
        self.pending.insert(place, (frame, change));
        self.rehearse(&self.settings, &self.offers).map(|()| frame).map_err(|(at, problem)| {
            self.pending.remove(place);
            if at == frame { problem } else { SettingsError::Conflict(at, problem.into()) }
        })
    }

    /// Checks every state that the pending changes lead through.
    fn rehearse(&self, from: &LiveSettings, offers: &[Offer]) -> Result<(), (u64, SettingsError)> {
        let mut settings = from.clone();
        for (frame, change) in &self.pending {
            let checked = settings.apply(change).and_then(|()| settings.checked_format(settings.offer(offers)));
            checked.map_err(|problem| (*frame, problem))?;
        }
        Ok(())
    }

    /// Applies what is due at `frame`. If the settings then differ, `adopt` may still refuse them.
    pub fn reach(&mut self, frame: u64, adopt: impl FnOnce(&Revision) -> Result<(), SettingsError>) {
        let due = self.pending.partition_point(|(at, _)| *at <= frame);
        if !std::mem::take(&mut self.offers_changed) && due == 0 {
            return;
        }
        let before = self.settings.clone();
        let applied = self.pending.drain(..due).try_for_each(|(_, change)| self.settings.apply(&change));
        let current = &self.revision.wire;
        let outcome = applied.and_then(|()| {
            if self.describe(current.number, current.first_frame)?.wire == *current {
                return Ok(None);
            }
            let next = self.describe(current.number + 1, frame)?;
            adopt(&next).map(|()| Some(next))
        });
        match outcome {
            Ok(Some(next)) => self.revision = Arc::new(next),
            Ok(None) => {}
            Err(problem) => {
                warn!(frame, "a change was skipped: {problem}");
                self.settings = before;
            }
        }
        if !self.offers.is_empty() && self.settings.scheme.as_ref().is_some_and(|name| !self.schemes().contains(name)) {
            warn!(frame, scheme = self.settings.scheme.take(), "the base station does not offer the chosen scheme");
        }
    }

    fn describe(&self, number: u64, first_frame: u64) -> Result<Revision, SettingsError> {
        let offer = self.settings.offer(&self.offers);
        let format = self.settings.checked_format(offer)?;
        let channel = self.settings.channel.clone();
        let wire = v1::Revision {
            number,
            first_frame,
            format: Some(v1::Format::new(&format, self.sample_type, first_frame)),
            antennas: channel.antennas as u32,
            snr_db: channel.snr_db,
            scheme: offer.map(|offer| offer.scheme.clone()).unwrap_or_default(),
            csit: wire_csit(channel.csit).into(),
            doppler_hz: channel.doppler_hz,
            channel: self.channel_name.clone(),
            peak_db: offer.and_then(|offer| offer.peak_db),
            predict: self.settings.predicts(),
        };
        Ok(Revision { format, channel, wire })
    }
}
