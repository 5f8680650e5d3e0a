//! The keys that commands share. A key that only one command takes is declared in that command's file.

use blindlink_channel::{Correlation, Csit, Model};
use blindlink_mimo::Scheme;
use blindlink_modem::{MAX_ANTENNAS, MAX_FRAME_SAMPLES, MAX_USERS, Modulation};
use blindlink_trace::Normalize;

use super::key::{Group, Key};

const MAX_SLOTS: u64 = MAX_FRAME_SAMPLES as u64 / 2;
const MAX_FFT_SIZE: u64 = 1 << 16;
const MAX_COUNT: u64 = 1_000_000_000_000_000_000;

/// What every command takes.
pub(super) const GENERAL: Group = Group { heading: "General", keys: &[CONFIG, SHOW_SETTINGS, LOG_FORMAT, LOG_LEVEL] };

pub const CONFIG: Key = Key::path("config", "FILE", "A scenario: a TOML file with these flags' names as its keys");
pub const SHOW_SETTINGS: Key =
    Key::switch("show-settings", "Print the given settings as a scenario, with their origins, and stop");
pub const LOG_FORMAT: Key = Key::choice("log-format", || vec!["text", "json"], "The form of the logs").default("text");
pub const LOG_LEVEL: Key =
    Key::choice("log-level", || vec!["off", "error", "warn", "info", "debug", "trace"], "The least that is logged")
        .default("info");

/// All that [`Settings::cell`](super::Settings::cell) reads, but for the scheme.
pub const CELL_GROUPS: &[Group] = &[CELL, CHANNEL, TRACE_FILE, IMPAIRMENTS, FRAME_LAYOUT, OFDM];

pub const CELL: Group = Group { heading: "Cell", keys: &[ANTENNAS, USERS, MODULATION, SNR, CSIT, SEED] };

pub const ANTENNAS: Key = Key::count("antennas", 1, MAX_ANTENNAS as u64, "N, the base station's antennas")
    .default_described("4, or all of a smaller trace's")
    .swept();
pub const USERS: Key = Key::count("users", 1, MAX_USERS as u64, "K, the users; a single-user scheme has one")
    .default_described("2, or all of a smaller trace's")
    .swept();
pub const MODULATION: Key =
    Key::choice("modulation", || Modulation::ALL.iter().map(|m| m.name()).collect(), "The test stream's constellation")
        .default("qpsk")
        .swept();
pub const SNR: Key = Key::number("snr", -100.0, 100.0, "Total transmit power over the noise at one antenna, in dB")
    .default("10")
    .swept();
pub const CSIT: Key = Key::choice(
    "csit",
    || Csit::ALL.iter().map(|csit| csit.name()).collect(),
    "How the base station learns the channel",
)
.default_described("sounded; genie in ber");
pub const SEED: Key = Key::count("seed", 0, u64::MAX, "Fixes the channel and the noise").default("1");

pub const CHANNEL: Group = Group {
    heading: "Channel",
    keys: &[
        MODEL,
        TRACE,
        NORMALIZE,
        COHERENCE,
        K_FACTOR_DB,
        DELAY_SPREAD_NS,
        DOPPLER_HZ,
        CORRELATION,
        CORRELATION_LEVEL,
        BS_CORRELATION,
        UE_CORRELATION,
        PATH_LOSS_DB,
    ],
};

pub const MODEL: Key =
    Key::choice("channel", || Model::ALL.iter().map(Model::name).collect(), "The fading model").default("rayleigh");
pub const TRACE: Key =
    Key::path("trace", "FILE", "A channel file to play in place of a model; repeat it for one file for each user")
        .many();
pub const NORMALIZE: Key = Key::choice(
    "normalize",
    || Normalize::ALL.iter().map(|how| how.name()).collect(),
    "What in a trace is scaled to unit mean power",
)
.default("user");
pub const COHERENCE: Key = Key::even_count("coherence", 2, 1_000_000_000_000, "Slots for which a flat channel holds")
    .default_described("a frame; in ber without sounding 2, or 64 for QAM and coded runs")
    .swept();
pub const K_FACTOR_DB: Key =
    Key::number("k-factor-db", -100.0, 100.0, "The Rician channel's direct power over its scattered power, in dB")
        .default_described("10")
        .swept();
