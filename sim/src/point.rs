//! What to simulate.

use blindlink_channel::{ChannelConfig, Csit, Model};
use blindlink_mimo::{DEFAULT_PEAK_DB, Scheme, theory};
use blindlink_modem::{Format, Modulation, Waveform};

use crate::demands::Demands;
use crate::order::fnv1a;

/// Slots from which a blind receiver estimates QAM's gain at a cost of about 0.1 dB.
const QAM_COHERENCE: u64 = 64;

/// One point of an error-rate curve: a scheme in a cell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// How data is sent.
    pub scheme: Scheme,
    /// Antennas at a UE: 3 or 4 for [`Scheme::DualOstbc`], and otherwise 2.
    pub ue_antennas: usize,
    /// The users, the modulation and the waveform.
    pub format: Format,
    /// The antennas, the SNR, the seed, the fading and the impairments.
    pub channel: ChannelConfig,
    /// The rate of the NR LDPC code, or `None` for no code.
    pub code_rate: Option<f64>,
    /// How far over the mean [`Scheme::IcLevel`] may raise a subcarrier's power, in dB: 20, unless you change it.
    pub peak_db: f64,
    /// Whether the base station predicts the channel from its past soundings. What the result calls a fade is then a
    /// run of up to 32 frames, after a warm-up that is not counted.
    pub predict: bool,
}

impl Point {
    /// The paper's setting: i.i.d. Rayleigh fading that the base station knows, new for every block (32 for QAM).
    ///
    /// A single-user scheme ignores `users`. If you then change the modulation or the coherence, set
    /// `channel.coherence` and `format.gain_span` to suit.
    pub fn new(scheme: Scheme, modulation: Modulation, antennas: usize, users: usize, snr_db: f64) -> Self {
        let coherence = if modulation.needs_gain() { QAM_COHERENCE } else { 2 };
        let mut format = Format::default();
        format.users = if scheme.is_single_user() { 1 } else { users };
        format.modulation = modulation;
        format.gain_span = coherence as usize;
        let mut channel = ChannelConfig::default();
        channel.antennas = antennas;
        channel.snr_db = snr_db;
        channel.csit = Csit::Genie;
        channel.coherence = Some(coherence);
        Self::in_cell(scheme, format, channel)
    }

    /// An uncoded point in any cell. [`Scheme::DualOstbc`] gets three UE antennas.
    pub fn in_cell(scheme: Scheme, format: Format, channel: ChannelConfig) -> Self {
        let ue_antennas = if scheme == Scheme::DualOstbc { 3 } else { 2 };
        Self { scheme, ue_antennas, format, channel, code_rate: None, peak_db: DEFAULT_PEAK_DB, predict: false }
    }

    /// Eb/N0 in dB: the symbol SNR that the fixed channel of [`Model::Awgn`] gives at this power, for each data bit.
    pub fn ebn0_db(&self) -> f64 {
        let (antennas, users) = (self.channel.antennas as f64, self.format.users as f64);
        let array_gain = match self.scheme {
            Scheme::TdmaDa => antennas,
            Scheme::DualOstbc => antennas * 4.0 / 3.0,
            Scheme::Svd | Scheme::Eigen => antennas.max(2.0) / users,
            _ => antennas / users,
        };
        let data_bits = self.format.modulation.bits() as f64 * self.code_rate.unwrap_or(1.0);
        self.channel.snr_db + 10.0 * (array_gain / data_bits).log10()
    }

    /// Sets the power that gives this [`ebn0_db`](Self::ebn0_db).
    pub fn set_ebn0_db(&mut self, ebn0_db: f64) {
        self.channel.snr_db = 0.0;
        self.channel.snr_db = ebn0_db - self.ebn0_db();
    }

    /// The exact bit error rate with perfect knowledge, where the point is uncoded and its fading has a closed form.
    pub fn closed_form(&self) -> Option<f64> {
        let Self { scheme, ue_antennas, format, channel, code_rate, .. } = self;
        if code_rate.is_some() || !self.follows_rayleigh_law() {
            return None;
        }
        theory::rayleigh_ber(*scheme, format.modulation, channel.antennas, format.users, *ue_antennas, channel.snr_db)
    }

    /// Whether theory is to be taken over the very matrices that are played.
    pub(crate) fn wants_played_theory(&self) -> bool {
        let leaves_interference = self.scheme.leaves_interference(self.format.users);
        let has_no_theory = leaves_interference || self.scheme == Scheme::Differential || self.code_rate.is_some();
        !self.follows_rayleigh_law() && !has_no_theory
    }

    /// Whether the true matrices are to be surveyed, for theory and outages. The Rayleigh law has its theory in closed
    /// form, and next to no outages.
    pub(crate) fn wants_survey(&self) -> bool {
        !self.follows_rayleigh_law()
    }

    /// In whole frames `tdma-da` picks one user for all of a frame's matrices, and not the best for each. The
    /// SNR of `ic-level` depends on the whole band.
    fn follows_rayleigh_law(&self) -> bool {
        let picks_by_frame =
            self.scheme == Scheme::TdmaDa && self.format.users > 1 && self.needs_frames_for().is_some();
        self.is_white_rayleigh() && !picks_by_frame && self.scheme != Scheme::IcLevel
    }

    fn is_white_rayleigh(&self) -> bool {
        let channel = &self.channel;
        let scattered = match channel.model {
            Model::Rayleigh => true,
            // With no line of sight, each subcarrier fades as the flat channel does.
            Model::Tdl(profile) => !profile.has_line_of_sight(),
            _ => false,
        };
        scattered && !Demands::of(channel).unequal_links
    }

    /// The setting that takes whole frames to simulate, if there is one.
    pub(crate) fn needs_frames_for(&self) -> Option<&'static str> {
        let Self { format, channel, .. } = self;
        let reasons = [
            (matches!(channel.model, Model::Paths(_)), "trace"),
            (channel.model.has_echoes(), "channel"),
            (format.waveform != Waveform::Flat, "waveform=ofdm"),
            (self.code_rate.is_some(), "code-rate"),
            (format.sync_blocks > 0, "track-phase"),
            (self.predicts(), "predict"),
        ];
        reasons.into_iter().find_map(|(holds, setting)| holds.then_some(setting)).or(Demands::of(channel).frames_for)
    }

    /// A genie that tells of several fades in a frame leaves nothing to predict.
    pub(crate) fn predicts(&self) -> bool {
        self.predict && (self.channel.csit == Csit::Sounded || self.coherence() >= self.format.frame as u64)
    }

    /// Slots for which the channel holds.
    pub(crate) fn coherence(&self) -> u64 {
        self.channel.coherence.unwrap_or(self.format.frame as u64)
    }

    /// P, as a ratio.
    pub(crate) fn power(&self) -> f32 {
        10f64.powf(self.channel.snr_db / 10.0) as f32
    }

    /// The seed, mixed with what tells one point from another. Its place in a sweep is no part of that.
    ///
    /// Impairments are left out, so that the points of a sweep over one share their fades and its curve is smooth.
    pub(crate) fn seed(&self) -> u64 {
        let Self { scheme, ue_antennas, format, channel, .. } = self;
        let cell = (channel.seed, channel.antennas, format.users, ue_antennas, channel.snr_db + 0.0);
        let text = format!("{scheme} {} {cell:?}", format.modulation);
        fnv1a(text.bytes().map(u64::from))
    }
}
