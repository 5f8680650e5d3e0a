//! The cell's size, power and format.

use blindlink_channel::{Csit, limits};
use blindlink_mimo::Scheme;
use blindlink_modem::{MAX_ANTENNAS, MAX_FRAME_SAMPLES, MAX_USERS, Modulation};

use super::channel::COHERENCE;
use crate::{Group, Key};

const MAX_SLOTS: u64 = MAX_FRAME_SAMPLES as u64 / 2;
const MAX_FFT_SIZE: u64 = 1 << 16;

/// In no group, for the emulator knows nothing of schemes.
pub const SCHEME: Key = Key::choice("scheme", || Scheme::ALL.iter().map(|s| s.name()).collect(), "How data is sent")
    .default("ic")
    .swept("Scheme");
/// The scheme in a cell of services, whose UEs only make the two additions.
pub const CELL_SCHEME: Key =
    SCHEME.listing(|| Scheme::ALL.iter().filter(|s| s.has_dual_alamouti_receiver()).map(|s| s.name()).collect());
pub const PEAK_DB: Key =
    Key::number("peak-db", 0.0, 60.0, "How far over the mean ic-level may raise a subcarrier's power, in dB")
        .default("20")
        .swept("Peak power over the mean (dB)");

/// The base station's, as the scheme is.
pub const PREDICT: Key = Key::switch(
    "predict",
    "Predict the channel from past soundings, and precode each part of a frame for its own time",
);

pub const CELL: Group = Group { heading: "Cell", keys: &[ANTENNAS, USERS, MODULATION, SNR, CSIT, SEED] };

pub const ANTENNAS: Key = Key::count("antennas", 1, MAX_ANTENNAS as u64, "N, the base station's antennas")
    .default_described("4, or all of a smaller trace's")
    .swept("Base-station antennas");
pub const USERS: Key = Key::count("users", 1, MAX_USERS as u64, "K, the users; a single-user scheme has one")
    .default_described("2, or all of a smaller trace's")
    .swept("Users");
pub const MODULATION: Key =
    Key::choice("modulation", || Modulation::ALL.iter().map(|m| m.name()).collect(), "The test stream's constellation")
        .default("qpsk")
        .swept("Modulation");
pub const SNR: Key = Key::within("snr", limits::SNR_DB, "Total transmit power over the noise at one antenna, in dB")
    .default("10")
    .swept("SNR (dB)")
    .sets(|channel, db| channel.snr_db = db);
pub const CSIT: Key = Key::choice(
    "csit",
    || Csit::ALL.iter().map(|csit| csit.name()).collect(),
    "How the base station learns the channel",
)
.default_described("sounded; genie in ber");
pub const SEED: Key = Key::count("seed", 0, u64::MAX, "Fixes the channel and the noise").default("1");

pub const FRAME_LAYOUT: Group = Group {
    heading: "Frame",
    keys: &[
        WAVEFORM,
        FRAME,
        COHERENCE,
        SAMPLE_RATE_HZ,
        PILOT_SLOTS,
        UPLINK_SLOTS,
        GAIN_SPAN,
        TRACK_PHASE,
        TRACK_TIMING,
    ],
};

pub const WAVEFORM: Key = Key::choice("waveform", || vec!["flat", "ofdm"], "How blocks become samples")
    .default_described("flat; ofdm on a channel with delays");
pub const FRAME: Key = Key::even_count("frame", 2, MAX_SLOTS, "Downlink samples on each antenna in a frame")
    .default_described("30720; 14 symbols in OFDM");
pub const SAMPLE_RATE_HZ: Key =
    Key::number("sample-rate-hz", 1.0, 1e10, "The flat waveform's sample rate, in Hz").default("30.72e6");
pub const PILOT_SLOTS: Key = Key::even_count("pilot-slots", 2, MAX_SLOTS, "Slots of sounding for each user in a frame")
    .default_described("64; 4 symbols in OFDM")
    .swept("Pilot slots for each user");
pub const UPLINK_SLOTS: Key =
    Key::even_count("uplink-slots", 2, MAX_SLOTS, "Slots of uplink data in a frame, when files or packets are sent")
        .default_described("7680; 4 symbols in OFDM");
pub const GAIN_SPAN: Key =
    Key::count("gain-span", 1, MAX_SLOTS, "The slots, or OFDM subcarriers, over which a UE estimates one gain")
        .default_described("the coherence, or less under Doppler; 12 in OFDM, or the whole band with ic-level");
pub const TRACK_PHASE: Key = Key::switch("track-phase", "Send a sync word, and have each UE follow its oscillator");
pub const TRACK_TIMING: Key = Key::switch(
    "track-timing",
    "Send a sync word in OFDM, and have each UE follow its sample clock and its oscillator",
);

pub const OFDM: Group =
    Group { heading: "OFDM", keys: &[FFT_SIZE, SUBCARRIER_SPACING_KHZ, SUBCARRIERS, CYCLIC_PREFIX] };

pub const FFT_SIZE: Key = Key::count("fft-size", 8, MAX_FFT_SIZE, "Points in the transform").default("2048");
pub const SUBCARRIER_SPACING_KHZ: Key =
    Key::number("subcarrier-spacing-khz", 0.001, 1e4, "The subcarrier spacing, in kHz").default("15");
pub const SUBCARRIERS: Key =
    Key::count("subcarriers", 1, MAX_FFT_SIZE, "Used subcarriers").default_described("1200/2048 of the points");
pub const CYCLIC_PREFIX: Key = Key::count("cyclic-prefix", 0, MAX_FFT_SIZE, "Samples in the cyclic prefix")
    .default_described("9/128 of the points");