pub const DELAY_SPREAD_NS: Key =
    Key::number("delay-spread-ns", 0.0, 1e5, "The RMS delay spread of tdl-a to tdl-e, in ns")
        .default_described("100")
        .swept();
pub const DOPPLER_HZ: Key =
    Key::number("doppler-hz", 0.0, 1e5, "The largest Doppler shift, in Hz; 0 is block fading").default("0").swept();
pub const CORRELATION: Key =
    Key::number("correlation", 0.0, 1.0, "The correlation of the outermost antennas, at both ends")
        .default("0")
        .swept();
pub const CORRELATION_LEVEL: Key = Key::choice(
    "correlation-level",
    || Correlation::ALL.iter().map(|level| level.name()).collect(),
    "A level of TS 38.101-4, in place of --correlation",
);
pub const BS_CORRELATION: Key = Key::number("bs-correlation", 0.0, 1.0, "The correlation at the base station alone")
    .default_described("--correlation")
    .swept();
pub const UE_CORRELATION: Key = Key::number("ue-correlation", 0.0, 1.0, "The correlation at the UEs alone")
    .default_described("--correlation")
    .swept();
pub const PATH_LOSS_DB: Key =
    Key::number("path-loss-db", -50.0, 200.0, "A loss in dB for each user, such as 0,6, or one for all")
        .default_described("none")
        .many();

/// How to read a channel file; [`Settings::load_options`](super::Settings::load_options) gathers them.
pub const TRACE_FILE: Group = Group { heading: "Reading a trace", keys: &[VARIABLE, AXES, MAX_TRACE_GIB] };

pub const VARIABLE: Key =
    Key::text("variable", "NAME", "The array to read, such as H, csi{:}.csi, or RE,IM for two real ones");
pub const AXES: Key = Key::text("axes", "NAMES", "The array's axes in order, from time,subcarrier,user,bs,ue");
pub const MAX_TRACE_GIB: Key =
    Key::number("max-trace-gib", 1e-6, 1e6, "The most that a trace may decode to, in GiB").default("8");

pub const IMPAIRMENTS: Group = Group {
    heading: "Impairments",
    keys: &[CSIT_ERROR_DB, CSIT_DELAY, MISMATCH_GAIN_DB, MISMATCH_PHASE_DEG, PHASE_OFFSET_DEG, CFO_HZ],
};

pub const CSIT_ERROR_DB: Key = Key::number(
    "csit-error-db",
    -100.0,
    100.0,
    "The power of an error in each coefficient that the base station uses, in dB",
)
.default_described("none")
.swept();
pub const CSIT_DELAY: Key =
    Key::number("csit-delay", 0.0, 1e4, "The age of the base station's knowledge, in ms").default("0").swept();
pub const MISMATCH_GAIN_DB: Key =
    Key::number("mismatch-gain-db", 0.0, 10.0, "The RMS gain between an antenna's transmit and receive chains, in dB")
        .default("0")
        .swept();
pub const MISMATCH_PHASE_DEG: Key =
    Key::number("mismatch-phase-deg", 0.0, 360.0, "The RMS phase between those chains, in degrees")
        .default("0")
        .swept();
pub const PHASE_OFFSET_DEG: Key =
    Key::number("phase-offset-deg", -360.0, 360.0, "The phase of each UE's oscillator, in degrees")
        .default("0")
        .swept();
pub const CFO_HZ: Key =
    Key::number("cfo-hz", -1e6, 1e6, "The frequency offset of each UE's oscillator, in Hz").default("0").swept();

pub const FRAME_LAYOUT: Group = Group {
    heading: "Frame",
    keys: &[WAVEFORM, FRAME, SAMPLE_RATE_HZ, PILOT_SLOTS, UPLINK_SLOTS, GAIN_SPAN, TRACK_PHASE],
};

pub const WAVEFORM: Key = Key::choice("waveform", || vec!["flat", "ofdm"], "How blocks become samples")
    .default_described("flat; ofdm on a channel with delays");
pub const FRAME: Key = Key::even_count("frame", 2, MAX_SLOTS, "Downlink samples on each antenna in a frame")
    .default_described("30720; 14 symbols in OFDM");
pub const SAMPLE_RATE_HZ: Key =
    Key::number("sample-rate-hz", 1.0, 1e10, "The flat waveform's sample rate, in Hz").default("30.72e6");
pub const PILOT_SLOTS: Key = Key::even_count("pilot-slots", 2, MAX_SLOTS, "Slots of sounding for each user in a frame")
    .default_described("64; 4 symbols in OFDM")
    .swept();
pub const UPLINK_SLOTS: Key =
    Key::even_count("uplink-slots", 2, MAX_SLOTS, "Slots of uplink data in a frame, when files or packets are sent")
        .default_described("7680; 4 symbols in OFDM");
pub const GAIN_SPAN: Key =
    Key::count("gain-span", 1, MAX_SLOTS, "The slots, or OFDM subcarriers, over which a UE estimates one gain")
        .default_described("the coherence, or less under Doppler; 12 in OFDM");
pub const TRACK_PHASE: Key = Key::switch("track-phase", "Send a sync word, and have each UE follow its oscillator");

pub const OFDM: Group =
    Group { heading: "OFDM", keys: &[FFT_SIZE, SUBCARRIER_SPACING_KHZ, SUBCARRIERS, CYCLIC_PREFIX] };

pub const FFT_SIZE: Key = Key::count("fft-size", 8, MAX_FFT_SIZE, "Points in the transform").default("2048");
pub const SUBCARRIER_SPACING_KHZ: Key =
    Key::number("subcarrier-spacing-khz", 0.001, 1e4, "The subcarrier spacing, in kHz").default("15");
pub const SUBCARRIERS: Key =
    Key::count("subcarriers", 1, MAX_FFT_SIZE, "Used subcarriers").default_described("1200/2048 of the points");
pub const CYCLIC_PREFIX: Key = Key::count("cyclic-prefix", 0, MAX_FFT_SIZE, "Samples in the cyclic prefix")
    .default_described("9/128 of the points");

// The rest belong to no group: a command lists those that it takes among its own.

pub const SCHEME: Key =
    Key::choice("scheme", || Scheme::ALL.iter().map(|s| s.name()).collect(), "How data is sent").default("ic").swept();
/// `--scheme` in a cell of services, whose UEs only make the two additions.
pub const CELL_SCHEME: Key =
    SCHEME.listing(|| Scheme::ALL.iter().filter(|s| s.has_dual_alamouti_receiver()).map(|s| s.name()).collect());
pub const EBN0: Key = Key::number("ebn0", -100.0, 100.0, "Eb/N0 in dB, in place of --snr").swept();
pub const UE_ANTENNAS: Key = Key::count("ue-antennas", 2, 4, "Antennas at a UE; only dual-ostbc has 3 or 4")
    .default_described("2; 3 for dual-ostbc")
    .swept();
pub const CODE_RATE: Key =
    Key::number("code-rate", 0.05, 0.95, "The NR LDPC code's rate, such as 1/2").default_described("uncoded").swept();
pub const TIMELINE: Key = Key::changes(
    "timeline",
    "A change of snr, scheme, modulation, csit or doppler-hz from a frame on, such as frame=100,snr=5; repeatable",
);
pub const BITS: Key = Key::count("bits", 1, MAX_COUNT, "Stop after at least this many bits for each user");
pub const ERRORS: Key = Key::count("errors", 1, MAX_COUNT, "End a point after this many bit errors");
pub const SECONDS: Key = Key::number("seconds", 0.001, 1e8, "Stop after this many seconds");
pub const THREADS: Key = Key::count("threads", 1, 1024, "Threads to work on").default_described("all cores");
pub const JSON: Key = Key::switch("json", "Print the result as JSON");
pub const SEND: Key = Key::path("send", "FILE", "A file to send; give it once for each user").many();
pub const RECEIVE_DIR: Key = Key::path("receive-dir", "DIR", "The folder for received files");
pub const OVERWRITE: Key = Key::switch("overwrite", "Let a received file or a recording replace one of its name");
pub const TUN: Key = Key::text("tun", "NAME", "Carry IP packets through this TUN device (Linux)");

/// Whether the key `name` says something about the channel, which a UE must never be told.
pub(super) fn tells_of_channel(name: &str) -> bool {
    let grouped = [CHANNEL, TRACE_FILE, IMPAIRMENTS].into_iter().flat_map(|group| group.keys);
    grouped.chain(&[SEED, SNR, EBN0, CSIT, TIMELINE]).any(|key| key.name == name)
}
